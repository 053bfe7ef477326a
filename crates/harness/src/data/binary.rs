//! Parquet, NumPy and MATLAB files.

use std::io::Cursor;

use matfile::{MatFile, NumericData};
use npyz::{DType, NpyHeader, Order, TypeRead};
use polars::prelude::{ArrowDataType, DataType, ParquetReader, PolarsResult, SerReader};
use polars_parquet::parquet::page::CompressedPage;
use polars_parquet::parquet::read::{PageReader, read_metadata};
use ts_core::limits;

use super::{Columns, Heading, too_long};
use crate::error::parsed_quietly;

/// Columns that are in memory. One that holds no real numbers has no values, and NaN stands for null.
#[derive(Default)]
pub(super) struct Arrays {
    headings: Vec<Heading>,
    values: Vec<Option<Vec<f64>>>,
    named: bool,
}

impl Arrays {
    fn push(&mut self, name: Option<String>, values: Option<Vec<f64>>) {
        self.headings.push(Heading { names: name.into_iter().collect(), numeric: values.is_some() });
        self.values.push(values);
    }

    /// Adds the channels of a matrix. Its samples run along the longer side.
    fn push_matrix(
        &mut self,
        name: Option<&str>,
        [rows, columns]: [usize; 2],
        entry: impl Fn(usize, usize) -> f64,
        notices: &mut Vec<String>,
    ) -> Result<(), String> {
        let (samples, channels) = (rows.max(columns), rows.min(columns));
        too_long(samples)?;
        if rows < columns && channels > 1 {
            notices.push(format!("the {rows} × {columns} matrix is read with a channel in each row"));
        }
        for channel in 0..channels {
            let label = name
                .map(|name| if channels == 1 { name.to_owned() } else { format!("{name}_{}", channel + 1) });
            self.push(
                label,
                Some(
                    (0..samples)
                        .map(|at| if rows < columns { entry(channel, at) } else { entry(at, channel) })
                        .collect(),
                ),
            );
        }
        Ok(())
    }
}

impl Columns for Arrays {
    fn headings(&self) -> &[Heading] {
        &self.headings
    }

    fn is_named(&self) -> bool {
        self.named
    }

    fn values(&self, column: usize, _notices: &mut Vec<String>) -> Result<Vec<f64>, String> {
        let values = self.values[column]
            .clone()
            .ok_or_else(|| format!("{} does not hold real numbers", self.describe(column)))?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => {
                Err(format!("row {}, {}: the value is missing or not finite", at + 1, self.describe(column)))
            }
            None => Ok(values),
        }
    }
}

