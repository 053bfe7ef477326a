//! One measured or simulated data set.

mod difference;
mod irregular;
#[doc(hidden)]
mod lengths;
mod owned;
mod parts;
#[doc(hidden)]
mod pattern;
mod present;

use std::sync::Arc;

use crate::{Failure, Invalid, limits};
pub use irregular::{Irregular, Mark};
pub use lengths::Lengths;
pub use pattern::Pattern;

/// Inputs and outputs over the same samples. Row k holds `u[k]` and `y[k]`.
///
/// A record may be [irregular](Irregular): it may have gaps, times of its own, censored values, or
/// several parts.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    samples: usize,
    inputs: usize,
    outputs: usize,
    /// One channel after another, inputs first.
    values: Vec<f64>,
    times: Option<Arc<[f64]>>,
    /// `None` if every output is observed.
    marks: Option<Marks>,
    /// Where each part of a joined record ends.
    ends: Option<Arc<[usize]>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Marks {
    /// One output after another.
    all: Arc<[Mark]>,
    /// Gaps, censoring or both.
    kinds: Irregular,
}

fn check_length(key: &str, length: usize, samples: usize) -> Result<(), Invalid> {
    let found = format_args!("{length} samples long");
    Invalid::unless(length == samples, key, found, format_args!("{samples} long, like output 1"))
}

impl Record {
    /// A record from its channels, which must be finite and equally long. It needs an output.
    pub fn new<C: AsRef<[f64]>>(inputs: &[C], outputs: &[C]) -> Result<Self, Invalid> {
        Self::from_channels(inputs, outputs, false)
    }

    /// As [`new`](Self::new), but NaN in an output is a missing value. Some value must be left.
    pub fn with_gaps<C: AsRef<[f64]>>(inputs: &[C], outputs: &[C]) -> Result<Self, Invalid> {
        Self::from_channels(inputs, outputs, true)?.with_gaps_marked()
    }

    /// Marks each NaN of an output as missing.
    fn with_gaps_marked(mut self) -> Result<Self, Invalid> {
        let marks: Vec<Mark> = self.outputs().flatten().map(Mark::of).collect();
        Invalid::unless(marks.contains(&Mark::Observed), "outputs", "missing throughout", "there somewhere")?;
        self.set_marks(marks);
        Ok(self)
    }

    fn from_channels<C: AsRef<[f64]>>(inputs: &[C], outputs: &[C], gaps: bool) -> Result<Self, Invalid> {
        let samples = outputs.first().map_or(0, |output| output.as_ref().len());
        Self::check_size(samples, inputs.len(), outputs.len())?;
        let mut values = Vec::with_capacity(samples * (inputs.len() + outputs.len()));
        for (kind, channels, gaps) in [("input", inputs, false), ("output", outputs, gaps)] {
            for (index, channel) in channels.iter().map(AsRef::as_ref).enumerate() {
                let key = format!("{kind} {}", index + 1);
                check_length(&key, channel.len(), samples)?;
                let is_sound = |value: &f64| value.is_finite() || (gaps && value.is_nan());
                if let Some(at) = channel.iter().position(|value| !is_sound(value)) {
                    let found = format_args!("{} at sample {}", channel[at], at + 1);
                    return Err(Invalid::new(&key, found, "finite"));
                }
                values.extend_from_slice(channel);
            }
        }
        Ok(Self { samples, values, ..Self::zeros(0, inputs.len(), outputs.len()) })
    }

    /// The same record with a time for each sample. The times must rise.
    pub fn with_times(self, times: Vec<f64>) -> Result<Self, Invalid> {
        check_length("times", times.len(), self.samples)?;
        Invalid::unless(self.ends.is_none(), "times", "given to a joined record", "given to its parts")?;
        for (at, time) in times.iter().enumerate() {
            let rises = time.is_finite() && (at == 0 || *time > times[at - 1]);
            let found = format_args!("{time} at sample {}", at + 1);
            Invalid::unless(rises, "times", found, "finite, and later at each sample")?;
        }
        Ok(Self { times: Some(times.into()), ..self })
    }

    /// The same record without times, so that it counts as evenly sampled.
    pub fn without_times(self) -> Self {
        Self { times: None, ..self }
    }

    /// The same record, in which the flagged samples of an output, and no others of it, are known
    /// only to exceed their values. Gaps stay gaps.
    pub fn with_censored(mut self, output: usize, flags: &[bool]) -> Result<Self, Invalid> {
        Invalid::unless_within("output", output, 0..=self.outputs - 1)?;
        check_length("censored", flags.len(), self.samples)?;
        self.mark_censored(output, flags);
        Ok(self)
    }

    pub(crate) fn mark_censored(&mut self, output: usize, flags: &[bool]) {
        let mut marks = match &self.marks {
            Some(marks) => marks.all.to_vec(),
            None => vec![Mark::Observed; self.outputs * self.samples],
        };
        for (mark, &censored) in marks[output * self.samples..].iter_mut().zip(flags) {
            if *mark != Mark::Missing {
                *mark = if censored { Mark::Censored } else { Mark::Observed };
            }
        }
        self.set_marks(marks);
    }

