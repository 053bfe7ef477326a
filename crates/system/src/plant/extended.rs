//! The extended Kalman filter on the state followed by the parameters.

use ts_base::{Failure, Mark, Record};

use super::augmented::{Augmentation, Consistency, EquationNoise, Filtered};
use super::gaussian::shift;
use super::pass::{begin, move_to};
use crate::equation::Equation::{Initial, Observation, Transition};
use crate::system::System;

pub(super) fn run<M: System>(
    model: &M,
    augmentation: &Augmentation,
    record: &Record,
) -> Result<Filtered, Failure> {
    let shape = model.shape();
    let (states, outputs) = (shape.states, shape.outputs);
    let size = states + shape.parameters;
    buffers!(input: shape.inputs, predicted: outputs);
    buffers!(next: states, jacobian: states * size);
    buffers!(slopes: outputs * size, origin: size);
    buffers!(state_variances: states, state_covariance: states * states, output_variances: outputs);
    buffers!(inside: shape.parameters);
    gaussian!(belief: size);
    let scratch = &mut begin(model, record, input)?;
    let mut process = EquationNoise { variances: state_variances, covariance: state_covariance };
    let mut measurement = EquationNoise { variances: output_variances, covariance: &mut [] };
    let mut consistency = Consistency::new(record.samples());
    augmentation.begin(belief, states);

    for sample in 0..record.samples() {
        // The equations are linearised about `origin`. An initial state that depends on the parameters
        // starts correlated with them.
        augmentation.confine(&mut belief.mean[states..], inside);
        origin.copy_from_slice(belief.mean);
        let has_strayed = augmentation.keep_signs(&mut origin[states..]);
        model.set_parameters(scratch, &origin[states..]);
        let equation = if sample == 0 { Initial } else { Transition };
        model.linearise(equation, scratch, &origin[..states], input, next, jacobian);
        if has_strayed {
            (0..states).for_each(|i| next[i] += shift(&jacobian[i * size..][..size], belief.mean, origin));
        }
        process.find(model, equation, scratch, origin, inside, input);
        belief.predict(next, jacobian, process.variances);
        process.add_covariance(model, equation, belief);
        if sample > 0 {
            belief.add_variances(states, &augmentation.drift[..shape.parameters]);
        }

        move_to(model, scratch, record, sample, input);
        origin[..states].copy_from_slice(next);
        model.linearise(Observation, scratch, &origin[..states], input, predicted, slopes);
        measurement.find(model, Observation, scratch, origin, inside, input);
        for j in 0..outputs {
            if record.mark(j, sample) == Mark::Missing {
                continue;
            }
            let slope = &slopes[j * size..][..size];
            let error = record.output(j)[sample] - predicted[j];
            let innovation =
                if j == 0 && !has_strayed { error } else { error - shift(slope, belief.mean, origin) };
            let variance = belief.update(slope, innovation, measurement.variances[j]);
            consistency.take(sample, innovation, variance)?;
        }
        model.constrain(&mut belief.mean[..states]);
    }
    augmentation.confine(&mut belief.mean[states..], inside);
    Filtered::from_belief(belief, states, &consistency)
        .ok_or(Failure::Diverged { sample: record.samples() - 1 })
}
