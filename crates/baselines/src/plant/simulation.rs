//! Running a model forward, with its noise or without.

use ts_core::{Record, Rng};

use super::read_inputs;
use crate::Equation::{Initial, Observation, Transition};
use crate::StateSpace;

/// Adds noise of these standard deviations. A negative variance shows as NaN in the record.
#[inline(always)]
pub(super) fn disturb(values: &mut [f64], deviations: &[f64], rng: &mut Rng) {
    for i in 0..values.len() {
        if deviations[i] != 0.0 {
            values[i] += deviations[i] * rng.normal();
        }
    }
}

pub(super) fn simulate<M: StateSpace>(model: &M, theta: &[f64], record: &mut Record, rng: &mut Rng) {
    let (shape, mut scratch) = (model.shape(), model.scratch());
    buffers!(state: shape.states, next: shape.states);
    buffers!(input: shape.inputs, output: shape.outputs);
    buffers!(process: shape.states, measurement: shape.outputs);
    model.variances(Transition, &mut scratch, theta, process);
    model.variances(Observation, &mut scratch, theta, measurement);
    process.iter_mut().chain(&mut *measurement).for_each(|variance| *variance = variance.sqrt());
    model.set_parameters(&mut scratch, theta);
    model.evaluate(Initial, &mut scratch, state, input, next);
    for sample in 0..record.samples() {
        state.copy_from_slice(next);
        model.constrain(state);
        read_inputs(record, sample, input);
        model.evaluate(Observation, &mut scratch, state, input, output);
        model.evaluate(Transition, &mut scratch, state, input, next);
        disturb(output, measurement, rng);
        disturb(next, process, rng);
        for j in 0..shape.outputs {
            record.output_mut(j)[sample] = output[j];
        }
    }
}

/// The measured outputs less those of a run without noise.
pub(super) fn output_errors<M: StateSpace>(model: &M, theta: &[f64], record: &Record, errors: &mut Vec<f64>) {
    let (shape, mut scratch) = (model.shape(), model.scratch());
    buffers!(state: shape.states, next: shape.states);
    buffers!(input: shape.inputs);
    errors.resize(record.samples() * shape.outputs, 0.0);
    model.set_parameters(&mut scratch, theta);
    model.evaluate(Initial, &mut scratch, state, input, next);
    for (sample, errors) in errors.chunks_exact_mut(shape.outputs).enumerate() {
        state.copy_from_slice(next);
        model.constrain(state);
        read_inputs(record, sample, input);
        model.evaluate(Observation, &mut scratch, state, input, errors);
        model.evaluate(Transition, &mut scratch, state, input, next);
        for j in 0..shape.outputs {
            errors[j] = record.output(j)[sample] - errors[j];
        }
    }
}
