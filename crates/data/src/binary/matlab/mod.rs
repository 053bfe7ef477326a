//! MATLAB's MAT files, up to `-v7`, after MathWorks' "MAT-File Format".
//!
//! Each variable is read on its own. One that cannot be read is listed with the cause, and spoils no other.

mod elements;
mod variables;
mod version_4;

use std::io::Read;

use flate2::read::ZlibDecoder;
use ts_base::limits::FILE_BYTES;

use self::elements::{COMPRESSED, Elements};
use self::variables::Workspace;
pub(crate) use self::version_4::{is_version_4, read_version_4};
use super::arrays::Arrays;
use super::scalar::Endian;

/// Bytes of the header. It ends in the version and a mark of the byte order.
pub(crate) const HEADER: usize = 128;

fn signature(bytes: &[u8]) -> Option<&[u8]> {
    bytes.get(HEADER - 4..HEADER)
}

pub(crate) fn is_version_5(bytes: &[u8]) -> bool {
    matches!(signature(bytes), Some(b"\0\x01IM" | b"\x01\0MI"))
}

pub(crate) fn is_version_7_3(bytes: &[u8]) -> bool {
    matches!(signature(bytes), Some(b"\0\x02IM" | b"\x02\0MI"))
}

/// The contents of a compressed element. They count against the `room` that the file has left.
fn inflate(compressed: &[u8], room: &mut u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let outcome = ZlibDecoder::new(compressed).take(*room + 1).read_to_end(&mut bytes);
    let left = room.checked_sub(bytes.len() as u64);
    *room = left.unwrap_or(0);
    match (left, outcome) {
        (None, _) => Err(format!("unpacks past the file's limit of {FILE_BYTES} bytes")),
        (_, Err(error)) => Err(format!("is damaged ({error})")),
        _ => Ok(bytes),
    }
}

pub(crate) fn read_version_5(bytes: &[u8], notices: &mut Vec<String>) -> Result<Arrays, String> {
    let endian = if bytes[HEADER - 1] == b'M' { Endian::Little } else { Endian::Big };
    let mut elements = Elements::new(&bytes[HEADER..], endian);
    let mut workspace = Workspace::default();
    let mut room = FILE_BYTES;
    let mut failures = Vec::new();
    while !elements.rest().is_empty() {
        let start = bytes.len() - elements.rest().len();
        let element = elements.take().ok_or_else(|| {
            format!("the file is cut short: it ends inside the variable that starts at byte {start}")
        })?;
        let added = match element.kind {
            COMPRESSED => inflate(element.bytes, &mut room)
                .map(|bytes| Elements::new(&bytes, endian).take().and_then(|element| workspace.add(element))),
            _ => Ok(workspace.add(element)),
        };
        if let Err(cause) = added.and_then(|added| added.ok_or_else(|| "is damaged".to_owned())) {
            let name = format!("the variable at byte {start}");
            workspace.add_unreadable(&name, &cause);
            failures.push(format!("{name} {cause}, and is passed over"));
        }
        workspace.check_room()?;
    }
    notices.extend(failures.into_iter().next());
    Ok(workspace.finish())
}
