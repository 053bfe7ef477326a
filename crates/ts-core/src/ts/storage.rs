//! The estimator file: one JSON object with a format, a version, a checksum and the estimator.

use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use ts_base::internal::{Guard, Receipt, opens_with};
use ts_base::{Distribution, Error, Invalid, Record, limits};

use super::estimator::Parts;
use super::{Risk, TsEstimator, TsSettings, novelty};
use crate::compress::Statistic;

const FORMAT: &str = "tsbench-estimator";
/// The latest version.
const VERSION: u64 = 3;

/// What every version of the format has.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: &'a str,
    version: u64,
    /// Of the bytes of `estimator`.
    sha256: &'a str,
    #[serde(borrow)]
    estimator: &'a RawValue,
}

/// The earliest version that can hold the estimator, so that as many releases as possible read it.
fn least_version(parts: &Parts) -> u64 {
    let bands = parts.shorter.iter().map(|band| &band.0.0).chain([parts]);
    if bands.flat_map(|band| &band.derived).any(|quantity| !quantity.atoms.is_empty()) {
        return 3;
    }
    let has_later_law = parts.prior.distributions().any(|law| matches!(law, Distribution::Truncated(_)));
    let has_later_prior = has_later_law || parts.prior.is_constrained() || !parts.derived.is_empty();
    let has_classical_features = parts.settings.first_stage.statistics().iter().all(Statistic::is_classical);
    let has_later_stage =
        !has_classical_features || parts.map.is_density() || parts.map.is_boosted() || parts.map.is_kernel();
    let has_later_key =
        parts.settings.budget != TsSettings::default().budget || parts.settings.risk != Risk::Bayes;
    if has_later_prior
        || has_later_stage
        || has_later_key
        || !parts.pattern.is_plain()
        || !parts.corrections.is_empty()
    {
        2
    } else {
        1
    }
}

fn checksum(payload: &RawValue) -> String {
    format!("{:x}", Sha256::digest(payload.get()))
}

fn damaged(reason: impl ToString) -> Error {
    Error::Damaged(reason.to_string())
}

impl TsEstimator {
    /// The content of the estimator's file. Every number survives it bit for bit.
    pub fn to_bytes(&self) -> Vec<u8> {
        let estimator = serde_json::value::to_raw_value(&self.0).expect("an estimator has only string keys");
        let envelope = Envelope {
            format: FORMAT,
            version: least_version(&self.0),
            sha256: &checksum(&estimator),
            estimator: &estimator,
        };
        let mut bytes = serde_json::to_vec(&envelope).expect("an envelope has only string keys");
        bytes.push(b'\n');
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote, refusing a damaged or newer file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let header: Header = serde_json::from_slice(bytes).map_err(damaged)?;
        if header.format != FORMAT || header.version == 0 {
            return Err(damaged(format_args!(
                "its format is {:?}, version {}",
                header.format, header.version
            )));
        }
        if header.version > VERSION {
            return Err(Error::newer_format(header.version, VERSION));
        }
        let envelope: Envelope = serde_json::from_slice(bytes).map_err(damaged)?;
        if checksum(envelope.estimator) != envelope.sha256 {
            return Err(damaged("its checksum does not match, so it was changed after it was written"));
        }
        let parts: Parts = serde_json::from_str(envelope.estimator.get()).map_err(damaged)?;
        check_parts(&parts)?;
        parts.shorter.iter().try_for_each(|band| check_parts(&band.0.0))?;
        let estimator = Self(parts);
        if estimator.has_sound_bands() {
            Ok(estimator)
        } else {
            Err(damaged("its lengths do not fit together"))
        }
    }

    /// Writes the estimator's file atomically. It replaces another estimator's, and no other file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(Self::file_guard().write(path.as_ref(), &self.to_bytes())?)
    }

    #[doc(hidden)]
    pub fn file_guard() -> Guard {
        Guard::new(Receipt::None, |path| opens_with(path, &format!("{{\"format\":\"{FORMAT}\"")))
    }

    /// Reads an estimator's file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let io_error = |source| Error::io(path, source);
        let file = std::fs::File::open(path).map_err(io_error)?;
        let size = file.metadata().map_err(io_error)?.len();
        let allowed = format_args!("within the limit of {}", limits::FILE_BYTES);
        Invalid::unless(size <= limits::FILE_BYTES, "file size", format_args!("{size} bytes"), allowed)?;
        let mut bytes = Vec::new();
        file.take(limits::FILE_BYTES).read_to_end(&mut bytes).map_err(io_error)?;
        Self::from_bytes(&bytes)
    }
}

/// A checksum shows that a file is unchanged, not that it was right. After this, no index in
/// inference can be out of range.
fn check_parts(parts: &Parts) -> Result<(), Error> {
    let (inputs, outputs, parameters) =
        (parts.signature.inputs.len(), parts.signature.outputs.len(), parts.prior.dimension());
    Record::check_size(parts.samples, inputs, outputs).map_err(damaged)?;
    parts.signature.check_prior(&parts.prior).map_err(damaged)?;
    let first_stage = &parts.settings.first_stage;
    let fixed =
        first_stage.check_summary(&parts.pattern, parts.samples, (inputs, outputs)).map_err(damaged)?;
    let learned = match (&parts.encoder, first_stage.learned()) {
        (Some(encoder), Some(_)) => encoder.feature_count(&parts.pattern, parts.samples, (inputs, outputs)),
        (None, None) => Some(0),
        _ => None,
    };
    let features = fixed + learned.ok_or_else(|| damaged("its learned stage does not suit its records"))?;
    let levels = novelty::PER_CHANNEL * (inputs + outputs);
    let has_derived = parts.signature.quantities().into_iter().eq(parts.prior.quantity_names())
        && parts.derived.len() == parts.prior.derived().len()
        && parts.derived.iter().all(|quantity| quantity.fits(features));
    let consistent = parts.standardiser.width() == fixed + levels
        && parts.novelty.width() == features + levels
        && parts.scales.len() == parameters
        && [0, parameters].contains(&parts.corrections.len())
        && parts.pattern.censored.iter().all(|&output| output < outputs)
        && parts.map.shape() == Some((features, parameters))
        && parts.anchors.fit(parts.prior.quantities())
        && parts.calibration.fits(&parts.map, features, parameters)
        && has_derived;
    if consistent { Ok(()) } else { Err(damaged("its stages do not fit together")) }
}
