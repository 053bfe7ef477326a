//! The stored results of a study: `manifest.json` and `estimates.parquet`.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use ts_base::internal::Files;
use ts_data::{parsed_quietly, read_file};
use ts_report::{Manifest, Options, Report, Row};

use crate::folder::{FORMAT, Folder, Header, MANIFEST};
use crate::{Error, frames};

const VERSION: u64 = 1;
const ESTIMATES: &str = "estimates.parquet";
const MAX_BYTES: u64 = 8 << 30;

#[derive(Serialize, Deserialize)]
struct StoredManifest {
    format: String,
    version: u64,
    /// Ties the manifest to the estimates that were written with it.
    estimates_sha256: String,
    #[serde(flatten)]
    manifest: Manifest,
}

fn checksum(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

/// Everything that a study measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// What was run, how and where.
    pub manifest: Manifest,
    /// A row for each estimator, run and parameter.
    pub rows: Vec<Row>,
}

impl Results {
    /// Reads a result folder, refusing a damaged or newer one.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, estimates) = (folder.as_ref().join(MANIFEST), folder.as_ref().join(ESTIMATES));
        if !path.exists() {
            return Err(Error::in_file(
                folder.as_ref(),
                format_args!("no finished study is here, for there is no {MANIFEST}"),
            ));
        }
        let (bytes, damaged) = (read_file(&path, MAX_BYTES)?, |error| {
            Error::in_file(&path, format_args!("not an intact manifest: {error}"))
        });
        let Header { format, version, .. } = serde_json::from_slice(&bytes).map_err(damaged)?;
        if format != FORMAT || version != VERSION {
            let cause = format_args!(
                "its format is {format:?}, version {version}, and this tsbench reads {FORMAT:?} up to version {VERSION}"
            );
            return Err(Error::in_file(&path, cause));
        }
        let (stored, parquet): (StoredManifest, _) =
            (serde_json::from_slice(&bytes).map_err(damaged)?, read_file(&estimates, MAX_BYTES)?);
        if checksum(&parquet) != stored.estimates_sha256 {
            return Err(Error::in_file(
                &estimates,
                "it is not the file that was written with the manifest; run the study again, which reuses its stored work",
            ));
        }
        let rows = parsed_quietly(|| frames::read_estimates(&parquet).map_err(|error| error.to_string()));
        Ok(Self { manifest: stored.manifest, rows: rows.map_err(|cause| Error::in_file(&estimates, cause))? })
    }

    /// The summaries, from which tables and figures are made.
    pub fn report(&self, options: &Options) -> Result<Report<'_>, Error> {
        Ok(Report::new(&self.manifest, &self.rows, options)?)
    }

    /// Writes the results and their report together. If no report can be made, the results are written alone.
    pub(crate) fn save(&self, folder: &Folder) -> Result<(), Error> {
        let failed = |error| Error::writing(&folder.path.join(ESTIMATES), error);
        let frame = frames::of_estimates(&self.rows).map_err(failed)?;
        let csv = frames::csv(&frame).map_err(failed)?;
        let parquet = frames::parquet(frame).map_err(failed)?;
        let stored = StoredManifest {
            format: FORMAT.to_owned(),
            version: VERSION,
            estimates_sha256: checksum(&parquet),
            manifest: self.manifest.clone(),
        };
        let manifest = format!("{:#}\n", serde_json::json!(stored)).into_bytes();
        let own = [("estimates.csv", csv), (ESTIMATES, parquet), (MANIFEST, manifest)];
        let mut files = Files::from(own.map(|(name, bytes)| (name.to_owned(), bytes)));
        let reported = self.report_files(&Options::default()).map(|report| files.extend(report));
        folder.write(&files)?;
        reported
    }

    /// `summary.csv` always has every estimator; `options` shape the rest.
    pub(crate) fn report_files(&self, options: &Options) -> Result<Files, Error> {
        const SUMMARY: &str = "summary.csv";
        let mut files = self.report(options)?.files()?;
        let summary = frames::of_summaries(self.report(&Options::default())?.summaries())
            .and_then(|frame| frames::csv(&frame));
        files.push((SUMMARY.to_owned(), summary.map_err(|error| Error::writing(Path::new(SUMMARY), error))?));
        Ok(files)
    }
}
