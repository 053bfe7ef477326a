//! Which file a path means, however it is spelled.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

/// Symbolic links in a row, as on Linux.
const MAX_LINKS: usize = 40;

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether a path stands for a file that is open already, as `/dev/stdout` comes to.
pub(super) fn is_descriptor(path: &Path) -> bool {
    let lists_descriptors = |folder: PathBuf| {
        folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
    };
    folder_of(path).canonicalize().is_ok_and(lists_descriptors)
}

/// A folder's path without links or `..`, as it will be once the missing folders on it are made.
pub(super) fn real_folder(folder: &Path) -> PathBuf {
    let real = |path: PathBuf| path.canonicalize().unwrap_or(path);
    folder.canonicalize().unwrap_or_else(|_| match folder.components().next_back() {
        Some(Component::Normal(name)) => real(real_folder(folder_of(folder)).join(name)),
        Some(Component::ParentDir) => folder_of(&real_folder(folder_of(folder))).to_owned(),
        _ => folder.to_owned(),
    })
}

/// Where a write to `path` ends up, whether or not a file is there.
pub(super) fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        let name = path.file_name().filter(|_| !ends_as_folder).ok_or(io::ErrorKind::IsADirectory)?;
        path = real_folder(folder_of(&path)).join(name);
        if !path.is_symlink() || is_descriptor(&path) {
            return Ok(path);
        }
        path = folder_of(&path).join(fs::read_link(&path)?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether both paths lead to one file, through hard links too.
#[cfg(unix)]
pub(super) fn is_same_file(first: &Path, second: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    identity(first).is_some_and(|first| Some(first) == identity(second))
}

#[cfg(not(unix))]
pub(super) fn is_same_file(first: &Path, second: &Path) -> bool {
    first.canonicalize().is_ok_and(|first| Some(first) == second.canonicalize().ok())
}
