//! Writing a file so that readers see the old content or the new, never a part.

use std::fs::{self, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Symbolic links in a row, as on Linux.
const MAX_LINKS: usize = 40;

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether a path stands for a file that is open already, as `/dev/stdout` comes to.
fn is_descriptor(path: &Path) -> bool {
    let lists_descriptors = |folder: PathBuf| {
        folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
    };
    folder_of(path).canonicalize().is_ok_and(lists_descriptors)
}

/// Where a chain of symbolic links ends, whether or not a file is there.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if !path.is_symlink() || is_descriptor(&path) {
            return Ok(path);
        }
        path = folder_of(&path).join(fs::read_link(&path)?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn replace(path: &Path, old: Option<&Metadata>, bytes: &[u8]) -> io::Result<()> {
    let folder = folder_of(path);
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".partial-");
    // The umask decides for a new file. Otherwise it is private until it has the old file's permissions.
    #[cfg(unix)]
    if old.is_none() {
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(bytes)?;
    if let Some(old) = old {
        #[cfg(unix)]
        keep_owner(file.as_file(), old);
        // Some file systems have no permissions to set, and give every file the same.
        if file.as_file().metadata()?.permissions() != old.permissions() {
            file.as_file().set_permissions(old.permissions())?;
        }
    }
    file.as_file().sync_data()?;
    file.persist(path)?;
    Ok(())
}

/// As far as the system allows: only root may give a file away, and others only to a group of their own.
#[cfg(unix)]
fn keep_owner(file: &fs::File, old: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, None, Some(old.gid()));
    let _ = fchown(file, Some(old.uid()), None);
}

/// Replaces the file at `path` with `bytes` in one step, creating its folder if need be.
///
/// A symbolic link is followed, and a file keeps its permissions. A pipe, a device or an open file
/// such as `/dev/stdout` cannot be replaced, so the bytes are written into it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = follow_links(path)?;
    match fs::metadata(&path) {
        Ok(old) if old.is_file() && !is_descriptor(&path) => replace(&path, Some(&old), bytes),
        Ok(old) => OpenOptions::new().write(true).append(old.is_file()).open(&path)?.write_all(bytes),
        Err(error) if error.kind() == ErrorKind::NotFound => replace(&path, None, bytes),
        Err(error) => Err(error),
    }
}
