//! Between a parameter and the number that the second stage learns.

use serde::{Deserialize, Serialize};
use ts_base::Interval;
use ts_base::numeric::normal;
use ts_base::posterior::NormalMixture;

use crate::numeric::rows::Rows;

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
    pub(super) fn restore_interval(self, centre: f64, half_width: f64) -> Interval {
        Interval { lower: self.restore(centre - half_width), upper: self.restore(centre + half_width) }
    }

    /// Over a range of a law, the integral of the parameter and the mass. A value of the law is the standardised
    /// parameter plus `shift`.
    pub(super) fn partial_expectation(self, law: NormalMixture, bounds: [f64; 2], shift: f64) -> (f64, f64) {
        let (mut sum, mut mass) = (0.0, 0.0);
        for component in law.0 {
            let [below, above] = bounds.map(|bound| (bound - component.mean) / component.deviation);
            let inside = normal::cdf(above) - normal::cdf(below);
            let centre = self.mean + self.deviation * (component.mean - shift);
            let spread = self.deviation * component.deviation;
            let integral = if self.log {
                let tilted = normal::cdf(above - spread) - normal::cdf(below - spread);
                (centre + 0.5 * spread * spread + tilted.max(0.0).ln()).exp()
            } else {
                centre * inside + spread * (normal::density(below) - normal::density(above))
            };
            sum += component.weight * integral;
            mass += component.weight * inside;
        }
        (sum, mass)
    }

    /// The weight with which least squares on a logarithm estimates the parameter's mean, and not its geometric
    /// mean: (exp(d) − 1)/d, for d = ln(θ/θ̂) at an earlier `estimate`. Weighted errors that sum to 0 then make
    /// θ/θ̂ − 1 do so. Both arguments are standardised.
    pub(super) fn weight_for_mean(self, truth: f64, estimate: f64) -> f64 {
        /// A larger d counts as this, so that a wild estimate does not rule the next fit.
        const REACH: f64 = 3.0;
        let error = (self.deviation * (truth - estimate)).clamp(-REACH, REACH);
        if self.log && error.is_normal() { error.exp_m1() / error } else { 1.0 }
    }

    /// The derivative of the parameter by its standardised form, at the parameter's `value`.
    pub(super) fn slope(self, value: f64) -> f64 {
        if self.log { self.deviation * value } else { self.deviation }
    }
}
