//! ZIP archives, which is what `.npz` and `.xlsx` files are.

use std::io::{Cursor, Read};

use ts_base::limits::FILE_BYTES;
use zip::ZipArchive;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// The archive, unless it says that it unpacks to more than a data file may have.
fn open(bytes: &[u8]) -> Result<Archive<'_>, String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| format!("it is a workbook or an archive that is cut short or damaged ({error})"))?;
    let mut size: u64 = 0;
    for index in 0..archive.len() {
        size = size.saturating_add(archive.by_index_raw(index).map_err(|error| error.to_string())?.size());
    }
    if size > FILE_BYTES {
        return Err(format!("it unpacks to {size} bytes, and the limit is {FILE_BYTES}"));
    }
    Ok(archive)
}

pub(crate) fn names(bytes: &[u8]) -> Result<Vec<String>, String> {
    Ok(open(bytes)?.file_names().flatten().map(String::from).collect())
}

/// Gives `take` the name of each member with its contents, or with why it cannot be unpacked.
pub(super) fn unpack(
    bytes: &[u8],
    mut take: impl FnMut(&str, Result<Vec<u8>, String>),
) -> Result<(), String> {
    let mut archive = open(bytes)?;
    for index in 0..archive.len() {
        let name = archive.name_for_index(index).and_then(Result::ok).map(String::from).unwrap_or_default();
        let mut unpacked = || -> Result<Vec<u8>, zip::result::ZipError> {
            let member = archive.by_index(index)?;
            // `zip` tests the checksum only when it is asked to read past the end.
            let most = member.size() + 1;
            let mut contents = Vec::new();
            member.take(most).read_to_end(&mut contents)?;
            Ok(contents)
        };
        take(&name, unpacked().map_err(|error| format!("is damaged ({error})")));
    }
    Ok(())
}
