//! From the values of the chosen columns to a record.

use ts_base::Record;

use super::columns::{ColumnUse, Contents, Role, RowNumbers, Samples, Scale, Series};
use super::layout::TimeFormat;
use super::time::seconds::{Interpretation, of_numbers, only_interpretation, resemble_excel_days};

/// A last value is taken for a possible total if it is within this share of the sum of the others.
const SAME_SUM: f64 = 1e-6;

/// Whether the last value is the sum of the others, and stands out from them.
fn ends_with_total(values: &[f64]) -> bool {
    let Some((last, others)) = values.split_last() else { return false };
    let present = || others.iter().filter(|value| !value.is_nan());
    present().all(|value| 2.0 * value.abs() < last.abs())
        && (present().sum::<f64>() - last).abs() < SAME_SUM * last.abs()
}

/// A column with its values, and the means to say where one of them stands.
struct ChosenColumn<'a> {
    name: String,
    /// All that it goes by.
    names: &'a [String],
    rows: &'a RowNumbers,
    time_format: Option<TimeFormat>,
    series: Series,
}

impl ChosenColumn<'_> {
    fn at(&self, sample: usize, cause: impl std::fmt::Display) -> String {
        format!("row {}, {}: {cause}", self.rows.of(sample), self.name)
    }

    fn refuse(&self, is_bad: impl Fn(f64) -> bool, cause: &str) -> Result<(), String> {
        match self.series.values.iter().position(|&value| is_bad(value)) {
            Some(sample) => Err(self.at(sample, cause)),
            None => Ok(()),
        }
    }

    /// Takes the values, in seconds if they are times.
    fn interpret(&mut self) -> Result<Interpretation, String> {
        let series = std::mem::replace(&mut self.series, Series::of_numbers(Vec::new()));
        only_interpretation(series, self.names, self.time_format)
            .map_err(|(sample, cause)| self.at(sample, cause))
    }

    fn numbers(mut self, notices: &mut Vec<String>) -> Result<Vec<f64>, String> {
        let Interpretation { series, corrections, .. } = self.interpret()?;
        match series.scale {
            Scale::AsWritten => {}
            Scale::Durations if corrections.is_empty() => {
                notices.push(format!("{} holds durations, which count in seconds", self.name))
            }
            _ => return Err(format!("{} holds timestamps, which only --time can take", self.name)),
        }
        Ok(series.values)
    }

    fn input(self, notices: &mut Vec<String>) -> Result<Vec<f64>, String> {
        self.refuse(f64::is_nan, "the value is missing, and an input cannot have gaps")?;
        self.numbers(notices)
    }

    fn output(self, notices: &mut Vec<String>) -> Result<Vec<f64>, String> {
        let values = &self.series.values;
        if let Some(first) = values.iter().position(|value| value.is_nan()) {
            let missing = values.iter().filter(|value| value.is_nan()).count();
            if missing == values.len() {
                return Err(format!("{} has no values: all {missing} are missing", self.name));
            }
            notices.push(format!(
                "{} lacks {missing} of its {} values, the first at row {}; they are gaps in the record",
                self.name,
                values.len(),
                self.rows.of(first)
            ));
        }
        if self.series.stamps.is_none() && ends_with_total(values) {
            let doubt = "the last value is the sum of the others; if it is a total and no sample, remove it";
            notices.push(self.at(values.len() - 1, doubt));
        }
        self.numbers(notices)
    }

    fn times(mut self, notices: &mut Vec<String>) -> Result<Vec<f64>, String> {
        self.refuse(f64::is_nan, "the time is missing")?;
        self.series = of_numbers(self.series, self.time_format);
        let Interpretation { series, format, corrections } = self.interpret()?;
        if let Some(before) = series.values.windows(2).position(|pair| pair[1] <= pair[0]) {
            let row = self.rows.of(before);
            return Err(self.at(
                before + 1,
                format_args!("times must increase, and this is not after that of row {row}"),
            ));
        }
        let meaning = match (series.scale, format.filter(|_| self.time_format.is_none())) {
            (Scale::AsWritten, _) if resemble_excel_days(&series.values) => {
                "numbers, which are taken as they stand; if they are Excel's dates and should count in seconds, use \
                 --time-format excel"
            }
            (Scale::AsWritten, _) => return Ok(series.values),
            (_, Some(TimeFormat::TimeOfDay)) => {
                "times of day, which count in seconds from the first sample; for elapsed times, use --time-format hh:mm"
            }
            (_, Some(TimeFormat::HoursMinutes)) => {
                "elapsed times, which count in seconds from 0:00:00; for times of day, use --time-format clock"
            }
            (Scale::Durations, _) => "durations, which count in seconds",
            (Scale::Timestamps, _) => "timestamps, which count in seconds from the first sample",
        };
        notices.push(format!("{} holds {meaning}", self.name));
        notices.extend(corrections.into_iter().map(|(sample, words)| self.at(sample, words)));
        Ok(series.values)
    }

    /// A mark may be missing where the `output` is.
    fn censoring(self, output: &[f64]) -> Result<Vec<bool>, String> {
        let mark = |(sample, (&mark, value)): (usize, (&f64, &f64))| match (mark, value.is_nan()) {
            (0.0, _) => Ok(false),
            (1.0, false) => Ok(true),
            (1.0, true) => Err(self.at(sample, "it marks a value as censored that is missing")),
            (_, true) if mark.is_nan() => Ok(false),
            _ if mark.is_nan() => {
                Err(self.at(sample, "the mark is missing; write 1 for a censored value, or else 0"))
            }
            _ => Err(self.at(sample, format_args!("{mark} is neither 1, for a censored value, nor 0"))),
        };
        self.series.values.iter().zip(output).enumerate().map(mark).collect()
    }
}

