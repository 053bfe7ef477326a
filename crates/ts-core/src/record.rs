//! One measured or simulated data set.

use crate::{Failure, Invalid, limits};

/// Inputs and outputs over the same samples. Row k holds `u[k]` and `y[k]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    samples: usize,
    inputs: usize,
    outputs: usize,
    /// One channel after another, inputs first.
    values: Vec<f64>,
}

impl Record {
    /// A record from its channels, which must be finite and equally long. It needs an output.
    pub fn new<C: AsRef<[f64]>>(inputs: &[C], outputs: &[C]) -> Result<Self, Invalid> {
        let samples = outputs.first().map_or(0, |output| output.as_ref().len());
        Self::check_size(samples, inputs.len(), outputs.len())?;
        let mut values = Vec::with_capacity(samples * (inputs.len() + outputs.len()));
        for (kind, channels) in [("input", inputs), ("output", outputs)] {
            for (index, channel) in channels.iter().map(AsRef::as_ref).enumerate() {
                let key = format!("{kind} {}", index + 1);
                let found = format_args!("{} samples long", channel.len());
                Invalid::unless(
                    channel.len() == samples,
                    &key,
                    found,
                    format_args!("{samples} long, like output 1"),
                )?;
                if let Some(at) = channel.iter().position(|value| !value.is_finite()) {
                    return Err(Invalid::new(
                        &key,
                        format_args!("{} at sample {}", channel[at], at + 1),
                        "finite",
                    ));
                }
                values.extend_from_slice(channel);
            }
        }
        Ok(Self { samples, inputs: inputs.len(), outputs: outputs.len(), values })
    }

    pub(crate) fn check_size(samples: usize, inputs: usize, outputs: usize) -> Result<(), Invalid> {
        Invalid::unless(outputs > 0, "outputs", "empty", "at least one channel")?;
        Invalid::unless_at_most("outputs", inputs + outputs, limits::CHANNELS, "inputs and outputs")?;
        Invalid::unless_within("samples", samples, 1..=limits::SAMPLES)
    }

    pub(crate) fn zeros(samples: usize, inputs: usize, outputs: usize) -> Self {
        Self { samples, inputs, outputs, values: vec![0.0; samples * (inputs + outputs)] }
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

    pub(crate) fn input_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.values[index * self.samples..][..self.samples]
    }

    /// Fails unless the record has these numbers of inputs and outputs.
    #[inline]
    pub fn require_shape(&self, inputs: usize, outputs: usize) -> Result<(), Failure> {
        if self.shape() == (inputs, outputs) {
            return Ok(());
        }
        Err(Failure::WrongShape { expected: (inputs, outputs), found: self.shape() })
    }

    /// Whether every value is finite.
    pub fn is_finite(&self) -> bool {
        self.values.iter().fold(true, |finite, value| finite & value.is_finite())
    }
}
