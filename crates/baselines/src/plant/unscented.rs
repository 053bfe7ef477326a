//! The unscented Kalman filter on the state followed by the parameters.
//!
//! The sigma points are the mean and the mean ± √n times each column of the covariance's root: the
//! scaled transform with α = 1, β = 2 and κ = 0, whose weights are never negative.

use ts_core::{Failure, Record};

use super::gaussian::{Gaussian, is_variance, square_root};
use super::{Augmentation, Moments, read_inputs};
use crate::Equation::{Initial, Observation, Transition};
use crate::buffer::Buffer;
use crate::{Equation, StateSpace};

const BETA: f64 = 2.0;

/// The memory of the transform, and its results.
struct Transform<'m, M: StateSpace> {
    model: &'m M,
    scratch: M::Scratch,
    root: Buffer,
    point: Buffer,
    /// The equation's values at the mean, then at each pair of sigma points.
    values: Vec<f64>,
    /// The mean and covariance of the belief followed by the values, with noise.
    joint: Gaussian,
    noise: Buffer,
}

impl<'m, M: StateSpace> Transform<'m, M> {
    #[inline(always)]
    fn new(model: &'m M, count: usize) -> Self {
        let size = model.shape().states + model.shape().parameters;
        Self {
            model,
            scratch: model.scratch(),
            root: Buffer::zeros(size * size),
            point: Buffer::zeros(size),
            values: vec![0.0; (2 * size + 1) * count],
            joint: Gaussian::zeros(size + count),
            noise: Buffer::zeros(count),
        }
    }

    #[inline(always)]
    fn apply(&mut self, equation: Equation, belief: &Gaussian, input: &[f64], inside: &[f64]) -> Option<()> {
        let (states, size, count) = (self.model.shape().states, belief.mean.len(), self.noise.len());
        let (reach, weight, width) = ((size as f64).sqrt(), 0.5 / size as f64, size + count);
        square_root(&belief.covariance, size, &mut self.root)?;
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
        self.model.variances(equation, &mut self.scratch, inside, &mut self.noise);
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
    let (mut motion, mut sensing) = (Transform::new(model, states), Transform::new(model, shape.outputs));
    let (mut input, mut inside) = (Buffer::zeros(shape.inputs), Buffer::zeros(shape.parameters));
    let mut selector = Buffer::zeros(size + shape.outputs);
    let mut belief = Gaussian::augmented(states, shape.parameters, augmentation);
    augmentation.confine(&mut belief.mean[states..], &mut inside);

    for sample in 0..record.samples() {
        let diverged = || Failure::Diverged { sample };
        let equation = if sample == 0 { Initial } else { Transition };
        motion.apply(equation, &belief, &input, &inside).ok_or_else(diverged)?;
        motion.extract(&mut belief, |i| if i < states { size + i } else { i });
        belief.add_variances(0, &motion.noise);
        if sample > 0 {
            belief.add_variances(states, &augmentation.drift[..shape.parameters]);
        }

        read_inputs(record, sample, &mut input);
        sensing.apply(Observation, &belief, &input, &inside).ok_or_else(diverged)?;
        for j in 0..shape.outputs {
            selector.fill(0.0);
            selector[size + j] = 1.0;
            let innovation = record.output(j)[sample] - sensing.joint.mean[size + j];
            if !(is_variance(sensing.joint.update(&selector, innovation, sensing.noise[j]))
                && innovation.is_finite())
            {
                return Err(diverged());
            }
        }
        sensing.extract(&mut belief, |i| i);
        model.constrain(&mut belief.mean[..states]);
        augmentation.confine(&mut belief.mean[states..], &mut inside);
    }
    belief.moments(states).ok_or(Failure::Diverged { sample: record.samples() - 1 })
}
