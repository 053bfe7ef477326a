//! The Kalman one-step predictor at known parameters; for a nonlinear model, the extended one.

use ts_base::{Failure, Irregular, Mark, Record};

use super::gaussian::{is_variance, shift};
use super::innovations::{Innovation, Sink};
use super::pass::{Start, additive_variances, begin, move_to, require_variances};
use super::settled::{Settled, has_settled};
use crate::equation::Equation::{Initial, Observation, Transition};
use crate::randomness::{Noise, Randomness};
use crate::system::System;

/// Without measurement noise, the first samples have no variance, until the process noise has reached
/// the output. They are taken as given, and the likelihood is that of the rest.
#[inline(always)]
pub(super) fn run<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    start: Start,
    sink: &mut impl Sink,
) -> Result<(), Failure> {
    let shape = model.shape();
    let (states, outputs) = (shape.states, shape.outputs);
    buffers!(input: shape.inputs, predicted: outputs);
    buffers!(next: states, jacobian: states * states);
    buffers!(slopes: outputs * states, gains: outputs * states);
    buffers!(process: states, covariance: states * states, measurement: outputs);
    buffers!(variances: outputs, previous: states * states);
    gaussian!(belief: states);
    let scratch = &mut begin(model, record, input)?;

    additive_variances(model, Transition, scratch, theta, process);
    additive_variances(model, Observation, scratch, theta, measurement);
    if start == Start::Declared {
        additive_variances(model, Initial, scratch, theta, next);
    }
    require_variances(next)?;
    require_variances(process)?;
    require_variances(measurement)?;
    belief.add_variances(0, next);
    model.set_parameters(scratch, theta);
    if let Randomness::Gaussian(law) = model.randomness(Initial) {
        law.covariance(Initial, scratch, belief.mean, input, covariance);
        belief.add_covariance(states, covariance);
    }
    model.evaluate(Initial, scratch, belief.mean, input, next);
    model.constrain(next);
    belief.mean.copy_from_slice(next);

    let has_full_noise = model.randomness(Transition).kind() == Noise::Gaussian;
    let has_process_noise = has_full_noise || process.iter().any(|&variance| variance > 0.0);
    let may_settle = model.form().is_linear && record.irregular() == Irregular::NONE;
    for sample in 0..record.samples() {
        move_to(model, scratch, record, sample, input);
        previous.copy_from_slice(belief.covariance);
        model.linearise(Observation, scratch, next, input, predicted, slopes);
        if let Randomness::Gaussian(law) = model.randomness(Observation) {
            law.covariance(Observation, scratch, next, input, measurement);
            require_variances(measurement)?;
        }
        let mut was_given = false;
        for j in 0..outputs {
            if record.mark(j, sample) == Mark::Missing {
                sink.take(j, sample, Innovation::NOTHING);
                continue;
            }
            let slope = &slopes[j * states..][..states];
            let error = record.output(j)[sample] - predicted[j];
            let value = if j == 0 { error } else { error - shift(slope, belief.mean, next) };
            variances[j] = belief.update(slope, value, measurement[j]);
            if !(is_variance(variances[j]) && value.is_finite()) {
                return Err(Failure::Diverged { sample });
            }
            gains[j * states..][..states].copy_from_slice(belief.gain);
            if variances[j] == 0.0 && has_process_noise && sample < states {
                belief.conform(slope, value);
                was_given = true;
                sink.take(j, sample, Innovation { error, ..Innovation::NOTHING });
            } else {
                sink.take(j, sample, Innovation { error, value, variance: variances[j] });
            }
        }
        if sample + 1 == record.samples() {
            break;
        }

        model.constrain(belief.mean);
        model.linearise(Transition, scratch, belief.mean, input, next, jacobian);
        if let Randomness::Gaussian(law) = model.randomness(Transition) {
            law.covariance(Transition, scratch, belief.mean, input, covariance);
        }
        belief.predict(next, jacobian, process);
        if has_full_noise {
            belief.add_covariance(states, covariance);
        }
        if may_settle && !was_given && has_settled(previous, belief.covariance, states) {
            let settled = Settled { transition: jacobian, slopes, gains, variances };
            return settled.run(model, scratch, next, record, sample + 1, sink);
        }
    }
    Ok(())
}
