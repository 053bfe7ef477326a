//! The law of the outputs, given the state.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::{erfc, erfc_inv};
use ts_base::{Failure, Mark, Record};

use super::pass::{additive_variances, without_noise};
use crate::equation::Equation::Observation;
use crate::randomness::{Noise, Randomness};
use crate::system::System;

/// Past this many standard deviations the normal tail underflows, and its series takes over.
const FAR_TAIL: f64 = 30.0;
/// A value less this share of its size is below it even after a count's rounding, and above the count before.
const JUST_BELOW: f64 = 1e-6;
/// No normal score is of a smaller tail than this.
const LEAST_TAIL: f64 = 1e-15;
/// Normal scores that are nearer than this are one.
const SAME_SCORE: f64 = 1e-3;

/// ln N(error; 0, variance)
#[inline(always)]
pub(super) fn log_normal_density(error: f64, variance: f64) -> f64 {
    -0.5 * (error * error / variance + (TAU * variance).ln())
}

/// ln P(N(0, 1) > z)
fn log_normal_survival(z: f64) -> f64 {
    if z > FAR_TAIL {
        log_normal_density(z, 1.0) - z.ln() + (3.0 / z.powi(4) - z.powi(-2)).ln_1p()
    } else {
        (0.5 * erfc(z / SQRT_2)).ln()
    }
}

/// The mean of a standard normal variable, between the points that it exceeds with these two probabilities.
fn mean_between(greater_tail: f64, lesser_tail: f64) -> f64 {
    let score = |tail: f64| SQRT_2 * erfc_inv(2.0 * tail.clamp(LEAST_TAIL, 1.0 - LEAST_TAIL));
    if greater_tail.is_nan() || lesser_tail.is_nan() {
        return f64::NAN;
    }
    let low = score(greater_tail);
    let high = score(lesser_tail);
    if high - low < SAME_SCORE {
        return 0.5 * (low + high);
    }
    let fall = log_normal_density(low, 1.0).exp() - log_normal_density(high, 1.0).exp();
    (fall / (greater_tail - lesser_tail)).clamp(low, high)
}

/// The outputs' laws at the parameters and the state that were set last.
pub(super) struct Measurement<'m, M> {
    model: &'m M,
    /// Of Gaussian outputs.
    pub(super) means: Vec<f64>,
    pub(super) variances: Vec<f64>,
}

impl<'m, M: System> Measurement<'m, M> {
    pub(super) fn new(model: &'m M) -> Self {
        let outputs = model.shape().outputs;
        Self { model, means: vec![0.0; outputs], variances: vec![0.0; outputs] }
    }

    #[inline(always)]
    pub(super) fn set_parameters(&mut self, scratch: &mut M::Scratch, theta: &[f64]) {
        let variances = &mut self.variances[..self.model.shape().outputs];
        additive_variances(self.model, Observation, scratch, theta, variances);
    }

    #[inline(always)]
    pub(super) fn set_state(&mut self, scratch: &mut M::Scratch, state: &[f64], input: &[f64]) {
        let outputs = self.model.shape().outputs;
        if self.model.randomness(Observation).kind() != Noise::Density {
            self.model.evaluate(Observation, scratch, state, input, &mut self.means[..outputs]);
        }
        if let Randomness::Gaussian(law) = self.model.randomness(Observation) {
            law.covariance(Observation, scratch, state, input, &mut self.variances[..outputs]);
        }
    }

    /// The logarithm of the density of what the record says of one output at one sample.
    #[inline(always)]
    pub(super) fn log_density(
        &self,
        scratch: &mut M::Scratch,
        state: &[f64],
        input: &[f64],
        record: &Record,
        output: usize,
        sample: usize,
    ) -> f64 {
        let value = record.output(output)[sample];
        let error = value - self.means[output];
        let variance = self.variances[output];
        match (record.mark(output, sample), self.model.randomness(Observation)) {
            (Mark::Missing, _) => 0.0,
            (Mark::Censored, Randomness::Density(law)) => {
                law.log_survival(scratch, state, input, output, value)
            }
            (Mark::Censored, _) => log_normal_survival(error / variance.sqrt()),
            (_, Randomness::Density(law)) => law.log_density(scratch, state, input, output, value),
            // A value that is certain, and came true, tells nothing.
            _ if variance == 0.0 && error == 0.0 => 0.0,
            _ => log_normal_density(error, variance),
        }
    }

    /// The mean of a standard normal variable, given that it ranks as the record says the output does. NaN
    /// if the law has an impossible argument.
    pub(super) fn normal_score(
        &self,
        scratch: &mut M::Scratch,
        state: &[f64],
        input: &[f64],
        record: &Record,
        output: usize,
        sample: usize,
    ) -> Option<f64> {
        let value = record.output(output)[sample];
        let has_own_law = self.model.randomness(Observation).kind() == Noise::Density;
        let mut tail = |value: f64| match self.model.randomness(Observation) {
            Randomness::Density(law) => Some(law.log_survival(scratch, state, input, output, value).exp()),
            _ => None,
        };
        Some(match record.mark(output, sample) {
            Mark::Missing => return None,
            _ if self.is_noise_free(output) => return None,
            Mark::Censored => {
                mean_between(self.log_density(scratch, state, input, record, output, sample).exp(), 0.0)
            }
            _ if has_own_law => {
                let size = if value == 0.0 { 1.0 } else { value.abs() };
                mean_between(tail(value - JUST_BELOW * size)?, tail(value)?)
            }
            _ => (value - self.means[output]) / self.variances[output].sqrt(),
        })
    }

    pub(super) fn is_noise_free(&self, output: usize) -> bool {
        self.model.randomness(Observation).kind() != Noise::Density && self.variances[output] == 0.0
    }

    /// Why an output had no finite density.
    pub(super) fn explain(&self, record: &Record, output: usize, sample: usize) -> Failure {
        if self.is_noise_free(output) {
            return without_noise(output, sample);
        }
        Failure::Other(format!(
            "output {} is {} at sample {}, which its law cannot give, or the law has an impossible argument there",
            output + 1,
            record.output(output)[sample],
            sample + 1
        ))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_normal_tail_is_scipys_on_both_sides_of_the_change_of_method() {
        for (z, expected) in
            [(1.0, -1.841_021_645_009_263_6), (20.0, -203.917_155_371_097_27), (40.0, -804.608_442_013_753_8)]
        {
            assert!((super::log_normal_survival(z) - expected).abs() < 1e-7, "{z}");
        }
    }
}
