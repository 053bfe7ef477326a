//! Where a record's samples stand on a figure's axis.

use std::ops::Range;

use ts_base::Record;

use crate::plot::Axis;

/// Times that start this many of their durations from zero, as Unix times do, are counted from their start.
const DISTANT: f64 = 1000.0;

pub(crate) struct Clock<'a> {
    times: Option<&'a [f64]>,
    parts: Vec<Range<usize>>,
}

impl<'a> Clock<'a> {
    /// Without a time for each sample, those of each part are counted from 1.
    pub(crate) fn of(record: &Record, times: Option<&'a [f64]>) -> Self {
        let times = times.filter(|times| times.len() == record.samples());
        Self { times, parts: record.spans().collect() }
    }

    fn part(&self, sample: usize) -> &Range<usize> {
        &self.parts[self.parts.partition_point(|part| part.start <= sample) - 1]
    }

    /// The time that is drawn as 0 in a sample's part.
    fn origin(&self, times: &[f64], sample: usize) -> f64 {
        let part = self.part(sample);
        let (first, last) = (times[part.start], times[part.end - 1]);
        if last > first && first.abs() > DISTANT * (last - first) { first } else { 0.0 }
    }

    pub(crate) fn at(&self, sample: usize) -> f64 {
        match self.times.filter(|times| sample < times.len()) {
            Some(times) => times[sample] - self.origin(times, sample),
            None => (sample - self.part(sample).start + 1) as f64,
        }
    }

    /// An axis over some samples of one part.
    pub(crate) fn axis(&self, samples: Range<usize>) -> Axis {
        let label = match self.times.map(|times| self.origin(times, samples.start)) {
            None => "sample".to_owned(),
            Some(0.0) => "time".to_owned(),
            Some(origin) => format!("time since {origin}"),
        };
        Axis::over(&label, false, [samples.start, samples.end - 1].map(|sample| self.at(sample)))
    }
}
