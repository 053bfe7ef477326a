//! Writing a file so that readers see the old content or the new, never a part.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use super::place::{destination, folder_of, is_descriptor};

/// Makes the files and folders that are not yet what they will be.
pub(super) fn partial() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".partial-");
    builder
}

/// As far as the system allows: only root may give a file away, and others only to a group of their own.
#[cfg(unix)]
fn keep_owner(file: &File, old: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, None, Some(old.gid()));
    let _ = fchown(file, Some(old.uid()), None);
}

/// The new content of a file, under a hidden name beside it. If it is dropped, nothing has changed.
///
/// A pipe, a device or an open file such as `/dev/stdout` cannot be replaced. It gets the content when that is
/// finished, so that nothing else comes between its parts.
pub struct Draft {
    /// The path as it was given.
    pub(super) path: PathBuf,
    destination: PathBuf,
    file: File,
    temporary: Option<TempPath>,
}

/// A finished draft, which only has to be renamed.
pub(super) struct Replacement {
    pub(super) temporary: TempPath,
    pub(super) destination: PathBuf,
}

impl Draft {
    /// Makes the folder if need be.
    pub(super) fn new(path: &Path) -> io::Result<Self> {
        let destination = destination(path)?;
        let old = match fs::metadata(&destination) {
            Ok(old) if old.is_file() && !is_descriptor(&destination) => Some(old),
            Ok(_) => {
                return Ok(Self {
                    path: path.to_owned(),
                    destination,
                    file: tempfile::tempfile()?,
                    temporary: None,
                });
            }
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        fs::create_dir_all(folder_of(path))?;
        fs::create_dir_all(folder_of(&destination))?;
        let mut builder = partial();
        // The umask decides for a new file. Otherwise it is private until it has the old file's permissions.
        #[cfg(unix)]
        if old.is_none() {
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let (file, temporary) = builder.tempfile_in(folder_of(&destination))?.into_parts();
        if let Some(old) = old {
            #[cfg(unix)]
            keep_owner(&file, &old);
            // Some file systems have no permissions to set, and give every file the same.
            if file.metadata()?.permissions() != old.permissions() {
                file.set_permissions(old.permissions())?;
            }
        }
        Ok(Self { path: path.to_owned(), destination, file, temporary: Some(temporary) })
    }

    pub(super) fn of(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        let mut draft = Self::new(path)?;
        draft.file.write_all(bytes)?;
        Ok(draft)
    }

    /// What to write to.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// `None` if there is nothing to rename.
    pub(super) fn finish(mut self) -> io::Result<Option<Replacement>> {
        let Some(temporary) = self.temporary else {
            let mut target =
                OpenOptions::new().write(true).append(self.destination.is_file()).open(&self.destination)?;
            self.file.rewind()?;
            return io::copy(&mut self.file, &mut target).map(|_| None);
        };
        self.file.sync_data()?;
        Ok(Some(Replacement { temporary, destination: self.destination }))
    }
}

impl Replacement {
    pub(super) fn rename(self) -> io::Result<()> {
        Ok(self.temporary.persist(self.destination)?)
    }
}

/// Replaces the file at `path` with `bytes` in one step, whatever it holds, creating its folder if need be.
///
/// A symbolic link is followed, and a file keeps its permissions. A pipe, a device or an open file
/// such as `/dev/stdout` cannot be replaced, so the bytes are written into it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    Draft::of(path, bytes)?.finish()?.map_or(Ok(()), Replacement::rename)
}
