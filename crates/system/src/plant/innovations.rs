//! What a predictor finds, and where it goes. With the innovations e and their variances S,
//! ln L = −½ Σ (e²/S + ln 2πS).

use std::f64::consts::TAU;

use ts_base::Failure;

use super::pass::without_noise;

/// What one output of one sample has that is new.
#[derive(Clone, Copy)]
pub(super) struct Innovation {
    /// The output less its prediction from the earlier samples.
    pub(super) error: f64,
    /// The same given the sample's earlier outputs too, so that innovations are independent.
    pub(super) value: f64,
    /// The variance of `value`.
    pub(super) variance: f64,
}

impl Innovation {
    /// Of a gap, or of a sample that is taken as given.
    pub(super) const NOTHING: Self = Self { error: 0.0, value: 0.0, variance: f64::INFINITY };
}

/// Takes what a predictor finds, sample by sample.
pub(super) trait Sink {
    fn take(&mut self, output: usize, sample: usize, innovation: Innovation);

    /// Takes an innovation whose variance is that of the output's last one, as all later ones will be.
    #[inline(always)]
    fn take_settled(&mut self, output: usize, sample: usize, innovation: Innovation) {
        self.take(output, sample, innovation);
    }
}

/// The innovations of one record.
#[derive(Clone, Default)]
pub struct Innovations {
    samples: usize,
    /// One output after another.
    values: Vec<f64>,
    /// For each output, the variances up to the sample at which they settled.
    variances: Vec<Vec<f64>>,
}

impl Innovations {
    /// The derivatives by a parameter that has no effect.
    pub(super) fn zeros(samples: usize, outputs: usize) -> Self {
        Self { samples, values: vec![0.0; samples * outputs], variances: vec![vec![0.0]; outputs] }
    }

    pub(super) fn reset(&mut self, samples: usize, outputs: usize) {
        self.samples = samples;
        self.values.resize(samples * outputs, 0.0);
        self.variances.resize(outputs, Vec::new());
        self.variances.iter_mut().for_each(Vec::clear);
    }

    pub(super) fn outputs(&self) -> usize {
        self.variances.len()
    }

    pub fn values(&self, output: usize) -> &[f64] {
        &self.values[output * self.samples..][..self.samples]
    }

    pub(super) fn values_mut(&mut self, output: usize) -> &mut [f64] {
        &mut self.values[output * self.samples..][..self.samples]
    }

    /// The last of them holds for the rest of the record.
    pub(super) fn variances(&self, output: usize) -> &[f64] {
        &self.variances[output]
    }

    pub fn variances_mut(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        self.variances.iter_mut()
    }
}

impl Sink for Innovations {
    #[inline(always)]
    fn take(&mut self, output: usize, sample: usize, innovation: Innovation) {
        self.take_settled(output, sample, innovation);
        self.variances[output].push(innovation.variance);
    }

    #[inline(always)]
    fn take_settled(&mut self, output: usize, sample: usize, innovation: Innovation) {
        self.values[output * self.samples + sample] = innovation.value;
    }
}

/// Sums the squared errors of prediction.
#[derive(Default)]
pub(super) struct SquaredErrors {
    pub(super) sum: f64,
}

impl Sink for SquaredErrors {
    #[inline(always)]
    fn take(&mut self, _output: usize, _sample: usize, innovation: Innovation) {
        self.sum += innovation.error * innovation.error;
    }
}

/// Sums the log-likelihood, taking a logarithm only when an output's variance changes.
pub(super) struct LogLikelihood<'a> {
    /// The last variance S of each output, with 1/S and ln 2πS.
    variances: &'a mut [f64],
    precisions: &'a mut [f64],
    logs: &'a mut [f64],
    sum: f64,
    /// The first output and sample that had no variance, and yet was not as predicted.
    impossible: Option<(usize, usize)>,
}

impl<'a> LogLikelihood<'a> {
    /// `memory` has three numbers for each output.
    #[inline(always)]
    pub(super) fn new(memory: &'a mut [f64]) -> Self {
        let (variances, rest) = memory.split_at_mut(memory.len() / 3);
        let (precisions, logs) = rest.split_at_mut(variances.len());
        variances.fill(f64::NAN);
        Self { variances, precisions, logs, sum: 0.0, impossible: None }
    }

    #[inline(always)]
    pub(super) fn total(&self) -> Result<f64, Failure> {
        if let Some((output, sample)) = self.impossible {
            return Err(without_noise(output, sample));
        }
        if self.sum.is_finite() { Ok(-0.5 * self.sum) } else { Err(Failure::NonFinite) }
    }
}

impl Sink for LogLikelihood<'_> {
    #[inline(always)]
    fn take(&mut self, output: usize, sample: usize, innovation: Innovation) {
        let Innovation { value, variance, .. } = innovation;
        if variance != self.variances[output] {
            if variance == 0.0 && value != 0.0 {
                self.impossible.get_or_insert((output, sample));
            }
            if variance == 0.0 || variance == f64::INFINITY {
                return;
            }
            self.variances[output] = variance;
            self.precisions[output] = variance.recip();
            self.logs[output] = (TAU * variance).ln();
        }
        self.sum += value * value * self.precisions[output] + self.logs[output];
    }
}