    fn set_marks(&mut self, marks: Vec<Mark>) {
        let kinds = Irregular::NONE
            .and_if(marks.contains(&Mark::Missing), Irregular::GAPS)
            .and_if(marks.contains(&Mark::Censored), Irregular::CENSORING);
        self.marks = (kinds != Irregular::NONE).then(|| Marks { all: marks.into(), kinds });
    }

    #[doc(hidden)]
    pub fn check_size(samples: usize, inputs: usize, outputs: usize) -> Result<(), Invalid> {
        Invalid::unless(outputs > 0, "outputs", "empty", "at least one channel")?;
        Invalid::unless_at_most("outputs", inputs + outputs, limits::CHANNELS, "inputs and outputs")?;
        Invalid::unless_within("samples", samples, 1..=limits::SAMPLES)
    }

    pub(crate) fn zeros(samples: usize, inputs: usize, outputs: usize) -> Self {
        let values = vec![0.0; samples * (inputs + outputs)];
        Self { samples, inputs, outputs, values, times: None, marks: None, ends: None }
    }

    /// The record's length, N.
    #[inline]
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The inputs, in order.
    #[inline]
    pub fn inputs(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values[..self.inputs * self.samples].chunks_exact(self.samples)
    }

    /// The outputs, in order.
    #[inline]
    pub fn outputs(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values[self.inputs * self.samples..].chunks_exact(self.samples)
    }

    /// The number of inputs and the number of outputs.
    #[inline]
    pub fn shape(&self) -> (usize, usize) {
        (self.inputs, self.outputs)
    }

    /// Input number `index`, counted from 0. Panics if there is none.
    #[inline]
    pub fn input(&self, index: usize) -> &[f64] {
        assert!(index < self.inputs, "the record has no input {index}");
        &self.values[index * self.samples..][..self.samples]
    }

    /// Output number `index`, counted from 0. Panics if there is none.
    #[inline]
    pub fn output(&self, index: usize) -> &[f64] {
        &self.values[(self.inputs + index) * self.samples..][..self.samples]
    }

    /// Output number `index`, for a simulator to fill. Panics if there is none.
    #[inline]
    pub fn output_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.values[(self.inputs + index) * self.samples..][..self.samples]
    }

    /// Input number `index`, to be filled with finite values. Panics if there is none.
    #[inline]
    pub fn input_mut(&mut self, index: usize) -> &mut [f64] {
        assert!(index < self.inputs, "the record has no input {index}");
        &mut self.values[index * self.samples..][..self.samples]
    }

    /// The time of each sample, if the record has times of its own.
    #[inline]
    pub fn times(&self) -> Option<&[f64]> {
        self.times.as_deref()
    }

    /// What is known of an output at a sample.
    #[inline]
    pub fn mark(&self, output: usize, sample: usize) -> Mark {
        self.marks.as_ref().map_or(Mark::Observed, |marks| marks.all[output * self.samples + sample])
    }

    /// Puts NaN back into the gaps, after a simulator has filled every output.
    pub fn restore_gaps(&mut self) {
        let Some(marks) = &self.marks else { return };
        for (value, mark) in self.values[self.inputs * self.samples..].iter_mut().zip(marks.all.iter()) {
            if *mark == Mark::Missing {
                *value = f64::NAN;
            }
        }
    }

    /// The ways in which the record is irregular.
    #[inline]
    pub fn irregular(&self) -> Irregular {
        let marked = self.marks.as_ref().map_or(Irregular::NONE, |marks| marks.kinds);
        marked.and_if(self.times.is_some(), Irregular::TIMES).and_if(self.ends.is_some(), Irregular::PARTS)
    }

    /// Fails if the record is irregular in a way that is not `accepted`.
    #[inline]
    pub fn require_within(&self, accepted: Irregular) -> Result<(), Failure> {
        match self.irregular().without(accepted) {
            Irregular::NONE => Ok(()),
            refused => Err(Failure::UnsupportedRecord(refused)),
        }
    }

    /// Fails unless the record has these numbers of inputs and outputs.
    #[inline]
    pub fn require_shape(&self, inputs: usize, outputs: usize) -> Result<(), Failure> {
        if self.shape() == (inputs, outputs) {
            return Ok(());
        }
        Err(Failure::WrongShape { expected: (inputs, outputs), found: self.shape() })
    }

    /// The channel, with the inputs counted first, the sample and the value of the first number so large that sums
    /// of its squares may overflow.
    #[doc(hidden)]
    pub fn first_huge_value(&self) -> Option<(usize, usize, f64)> {
        let at = self.values.iter().position(|value| value.abs() > 1e150)?;
        Some((at / self.samples, at % self.samples, self.values[at]))
    }

    /// Whether every value is finite, which a gap is not.
    pub fn is_finite(&self) -> bool {
        crate::numeric::kernels::are_finite(&self.values)
    }
}
