//! Warning of correlated residuals, and widening an estimate's intervals for them.

use nalgebra::{DMatrix, DVector};
use ts_base::numeric::kernels::portable_dot;
use ts_base::{Estimate, Failure, Interval, LEVELS, Warning};
use ts_system::Residuals;
use ts_system::internal::{Accuracy, Cube, Jacobian, STEP};

use super::spectrum::{Spectrum, VarianceEstimate};
use super::whiteness::are_correlated;
use crate::search::{SamplingLaw, Uncertainty};

/// The share of right models that may get the warning.
const FALSE_ALARMS: f64 = 0.01;
/// The longest step of a difference, in the standard error that its parameter would have if the others were known.
/// A precise record's residuals are far from linear over a fixed share of the prior.
const LONGEST_STEP: f64 = 1e-4;
/// Residuals of a smaller mean square come from the search's tolerance on a record without noise, and are not tested.
const LEAST_MEAN_SQUARE: f64 = 1e-4;
/// Outputs are compared by their sums over ever longer blocks, while there are this many.
const LEAST_BLOCKS: usize = 8;

/// What it takes to test the residuals of a fit whose intervals assumed them to be independent.
pub(crate) struct ResidualCheck<'a> {
    pub(crate) cube: &'a Cube,
    pub(crate) uncertainty: Option<&'a Uncertainty>,
    /// The residuals at some parameters, in the standard deviations that the method assumed.
    pub(crate) residuals: &'a mut dyn FnMut(&[f64]) -> Option<Residuals>,
}

/// One output's noise, and how it passes into the estimate's error.
struct OutputNoise {
    spectrum: Spectrum,
    /// The effect of each residual on each parameter, a column for each of those.
    influences: DMatrix<f64>,
    /// The mean square of the residuals, but at most 1. Those of small counts are below 1 by nature.
    level: f64,
}

fn present(residuals: &[Option<f64>]) -> Vec<f64> {
    let mut values = Vec::with_capacity(residuals.len());
    values.extend(residuals.iter().flatten());
    values
}

fn mean_square(values: &[f64]) -> f64 {
    portable_dot(values, values) / values.len().max(1) as f64
}

/// The size of the correlation of two outputs' residuals, over the samples that both have. It is the largest
/// at any time scale, since each output's own white noise hides a slow disturbance that they share.
fn cross_correlation(one: &[Option<f64>], other: &[Option<f64>]) -> f64 {
    let (mut one, mut other): (Vec<f64>, Vec<f64>) =
        one.iter().zip(other).filter_map(|(a, b)| a.zip(*b)).unzip();
    let in_pairs = |values: &[f64]| values.chunks(2).map(|pair| pair.iter().sum()).collect();
    let mut largest = 0.0_f64;
    loop {
        let scale = (portable_dot(&one, &one) * portable_dot(&other, &other)).sqrt();
        if scale > 0.0 {
            largest = largest.max(portable_dot(&one, &other).abs() / scale);
        }
        if one.len() < 2 * LEAST_BLOCKS {
            return largest;
        }
        one = in_pairs(&one);
        other = in_pairs(&other);
    }
}

impl OutputNoise {
    /// `slopes` is the Jacobian of the residuals, and `factor` is a root of the parameters' covariance.
    fn new(residuals: &[f64], slopes: &DMatrix<f64>, factor: &DMatrix<f64>) -> Option<Self> {
        let directions = slopes * factor;
        let columns: Vec<Vec<f64>> =
            directions.column_iter().map(|column| column.as_slice().to_vec()).collect();
        let level = mean_square(residuals).min(1.0);
        let spectrum = Spectrum::new(residuals, &columns).filter(|_| level >= LEAST_MEAN_SQUARE)?;
        Some(Self { spectrum, influences: directions * factor.transpose(), level })
    }
}

/// The law of the error of a weighted sum of the parameters, in the standard errors that independent residuals would give it.
/// The errors from correlated outputs are taken to add with the same sign, which is the worst case.
fn spread(
    weights: &DVector<f64>,
    noises: &[(usize, OutputNoise)],
    correlations: &DMatrix<f64>,
) -> SamplingLaw {
    let mut if_independent = 0.0;
    let mut variances = Vec::new();
    for (output, noise) in noises {
        let influence = &noise.influences * weights;
        let variance = noise.spectrum.variance(influence.as_slice());
        if_independent += influence.norm_squared();
        variances.push((*output, VarianceEstimate { value: variance.value / noise.level, ..variance }));
    }
    let mut total = 0.0;
    for (i, one) in &variances {
        for (j, other) in &variances {
            total += correlations[(*i, *j)] * (one.value * other.value).sqrt();
        }
    }
    let sum: f64 = variances.iter().map(|(_, variance)| variance.value).sum();
    let per_freedom: f64 = variances.iter().map(|(_, variance)| variance.value / variance.freedom).sum();
    SamplingLaw { inflation: total / if_independent, freedom: sum / per_freedom }
}

