//! Reading and writing users' files, and decoding their text.

use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::Error;

/// The bytes of a file or a pipe, unless there are more than `limit`.
pub(crate) fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let unreadable = |error: std::io::Error| Error::in_file(path, error);
    let within_limit = |size: u64| match size <= limit {
        true => Ok(()),
        false => {
            Err(Error::in_file(path, format_args!("it has {size} bytes or more, and the limit is {limit}")))
        }
    };
    let (file, mut bytes) = (std::fs::File::open(path).map_err(unreadable)?, Vec::new());
    within_limit(file.metadata().map_err(unreadable)?.len())?;
    within_limit(file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64)?;
    Ok(bytes)
}

pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    ts_core::write_atomically(path, bytes).map_err(|error| Error::writing(path, error))
}

/// UTF-16 without a mark shows as zeros in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = &bytes.as_chunks::<2>().0[..(bytes.len() / 2).min(500)];
    let mostly_zero = |side: usize| 2 * pairs.iter().filter(|pair| pair[side] == 0).count() > pairs.len();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(side, _)| mostly_zero(side))
        .map(|(_, encoding)| encoding)
}

fn legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(1 << 20)], bytes.len() <= 1 << 20);
    detector.guess(None, Utf8Detection::Allow)
}

/// Text in any common encoding, with `\n` for every kind of line end.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let utf32 = |rest: &[u8], word: fn([u8; 4]) -> u32| {
        rest.as_chunks()
            .0
            .iter()
            .map(|&bytes| char::from_u32(word(bytes)).unwrap_or('\u{fffd}'))
            .collect::<String>()
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => {
            let utf8 = || std::str::from_utf8(bytes).is_ok().then_some(encoding_rs::UTF_8);
            // A byte-order mark overrides this choice.
            unmarked_utf16(bytes)
                .or_else(utf8)
                .unwrap_or_else(|| legacy_encoding(bytes))
                .decode(bytes)
                .0
                .into_owned()
        }
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
