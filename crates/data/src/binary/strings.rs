//! Columns of strings in binary files. They may be timestamps.

use crate::columns::{Kind, Series};
use crate::number::{is_absent, resembles_number};
use crate::time::stamp::{Stamps, is_timestamp};

/// Strings that show what a column holds.
pub(super) const SAMPLE: usize = 100;

pub(super) fn kind(sample: &[String]) -> Kind {
    let cells: Vec<&str> = sample.iter().map(|cell| cell.trim()).filter(|cell| !is_absent(cell)).collect();
    if cells.is_empty() {
        Kind::Empty
    } else if cells.iter().all(|cell| is_timestamp(cell)) {
        Kind::Times
    } else if cells.iter().any(|cell| resembles_number(cell)) {
        Kind::Unreadable
    } else {
        Kind::Words
    }
}

/// The values of a column of timestamps. An error completes a sentence that starts with the column.
pub(super) fn times(cells: &[String]) -> Result<Series, String> {
    if kind(&cells[..cells.len().min(SAMPLE)]) != Kind::Times {
        return Err("holds text, not numbers".to_owned());
    }
    let mut stamps = Stamps::default();
    let add = |(sample, cell): (usize, &String)| {
        stamps.add(cell.trim()).map_err(|cause| format!("fails at row {}: {cause}", sample + 1))
    };
    let nanoseconds = cells.iter().enumerate().map(add).collect::<Result<_, _>>()?;
    Ok(Series::of_stamps(nanoseconds, stamps))
}
