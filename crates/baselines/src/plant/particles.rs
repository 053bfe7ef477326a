//! The particle filter of Liu and West (2001), on the state followed by the parameters.
//!
//! States are proposed given the new measurement, with the observation linearised; where it is linear
//! this is the optimal proposal. Parameters are moved by the shrinkage kernel after each resampling.

use ts_core::{Failure, Prior, Record, Rng};

use super::gaussian::{dot, shift, square_root};
use super::simulation::disturb;
use super::{Moments, read_inputs};
use crate::Equation::{Initial, Observation, Transition};
use crate::search::{Cube, latin_hypercube};
use crate::{ParticleFilter, StateSpace};

/// Particles are resampled when their effective number falls below this share.
const RESAMPLE_BELOW: f64 = 0.5;

/// Rows of states followed by parameters, with weights that sum to 1.
struct Cloud {
    rows: Vec<f64>,
    weights: Vec<f64>,
    states: usize,
    width: usize,
}

impl Cloud {
    /// Multiplies the weights by exp(`logs`). `None` if no particle explains the sample.
    fn reweigh(&mut self, logs: &[f64]) -> Option<()> {
        let living = logs.iter().zip(&self.weights).filter(|(_, weight)| **weight > 0.0);
        let largest = living.fold(f64::NEG_INFINITY, |largest, (&log, _)| largest.max(log));
        for (weight, log) in self.weights.iter_mut().zip(logs) {
            *weight *= if *log <= largest { (log - largest).exp() } else { 0.0 };
        }
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
        total.is_normal().then_some(())
    }

    fn is_degenerate(&self) -> bool {
        dot(&self.weights, &self.weights) * RESAMPLE_BELOW * self.weights.len() as f64 > 1.0
    }

    /// Systematic resampling.
    fn resample(&mut self, rng: &mut Rng) {
        let (count, offset) = (self.weights.len(), rng.uniform());
        let mut rows = Vec::with_capacity(self.rows.len());
        let (mut source, mut reached) = (0, self.weights[0]);
        for index in 0..count {
            while reached < (index as f64 + offset) / count as f64 && source + 1 < count {
                source += 1;
                reached += self.weights[source];
            }
            rows.extend_from_slice(&self.rows[source * self.width..][..self.width]);
        }
        self.rows = rows;
        self.weights.fill((count as f64).recip());
    }

    /// The weighted mean and covariance of the parameters.
    fn moments(&self) -> (Vec<f64>, Vec<f64>) {
        let size = self.width - self.states;
        let weighted =
            || self.rows.chunks_exact(self.width).map(|row| &row[self.states..]).zip(&self.weights);
        let mean: Vec<f64> =
            (0..size).map(|j| weighted().map(|(theta, weight)| weight * theta[j]).sum()).collect();
        let entry = |i: usize, j: usize| {
            weighted().map(|(theta, weight)| weight * (theta[i] - mean[i]) * (theta[j] - mean[j])).sum()
        };
        let covariance = (0..size * size).map(|k| entry(k / size, k % size)).collect();
        (mean, covariance)
    }

    fn for_each_theta(&mut self, change: impl FnMut(&mut [f64])) {
        self.rows.chunks_exact_mut(self.width).map(|row| &mut row[self.states..]).for_each(change);
    }

    /// z ← a·z + (1 − a)·mean + √(1 − a²)·noise in the prior's unit cube, where the noise has the
    /// cloud's covariance, so that its mean and covariance are kept. The cube's faces reflect.
    fn rejuvenate(&mut self, cube: &Cube, shrinkage: f64, rng: &mut Rng) -> Option<()> {
        self.for_each_theta(|theta| cube.enter(theta));
        let (mean, covariance) = self.moments();
        let (size, spread) = (mean.len(), (1.0 - shrinkage * shrinkage).sqrt());
        let (mut root, mut noise) = (vec![0.0; size * size], vec![0.0; size]);
        square_root(&covariance, size, &mut root)?;
        self.for_each_theta(|point| {
            noise.fill_with(|| rng.normal());
            for j in 0..size {
                let moved = mean[j]
                    + shrinkage * (point[j] - mean[j])
                    + spread * dot(&root[j * size..][..size], &noise);
                point[j] = 1.0 - (1.0 - moved.abs()).abs();
            }
            cube.leave(point);
        });
        Some(())
    }
}

pub(super) fn run<M: StateSpace>(
    model: &M,
    settings: &ParticleFilter,
    prior: &Prior,
    record: &Record,
    rng: &mut Rng,
) -> Result<Moments, Failure> {
    let (shape, mut scratch, count) = (model.shape(), model.scratch(), settings.particles);
    let (states, outputs, width) = (shape.states, shape.outputs, shape.states + shape.parameters);
    buffers!(earlier_input: shape.inputs, input: shape.inputs);
    buffers!(next: states, process: states);
    buffers!(predicted: outputs, measurement: outputs);
    buffers!(slopes: outputs * states);
    gaussian!(belief: states);
    let (cube, shrinkage) = (Cube::new(prior), (3.0 * settings.discount - 1.0) / (2.0 * settings.discount));

    let starts = latin_hypercube(prior, count, rng);
    let rows = starts.into_iter().flat_map(|theta| std::iter::repeat_n(0.0, states).chain(theta)).collect();
    let mut cloud = Cloud { rows, weights: vec![(count as f64).recip(); count], states, width };
    let mut logs = vec![0.0; count];

    for sample in 0..record.samples() {
        if cloud.is_degenerate() {
            cloud.resample(rng);
            cloud.rejuvenate(&cube, shrinkage, rng).ok_or(Failure::Diverged { sample })?;
        }
        earlier_input.copy_from_slice(input);
        read_inputs(record, sample, input);
        let equation = if sample == 0 { Initial } else { Transition };
        for (row, log) in cloud.rows.chunks_exact_mut(width).zip(&mut logs) {
            let (state, theta) = row.split_at_mut(states);
            model.set_parameters(&mut scratch, theta);
            model.evaluate(equation, &mut scratch, state, earlier_input, next);
            model.linearise(Observation, &mut scratch, next, input, predicted, slopes);
            model.variances(equation, &mut scratch, theta, process);
            model.variances(Observation, &mut scratch, theta, measurement);
            belief.mean.copy_from_slice(next);
            belief.covariance.fill(0.0);
            belief.add_variances(0, process);

            // A draw from the transition, corrected towards a measurement with fresh noise, is a
            // draw from the state given the measurement.
            state.copy_from_slice(next);
            process.iter_mut().for_each(|variance| *variance = variance.sqrt());
            disturb(state, process, rng);
            *log = 0.0;
            for j in 0..outputs {
                let (slope, error) =
                    (&slopes[j * states..][..states], record.output(j)[sample] - predicted[j]);
                let innovation = error - shift(slope, belief.mean, next);
                let variance = belief.update(slope, innovation, measurement[j]);
                *log -= 0.5 * (innovation * innovation / variance + variance.ln());
                let miss = error - shift(slope, state, next) + measurement[j].sqrt() * rng.normal();
                for i in 0..states {
                    state[i] += belief.gain[i] * miss;
                }
            }
            model.constrain(state);
        }
        cloud.reweigh(&logs).ok_or(Failure::Diverged { sample })?;
    }
    let (mean, covariance) = cloud.moments();
    Ok((mean, covariance.into_iter().step_by(shape.parameters + 1).collect()))
}
