//! Between a parameter and the number that the second stage learns.

use serde::{Deserialize, Serialize};

use crate::Interval;

/// A parameter, or its logarithm, standardised over the training set.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Scale {
    log: bool,
    mean: f64,
    deviation: f64,
}

impl Scale {
    pub(super) fn fit(values: impl Iterator<Item = f64> + Clone, log: bool) -> Self {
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

    /// The derivative of the parameter by its standardised form, at the parameter's `value`.
    pub(super) fn slope(self, value: f64) -> f64 {
        if self.log { self.deviation * value } else { self.deviation }
    }
}
