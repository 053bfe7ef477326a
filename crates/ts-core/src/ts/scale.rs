//! Between a parameter and the number that the second stage learns.

use serde::{Deserialize, Serialize};

use crate::Interval;
use crate::numeric::normal;
use crate::numeric::rows::Rows;
use crate::regress::marginal::{Bump, Marginal};

/// A parameter, or its logarithm, standardised over the training set.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Scale {
    log: bool,
    mean: f64,
    deviation: f64,
}

/// The scale of each parameter of a training set.
pub(super) fn fit_all(parameters: Rows, logs: &[bool]) -> Vec<Scale> {
    logs.iter().enumerate().map(|(j, &log)| Scale::fit(parameters.column(j), log)).collect()
}

/// Rows of parameters, standardised.
pub(super) fn standardise_all(parameters: &[f64], scales: &[Scale]) -> Vec<f64> {
    parameters.iter().zip(scales.iter().cycle()).map(|(&value, scale)| scale.standardise(value)).collect()
}

impl Scale {
    fn fit(values: impl Iterator<Item = f64> + Clone, log: bool) -> Self {
        let values = values.map(|value| if log { value.ln() } else { value });
        let count = values.clone().count() as f64;
        let mean = values.clone().sum::<f64>() / count;
        let variance = values.map(|value| (value - mean).powi(2) / count).sum::<f64>();
        Self { log, mean, deviation: variance.sqrt().max(f64::MIN_POSITIVE) }
    }

    pub(super) fn is_log(self) -> bool {
        self.log
    }

    /// One standardised unit, in the parameter or in its logarithm.
    #[inline]
    pub(super) fn unit(self) -> f64 {
        self.deviation
    }

    pub(super) fn standardise(self, value: f64) -> f64 {
        (if self.log { value.ln() } else { value } - self.mean) / self.deviation
    }

    #[inline]
    pub(super) fn restore(self, standardised: f64) -> f64 {
        let value = self.mean + self.deviation * standardised;
        if self.log { value.exp() } else { value }
    }

    #[inline]
    pub(super) fn restore_interval(self, lower: f64, upper: f64) -> Interval {
        Interval { lower: self.restore(lower), upper: self.restore(upper) }
    }

    /// The parameter's mean, if its standardised form has this law. A logarithm counts as no more than that
    /// of `high`, since the tail of a wide component would outweigh all else.
    pub(super) fn expectation(self, marginal: &Marginal, high: f64) -> f64 {
        let of_bump = |bump: &Bump| {
            let centre = self.mean + self.deviation * bump.mean;
            if !self.log {
                return centre;
            }
            let spread = self.deviation * bump.deviation;
            let headroom = (high.ln() - centre) / spread;
            let below = (centre + 0.5 * spread * spread + normal::cdf(headroom - spread).ln()).exp();
            below + high * normal::cdf(-headroom)
        };
        marginal.bumps().iter().map(|bump| bump.weight * of_bump(bump)).sum()
    }

    /// The derivative of the parameter by its standardised form, at the parameter's `value`.
    pub(super) fn slope(self, value: f64) -> f64 {
        if self.log { self.deviation * value } else { self.deviation }
    }
}
