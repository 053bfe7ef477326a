//! Finished work, in files named by the settings that determine it.
//!
//! A file is a SHA-256 followed by the postcard bytes that it is the checksum of. One that is absent
//! or damaged is simply computed again, so the store is a cache, and needs no migration.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use crate::folder::write_file;
use crate::{Error, VERSION, folder};

/// Raise it with any change to what the same settings compute, or to the layout of a stored type, so
/// that a build with the same version number reuses nothing that is out of date.
const GENERATION: u32 = 6;
/// In hexadecimal digits.
const DIGEST_LENGTH: usize = 32;

/// The name of a piece of work.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct StoreKey(pub(super) String);

/// A short name for some settings in this version of tsbench.
pub(super) fn digest(settings: &Json) -> String {
    let mut digest = format!("{:x}", Sha256::digest(format!("{VERSION} {settings}")));
    digest.truncate(DIGEST_LENGTH);
    digest
}

impl StoreKey {
    /// Another release of tsbench may compute other numbers, so its version is part of every key.
    pub(super) fn new(kind: &str, settings: &Json) -> Self {
        Self(format!("{kind}/{}", digest(&json!([GENERATION, settings]))))
    }
}

pub(super) struct Store(PathBuf);

impl Store {
    pub(super) fn of(results: &Path) -> Self {
        Self(folder::private(results))
    }

    fn payload(&self, key: &StoreKey) -> Option<Vec<u8>> {
        let bytes = std::fs::read(self.0.join(&key.0)).ok()?;
        let (checksum, payload) = bytes.split_at_checked(Sha256::output_size())?;
        (Sha256::digest(payload)[..] == *checksum).then(|| payload.to_vec())
    }

    pub(super) fn has(&self, key: &StoreKey) -> bool {
        self.payload(key).is_some()
    }

    pub(super) fn get<T: DeserializeOwned>(&self, key: &StoreKey) -> Option<T> {
        postcard::from_bytes(&self.payload(key)?).ok()
    }

    pub(super) fn put<T: Serialize>(&self, key: &StoreKey, value: &T) -> Result<(), Error> {
        let path = self.0.join(&key.0);
        let payload = postcard::to_stdvec(value).map_err(|error| Error::writing(&path, error))?;
        write_file(&path, &[&Sha256::digest(&payload)[..], &payload].concat())
    }

    pub(super) fn get_or<T: Serialize + DeserializeOwned>(
        &self,
        key: &StoreKey,
        compute: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some(stored) = self.get(key) {
            return Ok(stored);
        }
        let value = compute()?;
        self.put(key, &value)?;
        Ok(value)
    }
}

#[test]
fn no_key_is_one_that_the_first_generation_stored_work_under() {
    let settings = json!(["snr", 1000]);
    assert_ne!(StoreKey::new("blocks", &settings).0, format!("blocks/{}", digest(&settings)));
}
