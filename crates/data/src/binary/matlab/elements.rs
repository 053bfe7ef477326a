//! The container of a MAT file of version 5: elements with a type and a length, which may nest.

use crate::binary::scalar::{Endian, Scalar};

/// The element type `miMATRIX`.
pub(super) const MATRIX: u32 = 14;
/// The element type `miCOMPRESSED`.
pub(super) const COMPRESSED: u32 = 15;
pub(super) const WORD: usize = 4;
/// Bytes of an element's type and length.
pub(super) const TAG: usize = 2 * WORD;

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) kind: u32,
    pub(super) bytes: &'a [u8],
    endian: Endian,
}

impl<'a> Element<'a> {
    /// The type of the numbers in it, which may be narrower than the class of their array.
    pub(super) fn scalar(&self) -> Option<Scalar> {
        Some(match self.kind {
            1 => Scalar::I8,
            2 => Scalar::U8,
            3 => Scalar::I16,
            4 => Scalar::U16,
            5 => Scalar::I32,
            6 => Scalar::U32,
            7 => Scalar::F32,
            9 => Scalar::F64,
            12 => Scalar::I64,
            13 => Scalar::U64,
            _ => return None,
        })
    }

    pub(super) fn endian(&self) -> Endian {
        self.endian
    }

    pub(super) fn words(&self) -> impl Iterator<Item = u32> + use<'a> {
        let endian = self.endian;
        self.bytes.chunks_exact(WORD).map(move |word| endian.bits(word) as u32)
    }

    pub(super) fn parts(&self) -> Elements<'a> {
        Elements::new(self.bytes, self.endian)
    }
}

/// A name, which may be padded with zeros. Control characters would garble a message.
pub(super) fn name(bytes: &[u8]) -> String {
    let unpadded = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(unpadded).replace(char::is_control, "?")
}

/// Elements that follow one another.
pub(super) struct Elements<'a> {
    rest: &'a [u8],
    endian: Endian,
}

impl<'a> Elements<'a> {
    pub(super) fn new(bytes: &'a [u8], endian: Endian) -> Self {
        Self { rest: bytes, endian }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The next element, unless it reaches past the end.
    pub(super) fn take(&mut self) -> Option<Element<'a>> {
        let (tag, body) = self.rest.split_at_checked(TAG)?;
        let first_word = self.endian.bits(&tag[..WORD]) as u32;
        // Up to four bytes may lie in the tag itself, with their number in the upper half of the type.
        let small_length = (first_word >> 16) as usize;
        if small_length > 0 {
            let bytes = tag[WORD..].get(..small_length)?;
            self.rest = body;
            return Some(Element { kind: first_word & 0xffff, bytes, endian: self.endian });
        }
        let length = self.endian.bits(&tag[WORD..]) as usize;
        let bytes = body.get(..length)?;
        let padded = if first_word == COMPRESSED { length } else { length.next_multiple_of(TAG) };
        self.rest = body.get(padded..).unwrap_or_default();
        Some(Element { kind: first_word, bytes, endian: self.endian })
    }
}
