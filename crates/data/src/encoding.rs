//! Text in whatever encoding it was saved.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Bytes from which a legacy encoding is guessed.
const INSPECTED_BYTES: usize = 1 << 20;
const BYTE_ORDER_MARK: char = '\u{feff}';
/// What DOS programs put after the last line.
const END_OF_FILE: char = '\u{1a}';

/// UTF-16 without a mark shows as zeros in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = &bytes.as_chunks::<2>().0[..(bytes.len() / 2).min(500)];
    let mostly_zero = |side: usize| 2 * pairs.iter().filter(|pair| pair[side] == 0).count() > pairs.len();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(side, _)| mostly_zero(side))
        .map(|(_, encoding)| encoding)
}

/// Whether the byte at `at` is the µ, °, ² or ³ of a unit in the Western code pages, among plain letters.
fn is_unit_sign(bytes: &[u8], at: usize) -> bool {
    let before = at.checked_sub(1).map_or(b' ', |before| bytes[before]);
    let after = bytes.get(at + 1).copied().unwrap_or(b' ');
    let is_sign = match bytes[at] {
        0xb0 | 0xb5 => true,
        0xb2 | 0xb3 => b"ms".contains(&before) && !after.is_ascii_alphabetic(),
        _ => false,
    };
    is_sign && before.is_ascii() && after.is_ascii()
}

/// Guesses the code page without the signs of units, which the detector would take for bytes of Chinese text.
fn legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    let inspected = bytes.len().min(INSPECTED_BYTES);
    let letters: Vec<u8> =
        (0..inspected).filter(|&at| !is_unit_sign(bytes, at)).map(|at| bytes[at]).collect();
    if letters.is_ascii() {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&letters, inspected == bytes.len());
    detector.guess(None, Utf8Detection::Allow)
}

/// Decodes the lines up to the last that is not plain ASCII. In a table that is the header, and the rest stays in place.
fn recode_legacy(mut bytes: Vec<u8>) -> Vec<u8> {
    let last = bytes.iter().rposition(|byte| !byte.is_ascii()).unwrap_or(0);
    let end =
        memchr::memchr2(b'\n', b'\r', &bytes[last..]).map_or(bytes.len(), |distance| last + distance + 1);
    let start = legacy_encoding(&bytes[..end]).decode(&bytes[..end]).0.into_owned();
    bytes.splice(..end, start.into_bytes());
    bytes
}

fn from_utf32(bytes: &[u8], word: fn([u8; 4]) -> u32) -> String {
    let character = |&bytes: &[u8; 4]| char::from_u32(word(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}

fn into_utf8(bytes: Vec<u8>) -> Vec<u8> {
    let text = match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, rest @ ..] => from_utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => from_utf32(rest, u32::from_be_bytes),
        _ => match Encoding::for_bom(&bytes).map(|(marked, _)| marked).or_else(|| unmarked_utf16(&bytes)) {
            Some(encoding) if encoding != UTF_8 => encoding.decode(&bytes).0.into_owned(),
            None if std::str::from_utf8(&bytes).is_err() => return recode_legacy(bytes),
            _ => return bytes,
        },
    };
    text.into_bytes()
}

/// Makes `\n` of `\r`, `\r\n` and `\r\r\n`, in place.
fn unify_line_ends(bytes: &mut Vec<u8>) {
    let Some(mut read) = memchr::memchr(b'\r', bytes) else { return };
    let mut written = read;
    while read < bytes.len() {
        read += match bytes[read..] {
            [b'\r', b'\r', b'\n', ..] => 3,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        bytes[written] = b'\n';
        let length = memchr::memchr(b'\r', &bytes[read..]).unwrap_or(bytes.len() - read);
        bytes.copy_within(read..read + length, written + 1);
        read += length;
        written += 1 + length;
    }
    bytes.truncate(written);
}

/// Text in any common encoding, with `\n` for every kind of line end. UTF-8 is not copied.
pub(crate) fn into_text(bytes: Vec<u8>) -> String {
    let mut bytes = into_utf8(bytes);
    unify_line_ends(&mut bytes);
    let mut text = String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
    text.truncate(text.trim_end_matches(END_OF_FILE).len());
    text.drain(..text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len());
    text
}

/// Text from bytes in any common encoding, with `\n` for every kind of line end.
pub fn decode(bytes: &[u8]) -> String {
    into_text(bytes.to_vec())
}
