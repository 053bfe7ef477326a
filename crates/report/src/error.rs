//! What can go wrong.

use std::path::PathBuf;

use ts_base::Invalid;
use ts_base::internal::WriteError;

/// Why a report could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option does not suit the results.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// A figure could not be drawn.
    #[error("a figure could not be drawn: {0}")]
    Drawing(String),
    /// A file of this name is there already, and is no part of an earlier report of the same kind.
    #[error("{} is no unchanged file of an earlier report, and would be overwritten", .0.display())]
    Occupied(PathBuf),
    /// A file could not be written.
    #[error("{}: {source}", path.display())]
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
            WriteError::IsInput(path) | WriteError::IsForeign(path) | WriteError::IsFolder(path) => {
                Self::Occupied(path)
            }
        }
    }
}
