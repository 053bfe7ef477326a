//! What every pass over a record does with its model.

use ts_base::{Failure, Record};

use super::gaussian::is_variance;
use crate::equation::Equation;
use crate::randomness::Noise;
use crate::system::System;

/// What a pass takes to be known of the initial state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// It is as uncertain as the model's initial variances say.
    Declared,
    /// It is as in a simulation, which has no such uncertainty.
    Simulated,
}

/// What predicts the outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prediction {
    /// The Kalman filter.
    Filter(Start),
    /// The states' path without noise.
    Path,
}

/// Fresh memory for a pass over `record`, at its first sample, whose inputs fill `input`.
#[inline(always)]
pub(super) fn begin<M: System>(model: &M, record: &Record, input: &mut [f64]) -> Result<M::Scratch, Failure> {
    let mut scratch = model.begin(record).map_err(Failure::Other)?;
    move_to(model, &mut scratch, record, 0, input);
    Ok(scratch)
}

/// Moves the model to a sample, whose inputs fill `input`.
#[inline(always)]
pub(super) fn move_to<M: System>(
    model: &M,
    scratch: &mut M::Scratch,
    record: &Record,
    sample: usize,
    input: &mut [f64],
) {
    for i in 0..input.len() {
        input[i] = record.input(i)[sample];
    }
    model.set_sample(scratch, sample);
}

/// The variances of an equation's additive noise, which are 0 if its noise is of another kind.
#[inline(always)]
pub(super) fn additive_variances<M: System>(
    model: &M,
    equation: Equation,
    scratch: &mut M::Scratch,
    theta: &[f64],
    variances: &mut [f64],
) {
    if equation == Equation::Initial || model.randomness(equation).kind() == Noise::Additive {
        model.variances(equation, scratch, theta, variances);
    } else {
        variances.fill(0.0);
    }
}

#[inline(always)]
pub(super) fn require_variances(variances: &[f64]) -> Result<(), Failure> {
    if variances.iter().all(|&variance| is_variance(variance)) {
        return Ok(());
    }
    Err(Failure::Other("a noise variance is negative or not finite".to_owned()))
}

/// Why an output has no density.
pub(super) fn without_noise(output: usize, sample: usize) -> Failure {
    Failure::Other(format!(
        "no noise reaches output {} at sample {}, so the record has no likelihood; give the output a \
         `noise_variance`, or use `pem` or `ts`",
        output + 1,
        sample + 1
    ))
}
