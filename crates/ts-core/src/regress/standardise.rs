//! Bringing features to a common scale, whatever their tails.

use serde::{Deserialize, Serialize};

use crate::numeric::rows::Rows;

/// Standardised values are left as they are up to here, and grow logarithmically beyond.
const LINEAR_RANGE: f64 = 5.0;
/// No standardised value is larger.
const CAP: f64 = 20.0;
/// The interquartile range of N(0, 1).
const NORMAL_IQR: f64 = 1.348_979_500_392_163_4;

/// Subtracts each column's median, divides by its spread, and draws in far values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Standardiser {
    /// Each column's centre and the reciprocal of its spread, which is 0 for a constant column.
    columns: Vec<(f64, f64)>,
}

impl Standardiser {
    /// `least_spread` gives a floor for each column's spread; with 0, a constant column is ignored.
    pub(crate) fn fit(rows: Rows, least_spread: impl Fn(usize) -> f64) -> Self {
        let column = |index| {
            let mut values: Vec<f64> = rows.column(index).collect();
            let mut quartile =
                |k: usize| *values.select_nth_unstable_by(k * (rows.count() - 1) / 4, f64::total_cmp).1;
            let (centre, mut spread) = (quartile(2), (quartile(3) - quartile(1)) / NORMAL_IQR);
            let rounding = 1e-13 * centre.abs() + 1e-300;
            if spread <= rounding {
                // Most values are tied, and the rest set the scale.
                spread = values.iter().map(|value| (value - centre).abs() / rows.count() as f64).sum();
            }
            spread = spread.max(least_spread(index));
            (centre, if spread > rounding { spread.recip() } else { 0.0 })
        };
        Self { columns: (0..rows.width()).map(column).collect() }
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    /// A step in a column that is small against its spread, for differences; 0 if it is constant.
    pub(crate) fn small_step(&self, column: usize) -> f64 {
        let reciprocal = self.columns[column].1;
        if reciprocal > 0.0 { 1e-5 / reciprocal } else { 0.0 }
    }

    /// Standardises the leading columns in place.
    #[inline]
    pub(crate) fn apply(&self, row: &mut [f64]) {
        for (value, (centre, reciprocal)) in row.iter_mut().zip(&self.columns) {
            *value = (*value - centre) * reciprocal;
            if value.abs() > LINEAR_RANGE {
                *value = (LINEAR_RANGE + (value.abs() - LINEAR_RANGE).ln_1p()).min(CAP).copysign(*value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn constant_tied_and_heavy_tailed_columns_stay_finite_and_ordered() {
        let row = |i: i32| [7.0, f64::from(i >= 95), if i == 100 { 1e300 } else { f64::from(i) }];
        let table: Vec<f64> = (0..=100).flat_map(row).collect();
        let standardiser = Standardiser::fit(Rows::new(&table, 3), |_| 0.0);
        let standardised = |mut row: [f64; 3]| {
            standardiser.apply(&mut row);
            row
        };
        assert_eq!(standardised(row(75)), [0.0, 0.0, 25.0 * (NORMAL_IQR / 50.0)]);
        let [constant, tied, outlier] = standardised([9.0, 1.0, 1e300]);
        assert!(constant == 0.0 && tied > LINEAR_RANGE && outlier == CAP);
    }
}
