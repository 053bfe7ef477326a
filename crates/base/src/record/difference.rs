//! The first differences of a record's outputs.

use super::{Irregular, Mark, Marks, Record};
use crate::Failure;

impl Record {
    /// Becomes a copy of `source`, reusing its memory.
    #[doc(hidden)]
    pub fn overwrite(&mut self, source: &Self) {
        let mut values = std::mem::take(&mut self.values);
        values.clone_from(&source.values);
        *self = Self {
            values,
            times: source.times.clone(),
            marks: source.marks.clone(),
            ends: source.ends.clone(),
            ..*source
        };
    }

    /// Replaces each output by its differences, and drops the first sample of each part. A difference
    /// is missing if either of its values is, and is never censored.
    #[doc(hidden)]
    pub fn take_differences(&mut self) -> Result<(), Failure> {
        if let Some(short) = self.spans().find(|span| span.len() < 2) {
            return Err(Failure::TooShort { samples: short.len(), needed: 2 });
        }
        let mut values = std::mem::take(&mut self.values);
        let mut kept = 0;
        for channel in 0..self.inputs + self.outputs {
            for span in self.spans() {
                let first = channel * self.samples + span.start;
                let mut previous = values[first];
                for at in first + 1..first + span.len() {
                    let value = values[at];
                    values[kept] = if channel < self.inputs { value } else { value - previous };
                    previous = value;
                    kept += 1;
                }
            }
        }
        values.truncate(kept);
        self.values = values;
        self.shorten_irregularities();
        self.samples = kept / (self.inputs + self.outputs);
        Ok(())
    }

    fn shorten_irregularities(&mut self) {
        let later_samples = || self.spans().flat_map(|span| span.skip(1));
        let times = self.times().map(|times| later_samples().map(|sample| times[sample]).collect());
        let marks = self.has_gaps().then(|| {
            let all = self.values[self.inputs * later_samples().count()..].iter().map(Mark::of).collect();
            Marks { all, kinds: Irregular::GAPS }
        });
        let ends =
            self.ends.as_deref().map(|ends| ends.iter().zip(1..).map(|(end, lost)| end - lost).collect());
        self.times = times;
        self.marks = marks;
        self.ends = ends;
    }
}
