//! The Jacobian J of a vector, by differences.

use nalgebra::{DMatrix, DVector, DVectorView};
use ts_core::Failure;

use super::objective::Quadratic;

/// A difference of the second order takes steps this many times as long, so that it rounds less.
const SECOND_ORDER_STRETCH: f64 = 30.0;

/// The order of a difference. Both step to one side only, so that they stay inside the prior.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Accuracy {
    First,
    Second,
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    if let ([left], [right]) = (left, right) {
        return left * right;
    }
    DVectorView::from_slice(left, left.len()).dot(&DVectorView::from_slice(right, left.len()))
}

pub(crate) struct Jacobian {
    columns: Vec<Vec<f64>>,
}

impl Jacobian {
    /// `fill` overwrites a vector with the values at some parameters, and `base` holds those at `theta`.
    pub(crate) fn by_differences(
        theta: &[f64],
        base: &[f64],
        steps: &[f64],
        accuracy: Accuracy,
        mut fill: impl FnMut(&[f64], &mut Vec<f64>) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let mut slope = |parameter: usize, step: f64| -> Result<Vec<f64>, Failure> {
            let mut moved = theta.to_vec();
            moved[parameter] += step;
            let reciprocal = (moved[parameter] - theta[parameter]).recip();
            let mut column = Vec::new();
            fill(&moved, &mut column)?;
            column.iter_mut().zip(base).for_each(|(value, base)| *value = (*value - base) * reciprocal);
            Ok(column)
        };
        let mut columns = Vec::new();
        for (parameter, &step) in steps.iter().enumerate() {
            if accuracy == Accuracy::First {
                columns.push(slope(parameter, step)?);
                continue;
            }
            let near = slope(parameter, SECOND_ORDER_STRETCH * step)?;
            let far = slope(parameter, 2.0 * SECOND_ORDER_STRETCH * step)?;
            columns.push(near.iter().zip(far).map(|(near, far)| 2.0 * near - far).collect());
        }
        Ok(Self { columns })
    }

    /// Jᵀr and JᵀJ: the Gauss–Newton form of ½·rᵀr.
    pub(crate) fn quadratic(&self, residuals: &[f64]) -> Quadratic {
        let size = self.columns.len();
        let product = |i: usize, j: usize| if i <= j { dot(&self.columns[i], &self.columns[j]) } else { 0.0 };
        let mut curvature = DMatrix::from_fn(size, size, product);
        curvature.fill_lower_triangle_with_upper_triangle();
        Quadratic { gradient: DVector::from_fn(size, |j, _| dot(&self.columns[j], residuals)), curvature }
    }

    /// The square R of J = QR.
    pub(crate) fn root(&self) -> DMatrix<f64> {
        let size = self.columns.len();
        let rows = self.columns[0].len().max(size);
        DMatrix::from_fn(rows, size, |i, j| self.columns[j].get(i).copied().unwrap_or(0.0)).qr().r()
    }
}
