//! From a data file to a record.

mod binary;
mod delimited;
mod number;
mod preamble;
mod select;

use std::path::Path;

use ts_core::{Record, Signature, limits};

use crate::Error;
use crate::text::{decode, read_file};

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// How to read a data file. What is not set is found from the file, or is an error if in doubt.
#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args)]
#[non_exhaustive]
pub struct Layout {
    /// The column of an input, by name or 1-based number; repeat it for several
    #[arg(long = "input", value_name = "COL")]
    pub inputs: Vec<String>,
    /// The column of an output, by name or 1-based number; repeat it for several
    #[arg(long = "output", value_name = "COL")]
    pub outputs: Vec<String>,
    /// Lines to pass over at the top of a text file
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    pub skip: usize,
    /// The decimal mark of a text file, where the file leaves it in doubt
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}

/// A record, and what its reader should be told.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The record.
    pub record: Record,
    /// Rows that were passed over, and choices that were made.
    pub notices: Vec<String>,
}

/// What is known of a column before its values are read.
#[derive(Clone, Debug, Default)]
struct Heading {
    /// Its name first, then whatever else stands above it.
    names: Vec<String>,
    numeric: bool,
}

/// A file's columns, in any format.
trait Columns {
    fn headings(&self) -> &[Heading];
    /// Whether the names are surely meant as such. If not, columns may be taken by position.
    fn is_named(&self) -> bool;
    /// The finite values of a column. An error names the row.
    fn values(&self, column: usize, notices: &mut Vec<String>) -> Result<Vec<f64>, String>;

    fn describe(&self, column: usize) -> String {
        match self.headings()[column].names.first() {
            Some(name) => format!("column {} ({name:?})", column + 1),
            None => format!("column {}", column + 1),
        }
    }
}

fn too_long(rows: usize) -> Result<(), String> {
    if rows <= limits::SAMPLES {
        Ok(())
    } else {
        Err(format!("it has {rows} rows or more, and the limit is {}", limits::SAMPLES))
    }
}

fn read_bytes(bytes: &[u8], signature: &Signature, layout: &Layout) -> Result<Reading, String> {
    let mut notices = Vec::new();
    let columns: Box<dyn Columns> = match binary::read(bytes, &mut notices) {
        Some(arrays) => Box::new(arrays?),
        None => Box::new(delimited::Table::new(&decode(bytes), layout, &mut notices)?),
    };
    let chosen = select::choose(columns.as_ref(), signature, layout)?;
    let channels = chosen
        .into_iter()
        .map(|column| columns.values(column, &mut notices))
        .collect::<Result<Vec<_>, _>>()?;
    let (inputs, outputs) = channels.split_at(signature.inputs.len());
    let record = Record::new(inputs, outputs).map_err(|invalid| invalid.to_string())?;
    notices.dedup();
    Ok(Reading { record, notices })
}

/// Reads the inputs and outputs of a model from a text table, or a Parquet, NumPy or MATLAB file.
pub fn read_record(path: impl AsRef<Path>, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    let path = path.as_ref();
    read_bytes(&read_file(path, limits::FILE_BYTES)?, signature, layout)
        .map_err(|cause| Error::in_file(path, cause))
}

#[cfg(test)]
mod tests;
