//! `tsbench estimate`.

use std::path::PathBuf;

use ts_core::{Estimator, TsEstimator, limits};

use super::output::{Answer, no_estimate, print_answers, read_aloud};
use super::train::NAME_NOTE;
use crate::text::read_file;
use crate::{Error, Layout};

/// Apply a trained estimator to data files
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tsbench estimate ts.json monday.csv tuesday.csv --input voltage --output 3 --json"
)]
pub(super) struct Apply {
    /// The estimator, from `tsbench train`
    file: PathBuf,
    /// The data files, one record in each
    #[arg(required = true)]
    data: Vec<PathBuf>,
    #[command(flatten)]
    layout: Layout,
    /// Print a JSON object on a line for each record
    #[arg(long)]
    json: bool,
}

impl Apply {
    /// A bad file does not keep the others from their estimates.
    pub(super) fn execute(self) -> Result<(), Error> {
        let bytes = read_file(&self.file, limits::FILE_BYTES)?;
        let estimator = TsEstimator::from_bytes(&bytes).map_err(|error| Error::in_file(&self.file, error))?;
        let (signature, name) =
            (estimator.signature(), estimator.provenance().notes.get(NAME_NOTE).map_or("TS", String::as_str));
        let (mut answers, mut errors) = (Vec::new(), Vec::new());
        for source in &self.data {
            match read_aloud(source, signature, &self.layout) {
                Err(error) => errors.push(error),
                Ok(record) => {
                    let result =
                        estimator.estimate(&record).map_err(|failure| (failure.code(), failure.to_string()));
                    answers.push(Answer {
                        source,
                        estimator: name,
                        signature,
                        result,
                        validation_rmse: None,
                        remarks: Vec::new(),
                    });
                }
            }
        }
        print_answers(&answers, self.json)?;
        let last = errors
            .pop()
            .or_else(|| answers.iter().find_map(|answer| answer.result.as_ref().err()).map(no_estimate));
        errors.iter().for_each(|error| eprintln!("error: {error}"));
        last.map_or(Ok(()), Err)
    }
}
