//! Several records as one.

use std::ops::Range;
use std::sync::Arc;

use super::{Mark, Record};
use crate::Invalid;

impl Record {
    /// Records of the same system, end to end. Each starts from the model's initial state.
    /// They need the same channels, and either all have times or none has.
    pub fn join(parts: &[Self]) -> Result<Self, Invalid> {
        let first = parts.first().ok_or_else(|| Invalid::new("records", "empty", "at least one record"))?;
        if parts.len() == 1 {
            return Ok(first.clone());
        }
        for (index, part) in parts.iter().enumerate() {
            let alike = part.shape() == first.shape() && part.times.is_some() == first.times.is_some();
            let key = format!("record {}", index + 1);
            Invalid::unless(alike, &key, "unlike record 1", "alike in its channels and in having times")?;
            Invalid::unless(part.ends.is_none(), &key, "joined already", "a single record")?;
        }
        let samples = parts.iter().map(Self::samples).sum();
        Self::check_size(samples, first.inputs, first.outputs)?;

        let mut joined = Self::zeros(samples, first.inputs, first.outputs);
        let mut marks = vec![Mark::Observed; samples * first.outputs];
        let mut ends = Vec::new();
        let mut start = 0;
        for part in parts {
            let span = start..start + part.samples;
            let channels = part.values.chunks_exact(part.samples);
            for (channel, values) in joined.values.chunks_exact_mut(samples).zip(channels) {
                channel[span.clone()].copy_from_slice(values);
            }
            for (output, marks) in marks.chunks_exact_mut(samples).enumerate() {
                for (sample, mark) in marks[span.clone()].iter_mut().enumerate() {
                    *mark = part.mark(output, sample);
                }
            }
            ends.push(span.end);
            start = span.end;
        }
        joined.set_marks(marks);
        joined.ends = Some(ends.into());
        if first.times.is_some() {
            joined.times = Some(parts.iter().filter_map(Self::times).flatten().copied().collect());
        }
        Ok(joined)
    }

    /// The samples of each record that was [joined](Self::join); all samples for any other.
    pub fn spans(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let ends = self.ends.as_deref().unwrap_or(std::slice::from_ref(&self.samples));
        (0..ends.len()).map(|part| if part == 0 { 0..ends[0] } else { ends[part - 1]..ends[part] })
    }

    /// A copy of each record that was [joined](Self::join), as it stands now.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Self> {
        self.spans().map(|span| {
            let mut part = Self {
                samples: span.len(),
                inputs: self.inputs,
                outputs: self.outputs,
                values: cut(&self.values, self.samples, &span),
                times: self.times().map(|times| Arc::from(&times[span.clone()])),
                marks: None,
                ends: None,
            };
            if let Some(marks) = &self.marks {
                part.set_marks(cut(&marks.all, self.samples, &span));
            }
            part
        })
    }
}

/// The `span` of each channel.
fn cut<T: Copy>(channels: &[T], samples: usize, span: &Range<usize>) -> Vec<T> {
    let pieces: Vec<&[T]> = channels.chunks_exact(samples).map(|channel| &channel[span.clone()]).collect();
    pieces.concat()
}
