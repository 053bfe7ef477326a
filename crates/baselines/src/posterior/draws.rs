//! From weighted points of the cube to an estimate.

use nalgebra::DVector;
use ts_base::internal::USUAL_LEVEL;
use ts_base::posterior::{NormalMixture, kernel_estimate, reach_bounds, several_modes};
use ts_base::{Estimate, Failure, Interval, LEVELS, Prior, Warning};
use ts_system::internal::Cube;

use super::kept::keep_points;

/// Points with weights that need not sum to 1.
#[derive(Default)]
pub(super) struct Draws {
    pub(super) points: Vec<DVector<f64>>,
    pub(super) weights: Vec<f64>,
}

/// Sets a parameter's central intervals from the quantiles of its coordinate. Those at 95% and 99% are extended to a
/// bound where the posterior is high, and their other end stays the usual quantile.
pub(super) fn set_central_intervals(
    parameter: usize,
    cube: &Cube,
    quantile: impl Fn(f64) -> f64,
    estimate: &mut Estimate,
) {
    estimate.set_intervals(parameter, |level| {
        let tail = 0.5 - 0.5 * LEVELS[level];
        let central = Interval { lower: quantile(tail), upper: quantile(0.5 + 0.5 * LEVELS[level]) };
        let moved =
            if level < USUAL_LEVEL { central } else { reach_bounds(central, (0.0, 1.0), tail, &quantile) };
        Interval {
            lower: cube.parameter(parameter, central.lower.min(moved.lower)),
            upper: cube.parameter(parameter, central.upper.max(moved.upper)),
        }
    });
    estimate.widen_to_estimate(parameter);
}

/// Warns if a parameter's mean lies between peaks of the law of its coordinate.
pub(super) fn warn_of_modes(parameter: usize, cube: &Cube, law: NormalMixture, estimate: &mut Estimate) {
    let mean = cube.point(estimate.values())[parameter];
    if let Some(peaks) = several_modes(law, mean, |coordinate| cube.parameter(parameter, coordinate)) {
        estimate.warn(Warning::SeveralModes { parameter, peaks });
    }
}

/// Sets the intervals and the warning of a parameter whose coordinate is known by its quantiles alone.
pub(super) fn report_quantiles(
    parameter: usize,
    cube: &Cube,
    quantile: impl Fn(f64) -> f64,
    estimate: &mut Estimate,
) {
    set_central_intervals(parameter, cube, &quantile, estimate);
    if let Some(kernels) = kernel_estimate(quantile) {
        warn_of_modes(parameter, cube, NormalMixture(&kernels), estimate);
    }
}

impl Draws {
    pub(super) fn push(&mut self, point: DVector<f64>, weight: f64) {
        if weight > 0.0 {
            self.points.push(point);
            self.weights.push(weight);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&DVector<f64>, f64)> {
        self.points.iter().zip(self.weights.iter().copied())
    }

    pub(super) fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The number of equally weighted points that would tell as much.
    pub(super) fn effective_size(&self) -> f64 {
        let squares: f64 = self.weights.iter().map(|weight| weight * weight).sum();
        if squares > 0.0 { self.total().powi(2) / squares } else { 0.0 }
    }

    /// The weighted mean of a function of the points.
    pub(super) fn mean(&self, function: impl Fn(&DVector<f64>) -> f64) -> f64 {
        self.iter().map(|(point, weight)| weight * function(point)).sum::<f64>() / self.total()
    }

    /// The mean of each parameter.
    pub(super) fn mean_parameters(&self, prior: &Prior, cube: &Cube) -> Vec<f64> {
        let mean = |j: usize| {
            let (low, high) = cube.bounds(j);
            self.mean(|point| cube.parameter(j, point[j])).clamp(low, high)
        };
        (0..prior.dimension()).map(mean).collect()
    }

    /// Sets the mean and the central intervals, and keeps the points.
    pub(super) fn report(&self, prior: &Prior, cube: &Cube, estimate: &mut Estimate) -> Result<(), Failure> {
        estimate.set(&self.mean_parameters(prior, cube), prior)?;
        let total = self.total();
        for parameter in 0..prior.dimension() {
            let mut sorted: Vec<(f64, f64)> =
                self.iter().map(|(point, weight)| (point[parameter], weight)).collect();
            sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut below = 0.0;
            for (_, weight) in &mut sorted {
                below += *weight;
                *weight = below;
            }
            let quantile = |probability: f64| {
                let place = sorted.partition_point(|&(_, cumulative)| cumulative < probability * total);
                sorted[place.min(sorted.len() - 1)].0
            };
            if sorted.first().map(|first| first.0) != sorted.last().map(|last| last.0) {
                report_quantiles(parameter, cube, quantile, estimate);
            }
        }
        let coordinates = self.points.iter().flatten().copied().collect();
        keep_points(estimate, prior, coordinates, self.weights.clone());
        Ok(())
    }
}
