//! The unscented Kalman filter on the state followed by the parameters.
//!
//! The sigma points are the mean and the mean ± √n times each column of the covariance's root: the
//! scaled transform with α = 1, β = 2 and κ = 0, whose weights are never negative.

use ts_core::{Failure, Record};

use super::gaussian::{Gaussian, is_variance, square_root};
use super::{Augmentation, Moments, read_inputs};
use crate::Equation::{Initial, Observation, Transition};
use crate::{Equation, StateSpace};

const BETA: f64 = 2.0;

/// The memory of the transform, and its results.
struct Transform<'m, M: StateSpace> {
    model: &'m M,
    scratch: M::Scratch,
    root: &'m mut [f64],
    point: &'m mut [f64],
    /// The equation's values at the mean, then at each pair of sigma points.
    values: &'m mut [f64],
    /// The mean and covariance of the belief followed by the values, with noise.
    joint: &'m mut Gaussian<'m>,
    noise: &'m mut [f64],
}

/// Binds a name to the transform of a belief of `size` coordinates into `count` values.
macro_rules! transform {
    ($name:ident: $model:ident, $size:ident, $count:expr) => {
        buffers!(root: $size * $size, point: $size, values: (2 * $size + 1) * $count, noise: $count);
        gaussian!(joint: $size + $count);
        let mut $name = Transform { model: $model, scratch: $model.scratch(), root, point, values, joint, noise };
    };
}

impl<M: StateSpace> Transform<'_, M> {
    #[inline(always)]
    fn apply(&mut self, equation: Equation, belief: &Gaussian, input: &[f64], inside: &[f64]) -> Option<()> {
        let (states, size, count) = (self.model.shape().states, belief.mean.len(), self.noise.len());
        let (reach, weight, width) = ((size as f64).sqrt(), 0.5 / size as f64, size + count);
        square_root(belief.covariance, size, self.root)?;
        for (index, values) in self.values.chunks_exact_mut(count).enumerate() {
            let (column, sign) =
                if index == 0 { (0, 0.0) } else { ((index - 1) / 2, [-1.0, 1.0][index % 2]) };
            for i in 0..size {
                self.point[i] = belief.mean[i] + sign * reach * self.root[i * size + column];
            }
            self.model.set_parameters(&mut self.scratch, &self.point[states..]);
            self.model.evaluate(equation, &mut self.scratch, &self.point[..states], input, values);
        }

        let (mean, covariance, values) = (&mut *self.joint.mean, &mut *self.joint.covariance, &self.values);
        for i in 0..size {
            mean[i] = belief.mean[i];
            covariance[i * width..][..size].copy_from_slice(&belief.covariance[i * size..][..size]);
        }
        for a in 0..count {
            let value = |index: usize, of: usize| values[index * count + of];
            mean[size + a] = weight * (1..=2 * size).map(|index| value(index, a)).sum::<f64>();
            for i in 0..size {
                let term = |k: usize| self.root[i * size + k] * (value(2 * k + 1, a) - value(2 * k + 2, a));
                covariance[(size + a) * width + i] = weight * reach * (0..size).map(term).sum::<f64>();
            }
            for b in 0..=a {
                let term = |index| (value(index, a) - mean[size + a]) * (value(index, b) - mean[size + b]);
                covariance[(size + a) * width + size + b] =
                    BETA * term(0) + weight * (1..=2 * size).map(term).sum::<f64>();
            }
            for i in 0..size + a {
                covariance[i * width + size + a] = covariance[(size + a) * width + i];
            }
        }
        self.model.variances(equation, &mut self.scratch, inside, self.noise);
        Some(())
    }

    /// Makes `belief` the joint's coordinates `source(0)`, `source(1)`, ….
    #[inline(always)]
    fn extract(&self, belief: &mut Gaussian, source: impl Fn(usize) -> usize) {
        let (size, width) = (belief.mean.len(), self.joint.mean.len());
        for i in 0..size {
            belief.mean[i] = self.joint.mean[source(i)];
            for j in 0..size {
                belief.covariance[i * size + j] = self.joint.covariance[source(i) * width + source(j)];
            }
        }
    }
}

pub(super) fn run<M: StateSpace>(
    model: &M,
    augmentation: &Augmentation,
    record: &Record,
) -> Result<Moments, Failure> {
    let shape = model.shape();
    let (states, size) = (shape.states, shape.states + shape.parameters);
    transform!(motion: model, size, states);
    transform!(sensing: model, size, shape.outputs);
    buffers!(input: shape.inputs, inside: shape.parameters);
    buffers!(selector: size + shape.outputs);
    gaussian!(belief: size);
    belief.augment(states, augmentation);
    augmentation.confine(&mut belief.mean[states..], inside);

    for sample in 0..record.samples() {
        let diverged = || Failure::Diverged { sample };
        let equation = if sample == 0 { Initial } else { Transition };
        motion.apply(equation, belief, input, inside).ok_or_else(diverged)?;
        motion.extract(belief, |i| if i < states { size + i } else { i });
        belief.add_variances(0, motion.noise);
        if sample > 0 {
            belief.add_variances(states, &augmentation.drift[..shape.parameters]);
        }

        read_inputs(record, sample, input);
        sensing.apply(Observation, belief, input, inside).ok_or_else(diverged)?;
        for j in 0..shape.outputs {
            selector.fill(0.0);
            selector[size + j] = 1.0;
            let innovation = record.output(j)[sample] - sensing.joint.mean[size + j];
            if !(is_variance(sensing.joint.update(selector, innovation, sensing.noise[j]))
                && innovation.is_finite())
            {
                return Err(diverged());
            }
        }
        sensing.extract(belief, |i| i);
        model.constrain(&mut belief.mean[..states]);
        augmentation.confine(&mut belief.mean[states..], inside);
    }
    belief.moments(states).ok_or(Failure::Diverged { sample: record.samples() - 1 })
}
