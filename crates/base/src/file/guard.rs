//! The one rule for which files may be replaced.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::draft::{Draft, partial};
use super::place::{destination, folder_of, is_descriptor, is_same_file};
use super::receipt::{Receipt, checksum_of_file, note_checksum, noted_checksum};

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    /// It is an input of the same work.
    #[error("{}: this would overwrite a file that the work reads; choose another place", .0.display())]
    IsInput(PathBuf),
    /// It holds something that tsbench did not put there.
    #[error(
        "{} would be overwritten, and is no unchanged output of this kind from tsbench; remove it, or choose \
         another place", .0.display()
    )]
    IsForeign(PathBuf),
    /// It is a folder.
    #[error("{} is a folder, where a file is to be written", .0.display())]
    IsFolder(PathBuf),
    /// The system refused.
    #[error("cannot write {}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
}

impl WriteError {
    pub(super) fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| match error.kind() {
            ErrorKind::IsADirectory => Self::IsFolder(path.to_owned()),
            // The message of a temporary file's error has its random name.
            kind if error.get_ref().is_some() && kind != ErrorKind::Other => {
                Self::Io(path.to_owned(), kind.into())
            }
            _ => Self::Io(path.to_owned(), error),
        }
    }
}

/// Whether a file starts with this text.
pub fn opens_with(path: &Path, text: &str) -> bool {
    let mut opening = vec![0; text.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut opening)).is_ok()
        && opening == text.as_bytes()
}

/// Writes the outputs of one kind. It never replaces a file that the work reads. Of the others it replaces
///
/// - one that is empty, or has the new content already;
/// - one that is as its [`Receipt`] says;
/// - and one without a receipt that is recognised by its content.
pub struct Guard {
    pub(super) receipt: Receipt,
    recognises: Box<dyn Fn(&Path) -> bool + Send + Sync>,
    inputs: Vec<PathBuf>,
}

impl Guard {
    /// `recognises` tells tsbench's files among those that have no receipt.
    pub fn new(receipt: Receipt, recognises: impl Fn(&Path) -> bool + Send + Sync + 'static) -> Self {
        Self { receipt, recognises: Box::new(recognises), inputs: Vec::new() }
    }

    /// The same for work that also reads these files.
    pub fn reading<'a>(mut self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        self.inputs.extend(inputs.into_iter().cloned());
        self
    }

    pub(super) fn is_input(&self, path: &Path) -> bool {
        self.inputs.iter().any(|input| is_same_file(path, input))
    }

    /// Refuses a folder and an input. Gives the file whose content a write to `path` would lose, if there is one.
    fn occupant(&self, path: &Path) -> Result<Option<PathBuf>, WriteError> {
        let found = destination(path).map_err(WriteError::at(path))?;
        match found.metadata() {
            Ok(old) if old.is_dir() => Err(WriteError::IsFolder(path.to_owned())),
            Ok(old) if old.is_file() && self.is_input(&found) => Err(WriteError::IsInput(path.to_owned())),
            Ok(old) => Ok((old.is_file() && old.len() > 0 && !is_descriptor(&found)).then_some(found)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(WriteError::at(path)(error)),
        }
    }

    /// The rule itself. `is_as_noted` compares a file with its receipt, if it has one. `new` is the checksum of
    /// the new content, once that is known.
    pub(super) fn permit(
        &self,
        path: &Path,
        is_as_noted: impl Fn(&Path) -> Option<bool>,
        new: Option<&str>,
    ) -> Result<(), WriteError> {
        let Some(old) = self.occupant(path)? else { return Ok(()) };
        let is_own = is_as_noted(&old).unwrap_or_else(|| (self.recognises)(&old));
        if is_own || new.is_some_and(|new| checksum_of_file(&old).is_ok_and(|old| old == new)) {
            Ok(())
        } else {
            Err(WriteError::IsForeign(path.to_owned()))
        }
    }

    fn permit_single(&self, path: &Path, new: Option<&str>) -> Result<(), WriteError> {
        let is_as_noted = |old: &Path| {
            let Receipt::Attribute(name) = self.receipt else { return None };
            let noted = noted_checksum(old, name)?;
            Some(checksum_of_file(old).is_ok_and(|checksum| checksum == noted))
        };
        self.permit(path, is_as_noted, new)
    }

    /// Finds before the work whether its result could be written to `path`. It leaves nothing behind.
    pub fn check(&self, path: &Path) -> Result<(), WriteError> {
        self.permit_single(path, None)?;
        try_writing(path)
    }

    /// Starts a file that is written piece by piece, and then [committed](Self::commit).
    pub fn begin(&self, path: &Path) -> Result<Draft, WriteError> {
        self.occupant(path)?;
        Draft::new(path).map_err(WriteError::at(path))
    }

    /// Puts a draft in its file's place.
    pub fn commit(&self, draft: Draft) -> Result<(), WriteError> {
        let path = draft.path.clone();
        let failed = WriteError::at(&path);
        let Some(new) = draft.finish().map_err(&failed)? else { return Ok(()) };
        let checksum = checksum_of_file(&new.temporary).map_err(&failed)?;
        self.permit_single(&path, Some(&checksum))?;
        if let Receipt::Attribute(name) = self.receipt {
            note_checksum(&new, name, &checksum);
        }
        new.rename().map_err(failed)
    }

    /// Writes a single file in one step, creating its folder if need be.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), WriteError> {
        self.occupant(path)?;
        self.commit(Draft::of(path, bytes).map_err(WriteError::at(path))?)
    }
}

/// Makes and removes a file in the nearest folder on the way to `path` that exists. Permissions alone would not
/// tell of a file system that is read-only.
pub(super) fn try_writing(path: &Path) -> Result<(), WriteError> {
    let found = destination(path).map_err(WriteError::at(path))?;
    if is_descriptor(&found) || (found.exists() && !found.is_file()) {
        return Ok(());
    }
    let folder = folder_of(&found);
    let nearest = folder.ancestors().find(|folder| folder.symlink_metadata().is_ok()).unwrap_or(folder);
    partial().tempfile_in(nearest).map(drop).map_err(WriteError::at(path))
}
