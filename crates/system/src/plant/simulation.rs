//! Drawing a record from a model.

use ts_base::{Failure, Record, Rng};

use super::pass::{additive_variances, begin, move_to};
use crate::equation::Equation::{self, Initial, Observation, Transition};
use crate::system::System;

/// Adds noise of these standard deviations. A negative variance shows as NaN in the record.
#[inline(always)]
pub(super) fn disturb(values: &mut [f64], deviations: &[f64], rng: &mut Rng) {
    for i in 0..values.len() {
        if deviations[i] != 0.0 {
            values[i] += deviations[i] * rng.normal();
        }
    }
}

/// An equation's right side with all of its noise but the additive.
#[inline(always)]
pub(super) fn draw<M: System>(
    model: &M,
    equation: Equation,
    scratch: &mut M::Scratch,
    state: &[f64],
    input: &[f64],
    rng: &mut Rng,
    values: &mut [f64],
) {
    match model.randomness(equation).sampler() {
        Some(law) => law.draw(equation, scratch, state, input, rng, values),
        None => model.evaluate(equation, scratch, state, input, values),
    }
}

pub(super) fn simulate<M: System>(
    model: &M,
    theta: &[f64],
    record: &mut Record,
    rng: &mut Rng,
) -> Result<(), Failure> {
    let shape = model.shape();
    buffers!(state: shape.states, next: shape.states);
    buffers!(input: shape.inputs, output: shape.outputs);
    buffers!(process: shape.states, measurement: shape.outputs);
    let scratch = &mut begin(model, record, input)?;
    additive_variances(model, Transition, scratch, theta, process);
    additive_variances(model, Observation, scratch, theta, measurement);
    process.iter_mut().chain(&mut *measurement).for_each(|variance| *variance = variance.sqrt());
    model.set_parameters(scratch, theta);
    draw(model, Initial, scratch, state, input, rng, next);
    for sample in 0..record.samples() {
        state.copy_from_slice(next);
        model.constrain(state);
        move_to(model, scratch, record, sample, input);
        draw(model, Observation, scratch, state, input, rng, output);
        draw(model, Transition, scratch, state, input, rng, next);
        disturb(output, measurement, rng);
        disturb(next, process, rng);
        for j in 0..shape.outputs {
            record.output_mut(j)[sample] = output[j];
        }
    }
    Ok(())
}
