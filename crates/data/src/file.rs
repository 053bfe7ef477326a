//! Files within a limit of size, and errors that name them.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

/// Why data could not be read. The message names the cause and the place.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

impl Error {
    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", path.display()))
    }
}

/// The bytes of a file or a pipe, unless there are more than `limit`.
pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let unreadable = |error: std::io::Error| Error::in_file(path, error);
    let within_limit = |size: u64| match size <= limit {
        true => Ok(()),
        false => {
            Err(Error::in_file(path, format_args!("it has {size} bytes or more, and the limit is {limit}")))
        }
    };
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    within_limit(size)?;
    let mut bytes = Vec::with_capacity(size as usize);
    within_limit(file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64)?;
    Ok(bytes)
}
