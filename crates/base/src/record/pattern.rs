//! What the records of a scenario have in common beside their size.

use serde::{Deserialize, Serialize};

use super::{Irregular, Lengths, Mark, Record};
use crate::Failure;

/// Two times count as equal within this share of the step beside them, since files round them.
const TIME_TOLERANCE: f64 = 1e-3;

/// The times, gaps, censoring and parts of records. A TS estimator holds for those of its training.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pattern {
    /// Empty for records without times.
    times: Vec<f64>,
    /// The output and the sample of each gap, in that order.
    gaps: Vec<(usize, usize)>,
    /// The outputs that may have censored values.
    pub censored: Vec<usize>,
    /// The length of each part; empty for a single record.
    pub parts: Vec<usize>,
    /// Whether all parts have the same parameters.
    pub all_shared: bool,
    /// For regular records whose length varies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lengths: Option<Lengths>,
}

/// The output and the sample of each value that has this mark.
fn places(record: &Record, mark: Mark) -> impl Iterator<Item = (usize, usize)> {
    let outputs = if record.marks.is_some() { record.outputs } else { 0 };
    let all = (0..outputs).flat_map(|output| (0..record.samples).map(move |sample| (output, sample)));
    all.filter(move |&(output, sample)| record.mark(output, sample) == mark)
}

fn part_lengths(record: &Record) -> impl Iterator<Item = usize> {
    record.spans().map(|span| span.len()).filter(|_| record.ends.is_some())
}

impl Pattern {
    pub fn of(record: &Record) -> Self {
        let mut censored: Vec<usize> = places(record, Mark::Censored).map(|(output, _)| output).collect();
        censored.dedup();
        Self {
            times: record.times().unwrap_or_default().to_vec(),
            gaps: places(record, Mark::Missing).collect(),
            censored,
            parts: part_lengths(record).collect(),
            all_shared: false,
            lengths: None,
        }
    }

    #[inline]
    pub fn irregular(&self) -> Irregular {
        Irregular::NONE
            .and_if(!self.times.is_empty(), Irregular::TIMES)
            .and_if(!self.gaps.is_empty(), Irregular::GAPS)
            .and_if(!self.censored.is_empty(), Irregular::CENSORING)
            .and_if(!self.parts.is_empty(), Irregular::PARTS)
    }

    /// The number of groups of parts whose features are pooled: 1 if all share their parameters, and else one for each.
    pub fn pools(&self) -> usize {
        if self.all_shared { 1 } else { self.parts.len().max(1) }
    }

    /// The length of the longest part of a record of `samples`; where lengths vary, the middle one.
    pub fn longest_part(&self, samples: usize) -> usize {
        self.parts.iter().copied().max().or(self.lengths.map(Lengths::middle)).unwrap_or(samples)
    }

    #[inline]
    pub fn is_regular(&self) -> bool {
        self.irregular() == Irregular::NONE
    }

    /// Whether records are regular, and of one length.
    pub fn is_plain(&self) -> bool {
        self.is_regular() && self.lengths.is_none()
    }

    /// Fails unless the record has these parts, times and gaps, and no other output is censored.
    #[inline]
    pub fn require_match(&self, record: &Record) -> Result<(), Failure> {
        if self.is_regular() && record.irregular() == Irregular::NONE {
            return Ok(());
        }
        self.compare(record)
    }

    #[cold]
    fn compare(&self, record: &Record) -> Result<(), Failure> {
        let differs = if !part_lengths(record).eq(self.parts.iter().copied()) {
            "parts"
        } else if !self.has_times(record.times().unwrap_or_default()) {
            "times"
        } else if !places(record, Mark::Missing).eq(self.gaps.iter().copied()) {
            "gaps"
        } else if !places(record, Mark::Censored).all(|(output, _)| self.censored.contains(&output)) {
            "censored outputs"
        } else {
            return Ok(());
        };
        Err(Failure::UnlikeTraining(differs))
    }

    fn has_times(&self, times: &[f64]) -> bool {
        let step = |from: usize| Some((self.times.get(from + 1)? - self.times[from]).abs());
        let agrees = |sample: usize| {
            let beside = [sample.checked_sub(1).and_then(step), step(sample)];
            let nearest = beside.into_iter().flatten().reduce(f64::min).unwrap_or(0.0);
            (times[sample] - self.times[sample]).abs() <= TIME_TOLERANCE * nearest
        };
        times.len() == self.times.len() && (0..times.len()).all(agrees)
    }
}