/// The arrays of a file that starts like one of the binary formats.
pub(super) fn read(bytes: &[u8], notices: &mut Vec<String>) -> Option<Result<Arrays, String>> {
    type Parser = fn(&[u8], &mut Vec<String>) -> Result<Arrays, String>;
    let (format, parse): (&str, Parser) = match bytes {
        [b'P', b'A', b'R', b'1', ..] if bytes.contains(&0) => ("Parquet", |bytes, _| {
            check_parquet_sizes(bytes).map_err(|error| error.to_string())?;
            parquet(bytes).map_err(|error| error.to_string())
        }),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => ("NumPy", numpy),
        _ if bytes.starts_with(b"MATLAB 7.3") && bytes.contains(&0) => {
            return Some(Err("MATLAB's v7.3 format cannot be read; save the file with -v7".to_owned()));
        }
        _ if matches!(bytes.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI")) => ("MATLAB", matlab),
        [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Some(Err(
                "it is a workbook or an archive, which cannot be read; save or unpack it as CSV".to_owned(),
            ));
        }
        _ => return None,
    };
    Some(
        parsed_quietly(|| parse(bytes, notices))
            .map_err(|cause| format!("cannot read this {format} file: {cause}")),
    )
}

/// polars allocates what each page claims to hold, and a failed allocation ends the process.
fn check_parquet_sizes(bytes: &[u8]) -> Result<(), Box<dyn std::error::Error>> {
    let metadata = read_metadata(&mut Cursor::new(bytes))?;
    too_long(metadata.num_rows)?;
    for group in &metadata.row_groups {
        too_long(group.num_rows())?;
        for column in
            group.parquet_columns().iter().filter(|column| column.descriptor().descriptor.max_rep_level == 0)
        {
            let range = column.byte_range();
            let chunk = bytes.get(range.start as usize..range.end as usize).ok_or("a column is cut short")?;
            for page in PageReader::new(Cursor::new(chunk.to_vec().into()), column, Vec::new(), chunk.len()) {
                if let CompressedPage::Data(page) = page? {
                    too_long(page.num_values())?;
                }
            }
        }
    }
    Ok(())
}

fn parquet(bytes: &[u8]) -> PolarsResult<Arrays> {
    let mut reader = ParquetReader::new(Cursor::new(bytes));
    // Columns of other types are not read at all, so that none of them can stand in the way.
    let is_real = |kind: &ArrowDataType| {
        use ArrowDataType::*;
        matches!(kind, Float64 | Float32 | Int64 | Int32 | Int16 | Int8 | UInt64 | UInt32 | UInt16 | UInt8)
    };
    let fields: Vec<_> =
        reader.schema()?.iter_values().map(|field| (field.name.to_string(), is_real(&field.dtype))).collect();
    let numeric = fields.iter().filter(|field| field.1).map(|field| field.0.clone()).collect();
    let frame = reader.with_columns(Some(numeric)).finish()?;
    let mut arrays = Arrays { named: true, ..Arrays::default() };
    for (name, is_numeric) in fields {
        let values = || -> PolarsResult<Vec<f64>> {
            Ok(frame
                .column(&name)?
                .cast(&DataType::Float64)?
                .f64()?
                .iter()
                .map(|value| value.unwrap_or(f64::NAN))
                .collect())
        };
        let values = is_numeric.then(values).transpose()?;
        arrays.push(Some(name), values);
    }
    Ok(arrays)
}

/// One number from each `stride` bytes, if `kind` is a real number.
fn numpy_values(kind: &DType, bytes: &[u8], stride: usize) -> Option<Vec<f64>> {
    macro_rules! first_of {
        ($($type:ty),*) => {$(
            if let Ok(reader) = <$type as npyz::Deserialize>::reader(kind) {
                return bytes.chunks(stride).map(|item| reader.read_one(item).ok().map(|value| value as f64)).collect();
            }
        )*};
    }
    first_of!(f64, f32, i64, i32, i16, i8, u64, u32, u16, u8);
    None
}

fn numpy(bytes: &[u8], notices: &mut Vec<String>) -> Result<Arrays, String> {
    // The header's parser allocates what the file asks for, and takes exponential time over nesting.
    let (start, length) = match *bytes.get(6..12).ok_or("it ends in its header")? {
        [1, _, low, high, ..] => (10, usize::from(u16::from_le_bytes([low, high]))),
        [_, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => unreachable!("six bytes were taken"),
    };
    let mut depth = 0;
    for byte in bytes[start..].get(..length).ok_or("it ends in its header")? {
        depth = (depth + i32::from(b"([{".contains(byte)) - i32::from(b")]}".contains(byte))).max(0);
        if depth > 5 {
            return Err("its type is nested too deeply".to_owned());
        }
    }
    let header = NpyHeader::from_reader(bytes).map_err(|error| error.to_string())?;
    let (kind, shape) = (header.dtype(), header.shape());
    let item = kind.num_bytes().filter(|&size| size > 0).ok_or("it holds Python objects")?;
    let size = shape.iter().try_fold(item, |size, &side| size.checked_mul(usize::try_from(side).ok()?));
    let data = size
        .and_then(|size| bytes[start + length..].get(..size))
        .ok_or("it is shorter than its header says")?;
    let mut arrays = Arrays::default();
    let sides = match (&kind, shape) {
        (DType::Record(fields), &[rows]) => {
            too_long(rows as usize)?;
            let mut offset = 0;
            for field in fields {
                arrays.push(
                    Some(field.name.clone()),
                    numpy_values(&field.dtype, data.get(offset..).unwrap_or_default(), item),
                );
                offset += field.dtype.num_bytes().unwrap_or(0);
            }
            return Ok(Arrays { named: true, ..arrays });
        }
        (_, &[rows]) => [rows as usize, 1],
        (_, &[rows, columns]) => [rows as usize, columns as usize],
        _ => return Err(format!("its array has {} dimensions, not 1 or 2", shape.len())),
    };
    too_long(sides[0].max(sides[1]))?;
    let values = numpy_values(&kind, data, item)
        .ok_or_else(|| format!("its type is {}, not real numbers", kind.descr()))?;
    let strides = if header.order() == Order::C { [sides[1], 1] } else { [1, sides[0]] };
    arrays.push_matrix(None, sides, |row, column| values[row * strides[0] + column * strides[1]], notices)?;
    Ok(arrays)
}

fn real_values(data: &NumericData) -> Option<Vec<f64>> {
    macro_rules! of {
        ($($variant:ident),*) => {
            match data {
                $(NumericData::$variant { real, imag } => imag.is_none().then(|| real.iter().map(|&value| value as f64).collect()),)*
            }
        };
    }
    of!(Double, Single, Int64, Int32, Int16, Int8, UInt64, UInt32, UInt16, UInt8)
}

/// Each vector is a column, and each matrix several. Scalars, such as a sample time, are left out.
fn matlab(bytes: &[u8], notices: &mut Vec<String>) -> Result<Arrays, String> {
    let file = MatFile::parse(bytes).map_err(|_| "it is damaged, or not in the v5 format".to_owned())?;
    let (mut arrays, mut variables) = (Arrays::default(), 0);
    for array in file.arrays() {
        if let (&[rows, columns], Some(values)) = (array.size().as_slice(), real_values(array.data()))
            && values.len() > 1
            && rows.checked_mul(columns) == Some(values.len())
            && rows.min(columns) <= 100 * limits::CHANNELS
        {
            arrays.push_matrix(
                Some(array.name()),
                [rows, columns],
                |row, column| values[row + column * rows],
                notices,
            )?;
            variables += 1;
        }
    }
    match variables {
        0 => {
            Err("it has no real vector or matrix outside structures and cells, or it is cut short".to_owned())
        }
        _ => Ok(Arrays { named: variables > 1, ..arrays }),
    }
}