fn check_lengths(columns: &[ChosenColumn]) -> Result<(), String> {
    let length = |column: &ChosenColumn| column.series.values.len();
    match columns.windows(2).find(|pair| length(&pair[0]) != length(&pair[1])) {
        Some([first, second]) => Err(format!(
            "{} has {} samples, and {} has {}",
            first.name,
            length(first),
            second.name,
            length(second)
        )),
        _ => Ok(()),
    }
}

/// The outputs come before their marks of censoring in `requests`.
pub(super) fn record(
    contents: &Contents,
    requests: &[ColumnUse],
    samples: Samples,
    time_format: Option<TimeFormat>,
    notices: &mut Vec<String>,
) -> Result<Record, String> {
    let mut columns = Vec::new();
    for (request, series) in requests.iter().zip(samples.series) {
        columns.push(ChosenColumn {
            name: contents.describe(request.column),
            names: &contents.headings[request.column].names,
            rows: &samples.rows,
            time_format,
            series: series?,
        });
    }
    check_lengths(&columns)?;

    let mut inputs = Vec::new();
    let mut outputs: Vec<Vec<f64>> = Vec::new();
    let mut times = None;
    let mut censoring = Vec::new();
    for (request, column) in requests.iter().zip(columns) {
        column.refuse(f64::is_infinite, "the value is not finite")?;
        match request.role {
            Role::Input => inputs.push(column.input(notices)?),
            Role::Output => outputs.push(column.output(notices)?),
            Role::Time => times = Some(column.times(notices)?),
            Role::Censored => censoring.push(column.censoring(&outputs[censoring.len()])?),
        }
    }

    let build = || -> Result<Record, ts_base::Invalid> {
        let mut record = Record::from_vectors(inputs, outputs)?;
        if let Some(times) = times {
            record = record.with_times(times)?;
        }
        for (output, marks) in censoring.iter().enumerate() {
            record = record.with_censored(output, marks)?;
        }
        Ok(record)
    };
    build().map_err(|invalid| invalid.to_string())
}
