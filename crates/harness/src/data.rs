//! The readers of `ts-data`, with this crate's error.

use std::path::Path;

use ts_base::Signature;
use ts_data::{Cells, Layout, Reading};

use crate::Error;

/// Reads a model's inputs and outputs from a file; see [`ts_data::read_record`].
pub fn read_record(path: impl AsRef<Path>, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    Ok(ts_data::read_record(path, signature, layout)?)
}

/// The same from columns in memory; see [`ts_data::record_of_columns`].
pub fn record_of_columns(
    columns: Vec<(Option<String>, Cells)>,
    signature: &Signature,
    layout: &Layout,
) -> Result<Reading, Error> {
    Ok(ts_data::record_of_columns(columns, signature, layout)?)
}
