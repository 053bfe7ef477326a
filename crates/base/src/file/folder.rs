//! Writing files that belong together, such as a report, into a folder that may be any of the user's.
//!
//! All are drafted before the first is renamed, and a rename that fails undoes the others. A folder that is new
//! appears in a single step.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::Path;
use std::time::{Duration, Instant};

use super::draft::{Draft, Replacement, partial, write_atomically};
use super::guard::{Guard, WriteError, try_writing};
use super::place::{folder_of, real_folder};
use super::receipt::{Entry, Receipt, checksum, list_text, read_list};

/// Another tsbench holds a folder for a second or so. A longer lock is another program's, such as `flock`'s.
const LONGEST_WAIT: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(10);

/// The name of each file within its folder, and its content.
pub type Files = Vec<(String, Vec<u8>)>;

/// Keeps other writers out while it lives, where the system can lock a folder.
fn lock(folder: &Path) -> Option<File> {
    let (handle, start) = (File::open(folder).ok()?, Instant::now());
    while matches!(handle.try_lock(), Err(TryLockError::WouldBlock)) && start.elapsed() < LONGEST_WAIT {
        std::thread::sleep(PAUSE);
    }
    Some(handle)
}

/// What brings back the file that is now at `path`, if there is one.
fn backup(path: &Path) -> std::io::Result<Option<Replacement>> {
    if !path.exists() {
        return Ok(None);
    }
    let keep = |copy: &Path| fs::hard_link(path, copy).or_else(|_| fs::copy(path, copy).map(drop));
    let temporary = partial().make_in(folder_of(path), keep)?.into_temp_path();
    Ok(Some(Replacement { temporary, destination: path.to_owned() }))
}

/// Renames all, or else none.
pub(super) fn rename_all(replacements: Vec<Replacement>) -> Result<(), WriteError> {
    let backed_up = |new: &Replacement| {
        Ok((new.destination.clone(), backup(&new.destination).map_err(WriteError::at(&new.destination))?))
    };
    let mut earlier: Vec<_> = replacements.iter().map(backed_up).collect::<Result<_, WriteError>>()?;
    for (done, new) in replacements.into_iter().enumerate() {
        let Err(error) = new.rename() else { continue };
        let error = WriteError::at(&earlier[done].0)(error);
        for (path, old) in earlier.drain(..done) {
            // Nothing more can be done about a second failure.
            let _ = old.map_or_else(|| fs::remove_file(path), Replacement::rename);
        }
        return Err(error);
    }
    Ok(())
}

impl Guard {
    fn list_name(&self) -> Option<&'static str> {
        match self.receipt {
            Receipt::Checksums(name) | Receipt::Names(name) => Some(name),
            Receipt::None | Receipt::Attribute(_) => None,
        }
    }

    fn listed(&self, folder: &Path) -> BTreeSet<Entry> {
        self.list_name().map(|name| read_list(&folder.join(name))).unwrap_or_default()
    }

    fn permit_in(
        &self,
        folder: &Path,
        listed: &BTreeSet<Entry>,
        name: &str,
        new: Option<&str>,
    ) -> Result<(), WriteError> {
        let is_as_noted = |old: &Path| {
            listed.iter().filter(|entry| entry.name == name).map(|entry| entry.holds_for(old)).max()
        };
        self.permit(&folder.join(name), is_as_noted, new)
    }

    /// The names that the folder's list has.
    pub fn earlier_names(&self, folder: &Path) -> Vec<String> {
        self.listed(&real_folder(folder)).into_iter().map(|entry| entry.name).collect()
    }

    /// Finds before the work whether files of these names could be written into the folder. It leaves nothing
    /// behind.
    pub fn check_folder(&self, folder: &Path, names: &[impl AsRef<str>]) -> Result<(), WriteError> {
        let listed = self.listed(&real_folder(folder));
        for name in names.iter().map(AsRef::as_ref) {
            self.permit_in(folder, &listed, name, None)?;
            try_writing(&folder.join(name))?;
        }
        Ok(())
    }

    /// Writes all the files or none, and removes those that only an earlier set had.
    pub fn write_folder(&self, folder: &Path, files: &Files) -> Result<(), WriteError> {
        self.publish(folder, files, true)
    }

    /// Writes all the files or none, and leaves earlier ones of other names.
    pub fn add_to_folder(&self, folder: &Path, files: &Files) -> Result<(), WriteError> {
        self.publish(folder, files, false)
    }

    fn publish(&self, folder: &Path, files: &Files, removes_others: bool) -> Result<(), WriteError> {
        let (real, failed) = (real_folder(folder), WriteError::at(folder));
        fs::create_dir_all(folder_of(folder)).map_err(&failed)?;
        if real.symlink_metadata().is_err() {
            let fresh = partial().tempdir_in(folder_of(&real)).map_err(&failed)?;
            // On any failure, as when another process has made the folder meanwhile, the usual way is left.
            if self.replace_in(fresh.path(), files, false).is_ok() && fs::rename(&fresh, &real).is_ok() {
                let _ = fresh.keep();
                return Ok(());
            }
        }
        fs::create_dir_all(folder).map_err(failed)?;
        let _lock = lock(folder);
        self.replace_in(folder, files, removes_others)
    }

    fn replace_in(&self, folder: &Path, files: &Files, removes_others: bool) -> Result<(), WriteError> {
        let earlier = self.listed(folder);
        let mut entries = BTreeSet::new();
        for (name, bytes) in files {
            let checksum = checksum(bytes.as_slice()).ok();
            self.permit_in(folder, &earlier, name, checksum.as_deref())?;
            let checksum = checksum.filter(|_| matches!(self.receipt, Receipt::Checksums(_)));
            entries.insert(Entry { name: name.clone(), checksum });
        }

        // Until the end the list has both sets, so that a run after a crash knows every file.
        let both =
            self.list_name().map(|name| (name.to_owned(), list_text(earlier.union(&entries)).into_bytes()));
        let mut replacements = Vec::new();
        for (name, bytes) in both.iter().chain(files) {
            let path = folder.join(name);
            replacements
                .extend(Draft::of(&path, bytes).and_then(Draft::finish).map_err(WriteError::at(&path))?);
        }
        rename_all(replacements)?;

        for other in earlier.iter().filter(|entry| files.iter().all(|(name, _)| *name != entry.name)) {
            let path = folder.join(&other.name);
            if !removes_others || self.is_input(&path) {
                entries.insert(other.clone());
            } else if other.is_removable() && path.is_file() && other.holds_for(&path) {
                // One that stays harms nothing, since no new file refers to it.
                let _ = fs::remove_file(path);
            }
        }
        if let Some(name) = self.list_name().filter(|_| !earlier.is_subset(&entries)) {
            // The longer list will do as well.
            let _ = write_atomically(&folder.join(name), list_text(entries.iter()).as_bytes());
        }
        Ok(())
    }
}
