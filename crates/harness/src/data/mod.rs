//! From a data file to a record.
//!
//! The file's format gives its [`columns`], [`select`] chooses among them, and [`assemble`] checks
//! their values and makes the record.

mod assemble;
mod binary;
mod columns;
mod format;
mod layout;
mod names;
mod number;
mod select;
mod spacing;
mod text;
mod timestamp;

use std::path::Path;

use ts_core::{Record, Signature, Warning, limits};

pub use self::layout::{Decimal, Layout};
use crate::Error;
use crate::text::read_file;

/// A record, and what its reader should be told.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The record.
    pub record: Record,
    /// Rows that were passed over, values that are missing, and choices that were made.
    pub notices: Vec<String>,
    /// What casts doubt on every estimate from this record. A notice gives the details of each.
    pub warnings: Vec<Warning>,
}

fn read_bytes(bytes: Vec<u8>, signature: &Signature, layout: &Layout) -> Result<Reading, String> {
    let mut notices = Vec::new();
    let columns = format::open(bytes, layout, &mut notices)?;
    let contents = columns.contents().clone();
    let mut requests = select::choose(&contents, signature, layout, &mut notices)?;
    let chosen = requests.len();
    requests.extend(spacing::suspects(&contents, &requests));
    let mut samples = columns.read(&requests, &mut notices)?;
    // The file need not be in memory beside the record.
    drop(columns);

    let suspects = requests.split_off(chosen).into_iter().zip(samples.series.split_off(chosen));
    let length = samples.series.iter().flatten().next().map_or(0, |series| series.values.len());
    let mut warnings = Vec::new();
    for (request, series) in suspects {
        if let Some(notice) = spacing::judge(&contents, request.column, series, length, &mut notices) {
            notices.push(notice);
            warnings = vec![Warning::UnevenTime];
        }
    }
    let record = assemble::record(&contents, &requests, samples, &mut notices)?;
    notices.dedup();
    Ok(Reading { record, notices, warnings })
}

/// Reads the inputs and outputs of a model from a text table, a workbook, or a Parquet, NumPy or
/// MATLAB file. A missing output is a gap in the record, and a missing input is an error.
pub fn read_record(path: impl AsRef<Path>, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    let path = path.as_ref();
    read_bytes(read_file(path, limits::FILE_BYTES)?, signature, layout)
        .map_err(|cause| Error::in_file(path, cause))
}

#[cfg(test)]
mod tests;
