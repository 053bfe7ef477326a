//! How far an estimator's answers are from the exact posterior.

use tsbench::ts_core::{Estimate, Failure, Interval};

/// What an estimator says of one parameter of one record.
#[derive(Clone, Copy)]
pub(crate) struct Answer {
    pub(crate) value: f64,
    /// At 95%; `None` if it warned.
    pub(crate) interval: Option<Interval>,
}

impl Answer {
    pub(crate) fn new(result: &Result<Estimate, Failure>, parameter: usize) -> Option<Self> {
        let estimate = result.as_ref().ok()?;
        let interval = estimate.warnings().is_empty().then(|| estimate.interval(parameter).unwrap());
        Some(Self { value: estimate.values()[parameter], interval })
    }

    pub(crate) fn with_half_the_width(self) -> Self {
        let halve = |mut interval: Interval| {
            interval.lower = 0.5 * (interval.lower + self.value);
            interval.upper = 0.5 * (interval.upper + self.value);
            interval
        };
        Self { interval: self.interval.map(halve), ..self }
    }
}

/// The exact posterior of one parameter of one record.
pub(crate) struct Exact {
    pub(crate) truth: f64,
    pub(crate) mean: f64,
    /// Of its 95% interval.
    pub(crate) width: f64,
    pub(crate) draws: Vec<f64>,
}

/// What one estimator made of one parameter. All but the last are over the records without a warning.
#[derive(Debug, Default)]
pub(crate) struct Score {
    pub(crate) quiet: usize,
    /// Intervals that miss the truth.
    pub(crate) misses: usize,
    /// The mean probability of its intervals under the exact posterior. That is their coverage, as the share of
    /// misses is, but with a far smaller Monte Carlo error.
    pub(crate) coverage: f64,
    /// The root mean square distance from the posterior mean, in its standard deviations.
    pub(crate) distance: f64,
    /// The geometric mean of its intervals' widths, in those of the exact ones.
    pub(crate) width: f64,
    /// The median error over all estimates, in the prior's standard deviations.
    pub(crate) typical_error: f64,
}

impl Score {
    /// A record on which the estimator failed has no answer.
    pub(crate) fn new(answers: &[Option<Answer>], exact: &[Exact], prior_deviation: f64) -> Self {
        let given = || answers.iter().zip(exact).filter_map(|(answer, exact)| Some(((*answer)?, exact)));
        let quiet: Vec<_> =
            given().filter_map(|(answer, exact)| Some((answer.value, answer.interval?, exact))).collect();
        let mean = |term: &dyn Fn(f64, Interval, &Exact) -> f64| {
            quiet.iter().map(|&(value, interval, exact)| term(value, interval, exact)).sum::<f64>()
                / quiet.len() as f64
        };
        let mut errors: Vec<f64> =
            given().map(|(answer, exact)| (answer.value - exact.truth).abs()).collect();
        errors.sort_by(f64::total_cmp);
        Self {
            quiet: quiet.len(),
            misses: quiet.iter().filter(|(_, interval, exact)| !interval.contains(exact.truth)).count(),
            coverage: mean(&|_, interval, exact| {
                exact.draws.iter().filter(|&&draw| interval.contains(draw)).count() as f64
                    / exact.draws.len() as f64
            }),
            distance: mean(&|value, _, exact| (3.92 * (value - exact.mean) / exact.width).powi(2)).sqrt(),
            width: mean(&|_, interval, exact| ((interval.upper - interval.lower) / exact.width).ln()).exp(),
            typical_error: errors
                .get(errors.len() / 2)
                .map_or(f64::INFINITY, |error| error / prior_deviation),
        }
    }
}
