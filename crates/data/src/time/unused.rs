//! A column that looks like time, and was not chosen: does it agree with how the samples are taken?

use ts_base::Warning;

use super::pairing::TimeColumn;
use super::seconds::{Interpretation, interpretations, of_numbers};
use super::spacing::{follows_calendar, hour_jumps, is_even, mean_step, steps, usual_step};
use super::{DAY, HOUR, MINUTE};
use crate::columns::{ColumnUse, Contents, Kind, Role, RowNumbers, Scale};
use crate::layout::{Layout, Sampling, TimeFormat};
use crate::names;

/// This share of a clock's steps go one way. The rest may be repeats and restarts.
const ONE_WAY: f64 = 0.75;
/// A column without a name must rise over this many samples to look like time.
const FEWEST_UNNAMED: usize = 5;
const MOST_CANDIDATES: usize = 16;
/// A step is the model's within this share, which allows for a `sample_time` of three digits.
const STEP_TOLERANCE: f64 = 0.005;
/// Units other than seconds in which a model may count its time.
const MODEL_UNITS: [(&str, f64); 8] = [
    ("milliseconds", 1e-3),
    ("minutes", MINUTE),
    ("hours", HOUR),
    ("days", DAY),
    ("weeks", 7.0 * DAY),
    ("months", names::YEAR / 12.0),
    ("quarters", names::YEAR / 4.0),
    ("years", names::YEAR),
];

fn is_called_time(contents: &Contents, column: usize) -> bool {
    let heading = &contents.headings[column];
    heading.kind == Kind::Times || heading.is_named(names::is_of_time)
}

fn has_row_labels(contents: &Contents, column: usize) -> bool {
    let heading = &contents.headings[column];
    heading.kind == Kind::Index || heading.is_named(names::is_of_row_number)
}

/// The columns that are not chosen and may be the time.
pub(crate) fn candidates(contents: &Contents, chosen: &[ColumnUse]) -> Vec<ColumnUse> {
    let is_candidate = |&column: &usize| match contents.headings[column].kind {
        Kind::Times | Kind::Index => true,
        Kind::Numbers => {
            is_called_time(contents, column)
                || (column == 0 && (!contents.named || has_row_labels(contents, 0)))
        }
        Kind::Words | Kind::Empty | Kind::Unreadable => false,
    };
    (0..contents.headings.len())
        .filter(|&column| chosen.iter().all(|request| request.column != column))
        .filter(is_candidate)
        .take(MOST_CANDIDATES)
        .map(|column| ColumnUse { column, role: Role::Time })
        .collect()
}

/// What a column says of the samples, from the most favourable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Agrees,
    OtherTimes,
    Uneven,
}

struct TimeFinding {
    verdict: Verdict,
    /// Row labels count only where no column has times.
    is_of_labels: bool,
    warning: Option<Warning>,
    notices: Vec<String>,
}

/// To four digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// Drops the missing times at the ends, and puts those between others on a straight line.
fn filled(times: &[f64]) -> Vec<f64> {
    let mut filled: Vec<f64> = Vec::with_capacity(times.len());
    let mut missing = 0;
    for &time in times {
        if !time.is_finite() {
            missing += 1;
            continue;
        }
        if let Some(&last) = filled.last() {
            filled
                .extend((1..=missing).map(|lost| last + (time - last) * lost as f64 / (missing + 1) as f64));
        }
        filled.push(time);
        missing = 0;
    }
    filled
}

/// One interpretation of one column.
struct UnusedTimes<'a> {
    contents: &'a Contents,
    column: usize,
    rows: &'a RowNumbers,
    sampling: Sampling,
    read: Interpretation,
    /// Those of `read`, without gaps.
    times: Vec<f64>,
}

