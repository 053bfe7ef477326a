//! What tsbench notes of a file as it writes it, so that it knows the file again.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};

use sha2::{Digest, Sha256};

use super::draft::{Replacement, write_atomically};

/// How the files that a [`Guard`](super::Guard) writes are noted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receipt {
    /// Not at all, since each says in its first bytes that it is tsbench's.
    None,
    /// A single file's checksum goes into the extended attribute of this name, or else into a hidden file
    /// beside it.
    Attribute(&'static str),
    /// This file in their folder lists their checksums and names. A file that was changed is no longer tsbench's.
    Checksums(&'static str),
    /// This file in their folder lists their names. For a folder that is tsbench's as a whole.
    Names(&'static str),
}

pub(super) fn checksum(mut content: impl io::Read) -> io::Result<String> {
    let mut hasher = Sha256::new();
    io::copy(&mut content, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

pub(super) fn checksum_of_file(path: &Path) -> io::Result<String> {
    checksum(File::open(path)?)
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
mod attribute {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    pub(super) fn set(path: &super::Path, name: &str, checksum: &str) -> bool {
        setxattr(path, format!("user.{name}"), checksum.as_bytes(), XattrFlags::empty()).is_ok()
    }

    pub(super) fn get(path: &super::Path, name: &str) -> Option<String> {
        let mut checksum = [0; 64];
        getxattr(path, format!("user.{name}"), &mut checksum).ok()?;
        String::from_utf8(checksum.to_vec()).ok()
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod attribute {
    pub(super) fn set(_: &super::Path, _: &str, _: &str) -> bool {
        false
    }

    pub(super) fn get(_: &super::Path, _: &str) -> Option<String> {
        None
    }
}

/// What stands in for the attribute where the file system has none.
fn sidecar(path: &Path, name: &str) -> PathBuf {
    path.with_file_name(format!(".{}.{name}", path.file_name().unwrap_or_default().display()))
}

/// Notes the checksum of a single file. Without that note the file is only guarded more strictly than it need
/// be, so a failure is no error.
pub(super) fn note_checksum(new: &Replacement, name: &str, checksum: &str) {
    if !attribute::set(&new.temporary, name, checksum) {
        let _ = write_atomically(&sidecar(&new.destination, name), checksum.as_bytes());
    }
}

pub(super) fn noted_checksum(path: &Path, name: &str) -> Option<String> {
    attribute::get(path, name).or_else(|| fs::read_to_string(sidecar(path, name)).ok())
}

/// A line of a folder's list, as `sha256sum` writes it, or a name alone.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) checksum: Option<String>,
}

impl Entry {
    /// Whether the file is as it was listed.
    pub(super) fn holds_for(&self, path: &Path) -> bool {
        self.checksum.is_none() || self.checksum == checksum_of_file(path).ok()
    }

    /// Whether its file may be removed. A list can come from anyone, so a name alone counts only for a figure
    /// or a table, and no name leads out of the folder.
    pub(super) fn is_removable(&self) -> bool {
        let path = Path::new(&self.name);
        let is_in = |folder| path.parent() == Some(Path::new(folder));
        path.components().all(|part| matches!(part, Component::Normal(_)))
            && (self.checksum.is_some() || is_in("figures") || is_in("tables"))
    }
}

/// The entries of a line. Version 0.1.0 listed a study's figures and tables without their extensions.
fn entries(line: &str) -> Vec<Entry> {
    let named = |name| Entry { name, checksum: None };
    let with =
        |extensions: [&str; 3]| extensions.map(|extension| named(format!("{line}.{extension}"))).into();
    match line.split_once("  ") {
        Some((checksum, name)) => vec![Entry { name: name.to_owned(), checksum: Some(checksum.to_owned()) }],
        None if line.contains('.') => vec![named(line.to_owned())],
        None if line.starts_with("tables") => with(["md", "tex", "csv"]),
        None => with(["svg", "pdf", "csv"]),
    }
}

/// Empty if there is none.
pub(super) fn read_list(path: &Path) -> BTreeSet<Entry> {
    fs::read_to_string(path).unwrap_or_default().lines().flat_map(entries).collect()
}

pub(super) fn list_text<'a>(entries: impl Iterator<Item = &'a Entry>) -> String {
    let line = |Entry { name, checksum }: &Entry| match checksum {
        Some(checksum) => format!("{checksum}  {name}\n"),
        None => format!("{name}\n"),
    };
    entries.map(line).collect()
}
