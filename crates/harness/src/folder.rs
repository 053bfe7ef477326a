//! A result folder: who owns it, who is using it, and which of its files are ours.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use ts_base::internal::{Files, Guard, Receipt};

use crate::Error;

/// Holds the stored work and the bookkeeping.
const PRIVATE: &str = ".tsbench";
const LIST: &str = ".tsbench/report-files";
pub(crate) const MANIFEST: &str = "manifest.json";
const FIXED_NAMES: [&str; 6] =
    [MANIFEST, "estimates.parquet", "estimates.csv", "summary.csv", "report.html", "appendix.tex"];
pub(crate) const FORMAT: &str = "tsbench-results";

/// What every version of the manifest has.
#[derive(Deserialize)]
pub(crate) struct Header {
    pub(crate) format: String,
    pub(crate) version: u64,
    name: String,
}

/// A result folder that no other process may write to while this lives.
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    guard: Guard,
    _lock: File,
}

/// For stored work and bookkeeping, which need no guard.
pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    ts_base::write_atomically(path, bytes).map_err(|error| Error::writing(path, error))
}

pub(crate) fn private(folder: &Path) -> PathBuf {
    folder.join(PRIVATE)
}

/// The name of the study whose results are in a folder.
fn stored_name(folder: &Path) -> Option<String> {
    let header: Header = serde_json::from_slice(&std::fs::read(folder.join(MANIFEST)).ok()?).ok()?;
    (header.format == FORMAT).then_some(header.name)
}

/// Refuses a folder that holds anything but the study `name`.
fn check_owner(path: &Path, name: &str) -> Result<(), Error> {
    let owner = std::fs::read_to_string(private(path).join("owner")).ok().or_else(|| stored_name(path));
    let refuse =
        |cause: &str| Err(Error::in_file(path, format_args!("{cause}; choose another folder with --out")));
    match (owner, path.read_dir()) {
        (Some(owner), _) if owner == name => Ok(()),
        (Some(owner), _) => refuse(&format!("it holds the study {owner:?}, and this one is {name:?}")),
        (None, Ok(entries)) => match entries.flatten().any(|entry| entry.file_name() != PRIVATE) {
            true => refuse("it is not empty, and holds no tsbench results"),
            false => Ok(()),
        },
        (None, Err(_)) if path.exists() => refuse("it is no folder that can be read"),
        (None, Err(_)) => Ok(()),
    }
}

/// The names of a study's files are its own in its folder, even if a file is damaged or has been edited. Of the
/// figures and tables only those are that it has listed, unless the folder was copied without its list.
fn guard_of(folder: &Path) -> Guard {
    let has_list = folder.join(LIST).exists();
    let is_own = move |path: &Path| !has_list || FIXED_NAMES.iter().any(|name| path.ends_with(name));
    Guard::new(Receipt::Names(LIST), is_own)
}

impl Folder {
    /// Takes the folder for the study `name`, which reads the `inputs`, and creates it if need be. The system
    /// frees the lock when the process ends, however it ends.
    pub(crate) fn claim(path: &Path, name: &str, inputs: &[PathBuf], wait: bool) -> Result<Self, Error> {
        check_owner(path, name)?;
        let guard = guard_of(path).reading(inputs);
        let failed = |error: std::io::Error| Error::writing(path, error);
        std::fs::create_dir_all(private(path)).map_err(failed)?;
        let lock = File::create(private(path).join("lock")).map_err(failed)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) if wait => lock.lock().map_err(failed)?,
            Err(TryLockError::WouldBlock) => {
                return Err(Error::Failed(format!(
                    "{}: another tsbench is using this folder",
                    path.display()
                )));
            }
            // Some cluster file systems have no locks. Every write is atomic without them too.
            Ok(()) | Err(TryLockError::Error(_)) => {}
        }
        check_owner(path, name)?;
        write_file(&private(path).join("owner"), name.as_bytes())?;
        let names = [FIXED_NAMES.map(str::to_owned).into(), guard.earlier_names(path)].concat();
        guard.check_folder(path, &names)?;
        Ok(Self { path: path.to_owned(), guard, _lock: lock })
    }

    /// Writes all the files or none, and removes the figures and tables that only an earlier report had.
    pub(crate) fn write(&self, files: &Files) -> Result<(), Error> {
        Ok(self.guard.write_folder(&self.path, files)?)
    }
}
