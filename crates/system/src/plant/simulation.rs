//! Drawing a record from a model.

use ts_base::{Failure, Mark, Record, Rng};

use super::gaussian::is_variance;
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
    simulate_checking(model, theta, record, rng, |_, _, _, _| Ok(()))
}

/// Repeats a simulation, and fails with the cause of its first value that is not finite.
pub(super) fn find_fault<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    rng: &mut Rng,
) -> Result<(), Failure> {
    let mut scratch = model.begin(record).map_err(Failure::Other)?;
    for (equation, count, what) in
        [(Transition, model.shape().states, "state"), (Observation, model.shape().outputs, "output")]
    {
        let mut variances = vec![0.0; count];
        additive_variances(model, equation, &mut scratch, theta, &mut variances);
        if let Some(row) = variances.iter().position(|&variance| !is_variance(variance)) {
            if let Some(cause) =
                variances[row].is_nan().then(|| model.explain(equation, &mut scratch, row)).flatten()
            {
                return Err(Failure::Other(cause));
            }
            let found = format!("the noise variance of {what} {} is {}", row + 1, variances[row]);
            return Err(Failure::Other(format!("{found}, and must be finite and at least 0")));
        }
    }
    simulate_checking(model, theta, &mut record.clone(), rng, |scratch, equation, sample, values| {
        let is_used = |row: usize| match equation {
            Initial => true,
            Transition => sample + 1 < record.samples(),
            Observation => record.mark(row, sample) != Mark::Missing,
        };
        let Some(row) = (0..values.len()).find(|&row| is_used(row) && !values[row].is_finite()) else {
            return Ok(());
        };
        let cause = model.explain(equation, scratch, row).unwrap_or_else(|| {
            let what = if equation == Observation { "output" } else { "state" };
            let fault = if values[row].is_nan() { "is not a number" } else { "overflowed" };
            format!("{what} {} {fault}", row + 1)
        });
        let when = if equation == Transition { "after" } else { "at" };
        Err(Failure::Other(format!("{when} sample {}, {cause}", sample + 1)))
    })
}

/// `check` sees each equation's values at each sample, before their additive noise.
#[inline(always)]
fn simulate_checking<M: System>(
    model: &M,
    theta: &[f64],
    record: &mut Record,
    rng: &mut Rng,
    mut check: impl FnMut(&mut M::Scratch, Equation, usize, &[f64]) -> Result<(), Failure>,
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
    check(scratch, Initial, 0, next)?;
    for sample in 0..record.samples() {
        state.copy_from_slice(next);
        model.constrain(state);
        move_to(model, scratch, record, sample, input);
        draw(model, Observation, scratch, state, input, rng, output);
        check(scratch, Observation, sample, output)?;
        draw(model, Transition, scratch, state, input, rng, next);
        check(scratch, Transition, sample, next)?;
        disturb(output, measurement, rng);
        disturb(next, process, rng);
        for j in 0..shape.outputs {
            record.output_mut(j)[sample] = output[j];
        }
    }
    Ok(())
}
