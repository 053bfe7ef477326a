//! Between a parameter and the number that the second stage learns.

use serde::{Deserialize, Serialize};

use crate::numeric::normal;
use crate::numeric::rows::Rows;
use crate::regress::marginal::Marginal;
use crate::{Interval, Prior};

/// A value on a bound counts as this share of the range inside it.
const EDGE: f64 = 1e-12;
/// The trapezoid rule for a mean has steps of at most this many standard deviations of a component, and
/// of at most this much in the stretched coordinate. It ends this many standard deviations out.
const LONGEST_STEP: f64 = 1.1;
const LONGEST_STRETCHED_STEP: f64 = 0.35;
const REACH: f64 = 4.5;
/// The most steps to either side.
const MAX_STEPS: f64 = 40.0;

/// A parameter, or its logarithm, standardised over the training set.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Scale {
    log: bool,
    mean: f64,
    deviation: f64,
    /// The lower bound and the length of a range that is first stretched over the whole line, by Φ⁻¹.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    range: Option<(f64, f64)>,
}

/// The scale of each parameter of a training set.
pub(super) fn fit_all(parameters: Rows, prior: &Prior, logs: &[bool], stretch: bool) -> Vec<Scale> {
    let scale = |(j, bounds)| Scale::fit(parameters.column(j), logs[j], stretch.then_some(bounds));
    prior.bounds().enumerate().map(scale).collect()
}

/// Rows of parameters, standardised.
pub(super) fn standardise_all(parameters: &[f64], scales: &[Scale]) -> Vec<f64> {
    parameters.iter().zip(scales.iter().cycle()).map(|(&value, scale)| scale.standardise(value)).collect()
}

impl Scale {
    fn fit(values: impl Iterator<Item = f64> + Clone, log: bool, bounds: Option<(f64, f64)>) -> Self {
        let range =
            |(low, high): (f64, f64)| if log { (low.ln(), (high / low).ln()) } else { (low, high - low) };
        let plain = Self { log, mean: 0.0, deviation: 1.0, range: bounds.map(range) };
        let values = values.map(|value| plain.standardise(value));
        let count = values.clone().count() as f64;
        let mean = values.clone().sum::<f64>() / count;
        let variance = values.map(|value| (value - mean).powi(2) / count).sum::<f64>();
        Self { mean, deviation: variance.sqrt().max(f64::MIN_POSITIVE), ..plain }
    }

    pub(super) fn is_log(self) -> bool {
        self.log
    }

    pub(super) fn is_stretched(self) -> bool {
        self.range.is_some()
    }

    /// One standardised unit, in the parameter or in its logarithm, on a scale that is not stretched.
    #[inline]
    pub(super) fn unit(self) -> f64 {
        self.deviation
    }

    pub(super) fn standardise(self, value: f64) -> f64 {
        let value = if self.log { value.ln() } else { value };
        let stretch =
            |(low, length): (f64, f64)| normal::quantile(((value - low) / length).max(EDGE).min(1.0 - EDGE));
        (self.range.map_or(value, stretch) - self.mean) / self.deviation
    }

    #[inline]
    pub(super) fn restore(self, standardised: f64) -> f64 {
        let value = self.mean + self.deviation * standardised;
        let value = self.range.map_or(value, |(low, length)| low + length * normal::cdf(value));
        if self.log { value.exp() } else { value }
    }

    #[inline]
    pub(super) fn restore_interval(self, lower: f64, upper: f64) -> Interval {
        Interval { lower: self.restore(lower), upper: self.restore(upper) }
    }

    /// The derivative of the parameter by its standardised form, at the parameter's `value`.
    pub(super) fn slope(self, value: f64) -> f64 {
        let stretched = || self.mean + self.deviation * self.standardise(value);
        let slope =
            self.deviation * self.range.map_or(1.0, |(_, length)| length * normal::density(stretched()));
        if self.log { slope * value } else { slope }
    }

    /// The parameter's mean, if its standardised form has this law.
    pub(super) fn expectation(self, marginal: &Marginal) -> f64 {
        let bumps = marginal.bumps().iter();
        bumps.map(|bump| bump.weight * self.normal_expectation(bump.mean, bump.deviation)).sum()
    }

    fn normal_expectation(self, mean: f64, deviation: f64) -> f64 {
        let spread = self.deviation * deviation;
        if let (Some((low, length)), false) = (self.range, self.log) {
            let centre = self.mean + self.deviation * mean;
            return low + length * normal::cdf(centre / (1.0 + spread * spread).sqrt());
        }
        let step = (LONGEST_STRETCHED_STEP / spread).min(LONGEST_STEP).max(REACH / MAX_STEPS);
        let mut sum = self.restore(mean);
        let mut total = 1.0;
        for k in 1..=(REACH / step) as usize {
            let score = k as f64 * step;
            let weight = (-0.5 * score * score).exp();
            sum += weight * (self.restore(mean - score * deviation) + self.restore(mean + score * deviation));
            total += 2.0 * weight;
        }
        sum / total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_standard_normal_on_a_stretched_scale_is_the_flat_prior() {
        let scale = |log, range| Scale { log, mean: 0.0, deviation: 1.0, range: Some(range) };
        assert!((scale(false, (2.0, 6.0)).normal_expectation(0.0, 1.0) - 5.0).abs() < 1e-12);
        let logarithmic = scale(true, (0.0, 1e4f64.ln()));
        assert!((logarithmic.normal_expectation(0.0, 1.0) * 1e4f64.ln() / 9999.0 - 1.0).abs() < 1e-3);
        assert!((logarithmic.restore(logarithmic.standardise(37.0)) - 37.0).abs() < 1e-7);
        let by_differences = (logarithmic.restore(0.300_01) - logarithmic.restore(0.299_99)) / 2e-5;
        assert!((logarithmic.slope(logarithmic.restore(0.3)) / by_differences - 1.0).abs() < 1e-4);
    }
}
