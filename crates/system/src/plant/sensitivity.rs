//! The exact derivatives of the errors along the path, by the parameters.

use ts_base::{Irregular, Mark, Record};

use super::innovations::{Innovation, Innovations, Sink};
use super::pass::{begin, move_to};
use crate::equation::Equation::{Initial, Observation, Transition};
use crate::equation::Shape;
use crate::randomness::Noise;
use crate::system::System;

/// For each parameter, the derivatives of the errors and of their variances, laid out like those. `None` if the
/// model has no sensitivities, or one of them is not finite.
pub(super) fn of_errors<M: System>(model: &M, theta: &[f64], record: &Record) -> Option<Vec<Innovations>> {
    let sensitivities = model.sensitivities()?;
    let Shape { states, parameters, inputs, outputs } = model.shape();
    let mut state = vec![0.0; states * (1 + parameters)];
    let mut next = state.clone();
    let mut moments = vec![0.0; 2 * outputs * (1 + parameters)];
    let input = &mut vec![0.0; inputs];
    let mut derivatives = vec![Innovations::default(); parameters];
    derivatives.iter_mut().for_each(|derivatives| derivatives.reset(record.samples(), outputs));
    let has_one_variance =
        model.randomness(Observation).kind() != Noise::Gaussian && record.irregular() == Irregular::NONE;

    let scratch = &mut begin(model, record, input).ok()?;
    model.set_parameters(scratch, theta);
    sensitivities.differentiate(Initial, scratch, &state, input, &mut next);
    for sample in 0..record.samples() {
        state.copy_from_slice(&next);
        model.constrain(&mut state[..states]);
        for row in (0..states).filter(|&row| next[row].is_finite()) {
            if state[row] != next[row] {
                (1..=parameters).for_each(|column| state[column * states + row] = 0.0);
            }
        }
        move_to(model, scratch, record, sample, input);
        sensitivities.differentiate(Observation, scratch, &state, input, &mut moments);
        for output in 0..outputs {
            let is_missing = record.mark(output, sample) == Mark::Missing;
            for (parameter, derivatives) in derivatives.iter_mut().enumerate() {
                let slopes = &moments[2 * outputs * (1 + parameter)..];
                let (error, variance) =
                    if is_missing { (0.0, 0.0) } else { (-slopes[output], slopes[outputs + output]) };
                if !(error.is_finite() && variance.is_finite()) {
                    return None;
                }
                let innovation = Innovation { error, value: error, variance };
                match has_one_variance && sample > 0 {
                    true => derivatives.take_settled(output, sample, innovation),
                    false => derivatives.take(output, sample, innovation),
                }
            }
        }
        if sample + 1 < record.samples() {
            sensitivities.differentiate(Transition, scratch, &state, input, &mut next);
        }
    }
    Some(derivatives)
}
