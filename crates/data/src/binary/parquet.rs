//! Parquet files. Each column is read on its own, so that none can stand in the way of another.

use std::io::Cursor;
use std::rc::Rc;

use polars::prelude::{ArrowDataType, Column, DataType, ParquetReader, PolarsResult, SerReader, TimeUnit};
use polars_parquet::parquet::page::CompressedPage;
use polars_parquet::parquet::read::{PageReader, read_metadata};

use super::arrays::Arrays;
use super::strings;
use crate::columns::{Kind, NANOSECONDS, SECONDS_A_DAY, Scale, Series, check_length};
use crate::names;
use crate::quietly::parsed_quietly;

/// How the values of a column are stored.
#[derive(Clone, Copy)]
enum Storage {
    Numbers,
    Times,
    TimesOfDay,
    Strings,
    Nothing,
    Other,
}

fn storage(kind: &ArrowDataType) -> Storage {
    use ArrowDataType::*;
    match kind {
        Float64 | Float32 | Float16 | Boolean | Decimal(..) | Decimal32(..) | Decimal64(..) => {
            Storage::Numbers
        }
        Int64 | Int32 | Int16 | Int8 | UInt64 | UInt32 | UInt16 | UInt8 => Storage::Numbers,
        Timestamp(..) | Date32 | Date64 | Duration(_) => Storage::Times,
        Time32(_) | Time64(_) => Storage::TimesOfDay,
        Utf8 | LargeUtf8 | Utf8View => Storage::Strings,
        Dictionary(_, values, _) => storage(values),
        Null => Storage::Nothing,
        _ => Storage::Other,
    }
}

/// polars allocates what each page claims to hold, and a failed allocation ends the process.
fn check_sizes(bytes: &[u8]) -> Result<(), Box<dyn std::error::Error>> {
    let metadata = read_metadata(&mut Cursor::new(bytes))?;
    check_length(metadata.num_rows)?;
    for group in &metadata.row_groups {
        check_length(group.num_rows())?;
        let flat =
            group.parquet_columns().iter().filter(|column| column.descriptor().descriptor.max_rep_level == 0);
        for column in flat {
            let range = column.byte_range();
            let chunk = bytes.get(range.start as usize..range.end as usize).ok_or("a column is cut short")?;
            for page in PageReader::new(Cursor::new(chunk.to_vec().into()), column, Vec::new(), chunk.len()) {
                if let CompressedPage::Data(page) = page? {
                    check_length(page.num_values())?;
                }
            }
        }
    }
    Ok(())
}

fn numbers(column: &Column) -> PolarsResult<Series> {
    let column = column.cast(&DataType::Float64)?;
    Ok(Series::of_numbers(column.f64()?.iter().map(|value| value.unwrap_or(f64::NAN)).collect()))
}

fn times(column: &Column) -> PolarsResult<Series> {
    let nanoseconds = |unit: &TimeUnit| match unit {
        TimeUnit::Nanoseconds => 1.0,
        TimeUnit::Microseconds => 1e3,
        TimeUnit::Milliseconds => 1e6,
    };
    let (tick, scale) = match column.dtype() {
        DataType::Datetime(unit, _) => (nanoseconds(unit), Scale::Timestamps),
        DataType::Duration(unit) => (nanoseconds(unit), Scale::Durations),
        _ => (SECONDS_A_DAY as f64 * NANOSECONDS as f64, Scale::Timestamps),
    };
    let ticks = column.to_physical_repr().cast(&DataType::Int64)?;
    Ok(Series::of_ticks(ticks.i64()?.iter(), tick, scale))
}

fn texts(column: &Column) -> PolarsResult<Vec<String>> {
    let column = column.cast(&DataType::String)?;
    Ok(column.str()?.iter().map(|cell| cell.unwrap_or_default().to_owned()).collect())
}

/// One column of a file.
struct Source {
    bytes: Rc<Vec<u8>>,
    name: String,
    storage: Storage,
}

impl Source {
    /// Converts the column, or only so many of its first `rows`.
    fn load<T>(&self, rows: Option<usize>, convert: fn(&Column) -> PolarsResult<T>) -> Result<T, String> {
        let load = || {
            let reader = ParquetReader::new(Cursor::new(self.bytes.as_slice()));
            let reader =
                reader.with_columns(Some(vec![self.name.clone()])).with_slice(rows.map(|rows| (0, rows)));
            convert(reader.finish()?.column(&self.name)?)
        };
        parsed_quietly(|| load().map_err(|error| error.to_string()))
            .map_err(|cause| format!("cannot be read: {cause}"))
    }

    fn kind(&self) -> Kind {
        let kind = match self.storage {
            Storage::Numbers => Kind::Numbers,
            Storage::Times | Storage::TimesOfDay => Kind::Times,
            Storage::Strings => self
                .load(Some(strings::SAMPLE), texts)
                .map_or(Kind::Unreadable, |sample| strings::kind(&sample)),
            Storage::Nothing => Kind::Empty,
            Storage::Other => Kind::Unreadable,
        };
        if names::is_of_index(&self.name) && kind != Kind::Times { Kind::Index } else { kind }
    }

    fn series(&self) -> Result<Series, String> {
        match self.storage {
            Storage::Numbers => self.load(None, numbers),
            Storage::Times => self.load(None, times),
            Storage::Strings => strings::times(&self.load(None, texts)?),
            Storage::TimesOfDay => {
                Err("holds times of day, which are not read; save them with their dates".to_owned())
            }
            Storage::Nothing => Err("has no values".to_owned()),
            Storage::Other => {
                Err("holds lists, structures or another type that is not read; save it as floats".to_owned())
            }
        }
    }
}

pub(crate) fn read(bytes: Vec<u8>) -> Result<Arrays, String> {
    if !bytes.ends_with(b"PAR1") {
        return Err("the file is cut short, or encrypted".to_owned());
    }
    check_sizes(&bytes).map_err(|error| error.to_string())?;
    let schema =
        ParquetReader::new(Cursor::new(bytes.as_slice())).schema().map_err(|error| error.to_string())?;
    let bytes = Rc::new(bytes);
    let mut arrays = Arrays::default();
    for field in schema.iter_values() {
        let source =
            Source { bytes: Rc::clone(&bytes), name: field.name.to_string(), storage: storage(&field.dtype) };
        arrays.check_room()?;
        arrays.push_column(&field.name, source.kind(), move || source.series());
    }
    Ok(arrays)
}
