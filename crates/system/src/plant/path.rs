//! Passes along the path that the states take without noise. Where they have none, the outputs are
//! independent, and their laws give the exact likelihood.

use ts_base::{Failure, Mark, Record};

use super::innovations::{Innovation, Sink};
use super::measurement::Measurement;
use super::pass::{additive_variances, begin, move_to, require_variances};
use crate::equation::Equation::{Initial, Observation, Transition};
use crate::likelihood::Residuals;
use crate::randomness::{Noise, Randomness};
use crate::system::System;

/// Calls `visit` with each sample, its state and its input.
#[inline(always)]
fn walk<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    visit: impl FnMut(&mut M::Scratch, usize, &[f64], &[f64]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    walk_from(model, theta, record, None, record.samples(), visit)
}

/// The same over the first `samples`, and `from` a state of the caller's if there is one.
#[inline(always)]
fn walk_from<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    from: Option<&[f64]>,
    samples: usize,
    mut visit: impl FnMut(&mut M::Scratch, usize, &[f64], &[f64]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let shape = model.shape();
    buffers!(state: shape.states, next: shape.states, input: shape.inputs);
    let scratch = &mut begin(model, record, input)?;
    model.set_parameters(scratch, theta);
    match from {
        Some(from) => next.copy_from_slice(from),
        None => model.evaluate(Initial, scratch, state, input, next),
    }
    for sample in 0..samples {
        state.copy_from_slice(next);
        model.constrain(state);
        move_to(model, scratch, record, sample, input);
        visit(scratch, sample, state, input)?;
        if sample + 1 < samples {
            model.evaluate(Transition, scratch, state, input, next);
        }
    }
    Ok(())
}

/// A run without noise.
pub struct Trace {
    /// The state at the first sample, within its limits.
    pub(super) start: Vec<f64>,
    /// The largest size that each state reached.
    pub(super) sizes: Vec<f64>,
    /// One output after another.
    pub(super) outputs: Vec<f64>,
}

/// Runs over the first `samples`, `from` a state or else from the model's own start.
pub(super) fn trace<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    from: Option<&[f64]>,
    samples: usize,
) -> Result<Trace, Failure> {
    let mut start = vec![0.0; model.shape().states];
    let mut sizes = start.clone();
    let mut outputs = vec![0.0; samples * model.shape().outputs];
    buffers!(predicted: model.shape().outputs);
    walk_from(model, theta, record, from, samples, |scratch, sample, state, input| {
        if sample == 0 {
            start.copy_from_slice(state);
        }
        sizes.iter_mut().zip(state).for_each(|(size, value)| *size = value.abs().max(*size));
        model.evaluate(Observation, scratch, state, input, predicted);
        for j in 0..predicted.len() {
            if !predicted[j].is_finite() {
                return Err(Failure::Diverged { sample });
            }
            outputs[j * samples + sample] = predicted[j];
        }
        Ok(())
    })?;
    Ok(Trace { start, sizes, outputs })
}

/// Gives `sink` the measured outputs less those of the path, with the variances of their Gaussian noise.
#[inline(always)]
pub(super) fn errors<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    sink: &mut impl Sink,
) -> Result<(), Failure> {
    buffers!(predicted: model.shape().outputs, variances: model.shape().outputs);
    let varies = model.randomness(Observation).kind() == Noise::Gaussian;
    let all_alike = !varies && record.irregular() == ts_base::Irregular::NONE;
    walk(model, theta, record, |scratch, sample, state, input| {
        if let Randomness::Gaussian(law) = model.randomness(Observation) {
            law.covariance(Observation, scratch, state, input, variances);
            require_variances(variances)?;
        } else if sample == 0 {
            additive_variances(model, Observation, scratch, theta, variances);
            require_variances(variances)?;
        }
        model.evaluate(Observation, scratch, state, input, predicted);
        for j in 0..predicted.len() {
            let error = record.output(j)[sample] - predicted[j];
            let innovation = Innovation { error, value: error, variance: variances[j] };
            if record.mark(j, sample) == Mark::Missing {
                sink.take(j, sample, Innovation::NOTHING);
            } else if !error.is_finite() {
                return Err(Failure::Diverged { sample });
            } else if all_alike && sample > 0 {
                sink.take_settled(j, sample, innovation);
            } else {
                sink.take(j, sample, innovation);
            }
        }
        Ok(())
    })
}

/// Appends each sample's term of the log-likelihood to `terms`.
pub(super) fn log_densities<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    terms: &mut Vec<f64>,
) -> Result<(), Failure> {
    let mut measurement = Measurement::new(model);
    walk(model, theta, record, |scratch, sample, state, input| {
        if sample == 0 {
            measurement.set_parameters(scratch, theta);
        }
        measurement.set_state(scratch, state, input);
        let mut term = 0.0;
        for output in 0..model.shape().outputs {
            let log = measurement.log_density(scratch, state, input, record, output, sample);
            if !log.is_finite() {
                return Err(measurement.explain(record, output, sample));
            }
            term += log;
        }
        terms.push(term);
        Ok(())
    })
}

/// Appends each output's normal scores to its `scores`.
pub(super) fn normal_scores<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    scores: &mut Residuals,
) -> Result<(), Failure> {
    let mut measurement = Measurement::new(model);
    walk(model, theta, record, |scratch, sample, state, input| {
        if sample == 0 {
            measurement.set_parameters(scratch, theta);
        }
        measurement.set_state(scratch, state, input);
        for (output, scores) in scores.iter_mut().enumerate() {
            let score = measurement.normal_score(scratch, state, input, record, output, sample);
            if score.is_some_and(f64::is_nan) {
                return Err(measurement.explain(record, output, sample));
            }
            scores.push(score);
        }
        Ok(())
    })
}
