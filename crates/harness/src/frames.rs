//! Estimates, summaries, records and draws as polars tables.

use std::io::Cursor;
use std::path::Path;

use polars::prelude::*;
use ts_base::{LEVELS, Record, Signature};
use ts_report::{Measured, Row, Summary, spreadsheet_text};

fn covered_column(level: f64) -> String {
    format!("covered_{:.0}", 100.0 * level)
}

/// Builds a table with a row for each item.
struct FrameBuilder<'a, T> {
    items: &'a [T],
    columns: Vec<Column>,
}

impl<'a, T> FrameBuilder<'a, T> {
    fn add<V>(&mut self, name: &str, value: impl Fn(&'a T) -> V)
    where
        Series: NamedFrom<Vec<V>, [V]>,
    {
        self.columns.push(Column::new(name.into(), self.items.iter().map(value).collect::<Vec<_>>()));
    }

    fn add_text(&mut self, name: &str, value: impl Fn(&'a T) -> &'a str) {
        self.add(name, |item| Some(value(item)).filter(|text| !text.is_empty()));
    }

    fn add_measured(&mut self, name: &str, value: impl Fn(&T) -> Option<Measured>) {
        self.add(name, |item| value(item).map(|measured| measured.value));
        self.add(&format!("{name}_se"), |item| {
            value(item).map(|measured| measured.error).filter(|error| !error.is_nan())
        });
    }

    fn finish(self) -> PolarsResult<DataFrame> {
        DataFrame::new(self.items.len(), self.columns)
    }
}

pub(crate) fn of_estimates(rows: &[Row]) -> PolarsResult<DataFrame> {
    let mut table = FrameBuilder { items: rows, columns: Vec::new() };
    table.add_text("estimator", |row| &row.estimator);
    table.add("samples", |row| row.samples as i64);
    table.add("train_size", |row| row.train_size.map(|size| size as i64));
    table.add("run", |row| row.run as i64);
    table.add_text("parameter", |row| &row.parameter);
    table.add("truth", |row| row.truth);
    table.add("estimate", |row| row.estimate);
    table.add("lower", |row| row.lower);
    table.add("upper", |row| row.upper);
    table.add_text("status", |row| &row.status);
    table.add("seconds", |row| row.seconds);
    table.add_text("setting", |row| &row.setting);
    table.add_text("warnings", |row| &row.warnings);
    table.add_text("message", |row| &row.message);
    table.add("bound", |row| row.bound);
    table.add("predicted_variance", |row| row.predicted_variance);
    LEVELS.iter().enumerate().for_each(|(k, &level)| table.add(&covered_column(level), |row| row.covered[k]));
    table.add("rank", |row| row.rank);
    table.add("joint_rank", |row| row.joint_rank);
    table.finish()
}

pub(crate) fn read_estimates(parquet: &[u8]) -> PolarsResult<Vec<Row>> {
    let frame = ParquetReader::new(Cursor::new(parquet)).finish()?;
    let mut rows = vec![Row::default(); frame.height()];
    macro_rules! read {
        ($kind:ident: $($field:ident),* => $convert:expr) => {$(
            for (row, value) in rows.iter_mut().zip(frame.column(stringify!($field))?.$kind()?.iter()) {
                row.$field = $convert(value);
            }
        )*};
    }
    read!(str: estimator, setting, parameter, status, warnings, message => |text: Option<&str>| text.unwrap_or_default().to_owned());
    read!(i64: samples, run => |count: Option<i64>| count.unwrap_or_default() as usize);
    read!(i64: train_size => |count: Option<i64>| count.map(|count| count as usize));
    read!(f64: truth => Option::unwrap_or_default);
    read!(f64: estimate, lower, upper, seconds, bound, predicted_variance => std::convert::identity);
    // Earlier folders have no ranks.
    if frame.column("rank").is_ok() {
        read!(f64: rank, joint_rank => std::convert::identity);
    }
    for (k, &level) in LEVELS.iter().enumerate() {
        rows.iter_mut()
            .zip(frame.column(&covered_column(level))?.bool()?.iter())
            .for_each(|(row, covered)| row.covered[k] = covered);
    }
    Ok(rows)
}

pub(crate) fn of_summaries(summaries: &[Summary]) -> PolarsResult<DataFrame> {
    let mut table = FrameBuilder { items: summaries, columns: Vec::new() };
    table.add_text("estimator", |summary| &summary.case.estimator);
    table.add("samples", |summary| summary.case.samples as i64);
    table.add("train_size", |summary| summary.case.train_size.map(|size| size as i64));
    table.add_text("setting", |summary| &summary.case.setting);
    table.add_text("parameter", |summary| &summary.parameter.name);
    table.add("runs", |summary| summary.runs as i64);
    table.add("failures", |summary| summary.failures as i64);
    table.add("warned", |summary| summary.warned as i64);
    table.add_measured("rmse", |summary| summary.rmse);
    table.add_measured("mse", Summary::mse);
    table.add_measured("bias", |summary| summary.bias);
    table.add_measured("variance", |summary| summary.variance);
    table.add_measured("median_error", |summary| summary.median_error);
    table.add_measured("gross_share", |summary| summary.gross_share);
    table.add("predicted_variance", |summary| summary.predicted_variance);
    table.add("bound", |summary| summary.bound);
    table.add_measured("efficiency", Summary::efficiency);
    table.add_measured("coverage", |summary| summary.coverage);
    table.add_measured("least_coverage", |summary| summary.least_coverage);
    table.add_measured("width", |summary| summary.width);
    for (k, name) in
        ["lower_quartile_seconds", "median_seconds", "upper_quartile_seconds"].into_iter().enumerate()
    {
        table.add(name, |summary| summary.seconds.map(|seconds| seconds[k]));
    }
    table.add("training_seconds", |summary| summary.case.training.as_ref().map(|training| training.seconds));
    table.add("not_simulated", |summary| summary.not_simulated as i64);
    table.add_measured("log_rmse", |summary| summary.log_rmse);
    table.add_measured("joint_coverage", |summary| summary.joint_coverage);
    table.add_measured("worst_risk", |summary| summary.worst_risk);
    table.add_measured("worst_log_risk", |summary| summary.worst_log_risk);
    table.add_measured("low_end_coverage", |summary| summary.low_end_coverage);
    table.add_measured("high_end_coverage", |summary| summary.high_end_coverage);
    table.finish()
}

pub(crate) fn of_record(record: &Record, signature: &Signature) -> PolarsResult<DataFrame> {
    let named =
        signature.inputs.iter().chain(&signature.outputs).zip(record.inputs().chain(record.outputs()));
    DataFrame::new(record.samples(), named.map(|(name, values)| Column::new(name.into(), values)).collect())
}

/// A row for each draw. Its label stands first, under the heading if there is one.
pub(crate) fn of_draws(
    draws: &[(&str, &[f64])],
    heading: Option<&str>,
    parameters: &[&str],
) -> PolarsResult<DataFrame> {
    let mut table = FrameBuilder { items: draws, columns: Vec::new() };
    if let Some(heading) = heading {
        let mut name = heading.to_owned();
        while parameters.contains(&name.as_str()) {
            name.push('_');
        }
        table.add(&name, |(label, _)| *label);
    }
    for (j, name) in parameters.iter().enumerate() {
        table.add(name, |(_, draw)| draw[j]);
    }
    table.finish()
}

/// Whether a file is to be Parquet, and not CSV.
pub(crate) fn is_parquet(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"))
}

pub(crate) fn for_file(frame: DataFrame, path: &Path) -> PolarsResult<Vec<u8>> {
    if is_parquet(path) { parquet(frame) } else { csv(&frame) }
}

pub(crate) fn parquet_writer<W: std::io::Write>(sink: W) -> ParquetWriter<W> {
    ParquetWriter::new(sink).with_compression(ParquetCompression::Snappy)
}

pub(crate) fn parquet(mut frame: DataFrame) -> PolarsResult<Vec<u8>> {
    let mut bytes = Vec::new();
    parquet_writer(&mut bytes).finish(&mut frame)?;
    Ok(bytes)
}

pub(crate) fn csv(frame: &DataFrame) -> PolarsResult<Vec<u8>> {
    csv_rows(frame, true)
}

/// No text in it is a formula to a spreadsheet.
pub(crate) fn csv_rows(frame: &DataFrame, has_header: bool) -> PolarsResult<Vec<u8>> {
    let guarded = |column: &Column| {
        let name = spreadsheet_text(column.name()).as_ref().into();
        match column.str() {
            Ok(texts) => Column::new(
                name,
                texts
                    .iter()
                    .map(|text| text.map(|text| spreadsheet_text(text).into_owned()))
                    .collect::<Vec<_>>(),
            ),
            Err(_) => column.clone().with_name(name),
        }
    };
    let mut bytes = Vec::new();
    CsvWriter::new(&mut bytes)
        .include_header(has_header)
        .finish(&mut DataFrame::new(frame.height(), frame.columns().iter().map(guarded).collect())?)?;
    Ok(bytes)
}
