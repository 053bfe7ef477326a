//! Columns of strings in binary files. They may be timestamps.

use crate::columns::{Kind, Series};
use crate::number::{is_missing, resembles_number};
use crate::timestamp::{Clock, is_timestamp, needs_order, order_of};

/// Strings that show what a column holds.
pub(super) const SAMPLE: usize = 100;

fn is_present(cell: &&str) -> bool {
    !(cell.is_empty() || is_missing(cell))
}

pub(super) fn kind(sample: &[String]) -> Kind {
    let cells: Vec<&str> = sample.iter().map(|cell| cell.trim()).filter(is_present).collect();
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

/// The seconds of a column of timestamps. An error completes a sentence that starts with the column.
pub(super) fn times(cells: &[String]) -> Result<Series, String> {
    if kind(&cells[..cells.len().min(SAMPLE)]) != Kind::Times {
        return Err("holds text, not numbers".to_owned());
    }
    let cells = cells.iter().map(|cell| Some(cell.trim()).filter(is_present));
    let mut clock =
        Clock::new(cells.clone().flatten().take_while(|cell| needs_order(cell)).find_map(order_of));
    let mut values = Vec::new();
    for cell in cells {
        let seconds = cell.map_or(Ok(f64::NAN), |cell| clock.seconds(cell));
        values.push(seconds.map_err(|cause| format!("fails at row {}: {cause}", values.len() + 1))?);
    }
    Ok(Series { values, scale: clock.scale() })
}
