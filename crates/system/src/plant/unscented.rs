//! The unscented Kalman filter on the state followed by the parameters.

use ts_base::{Failure, Mark, Record};

use super::augmented::{Augmentation, Consistency, EquationNoise, Filtered};
use super::gaussian::Gaussian;
use super::pass::{begin, move_to};
use super::sigma_points::{SigmaPoints, extract};
use crate::equation::Equation::{self, Initial, Observation, Transition};
use crate::system::System;

/// Where a measurement without noise leaves less than this share of a variance, the rest is rounding.
const ROUNDING: f64 = 1e-9;

/// The model as a function of the states followed by the parameters.
struct AugmentedEquation<'a, M: System> {
    model: &'a M,
    scratch: M::Scratch,
    augmentation: &'a Augmentation<'a>,
    input: &'a mut [f64],
    /// The parameters after [`Augmentation::keep_signs`].
    edge: &'a mut [f64],
}

impl<M: System> AugmentedEquation<'_, M> {
    #[inline(always)]
    fn evaluate(&mut self, equation: Equation, point: &[f64], values: &mut [f64]) {
        let (state, theta) = point.split_at(self.model.shape().states);
        self.edge.copy_from_slice(theta);
        let has_strayed = self.augmentation.keep_signs(self.edge);
        self.model.set_parameters(&mut self.scratch, self.edge);
        self.model.evaluate(equation, &mut self.scratch, state, self.input, values);
        if has_strayed {
            // The line from the mirror image through the edge.
            let mirrored: Vec<f64> =
                self.edge.iter().zip(theta).map(|(edge, value)| 2.0 * edge - value).collect();
            let mut behind = vec![0.0; values.len()];
            self.model.set_parameters(&mut self.scratch, &mirrored);
            self.model.evaluate(equation, &mut self.scratch, state, self.input, &mut behind);
            values.iter_mut().zip(behind).for_each(|(value, behind)| *value += *value - behind);
            self.model.set_parameters(&mut self.scratch, theta);
        }
    }

    /// Makes `joint` the Gaussian of the belief's coordinates, followed by an equation's values without
    /// noise. The model is left at the belief's parameters.
    #[inline(always)]
    fn transform(
        &mut self,
        equation: Equation,
        belief: &Gaussian,
        memory: &mut [f64],
        joint: &mut Gaussian,
    ) -> Option<()> {
        let size = belief.mean.len();
        let count = joint.mean.len() - size;
        let (root, memory) = memory.split_at_mut(size * size);
        let (point, memory) = memory.split_at_mut(size);
        let (central, memory) = memory.split_at_mut(count);
        let (ahead, memory) = memory.split_at_mut(size * count);
        let behind = &mut memory[..size * count];
        let mut points = SigmaPoints { root, point, central, ahead, behind };
        points.transform(
            belief,
            joint,
            #[inline(always)]
            |point, values| self.evaluate(equation, point, values),
        )
    }
}

pub(super) fn run<M: System>(
    model: &M,
    augmentation: &Augmentation,
    record: &Record,
) -> Result<Filtered, Failure> {
    let shape = model.shape();
    let (states, outputs) = (shape.states, shape.outputs);
    let size = states + shape.parameters;
    buffers!(memory: size * (size + 1) + (2 * size + 1) * states.max(outputs));
    buffers!(input: shape.inputs, inside: shape.parameters, edge: shape.parameters, selector: size + outputs);
    buffers!(state_variances: states, state_covariance: states * states, output_variances: outputs);
    gaussian!(belief: size);
    gaussian!(with_next: size + states);
    gaussian!(with_outputs: size + outputs);
    let mut function =
        AugmentedEquation { model, scratch: begin(model, record, input)?, augmentation, input, edge };
    let mut process = EquationNoise { variances: state_variances, covariance: state_covariance };
    let mut measurement = EquationNoise { variances: output_variances, covariance: &mut [] };
    let mut consistency = Consistency::new(record.samples());
    augmentation.begin(belief, states);
    augmentation.confine(&mut belief.mean[states..], inside);

    for sample in 0..record.samples() {
        let diverged = || Failure::Diverged { sample };
        let equation = if sample == 0 { Initial } else { Transition };
        function.transform(equation, belief, memory, with_next).ok_or_else(diverged)?;
        process.find(model, equation, &mut function.scratch, belief.mean, inside, function.input);
        extract(with_next, |i| if i < states { size + i } else { i }, belief);
        belief.add_variances(0, process.variances);
        process.add_covariance(model, equation, belief);
        if sample > 0 {
            belief.add_variances(states, &augmentation.drift[..shape.parameters]);
        }

        move_to(model, &mut function.scratch, record, sample, function.input);
        function.transform(Observation, belief, memory, with_outputs).ok_or_else(diverged)?;
        measurement.find(model, Observation, &mut function.scratch, belief.mean, inside, function.input);
        for j in 0..outputs {
            if record.mark(j, sample) == Mark::Missing {
                continue;
            }
            let place = size + j;
            selector.fill(0.0);
            selector[place] = 1.0;
            let innovation = record.output(j)[sample] - with_outputs.mean[place];
            let variance = with_outputs.update(selector, innovation, measurement.variances[j]);
            consistency.take(sample, innovation, variance)?;
        }
        if measurement.variances.contains(&0.0) {
            for i in 0..size {
                if with_outputs.variance(i) < ROUNDING * belief.variance(i) {
                    with_outputs.fix(i);
                }
            }
        }
        extract(with_outputs, |i| i, belief);
        model.constrain(&mut belief.mean[..states]);
        augmentation.confine(&mut belief.mean[states..], inside);
    }
    Filtered::from_belief(belief, states, &consistency)
        .ok_or(Failure::Diverged { sample: record.samples() - 1 })
}