impl UnusedTimes<'_> {
    fn names(&self) -> &[String] {
        &self.contents.headings[self.column].names
    }

    fn is_in_seconds(&self) -> bool {
        self.read.series.scale != Scale::AsWritten
    }

    fn unit(&self) -> &'static str {
        if self.is_in_seconds() { " seconds" } else { "" }
    }

    /// `rest` completes a sentence that starts with the column.
    fn finding(&self, verdict: Verdict, warning: Option<Warning>, rest: Option<String>) -> TimeFinding {
        let name = self.contents.describe(self.column);
        let correction =
            |(sample, words): &(usize, String)| format!("row {}, {name}: {words}", self.rows.of(*sample));
        let notices =
            self.read.corrections.iter().map(correction).chain(rest.map(|rest| format!("{name} {rest}")));
        TimeFinding { verdict, is_of_labels: false, warning, notices: notices.collect() }
    }

    /// `--time` where that would give the samples their true times, and otherwise what stands in its way.
    fn advice(&self) -> String {
        let times = &self.read.series.values;
        let jump = usual_step(&self.times)
            .filter(|&usual| usual < HOUR)
            .and_then(|usual| hour_jumps(times, usual).next());
        if let Some(sample) = times.iter().position(|time| !time.is_finite()) {
            format!("row {} has no time, so the column cannot be followed", self.rows.of(sample))
        } else if let Some((sample, _)) = jump.filter(|_| self.read.format == Some(TimeFormat::TimeOfDay)) {
            let row = self.rows.of(sample);
            format!("it jumps by an hour at row {row}, and without a date that may be a change of the clock")
        } else if let Some(before) = steps(times).position(|step| step <= 0.0) {
            format!(
                "row {} is not after the one before, so the column cannot be followed",
                self.rows.of(before + 1)
            )
        } else {
            let is_plain = |name: &&String| {
                name.starts_with(char::is_alphabetic)
                    && name.chars().all(|part| part.is_alphanumeric() || "_.".contains(part))
            };
            let option = self
                .names()
                .first()
                .filter(is_plain)
                .cloned()
                .unwrap_or_else(|| (self.column + 1).to_string());
            let unit = if self.is_in_seconds() { "seconds" } else { "the column's unit" };
            format!("to fit a model whose time is in {unit}, use --time {option}")
        }
    }

    fn uneven(&self, runs_backwards: bool) -> TimeFinding {
        let shortest = rounded(steps(&self.times).fold(f64::INFINITY, f64::min));
        let longest = rounded(steps(&self.times).fold(f64::NEG_INFINITY, f64::max));
        let (fault, advice) = match runs_backwards {
            true => ("runs backwards".to_owned(), "sort the rows by time".to_owned()),
            false => {
                (format!("has uneven steps, from {shortest} to {longest}{}", self.unit()), self.advice())
            }
        };
        let rest = format!(
            "looks like time and {fault}, but the samples are taken as evenly spaced and in order; {advice}"
        );
        self.finding(Verdict::Uneven, Some(Warning::UnevenTime), Some(rest))
    }

    /// Compares the mean step with the model's.
    fn even(&self) -> TimeFinding {
        let Some(sample_time) = self.sampling.sample_time() else {
            return self.finding(Verdict::Agrees, None, None);
        };
        let step = mean_step(&self.times);
        // Rounding, or the lengths of months, can move the last time by as much as the steps differ.
        let spread =
            steps(&self.times).fold(0.0, f64::max) - steps(&self.times).fold(f64::INFINITY, f64::min);
        let tolerance = STEP_TOLERANCE + spread / (step * (self.times.len() - 1) as f64);
        let is_sample_time = |step: f64| (sample_time / step - 1.0).abs() <= tolerance;
        let unit = if self.is_in_seconds() {
            Some(1.0)
        } else {
            self.names().iter().find_map(|name| names::time_unit(name))
        };
        let seconds = unit.map_or(f64::NAN, |unit| unit * step);
        if is_sample_time(step) || is_sample_time(seconds) {
            return self.origin(step);
        }
        let step = rounded(step);
        let found = format!("has a step of {step}{}", self.unit());
        // A log at one minute or one hour may meet a `sample_time` of 1 second by chance.
        let is_meant = |unit: f64| is_sample_time(seconds / unit) && (unit >= DAY || sample_time != 1.0);
        if let Some((name, _)) = MODEL_UNITS.iter().find(|(_, unit)| is_meant(*unit)) {
            let rest = format!(
                "{found} and `sample_time` is {sample_time}, so the model's time is taken to be in {name}"
            );
            return self.finding(Verdict::Agrees, None, Some(rest));
        }
        let rest = format!(
            "{found}, but the samples are taken to be {sample_time} apart. Unless that is the same in another unit, \
             change `sample_time`; {}",
            self.advice()
        );
        self.finding(Verdict::OtherTimes, Some(Warning::TimeStep { step, sample_time }), Some(rest))
    }

    /// Compares the first time with 0, if that matters. Timestamps count from the first sample in any case.
    fn origin(&self, step: f64) -> TimeFinding {
        let first = self.times[0];
        let leading_gaps = self.read.series.values.iter().take_while(|time| !time.is_finite()).count();
        let is_zero = (first / step - leading_gaps as f64).abs() <= STEP_TOLERANCE;
        if is_zero
            || self.read.series.scale == Scale::Timestamps
            || !matches!(self.sampling, Sampling::FromZero(_))
        {
            return self.finding(Verdict::Agrees, None, None);
        }
        let rest = format!(
            "starts at {first}{}, but the first sample is taken to be at 0; {}",
            self.unit(),
            self.advice()
        );
        self.finding(Verdict::OtherTimes, Some(Warning::TimeOrigin { first }), Some(rest))
    }

    /// Whole numbers that label the rows. They are no times, but they show rows that were taken out.
    fn of_row_labels(&self) -> Option<TimeFinding> {
        let first = steps(&self.times).next()?;
        let shortest = steps(&self.times).fold(f64::INFINITY, f64::min);
        let finding = match (steps(&self.times).position(|step| step > shortest), self.sampling) {
            (_, Sampling::Independent) => return None,
            (Some(before), _) => {
                let lost: f64 = steps(&self.times).map(|step| step / shortest - 1.0).sum();
                let rest = format!(
                    "labels the rows and has holes, as `dropna` leaves them: about {lost:.0} rows are missing, the \
                     first before row {}. The samples are taken as evenly spaced; keep every row, and leave the \
                     missing outputs empty, or leave the labels out if no sample was lost",
                    self.rows.of(before + 1)
                );
                self.finding(Verdict::Uneven, Some(Warning::UnevenTime), Some(rest))
            }
            (None, Sampling::Every(sample_time) | Sampling::FromZero(sample_time))
                if first != 1.0 && first != sample_time =>
            {
                let rest = format!(
                    "labels the rows in steps of {first}, and they are taken to be {sample_time} apart"
                );
                self.finding(Verdict::Agrees, None, Some(rest))
            }
            (None, _) => return None,
        };
        Some(TimeFinding { is_of_labels: true, ..finding })
    }

    /// `None` if the column does not look like time.
    fn judge(&self) -> Option<TimeFinding> {
        let times = &self.times;
        let count = times.len().checked_sub(1).filter(|&count| count > 0)?;
        let rising = steps(times).filter(|&step| step > 0.0).count();
        let falling = steps(times).filter(|&step| step < 0.0).count();
        let is_most = |steps: usize| count > 1 && steps as f64 >= ONE_WAY * count as f64;

        if !self.is_in_seconds() && !is_called_time(self.contents, self.column) {
            let is_whole = times.iter().all(|time| time.fract() == 0.0);
            let counts_rows =
                has_row_labels(self.contents, self.column) || times[count] - times[0] == count as f64;
            if rising == count && is_whole && counts_rows {
                return self.of_row_labels();
            } else if rising < count || times.len() < FEWEST_UNNAMED {
                return None;
            }
        } else if !(is_most(rising) || is_most(falling) || (falling == 0 && 2 * rising > count)) {
            // Timestamps that are coarser than the sampling repeat, and still give its mean step.
            let is_coarse = self.is_in_seconds() && falling == 0 && rising > 1;
            let ticks: Vec<f64> = times.chunk_by(|one, next| one == next).map(|run| run[0]).collect();
            return (is_coarse && is_even(&ticks)).then(|| self.even());
        }
        let is_monthly = self.read.series.scale == Scale::Timestamps && follows_calendar(times);
        Some(if is_even(times) || is_monthly { self.even() } else { self.uneven(is_most(falling)) })
    }
}

