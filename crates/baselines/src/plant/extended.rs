//! The extended Kalman filter on the state followed by the parameters.

use ts_core::{Failure, Record};

use super::gaussian::{is_variance, shift};
use super::{Augmentation, Moments, read_inputs};
use crate::Equation::{Initial, Observation, Transition};
use crate::StateSpace;

pub(super) fn run<M: StateSpace>(
    model: &M,
    augmentation: &Augmentation,
    record: &Record,
) -> Result<Moments, Failure> {
    let (shape, mut scratch) = (model.shape(), model.scratch());
    let (states, outputs, size) = (shape.states, shape.outputs, shape.states + shape.parameters);
    buffers!(input: shape.inputs, predicted: outputs);
    buffers!(next: states, jacobian: states * size);
    buffers!(slopes: outputs * size, origin: size);
    buffers!(process: states, measurement: outputs);
    buffers!(inside: shape.parameters);
    gaussian!(belief: size);
    let drift = &augmentation.drift[..shape.parameters];

    // An initial state that depends on the parameters starts correlated with them.
    belief.augment(states, augmentation);
    augmentation.confine(&mut belief.mean[states..], inside);
    model.set_parameters(&mut scratch, &belief.mean[states..]);
    model.linearise(Initial, &mut scratch, &belief.mean[..states], input, next, jacobian);
    model.variances(Initial, &mut scratch, inside, process);
    belief.predict(next, jacobian, process);

    for sample in 0..record.samples() {
        if sample > 0 {
            model.linearise(Transition, &mut scratch, &belief.mean[..states], input, next, jacobian);
            model.variances(Transition, &mut scratch, inside, process);
            belief.predict(next, jacobian, process);
            belief.add_variances(states, drift);
        }
        read_inputs(record, sample, input);
        origin.copy_from_slice(belief.mean);
        model.linearise(Observation, &mut scratch, &origin[..states], input, predicted, slopes);
        model.variances(Observation, &mut scratch, inside, measurement);
        for j in 0..outputs {
            let (slope, error) = (&slopes[j * size..][..size], record.output(j)[sample] - predicted[j]);
            let innovation = if j == 0 { error } else { error - shift(slope, belief.mean, origin) };
            if !(is_variance(belief.update(slope, innovation, measurement[j])) && innovation.is_finite()) {
                return Err(Failure::Diverged { sample });
            }
        }
        model.constrain(&mut belief.mean[..states]);
        augmentation.confine(&mut belief.mean[states..], inside);
        model.set_parameters(&mut scratch, &belief.mean[states..]);
    }
    belief.moments(states).ok_or(Failure::Diverged { sample: record.samples() - 1 })
}
