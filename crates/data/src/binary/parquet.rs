//! Parquet files. Each column is read on its own, so that none can stand in the way of another.
//!
//! The pages are decoded on the calling thread. polars' own reader starts threads, which a forked process lacks.

use std::error::Error;
use std::io::Cursor;
use std::rc::Rc;

use polars::prelude::{ArrowDataType, ArrowField, ArrowTimeUnit, Column, DataType, PolarsResult, TimeUnit};
use polars_parquet::parquet::page::CompressedPage;
use polars_parquet::read::{
    BasicDecompressor, ColumnChunkMetadata, FileMetadata, Filter, PageReader, column_iter_to_arrays,
    infer_schema, read_metadata,
};

use super::arrays::Arrays;
use super::strings;
use crate::columns::{Kind, Scale, Series, check_length};
use crate::quietly::parsed_quietly;
use crate::time::stamp::Stamps;
use crate::time::{DAY, NANOSECONDS};

/// How the values of a column are stored.
#[derive(Clone, Copy)]
enum Storage {
    Numbers,
    Times,
    /// With a tick of so many nanoseconds.
    TimesOfDay(f64),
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
        Time32(unit) | Time64(unit) => Storage::TimesOfDay(match unit {
            ArrowTimeUnit::Second => 1e9,
            ArrowTimeUnit::Millisecond => 1e6,
            ArrowTimeUnit::Microsecond => 1e3,
            ArrowTimeUnit::Nanosecond => 1.0,
        }),
        Utf8 | LargeUtf8 | Utf8View => Storage::Strings,
        Dictionary(_, values, _) => storage(values),
        Null => Storage::Nothing,
        _ => Storage::Other,
    }
}

/// A file's bytes, and where its columns lie in them.
struct ParquetFile {
    bytes: Vec<u8>,
    metadata: FileMetadata,
}

impl ParquetFile {
    fn pages(&self, column: &ColumnChunkMetadata) -> Result<PageReader, &'static str> {
        let range = column.byte_range();
        let chunk =
            self.bytes.get(range.start as usize..range.end as usize).ok_or("a column is cut short")?;
        Ok(PageReader::new(Cursor::new(chunk.to_vec().into()), column, Vec::new(), chunk.len()))
    }

    /// polars allocates what each page claims to hold, and a failed allocation ends the process.
    fn check_sizes(&self) -> Result<(), Box<dyn Error>> {
        check_length(self.metadata.num_rows)?;
        for group in &self.metadata.row_groups {
            check_length(group.num_rows())?;
            let flat = group
                .parquet_columns()
                .iter()
                .filter(|column| column.descriptor().descriptor.max_rep_level == 0);
            for column in flat {
                for page in self.pages(column)? {
                    if let CompressedPage::Data(page) = page? {
                        check_length(page.num_values())?;
                    }
                }
            }
        }
        Ok(())
    }

    /// At most so many of a column's first `rows`.
    fn decode(&self, field: &ArrowField, rows: usize) -> Result<Column, Box<dyn Error>> {
        let mut left = rows.min(self.metadata.num_rows);
        let mut arrays = Vec::new();
        for group in &self.metadata.row_groups {
            let taken = left.min(group.num_rows());
            left -= taken;
            if taken == 0 {
                continue;
            }
            let column = group.columns_under_root_iter(&field.name).and_then(|mut parts| parts.next());
            let column = column.ok_or("a row group lacks it")?;
            let pages = vec![BasicDecompressor::new(self.pages(column)?, Vec::new())];
            let types = vec![&column.descriptor().descriptor.primitive_type];
            arrays.extend(
                column_iter_to_arrays(pages, types, field.clone(), Some(Filter::new_ranged(0, taken)))?.0,
            );
        }
        if arrays.is_empty() {
            return Err("it has no samples".into());
        }
        Ok(polars::prelude::Series::try_from((field, arrays))?.into())
    }
}

fn numbers(column: &Column) -> PolarsResult<Series> {
    let column = column.cast(&DataType::Float64)?;
    Ok(Series::of_numbers(column.f64()?.iter().map(|value| value.unwrap_or(f64::NAN)).collect()))
}

