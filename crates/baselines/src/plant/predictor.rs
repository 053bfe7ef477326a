//! The Kalman one-step predictor at known parameters; for a nonlinear model, the extended one.

use ts_core::{Failure, Record};

use super::gaussian::{dot, is_variance, shift};
use super::{Innovation, read_inputs};
use crate::Equation::{Initial, Observation, Transition};
use crate::{Shape, StateSpace};

/// The covariance has settled when no entry moves by more than this share of its scale.
const SETTLED: f64 = 1e-14;

/// Takes what the predictor finds, one output of one sample at a time.
pub(super) trait Sink {
    /// `error` is the output less its prediction from the earlier samples. The innovation is also
    /// conditioned on the sample's earlier outputs, so that innovations are independent.
    fn take(&mut self, index: usize, output: usize, error: f64, innovation: Innovation);
}

impl Sink for &mut [f64] {
    #[inline(always)]
    fn take(&mut self, index: usize, _output: usize, error: f64, _innovation: Innovation) {
        self[index] = error;
    }
}

#[inline(always)]
pub(super) fn run<M: StateSpace>(
    model: &M,
    theta: &[f64],
    record: &Record,
    sink: &mut impl Sink,
) -> Result<(), Failure> {
    let (shape, mut scratch) = (model.shape(), model.scratch());
    let (states, outputs) = (shape.states, shape.outputs);
    buffers!(input: shape.inputs, predicted: outputs);
    buffers!(next: states, jacobian: states * states);
    buffers!(slopes: outputs * states, gains: outputs * states);
    buffers!(process: states, measurement: outputs);
    buffers!(variances: outputs, previous: states * states);
    gaussian!(belief: states);

    model.variances(Initial, &mut scratch, theta, next);
    model.variances(Transition, &mut scratch, theta, process);
    model.variances(Observation, &mut scratch, theta, measurement);
    if !(all_variances(next) && all_variances(process) && all_variances(measurement)) {
        return Err(Failure::Other("a noise variance is negative or not finite".to_owned()));
    }
    belief.add_variances(0, next);
    model.set_parameters(&mut scratch, theta);
    model.evaluate(Initial, &mut scratch, belief.mean, input, next);
    model.constrain(next);
    belief.mean.copy_from_slice(next);

    let mut sample = 0;
    while sample < record.samples() {
        read_inputs(record, sample, input);
        previous.copy_from_slice(belief.covariance);
        model.linearise(Observation, &mut scratch, next, input, predicted, slopes);
        for j in 0..outputs {
            let (slope, error) = (&slopes[j * states..][..states], record.output(j)[sample] - predicted[j]);
            let value = if j == 0 { error } else { error - shift(slope, belief.mean, next) };
            variances[j] = belief.update(slope, value, measurement[j]);
            if !(is_variance(variances[j]) && value.is_finite()) {
                return Err(Failure::Diverged { sample });
            }
            gains[j * states..][..states].copy_from_slice(belief.gain);
            sink.take(sample * outputs + j, j, error, Innovation { value, variance: variances[j] });
        }
        model.constrain(belief.mean);
        model.linearise(Transition, &mut scratch, belief.mean, input, next, jacobian);
        belief.predict(next, jacobian, process);
        sample += 1;
        if model.is_linear() && has_settled(previous, belief.covariance, states) {
            break;
        }
    }

    if sample == record.samples() {
        return Ok(());
    }
    let settled = Settled { transition: jacobian, slopes, gains, variances };
    settled.run(model, &mut scratch, next, record, sample, sink)
}

/// A linear model x⁺ = A·x + b(u), y = C·x + d(u), whose gains no longer change.
struct Settled<'a> {
    /// A
    transition: &'a [f64],
    /// C
    slopes: &'a [f64],
    /// For each output, the gain on its innovation, and that innovation's variance.
    gains: &'a [f64],
    variances: &'a [f64],
}

impl Settled<'_> {
    /// With the errors e, the innovations are L·e and the update is K·e. Fills L, G = A·K and A − G·C.
    #[inline(always)]
    fn close_loop(&self, shape: Shape, whitener: &mut [f64], drive: &mut [f64], closed: &mut [f64]) {
        let (states, outputs) = (shape.states, shape.outputs);
        buffers!(update: outputs * states);
        for j in 0..outputs {
            for k in 0..outputs {
                let column = &mut update[k * states..][..states];
                whitener[j * outputs + k] =
                    f64::from(j == k) - dot(&self.slopes[j * states..][..states], column);
                for i in 0..states {
                    column[i] += self.gains[j * states + i] * whitener[j * outputs + k];
                }
            }
        }
        closed.copy_from_slice(self.transition);
        for i in 0..states {
            for k in 0..outputs {
                drive[i * outputs + k] =
                    dot(&self.transition[i * states..][..states], &update[k * states..][..states]);
                for j in 0..states {
                    closed[i * states + j] -= drive[i * outputs + k] * self.slopes[k * states + j];
                }
            }
        }
    }

    /// x⁺ = (A − G·C)·x + b + G·(y − d), in which little waits for the state before. In a function of
    /// its own, the loop has the registers to keep that state out of memory.
    #[inline(never)]
    fn run<M: StateSpace>(
        &self,
        model: &M,
        scratch: &mut M::Scratch,
        start: &[f64],
        record: &Record,
        first: usize,
        sink: &mut impl Sink,
    ) -> Result<(), Failure> {
        let (states, outputs) = (model.shape().states, model.shape().outputs);
        buffers!(whitener: outputs * outputs, drive: states * outputs, closed: states * states);
        buffers!(input: model.shape().inputs, origin: states, next: states, measured: outputs, errors: outputs);
        buffers!(state: states, slopes: outputs * states, variances: outputs);
        state.copy_from_slice(start);
        slopes.copy_from_slice(self.slopes);
        variances.copy_from_slice(self.variances);
        self.close_loop(model.shape(), whitener, drive, closed);
        for sample in first..record.samples() {
            read_inputs(record, sample, input);
            model.evaluate(Observation, scratch, origin, input, measured);
            model.evaluate(Transition, scratch, origin, input, next);
            for j in 0..outputs {
                measured[j] = record.output(j)[sample] - measured[j];
                errors[j] = measured[j] - dot(&slopes[j * states..][..states], state);
                let value = if j == 0 { errors[0] } else { dot(&errors[..=j], &whitener[j * outputs..]) };
                sink.take(sample * outputs + j, j, errors[j], Innovation { value, variance: variances[j] });
            }
            for i in 0..states {
                next[i] += dot(&drive[i * outputs..][..outputs], measured);
                next[i] += dot(&closed[i * states..][..states], state);
            }
            state.copy_from_slice(next);
        }
        // What is not finite stays so, and one look at the end finds it.
        if all_finite(state) && all_finite(errors) { Ok(()) } else { Err(Failure::NonFinite) }
    }
}

#[inline(always)]
fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

#[inline(always)]
fn all_variances(values: &[f64]) -> bool {
    values.iter().all(|&value| is_variance(value))
}

#[inline(always)]
fn has_settled(previous: &[f64], current: &[f64], size: usize) -> bool {
    let mut settled = true;
    for i in 0..size {
        for j in 0..size {
            let change = current[i * size + j] - previous[i * size + j];
            settled &=
                change * change <= SETTLED * SETTLED * current[i * (size + 1)] * current[j * (size + 1)];
        }
    }
    settled
}
