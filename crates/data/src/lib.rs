//! From a data file to a record: text tables, workbooks, and Parquet, NumPy and MATLAB files.
//!
//! ```
//! use ts_base::Signature;
//! use ts_data::{Layout, read_record};
//!
//! let file = tempfile::NamedTempFile::new()?;
//! std::fs::write(&file, "u;y\n1;0,5\n2;1,5\n")?;
//! let reading = read_record(&file, &Signature::new(&["gain"], &["u"], &["y"]), &Layout::default())?;
//! assert_eq!(reading.record.output(0), [0.5, 1.5]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The file's format gives its `columns`, and `select` chooses among them. `time` turns timestamps into seconds
//! and checks a column of times that was not chosen. `assemble` checks the values and makes the record.

mod assemble;
mod binary;
mod columns;
mod encoding;
mod file;
mod format;
mod layout;
mod names;
mod number;
mod quietly;
mod select;
mod text;
mod time;

use std::path::Path;

use ts_base::{Record, Signature, Warning, limits};

pub use self::binary::memory::Cells;
use self::columns::{ColumnUse, Columns, Contents, Role};
pub use self::encoding::decode;
pub use self::file::{Error, read_file};
pub use self::layout::{Decimal, Layout, Sampling, TimeFormat};
#[doc(hidden)]
pub use self::quietly::parsed_quietly;
use self::text::{TableOrigin, TextTable};
use self::time::pairing::{self, TimeColumn};
#[doc(hidden)]
pub use self::time::spacing::even_step;
use self::time::unused;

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

/// Chooses the columns to read.
type Chooser = fn(&Contents, &Signature, &Layout, &mut Vec<String>) -> Result<Vec<ColumnUse>, String>;

fn read_columns(
    columns: Box<dyn Columns>,
    choose: Chooser,
    signature: &Signature,
    layout: &Layout,
    mut notices: Vec<String>,
) -> Result<Reading, String> {
    let contents = columns.contents().clone();
    let mut requests = choose(&contents, signature, layout, &mut notices)?;
    let chosen_times = requests.iter().filter(|request| request.role == Role::Time).count();
    requests.extend(match chosen_times {
        0 => unused::candidates(&contents, &requests),
        _ => pairing::neighbours(&contents, &requests),
    });
    let mut samples = columns.read(&requests, &mut notices)?;
    // The file need not be in memory beside the record.
    drop(columns);

    let mut times = Vec::new();
    for (request, series) in
        std::mem::take(&mut requests).into_iter().zip(std::mem::take(&mut samples.series))
    {
        if request.role == Role::Time {
            times.push(TimeColumn { column: request.column, series });
        } else {
            requests.push(request);
            samples.series.push(series);
        }
    }
    let pairing_notice = pairing::join(&contents, &mut times, chosen_times, layout.time_format)?;
    let mut warnings = Vec::new();
    if chosen_times == 0 {
        let length = samples.series.iter().flatten().next().map_or(0, |series| series.values.len());
        warnings.extend(unused::check(&contents, times, &samples.rows, length, layout, &mut notices));
    } else {
        let TimeColumn { column, series } = times.swap_remove(0);
        requests.push(ColumnUse { column, role: Role::Time });
        samples.series.push(series);
        notices.extend(pairing_notice);
    }
    let record = assemble::record(&contents, &requests, samples, layout.time_format, &mut notices)?;
    notices.dedup();
    Ok(Reading { record, notices, warnings })
}

fn read_path(path: &Path, choose: Chooser, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    let mut notices = Vec::new();
    let columns = match format::long_table(path).filter(|_| layout.sheet.is_none()) {
        Some(source) => TextTable::new(source, TableOrigin::TextFile, layout, &mut notices)
            .map(|table| Box::new(table) as _),
        None => format::of_bytes(read_file(path, limits::FILE_BYTES)?, layout, &mut notices),
    };
    let reading = columns.and_then(|columns| read_columns(columns, choose, signature, layout, notices));
    reading.map_err(|cause| Error::in_file(path, cause))
}

/// Reads the inputs and outputs of a model from a text table, a workbook, or a Parquet, NumPy or
/// MATLAB file. A missing output is a gap in the record, and a missing input is an error.
pub fn read_record(path: impl AsRef<Path>, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    read_path(path.as_ref(), select::choose, signature, layout)
}

/// As [`read_record`], from columns in memory. Those without a name are known by their position.
pub fn record_of_columns(
    columns: Vec<(Option<String>, Cells)>,
    signature: &Signature,
    layout: &Layout,
) -> Result<Reading, Error> {
    let columns = Box::new(binary::memory::read(columns).map_err(Error)?);
    read_columns(columns, select::choose, signature, layout, Vec::new()).map_err(Error)
}

/// As [`read_record`] for a signature without inputs, from a file that may have one.
pub fn read_outputs(path: &Path, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    read_path(path, select::choose_ignoring_input, signature, layout)
}

#[cfg(test)]
mod tests;
