//! Which format a file has, judged by its first bytes.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ts_base::limits::FILE_BYTES;

use super::binary::{archive, matlab, numpy, octave, parquet};
use super::columns::Columns;
use super::layout::Layout;
use super::text::{TableOrigin, TextSource, TextTable, workbook};
use crate::encoding::into_text;
use crate::quietly::parsed_quietly;

/// Bytes that show whether a file is a table of text.
const START: u64 = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Parquet,
    Npy,
    Npz,
    Matlab,
    OldMatlab,
    Workbook,
    Text,
}

/// The format, or how to save the file in one that can be read.
fn recognise(bytes: &[u8]) -> Result<Format, String> {
    let is_binary = || bytes.contains(&0);
    let refusal = match bytes {
        [b'P', b'A', b'R', b'1', ..] if is_binary() => return Ok(Format::Parquet),
        _ if bytes.starts_with(numpy::MAGIC) => return Ok(Format::Npy),
        _ if matlab::is_version_5(bytes) => return Ok(Format::Matlab),
        _ if matlab::is_version_4(bytes) => return Ok(Format::OldMatlab),
        [b'P', b'K', 3, 4, ..] => {
            let members = parsed_quietly(|| archive::names(bytes))?;
            if members.iter().any(|name| name.ends_with("workbook.xml")) {
                return Ok(Format::Workbook);
            }
            if members.iter().any(|name| name.ends_with(".npy")) {
                return Ok(Format::Npz);
            }
            "it is an archive, or a workbook of another format than .xlsx; unpack it, or save it as .xlsx or CSV"
        }
        _ if bytes.starts_with(b"MATLAB 5.0 MAT-file") && bytes.len() < matlab::HEADER => {
            "the file is cut short: it ends in its header"
        }
        _ if matlab::is_version_7_3(bytes) => {
            "MATLAB's v7.3 format is HDF5, which cannot be read; in MATLAB, run \
             s = load('old.mat'); save('new.mat', '-struct', 's', '-v7')"
        }
        [0x89, b'H', b'D', b'F', ..] => "HDF5 cannot be read; save the data as Parquet, .npz or CSV",
        _ if bytes.starts_with(b"Octave-1-") && is_binary() => {
            "Octave's binary format cannot be read; in Octave, run load old.mat; save -v7 new.mat"
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            "it is a compressed archive, which cannot be read; unpack it first"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "it is an .xls workbook, or one with a password, which cannot be read; save it as .xlsx or CSV"
        }
        _ => return Ok(Format::Text),
    };
    Err(refusal.to_owned())
}

fn parsed<C: Columns + 'static>(
    format: &str,
    parse: impl FnOnce() -> Result<C, String>,
) -> Result<Box<dyn Columns>, String> {
    match parsed_quietly(parse) {
        Ok(columns) => Ok(Box::new(columns)),
        Err(cause) => Err(format!("cannot read this {format} file: {cause}")),
    }
}

pub(super) fn of_bytes(
    bytes: Vec<u8>,
    layout: &Layout,
    notices: &mut Vec<String>,
) -> Result<Box<dyn Columns>, String> {
    let format = recognise(&bytes)?;
    if layout.sheet.is_some() && format != Format::Workbook {
        return Err("--sheet is given, and this file is no workbook".to_owned());
    }
    match format {
        Format::Parquet => parsed("Parquet", || parquet::read(bytes)),
        Format::Npy => parsed("NumPy", || numpy::read_npy(&bytes)),
        Format::Npz => parsed("NumPy", || numpy::read_npz(&bytes)),
        Format::Matlab => parsed("MATLAB", || matlab::read_version_5(&bytes, notices)),
        Format::OldMatlab => parsed("MATLAB", || matlab::read_version_4(&bytes)),
        Format::Workbook => parsed("Excel", || workbook::read(&bytes, layout, notices)),
        Format::Text => match into_text(bytes) {
            text if octave::is_workspace(&text) => parsed("Octave", || octave::read(&text)),
            text => Ok(Box::new(TextTable::new(
                TextSource::Memory(text),
                TableOrigin::TextFile,
                layout,
                notices,
            )?)),
        },
    }
}

/// The file, if it is a long table of text that can be read in blocks. A zero byte shows a binary format or UTF-16.
pub(super) fn long_table(path: &Path) -> Option<TextSource> {
    // A pipe is not opened here, as its bytes can be read only once.
    path.metadata()
        .ok()
        .filter(|metadata| metadata.is_file() && (START..=FILE_BYTES).contains(&metadata.len()))?;
    let file = File::open(path).ok()?;
    let mut start = Vec::new();
    (&file).take(START).read_to_end(&mut start).ok()?;
    let is_table = !start.contains(&0)
        && recognise(&start) == Ok(Format::Text)
        && !octave::is_workspace(&into_text(start));
    is_table.then_some(TextSource::File(file))
}