fn times(column: &Column, has_zone: bool) -> PolarsResult<Series> {
    let nanoseconds = |unit: &TimeUnit| match unit {
        TimeUnit::Nanoseconds => 1.0,
        TimeUnit::Microseconds => 1e3,
        TimeUnit::Milliseconds => 1e6,
    };
    let (tick, scale) = match column.dtype() {
        DataType::Datetime(unit, _) => (nanoseconds(unit), Scale::Timestamps),
        DataType::Duration(unit) => (nanoseconds(unit), Scale::Durations),
        _ => (DAY * NANOSECONDS, Scale::Timestamps),
    };
    let ticks = column.to_physical_repr().cast(&DataType::Int64)?;
    let series = Series::of_ticks(ticks.i64()?.iter(), tick, scale);
    Ok(Series { local_start: series.local_start.filter(|_| !has_zone), ..series })
}

fn texts(column: &Column) -> PolarsResult<Vec<String>> {
    let column = column.cast(&DataType::String)?;
    Ok(column.str()?.iter().map(|cell| cell.unwrap_or_default().to_owned()).collect())
}

/// One column of a file.
struct ParquetColumn {
    file: Rc<ParquetFile>,
    field: ArrowField,
    storage: Storage,
}

impl ParquetColumn {
    /// Converts the column, or only so many of its first `rows`.
    fn load<T>(
        &self,
        rows: Option<usize>,
        convert: impl Fn(&Column) -> PolarsResult<T>,
    ) -> Result<T, String> {
        // polars is built without its type for times of day, so they are read as the integers that they are.
        let mut field = self.field.clone();
        match field.dtype {
            ArrowDataType::Time32(_) => field.dtype = ArrowDataType::Int32,
            ArrowDataType::Time64(_) => field.dtype = ArrowDataType::Int64,
            _ => {}
        }
        let load = || -> Result<T, Box<dyn Error>> {
            Ok(convert(&self.file.decode(&field, rows.unwrap_or(usize::MAX))?)?)
        };
        parsed_quietly(|| load().map_err(|error| error.to_string()))
            .map_err(|cause| format!("cannot be read: {cause}"))
    }

    fn kind(&self) -> Kind {
        let kind = match self.storage {
            Storage::Numbers => Kind::Numbers,
            Storage::Times | Storage::TimesOfDay(_) => Kind::Times,
            Storage::Strings => self
                .load(Some(strings::SAMPLE), texts)
                .map_or(Kind::Unreadable, |sample| strings::kind(&sample)),
            Storage::Nothing => Kind::Empty,
            Storage::Other => Kind::Unreadable,
        };
        kind.in_frame(&self.field.name)
    }

    fn series(&self) -> Result<Series, String> {
        match self.storage {
            Storage::Numbers => self.load(None, numbers),
            Storage::Times => self.load(None, |column| {
                times(column, matches!(self.field.dtype, ArrowDataType::Timestamp(_, Some(_))))
            }),
            Storage::Strings => strings::times(&self.load(None, texts)?),
            Storage::TimesOfDay(tick) => {
                let ticks = self.load(None, numbers)?.values;
                let stamps = Stamps::of_times_of_day(ticks.len());
                Ok(Series::of_stamps(ticks.into_iter().map(|count| count * tick).collect(), stamps))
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
    let metadata = read_metadata(&mut Cursor::new(&bytes)).map_err(|error| error.to_string())?;
    let file = Rc::new(ParquetFile { bytes, metadata });
    file.check_sizes().map_err(|error| error.to_string())?;
    let mut arrays = Arrays::default();
    for field in infer_schema(&file.metadata).map_err(|error| error.to_string())?.iter_values() {
        let column =
            ParquetColumn { file: Rc::clone(&file), field: field.clone(), storage: storage(&field.dtype) };
        arrays.check_room()?;
        arrays.push_column(Some(&field.name), column.kind(), move || column.series());
    }
    Ok(arrays)
}
