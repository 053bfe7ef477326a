//! Piecewise linear functions of one variable.

use serde::{Deserialize, Serialize};

/// Hat functions on evenly spaced knots. They sum to 1, and are constant beyond the end knots.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Hats {
    first_knot: f64,
    knots_per_unit: f64,
    pub(crate) knots: usize,
}

impl Hats {
    /// At least two knots, across all but the outermost thousandth of `values` at each end.
    pub(crate) fn spanning(values: impl Iterator<Item = f64>, knots: usize) -> Self {
        let mut values: Vec<f64> = values.collect();
        let (trimmed, last) = (values.len() / 1000, values.len() - 1);
        let [low, high] =
            [trimmed, last - trimmed].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
        Self { first_knot: low, knots_per_unit: (knots - 1) as f64 / (high - low).max(1e-12), knots }
    }

    /// The knot to the left of `value`, and the weight of the knot to its right.
    #[inline]
    fn locate(self, value: f64) -> (usize, f64) {
        let position = ((value - self.first_knot) * self.knots_per_unit).clamp(0.0, (self.knots - 1) as f64);
        let knot = (position as usize).min(self.knots - 2);
        (knot, position - knot as f64)
    }

    /// The value of every hat.
    pub(crate) fn at(self, value: f64) -> impl Iterator<Item = f64> {
        let (left, weight) = self.locate(value);
        (0..self.knots).map(move |knot| match knot.checked_sub(left) {
            Some(0) => 1.0 - weight,
            Some(1) => weight,
            _ => 0.0,
        })
    }

    /// The function that has `heights` at the knots.
    #[inline]
    pub(crate) fn interpolate(self, heights: &[f64], value: f64) -> f64 {
        let (left, weight) = self.locate(value);
        heights[left] + weight * (heights[left + 1] - heights[left])
    }
}