impl ResidualCheck<'_> {
    /// Tests each output's residuals at the estimate. If any are correlated, it warns and widens the intervals.
    pub(crate) fn check(mut self, estimate: &mut Estimate) {
        let theta = estimate.values().to_vec();
        let Some(base) = (self.residuals)(&theta) else { return };
        let is_correlated = |&output: &usize| {
            let values = present(&base[output]);
            mean_square(&values) >= LEAST_MEAN_SQUARE
                && are_correlated(&values, theta.len(), FALSE_ALARMS / base.len() as f64)
        };
        let correlated: Vec<usize> = (0..base.len()).filter(is_correlated).collect();
        if !correlated.is_empty() && self.widen(&theta, &base, estimate).is_none() {
            // No interval is better than one that is known not to hold.
            let none = Interval { lower: f64::NAN, upper: f64::NAN };
            (0..theta.len()).for_each(|parameter| estimate.set_intervals(parameter, |_| none));
            estimate.widen_error_law(Box::new(|_| Some([f64::NAN; LEVELS.len()])));
        }
        let has_intervals = (0..theta.len()).any(|parameter| estimate.interval(parameter).is_some());
        for output in correlated {
            estimate.warn(match has_intervals {
                true => Warning::CorrelatedResiduals { output },
                false => Warning::CorrelatedWithoutIntervals { output },
            });
        }
    }

    /// For each output, the derivatives of its residuals by the parameters. They are of the second order, since
    /// parameters that are nearly alike differ only in the derivatives' later digits.
    fn slopes(
        &mut self,
        theta: &[f64],
        base: &Residuals,
        uncertainty: &Uncertainty,
    ) -> Option<Vec<DMatrix<f64>>> {
        let mut steps = self.cube.steps(theta, STEP);
        let shortest = self.cube.steps(theta, 0.0);
        for (j, step) in steps.iter_mut().enumerate() {
            if let Some(error) = uncertainty.conditional_error(j) {
                *step = step.abs().min(LONGEST_STEP * error).max(shortest[j].abs()).copysign(*step);
            }
        }
        let fill = |theta: &[f64], values: &mut Vec<f64>| {
            let moved = (self.residuals)(theta).ok_or(Failure::NonFinite)?;
            let pairs = base.iter().flatten().zip(moved.iter().flatten());
            *values = pairs.filter_map(|(base, moved)| base.map(|base| moved.unwrap_or(base))).collect();
            Ok(())
        };
        let stacked = present(&base.concat());
        let jacobian =
            Jacobian::by_differences(theta, &stacked, &steps, Accuracy::Second, fill).ok()?.matrix();
        let mut first_row = 0;
        let rows_of = |residuals: &Vec<Option<f64>>| {
            let count = residuals.iter().flatten().count();
            first_row += count;
            jacobian.rows(first_row - count, count).into_owned()
        };
        Some(base.iter().map(rows_of).collect())
    }

    fn widen(&mut self, theta: &[f64], base: &Residuals, estimate: &mut Estimate) -> Option<()> {
        let uncertainty = self.uncertainty?;
        let mut noises = Vec::new();
        for (output, slopes) in self.slopes(theta, base, uncertainty)?.iter().enumerate() {
            let noise = OutputNoise::new(&present(&base[output]), slopes, uncertainty.factor());
            noises.extend(noise.map(|noise| (output, noise)));
        }
        if noises.is_empty() {
            return None;
        }
        let correlations =
            DMatrix::from_fn(base.len(), base.len(), |i, j| cross_correlation(&base[i], &base[j]));
        for (parameter, &value) in theta.iter().enumerate() {
            let Some(error) = uncertainty.standard_error(parameter) else { continue };
            let spread = spread(
                &DVector::from_fn(theta.len(), |j, _| f64::from(j == parameter)),
                &noises,
                &correlations,
            );
            if estimate.interval(parameter).is_none() || !spread.inflation.is_normal() {
                continue;
            }
            let half_widths = spread.half_widths();
            let before = estimate.intervals(parameter).to_vec();
            estimate.set_intervals(parameter, |level| {
                let least = before[level].map_or(0.0, |interval| interval.upper - value);
                let half_width = least.max(half_widths[level] * error);
                Interval { lower: value - half_width, upper: value + half_width }
            });
        }
        let uncertainty = uncertainty.clone();
        estimate.widen_error_law(Box::new(move |weights| {
            let error = uncertainty.standard_error_of(weights)?;
            let spread = spread(&DVector::from_column_slice(weights), &noises, &correlations);
            Some(spread.half_widths().map(|half_width| half_width * error))
        }));
        Some(())
    }
}
