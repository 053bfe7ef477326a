//! The observation, linearised about one point, as a guide for a particle.

use ts_base::{Mark, Record, Rng};

use crate::equation::Equation::Observation;
use crate::plant::gaussian::{Gaussian, shift};
use crate::plant::measurement::log_normal_density;
use crate::system::System;

/// A tangent meets an output that it misses by less than this share of their sizes.
const MET: f64 = 1e-9;

/// A particle's Gaussian prediction of the state, and the sample that it is to explain.
#[derive(Clone, Copy)]
pub(super) struct Forecast<'a> {
    pub(super) mean: &'a [f64],
    pub(super) covariance: &'a [f64],
    /// The variance of each output's noise.
    pub(super) noise: &'a [f64],
    pub(super) record: &'a Record,
    pub(super) sample: usize,
}

impl Forecast<'_> {
    #[inline(always)]
    fn observed(self) -> impl Iterator<Item = usize> {
        (0..self.noise.len()).filter(move |&output| self.record.mark(output, self.sample) == Mark::Observed)
    }
}

/// y − h(x) ≈ errors − slopes·(x − m), with m the forecast's mean. p̃ is the law of this linear model.
pub(super) struct Tangent {
    errors: Vec<f64>,
    slopes: Vec<f64>,
    /// After [`condition`](Self::condition): the gain of each output, the state's mean given the
    /// outputs, and ln p̃(y).
    gains: Vec<f64>,
    pub(super) conditional_mean: Vec<f64>,
    pub(super) log_predicted: f64,
    memory: Vec<f64>,
}

impl Tangent {
    pub(super) fn new(states: usize, outputs: usize) -> Self {
        Self {
            errors: vec![0.0; outputs],
            slopes: vec![0.0; outputs * states],
            gains: vec![0.0; outputs * states],
            conditional_mean: vec![0.0; states],
            log_predicted: 0.0,
            memory: vec![0.0; states * (states + 2)],
        }
    }

    /// Becomes the tangent at `point`, and conditions the forecast on the sample. First samples without
    /// variance are taken as given, as by the predictor.
    #[inline(always)]
    pub(super) fn condition<M: System>(
        &mut self,
        model: &M,
        scratch: &mut M::Scratch,
        input: &[f64],
        point: &[f64],
        forecast: Forecast,
    ) {
        let (states, outputs) = (model.shape().states, model.shape().outputs);
        let errors = &mut self.errors[..outputs];
        let slopes = &mut self.slopes[..outputs * states];
        model.linearise(Observation, scratch, point, input, errors, slopes);

        let mean = &mut self.conditional_mean[..states];
        let (covariance, rest) = self.memory.split_at_mut(states * states);
        let (column, product) = rest[..2 * states].split_at_mut(states);
        mean.copy_from_slice(forecast.mean);
        covariance.copy_from_slice(forecast.covariance);
        self.log_predicted = 0.0;
        for j in forecast.observed() {
            let slope = &slopes[j * states..][..states];
            errors[j] =
                forecast.record.output(j)[forecast.sample] - errors[j] - shift(slope, forecast.mean, point);
            let innovation = errors[j] - shift(slope, mean, forecast.mean);
            let gain = &mut self.gains[j * states..][..states];
            let mut belief = Gaussian { mean, covariance, gain, column, product };
            let variance = belief.update(slope, innovation, forecast.noise[j]);
            if variance == 0.0 && forecast.sample < states {
                belief.conform(slope, innovation);
            } else {
                self.log_predicted += log_normal_density(innovation, variance);
            }
        }
    }

    /// An output less its linear prediction at `state`.
    #[inline(always)]
    fn miss(&self, output: usize, state: &[f64], forecast: Forecast) -> f64 {
        let slope = &self.slopes[output * state.len()..][..state.len()];
        self.errors[output] - shift(slope, state, forecast.mean)
    }

    /// Turns a draw from the forecast into one from p̃(x | y), by correcting it towards a measurement
    /// with fresh noise.
    #[inline(always)]
    pub(super) fn guide(&self, state: &mut [f64], forecast: Forecast, rng: &mut Rng) {
        for j in forecast.observed() {
            let miss = self.miss(j, state, forecast) + forecast.noise[j].sqrt() * rng.normal();
            for i in 0..state.len() {
                state[i] += self.gains[j * state.len() + i] * miss;
            }
        }
    }

    /// ln (p̃(y | x)/p̃(y)), in which outputs without noise have no p̃(y | x).
    #[inline(always)]
    pub(super) fn log_gain(&self, state: &[f64], forecast: Forecast) -> f64 {
        let noisy = forecast.observed().filter(|&j| forecast.noise[j] != 0.0);
        let log: f64 =
            noisy.map(|j| log_normal_density(self.miss(j, state, forecast), forecast.noise[j])).sum();
        log - self.log_predicted
    }

    /// Whether it gives the true `outputs` at `state`.
    #[inline(always)]
    pub(super) fn meets(&self, state: &[f64], outputs: &[f64], forecast: Forecast) -> bool {
        forecast.observed().all(|j| {
            let value = forecast.record.output(j)[forecast.sample];
            let size = value.abs() + outputs[j].abs() + self.errors[j].abs();
            (value - outputs[j] - self.miss(j, state, forecast)).abs() <= MET * size
        })
    }
}
