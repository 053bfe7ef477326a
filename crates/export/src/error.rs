//! Why an estimator was not exported.

use std::path::PathBuf;

use ts_base::internal::WriteError;

/// Why an estimator was not exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting has an impossible value.
    #[error(transparent)]
    Invalid(#[from] ts_base::Invalid),
    /// The estimator has something that the C does not.
    #[error("cannot export {0}")]
    Unsupported(String),
    /// The C's answers are too far from the estimator's.
    #[error("{0}")]
    Inaccurate(String),
    /// Single precision was asked for, and there are no records to measure it on.
    #[error("what single precision loses cannot be measured without records like those of the training")]
    NoRecords,
    /// The C could not be compiled or run on this machine.
    #[error("{0}")]
    Compiler(String),
    /// A file was left alone, since it is no earlier export's.
    #[error("{0}")]
    Protected(String),
    /// A file could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
}

impl From<WriteError> for Error {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Io(path, source) => Self::Io { path, source },
            _ => Self::Protected(error.to_string()),
        }
    }
}
