//! Errors of setting up, training, saving and loading.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::file::WriteError;

/// Why an estimator could not be set up, trained, saved or loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting has an impossible value.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// Too large a share of the simulations gave no features.
    #[error(
        "{failed} of {attempted} simulations failed, more than the {:.0}% that `max_failed` \
         allows; the first: {first}", allowed * 100.0
    )]
    #[non_exhaustive]
    TooManyFailures {
        /// Simulations that failed.
        failed: usize,
        /// Simulations that were run.
        attempted: usize,
        /// The share that may fail.
        allowed: f64,
        /// The parameters and the cause of the first failure.
        first: String,
    },
    /// The simulator cannot go on.
    #[error("the simulator stopped: {0}")]
    Simulator(String),
    /// The second stage or the calibration could not be fitted.
    #[error("training failed: {0}")]
    Training(String),
    /// The bytes are not an intact estimator file.
    #[error("not an intact tsbench estimator: {0}")]
    Damaged(String),
    /// The file was written in a later format.
    #[error(
        "the estimator has format version {found}, and this tsbench reads up to {supported}; upgrade tsbench"
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The file's version.
        found: u64,
        /// The latest version this release reads.
        supported: u64,
    },
    /// A file was left alone, since it is not tsbench's to replace.
    #[error("{0}")]
    Protected(String),
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
}

// Variants that may gain fields can be built in this crate alone.
#[doc(hidden)]
impl Error {
    pub fn too_many_failures(failed: usize, attempted: usize, allowed: f64, first: String) -> Self {
        Self::TooManyFailures { failed, attempted, allowed, first }
    }

    pub fn newer_format(found: u64, supported: u64) -> Self {
        Self::NewerFormat { found, supported }
    }

    pub fn io(path: &Path, source: std::io::Error) -> Self {
        Self::Io { path: path.to_owned(), source }
    }
}

impl From<WriteError> for Error {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Io(path, source) => Self::Io { path, source },
            _ => Self::Protected(error.to_string()),
        }
    }
}

/// A setting, its impossible value, and what is allowed instead.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{key}` is {found}, but must be {allowed}")]
#[non_exhaustive]
pub struct Invalid {
    /// The setting's name, as in an experiment file.
    pub key: String,
    /// Its value.
    pub found: String,
    /// What it may be.
    pub allowed: String,
}

impl Invalid {
    /// Reads "`key` is *found*, but must be *allowed*".
    pub fn new(key: &str, found: impl Display, allowed: impl Display) -> Self {
        Self { key: key.to_owned(), found: found.to_string(), allowed: allowed.to_string() }
    }

    /// Refuses `value` unless `holds`. State the condition so that NaN makes it false.
    pub fn unless(holds: bool, key: &str, value: impl Display, allowed: impl Display) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(key, value, allowed)) }
    }

    /// Refuses a value outside `range`, and NaN.
    pub fn unless_within<T: PartialOrd + Display>(
        key: &str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<(), Self> {
        let allowed = format_args!("from {} to {}", range.start(), range.end());
        Self::unless(range.contains(&value), key, &value, allowed)
    }

    /// Refuses a value that is negative or not finite.
    pub fn unless_non_negative(key: &str, value: f64) -> Result<(), Self> {
        Self::unless(value >= 0.0 && value.is_finite(), key, value, "finite and at least 0")
    }

    /// Refuses a setting that leads to more than `limit` of `things`.
    pub fn unless_at_most(key: &str, count: usize, limit: usize, things: &str) -> Result<(), Self> {
        let found = format_args!("such that there are {count} {things}");
        Self::unless(count <= limit, key, found, format_args!("within the limit of {limit}"))
    }
}
