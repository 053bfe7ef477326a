//! The fast way through a block in which every row is a sample, written as programs write it.
//!
//! It needs nothing from the blocks before, so it runs on several at once. At anything unusual it
//! gives up, and the block is read row by row.

use memchr::memchr;

use super::blocks::MAX_LINE;
use super::rows::SPACE;
use crate::layout::Decimal;
use crate::number::is_missing;

/// What a plain row of a table is.
pub(super) struct PlainRow {
    pub(super) separator: u8,
    /// For each column, its place among those that are read.
    pub(super) slots: Vec<Option<usize>>,
    pub(super) decimal: Decimal,
    /// Whether a point may group thousands, so that a block with one takes the slow path.
    pub(super) point_in_doubt: bool,
}

impl PlainRow {
    /// The values of each slot, one for each line.
    pub(super) fn read(&self, block: &[u8]) -> Option<Vec<Vec<f64>>> {
        let has = |byte: u8| memchr(byte, block).is_some();
        let avoids_points = self.point_in_doubt || self.decimal == Decimal::Comma;
        let may_hide_spaces = self.separator == SPACE && !block.is_ascii();
        if block.len() > MAX_LINE || has(b'"') || (avoids_points && has(b'.')) || may_hide_spaces {
            return None;
        }
        match self.decimal {
            Decimal::Point => self.read_rows(block),
            Decimal::Comma if self.separator == b',' => None,
            Decimal::Comma => self.read_rows(
                &block.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect::<Vec<_>>(),
            ),
        }
    }

    fn read_rows(&self, block: &[u8]) -> Option<Vec<Vec<f64>>> {
        let lines = memchr::memchr_iter(b'\n', block).count();
        let mut values: Vec<Vec<f64>> =
            self.slots.iter().flatten().map(|_| Vec::with_capacity(lines)).collect();
        let mut rest = block;
        while !rest.is_empty() {
            rest = self.past_padding(rest);
            // Otherwise the row may be empty, a comment or a total.
            if !matches!(rest, [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..]) {
                return None;
            }
            for (column, slot) in self.slots.iter().enumerate() {
                if column > 0 {
                    rest = self.past_separator(rest)?;
                }
                rest = match slot {
                    Some(slot) => self.past_value(rest, &mut values[*slot])?,
                    None => &rest[self.cell_length(rest)..],
                };
            }
            rest = self.past_line_end(rest)?;
        }
        Some(values)
    }

    #[inline(always)]
    fn past_padding<'a>(&self, mut rest: &'a [u8]) -> &'a [u8] {
        while let [first, after @ ..] = rest
            && (*first == b' ' || (*first == b'\t' && self.separator == SPACE))
        {
            rest = after;
        }
        rest
    }

    #[inline(always)]
    fn past_separator<'a>(&self, rest: &'a [u8]) -> Option<&'a [u8]> {
        if self.separator != SPACE {
            return Some(self.past_padding(rest.strip_prefix(&[self.separator])?));
        }
        let next = self.past_padding(rest);
        (next.len() < rest.len() && !next.first()?.is_ascii_whitespace()).then_some(next)
    }

    #[inline(always)]
    fn past_line_end<'a>(&self, mut rest: &'a [u8]) -> Option<&'a [u8]> {
        loop {
            match rest {
                [b'\n', after @ ..] | [b'\r', b'\n', after @ ..] => return Some(after),
                [first, after @ ..] if *first == self.separator || *first == b' ' => rest = after,
                _ => return None,
            }
        }
    }

    fn cell_length(&self, rest: &[u8]) -> usize {
        let ends_cell = |&byte: &u8| match self.separator {
            SPACE => byte.is_ascii_whitespace(),
            separator => byte == separator || byte == b'\n' || byte == b'\r',
        };
        rest.iter().position(ends_cell).unwrap_or(rest.len())
    }

    #[inline(always)]
    fn past_value<'a>(&self, rest: &'a [u8], values: &mut Vec<f64>) -> Option<&'a [u8]> {
        if let Ok((value, length)) = fast_float2::parse_partial::<f64, _>(rest)
            && value.is_finite()
            && (self.decimal == Decimal::Point || rest[length - 1] != b'.')
        {
            values.push(value);
            return Some(&rest[length..]);
        }
        let (cell, after) = rest.split_at(self.cell_length(rest));
        values.push(f64::NAN);
        (cell.is_empty() || is_missing(std::str::from_utf8(cell).ok()?)).then_some(after)
    }
}
