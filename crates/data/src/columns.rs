//! What the readers of all formats have in common.

use ts_base::limits;

use crate::time::NANOSECONDS;
use crate::time::stamp::Stamps;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Numbers, or truth values as 0 and 1.
    Numbers,
    /// The row labels of pandas or R.
    Index,
    /// Timestamps or durations.
    Times,
    /// Labels or remarks.
    Words,
    /// Nothing, as far as is known.
    Empty,
    /// Something that may be a measurement, and cannot be read.
    Unreadable,
}

impl Kind {
    /// The kind of a data frame's column of this `name`. An index of times is known as times.
    pub(super) fn in_frame(self, name: &str) -> Self {
        if crate::names::is_of_index(name) && self != Self::Times { Self::Index } else { self }
    }
}

/// What is known of a column before its values are read.
#[derive(Clone, Debug)]
pub(super) struct Heading {
    /// Its name first, then whatever else it goes by.
    pub(super) names: Vec<String>,
    pub(super) kind: Kind,
}

impl Heading {
    /// Whether any of its names passes one of the tests in [`names`](crate::names).
    pub(super) fn is_named(&self, test: fn(&str) -> bool) -> bool {
        self.names.iter().any(|name| test(name))
    }
}

/// A variable that gives no column.
#[derive(Clone, Debug)]
pub(super) struct PassedOver {
    pub(super) name: String,
    /// Completes a sentence that starts with the name.
    pub(super) cause: String,
    /// Whether it could be the record that the user has in mind, as a title or a constant cannot.
    pub(super) may_hold_samples: bool,
}

/// A file's columns, and its variables that give none.
#[derive(Clone, Debug, Default)]
pub(super) struct Contents {
    pub(super) headings: Vec<Heading>,
    pub(super) passed_over: Vec<PassedOver>,
    /// Whether the names are surely meant as such. If not, columns may be taken by position.
    pub(super) named: bool,
}

impl Contents {
    pub(super) fn describe(&self, column: usize) -> String {
        match self.headings[column].names.first() {
            Some(name) => format!("column {} ({name:?})", column + 1),
            None => format!("column {}", column + 1),
        }
    }

    pub(super) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.headings.len()).filter(move |&column| self.headings[column].kind == kind)
    }
}

/// What a column is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Input,
    Output,
    Time,
    Censored,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ColumnUse {
    pub(super) column: usize,
    pub(super) role: Role,
}

/// What the values of a column stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scale {
    AsWritten,
    /// Timestamps, in seconds from the first.
    Timestamps,
    /// Durations, in seconds.
    Durations,
}

/// The values of a column. NaN stands for one that is missing.
#[derive(Clone, Debug)]
pub(super) struct Series {
    pub(super) values: Vec<f64>,
    pub(super) scale: Scale,
    /// For timestamps without a time zone, the whole seconds from 1970 to the first.
    pub(super) local_start: Option<i64>,
    /// For times as text, how each is written. The values are then in nanoseconds, and the scale is still open.
    pub(super) stamps: Option<Stamps>,
}

impl Series {
    pub(super) fn new(values: Vec<f64>, scale: Scale) -> Self {
        Self { values, scale, local_start: None, stamps: None }
    }

    pub(super) fn of_numbers(values: Vec<f64>) -> Self {
        Self::new(values, Scale::AsWritten)
    }

    pub(super) fn of_stamps(nanoseconds: Vec<f64>, stamps: Stamps) -> Self {
        Self { stamps: Some(stamps), ..Self::new(nanoseconds, Scale::Timestamps) }
    }

    /// From counts of a clock whose tick is `tick` nanoseconds. They are subtracted before they are rounded.
    /// Timestamps count from 1970, and have no time zone.
    pub(super) fn of_ticks(ticks: impl Iterator<Item = Option<i64>>, tick: f64, scale: Scale) -> Self {
        let mut origin = (scale == Scale::Durations).then_some(0);
        let mut seconds = |count: i64| {
            let elapsed = i128::from(count) - i128::from(*origin.get_or_insert(count));
            elapsed as f64 * tick / NANOSECONDS
        };
        let values = ticks.map(|count| count.map_or(f64::NAN, &mut seconds)).collect();
        let start = origin.filter(|_| scale == Scale::Timestamps);
        let local_start = start.map(|count| (count as f64 * tick / NANOSECONDS).round() as i64);
        Self { local_start, ..Self::new(values, scale) }
    }
}

/// The row of the file in which each sample stands. Without entries, sample k is in row k + 1.
#[derive(Clone, Debug, Default)]
pub(super) struct RowNumbers {
    /// The first sample of each run of consecutive rows, and its row.
    runs: Vec<(usize, usize)>,
}

impl RowNumbers {
    /// Samples are added in their order.
    pub(super) fn add(&mut self, sample: usize, row: usize) {
        let (first_sample, first_row) = self.runs.last().copied().unwrap_or((0, 1));
        if first_row + (sample - first_sample) != row {
            self.runs.push((sample, row));
        }
    }

    pub(super) fn of(&self, sample: usize) -> usize {
        let earlier = &self.runs[..self.runs.partition_point(|&(first, _)| first <= sample)];
        let (first_sample, first_row) = earlier.last().copied().unwrap_or((0, 1));
        first_row + (sample - first_sample)
    }
}

/// The columns that were asked for, in that order. Each may fail alone.
pub(super) struct Samples {
    pub(super) series: Vec<Result<Series, String>>,
    pub(super) rows: RowNumbers,
}

/// A file's columns, in any format.
pub(super) trait Columns {
    fn contents(&self) -> &Contents;
    fn read(&self, requests: &[ColumnUse], notices: &mut Vec<String>) -> Result<Samples, String>;
}

pub(super) fn check_length(rows: usize) -> Result<(), String> {
    if rows <= limits::SAMPLES {
        Ok(())
    } else {
        Err(format!("it has {rows} rows or more, and the limit is {}", limits::SAMPLES))
    }
}

/// The start of a cell, for a message.
pub(super) fn shown(cell: &str) -> String {
    const SHOWN_CHARACTERS: usize = 40;
    format!("{:?}", cell.chars().take(SHOWN_CHARACTERS).collect::<String>())
}
