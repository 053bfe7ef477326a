//! Writing files, for tables and figures alike.

use std::path::Path;

use crate::error::Error;

pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    ts_base::write_atomically(path, bytes).map_err(|source| Error::Io { path: path.to_owned(), source })
}

pub(crate) fn csv_bytes(rows: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.write_record(row).expect("rows of one length, written to memory"));
    writer.into_inner().expect("written to memory")
}
