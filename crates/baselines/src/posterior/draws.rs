//! From weighted points of the cube to an estimate.

use nalgebra::DVector;
use ts_base::{Estimate, Failure, Interval, LEVELS, Prior, Warning};
use ts_system::internal::Cube;

use super::kept::keep_points;
use super::valley;

/// Points with weights that need not sum to 1.
#[derive(Default)]
pub(super) struct Draws {
    pub(super) points: Vec<DVector<f64>>,
    pub(super) weights: Vec<f64>,
}

/// Sets a parameter's central intervals from the quantiles of its coordinate, and warns if its mean lies
/// between two peaks.
pub(super) fn set_central_intervals(
    parameter: usize,
    cube: &Cube,
    quantile: impl Fn(f64) -> f64,
    estimate: &mut Estimate,
) {
    estimate.set_intervals(parameter, |level| Interval {
        lower: cube.parameter(parameter, quantile(0.5 - 0.5 * LEVELS[level])),
        upper: cube.parameter(parameter, quantile(0.5 + 0.5 * LEVELS[level])),
    });
    let of_parameter = |probability: f64| cube.parameter(parameter, quantile(probability));
    if valley::is_possible(estimate.intervals(parameter))
        && let Some(peaks) = valley::peaks_about(estimate.values()[parameter], of_parameter)
    {
        estimate.warn(Warning::SeveralModes { parameter, peaks });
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
            let quantile = |probability: f64| {
                let mut left = probability * total;
                let is_reached = |(_, weight): &&(f64, f64)| {
                    left -= weight;
                    left <= 0.0
                };
                sorted
                    .iter()
                    .find(is_reached)
                    .or(sorted.last())
                    .map_or(f64::NAN, |(coordinate, _)| *coordinate)
            };
            if sorted.first().map(|first| first.0) != sorted.last().map(|last| last.0) {
                set_central_intervals(parameter, cube, quantile, estimate);
            }
        }
        let coordinates = self.points.iter().flatten().copied().collect();
        keep_points(estimate, prior, coordinates, self.weights.clone());
        Ok(())
    }
}
