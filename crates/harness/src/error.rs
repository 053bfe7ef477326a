//! What can go wrong, by whose mistake it is.

use std::fmt::Display;
use std::path::Path;

use ts_base::internal::WriteError;

/// Why work could not be done. The message names the cause and the place.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, setting or option is wrong.
    #[error("{0}")]
    Input(String),
    /// The input is right, and the work failed.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }
}

impl From<ts_base::Invalid> for Error {
    fn from(invalid: ts_base::Invalid) -> Self {
        Self::Input(invalid.to_string())
    }
}

impl From<ts_base::Error> for Error {
    fn from(error: ts_base::Error) -> Self {
        use ts_base::Error::{Damaged, Invalid, NewerFormat, Protected};
        match error {
            Invalid(_) | Damaged(_) | NewerFormat { .. } | Protected(_) => Self::Input(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<WriteError> for Error {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Io(..) => Self::Failed(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<ts_report::Error> for Error {
    fn from(error: ts_report::Error) -> Self {
        match error {
            ts_report::Error::Invalid(invalid) => invalid.into(),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<ts_data::Error> for Error {
    fn from(error: ts_data::Error) -> Self {
        Self::Input(error.to_string())
    }
}
