//! What the Kalman filters of the state followed by the parameters have in common.

use ts_base::Failure;

use super::gaussian::{Gaussian, is_variance};
use super::pass::additive_variances;
use crate::equation::Equation;
use crate::randomness::{Noise, Randomness};
use crate::system::System;

/// Where a filter of the augmented state starts, and how its parameters move.
pub struct Augmentation<'a> {
    pub start: &'a [f64],
    pub variance: &'a [f64],
    pub drift: &'a [f64],
    /// The prior's bounds. Noise variances are always evaluated within them.
    pub bounds: &'a [(f64, f64)],
    /// Whether the estimate is held within them too.
    pub bounded: bool,
}

impl Augmentation<'_> {
    /// Sets the coordinates after the states to the starting parameters.
    #[inline(always)]
    pub(super) fn begin(&self, belief: &mut Gaussian, states: usize) {
        let parameters = belief.mean.len() - states;
        belief.mean[states..].copy_from_slice(&self.start[..parameters]);
        belief.add_variances(states, &self.variance[..parameters]);
    }

    /// Moves parameters that the prior gives one sign no nearer to zero than its bound. A filter can stray
    /// there, where a time constant makes the model explode. It then takes the model to go on in a straight
    /// line from the bound. Gives whether any was moved.
    #[inline(always)]
    pub(super) fn keep_signs(&self, theta: &mut [f64]) -> bool {
        let mut was_moved = false;
        for j in 0..theta.len() {
            let (low, high) = self.bounds[j];
            if (low > 0.0 && theta[j] < low) || (high < 0.0 && theta[j] > high) {
                theta[j] = theta[j].clamp(low, high);
                was_moved = true;
            }
        }
        was_moved
    }

    /// Copies the estimate `theta` into `inside`, clamped to the prior.
    #[inline(always)]
    pub(super) fn confine(&self, theta: &mut [f64], inside: &mut [f64]) {
        for j in 0..inside.len() {
            inside[j] = theta[j].max(self.bounds[j].0).min(self.bounds[j].1);
        }
        if self.bounded {
            theta.copy_from_slice(inside);
        }
    }
}

/// An equation's noise: variances, and for the states a covariance that adds to them.
pub(super) struct EquationNoise<'a> {
    pub(super) variances: &'a mut [f64],
    pub(super) covariance: &'a mut [f64],
}

impl EquationNoise<'_> {
    /// Finds the noise at the states of `point` and the parameters `inside`. The model is left at the
    /// parameters of `point`, if it was at them.
    #[inline(always)]
    pub(super) fn find<M: System>(
        &mut self,
        model: &M,
        equation: Equation,
        scratch: &mut M::Scratch,
        point: &[f64],
        inside: &[f64],
        input: &[f64],
    ) {
        additive_variances(model, equation, scratch, inside, self.variances);
        let Randomness::Gaussian(law) = model.randomness(equation) else { return };
        let (state, theta) = point.split_at(model.shape().states);
        let target =
            if equation == Equation::Observation { &mut *self.variances } else { &mut *self.covariance };
        if theta == inside {
            return law.covariance(equation, scratch, state, input, target);
        }
        model.set_parameters(scratch, inside);
        law.covariance(equation, scratch, state, input, target);
        model.set_parameters(scratch, theta);
    }

    /// Adds the covariance that [`find`](Self::find) gave for the states, if it gave one.
    #[inline(always)]
    pub(super) fn add_covariance(&self, model: &impl System, equation: Equation, belief: &mut Gaussian) {
        if model.randomness(equation).kind() == Noise::Gaussian {
            belief.add_covariance(model.shape().states, self.covariance);
        }
    }
}

/// The squared innovations of the record's second half, each over its variance. They average 1 in a
/// filter that knows how wrong it is.
pub(super) struct Consistency {
    first_sample: usize,
    sum: f64,
    count: f64,
}

impl Consistency {
    /// How far their mean may exceed 1: by this much,
    const ALLOWANCE: f64 = 0.1;
    /// and by this many of its standard deviations.
    const DEVIATIONS: f64 = 4.0;

    pub(super) fn new(samples: usize) -> Self {
        Self { first_sample: samples / 2, sum: 0.0, count: 0.0 }
    }

    /// Counts an innovation, unless it shows that the filter has diverged.
    #[inline(always)]
    pub(super) fn take(&mut self, sample: usize, innovation: f64, variance: f64) -> Result<(), Failure> {
        if !(is_variance(variance) && innovation.is_finite()) {
            return Err(Failure::Diverged { sample });
        }
        if sample >= self.first_sample && innovation != 0.0 {
            self.sum += innovation * innovation / variance;
            self.count += 1.0;
        }
        Ok(())
    }

    fn holds(&self) -> bool {
        self.sum <= (1.0 + Self::ALLOWANCE) * self.count + Self::DEVIATIONS * (2.0 * self.count).sqrt()
    }
}

/// What a filter believes of the parameters after the last sample.
pub struct Filtered {
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
    /// Row by row.
    pub covariance: Vec<f64>,
    /// Whether the filter saw no sign that it is surer than it should be.
    pub is_credible: bool,
}

impl Filtered {
    /// The coordinates after the states, if all are finite and no variance is negative.
    #[inline(always)]
    pub(super) fn from_belief(belief: &Gaussian, states: usize, consistency: &Consistency) -> Option<Self> {
        let mut filtered = Self {
            means: Vec::new(),
            variances: Vec::new(),
            covariance: Vec::new(),
            is_credible: consistency.holds(),
        };
        for i in states..belief.mean.len() {
            if !(belief.mean[i].is_finite() && is_variance(belief.variance(i))) {
                return None;
            }
            filtered.means.push(belief.mean[i]);
            filtered.variances.push(belief.variance(i));
            filtered
                .covariance
                .extend(&belief.covariance[i * belief.mean.len()..][states..belief.mean.len()]);
        }
        Some(filtered)
    }
}
