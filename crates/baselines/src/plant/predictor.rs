//! The Kalman one-step predictor at known parameters; for a nonlinear model, the extended one.

use ts_core::{Failure, Record};

use super::gaussian::{Gaussian, is_variance, shift};
use super::{Innovation, read_inputs};
use crate::Equation::{Initial, Observation, Transition};
use crate::StateSpace;
use crate::buffer::Buffer;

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
    let (mut input, mut predicted) = (Buffer::zeros(shape.inputs), Buffer::zeros(outputs));
    let (mut next, mut jacobian) = (Buffer::zeros(states), Buffer::zeros(states * states));
    let (mut slopes, mut gains) = (Buffer::zeros(outputs * states), Buffer::zeros(outputs * states));
    let (mut process, mut measurement) = (Buffer::zeros(states), Buffer::zeros(outputs));
    let (mut variances, mut previous) = (Buffer::zeros(outputs), Buffer::zeros(states * states));
    let mut belief = Gaussian::zeros(states);

    model.variances(Initial, &mut scratch, theta, &mut next);
    model.variances(Transition, &mut scratch, theta, &mut process);
    model.variances(Observation, &mut scratch, theta, &mut measurement);
    if !(all_variances(&next) && all_variances(&process) && all_variances(&measurement)) {
        return Err(Failure::Other("a noise variance is negative or not finite".to_owned()));
    }
    belief.add_variances(0, &next);
    model.set_parameters(&mut scratch, theta);
    model.evaluate(Initial, &mut scratch, &belief.mean, &input, &mut next);
    model.constrain(&mut next);
    belief.mean.copy_from_slice(&next);

    let mut sample = 0;
    while sample < record.samples() {
        read_inputs(record, sample, &mut input);
        previous.copy_from_slice(&belief.covariance);
        model.linearise(Observation, &mut scratch, &next, &input, &mut predicted, &mut slopes);
        for j in 0..outputs {
            let (slope, error) = (&slopes[j * states..][..states], record.output(j)[sample] - predicted[j]);
            let value = if j == 0 { error } else { error - shift(slope, &belief.mean, &next) };
            variances[j] = belief.update(slope, value, measurement[j]);
            if !(is_variance(variances[j]) && value.is_finite()) {
                return Err(Failure::Diverged { sample });
            }
            gains[j * states..][..states].copy_from_slice(&belief.gain);
            sink.take(sample * outputs + j, j, error, Innovation { value, variance: variances[j] });
        }
        model.constrain(&mut belief.mean);
        model.linearise(Transition, &mut scratch, &belief.mean, &input, &mut next, &mut jacobian);
        belief.predict(&next, &jacobian, &process);
        sample += 1;
        if model.is_linear() && has_settled(&previous, &belief.covariance, states) {
            break;
        }
    }

    // From here on the gains are constant, and only the mean moves.
    let state = &mut belief.mean;
    for sample in sample..record.samples() {
        read_inputs(record, sample, &mut input);
        state.copy_from_slice(&next);
        model.evaluate(Observation, &mut scratch, state, &input, &mut predicted);
        for j in 0..outputs {
            let error = record.output(j)[sample] - predicted[j];
            let value =
                if j == 0 { error } else { error - shift(&slopes[j * states..][..states], state, &next) };
            if !value.is_finite() {
                return Err(Failure::Diverged { sample });
            }
            for i in 0..states {
                state[i] += gains[j * states + i] * value;
            }
            sink.take(sample * outputs + j, j, error, Innovation { value, variance: variances[j] });
        }
        model.evaluate(Transition, &mut scratch, state, &input, &mut next);
    }
    Ok(())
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