/// What the `columns` say against a record of this `length`. One of another length is not its time.
pub(crate) fn check(
    contents: &Contents,
    columns: Vec<TimeColumn>,
    rows: &RowNumbers,
    length: usize,
    layout: &Layout,
    notices: &mut Vec<String>,
) -> Option<Warning> {
    let mut findings = Vec::new();
    for TimeColumn { column, series } in columns {
        if series.as_ref().is_ok_and(|series| series.values.len() != length) {
            continue;
        }
        let placed =
            |(sample, cause)| format!("row {}, {}: {cause}", rows.of(sample), contents.describe(column));
        let names = &contents.headings[column].names;
        let read = |series| {
            interpretations(of_numbers(series, layout.time_format), names, layout.time_format).map_err(placed)
        };
        let judge = |read: Interpretation| {
            let times = filled(&read.series.values);
            UnusedTimes { contents, column, rows, sampling: layout.sampling, read, times }.judge()
        };
        match series.and_then(read) {
            // Of several interpretations, the one that agrees best with the model counts.
            Ok(all) => {
                findings.extend(all.into_iter().filter_map(judge).min_by_key(|finding| finding.verdict))
            }
            Err(cause) if is_called_time(contents, column) => {
                notices.push(format!(
                    "the samples are taken as evenly spaced, which cannot be checked: {cause}"
                ));
            }
            Err(_) => {}
        }
    }
    if findings.iter().any(|finding| !finding.is_of_labels) {
        findings.retain(|finding| !finding.is_of_labels);
    }
    // One uneven column is a warning, but a step is wrong only if no column has the model's.
    let verdicts = || findings.iter().map(|finding| finding.verdict);
    let verdict = verdicts().find(|&verdict| verdict == Verdict::Uneven).or(verdicts().min())?;
    findings.retain(|finding| finding.verdict == verdict);
    let warning = findings[0].warning;
    notices.extend(findings.into_iter().flat_map(|finding| finding.notices));
    warning
}
