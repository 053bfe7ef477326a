//! The Jacobian J of a vector, and how differences give it.

use nalgebra::{DMatrix, DVector};
use ts_base::Failure;
use ts_base::numeric::kernels::portable_dot;

/// A difference of the second order takes steps this many times as long, so that it rounds less.
const SECOND_ORDER_STRETCH: f64 = 30.0;

/// The order of a difference. Both step to one side only, so that they stay inside the prior.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Accuracy {
    First,
    Second,
}

impl Accuracy {
    fn stretches(self) -> &'static [f64] {
        match self {
            Self::First => &[1.0],
            Self::Second => &[SECOND_ORDER_STRETCH, 2.0 * SECOND_ORDER_STRETCH],
        }
    }

    /// Where the differences about `theta` need values, for one parameter after another.
    pub fn points(self, theta: &[f64], steps: &[f64]) -> Vec<Vec<f64>> {
        let mut points = Vec::new();
        for (parameter, step) in steps.iter().enumerate() {
            for stretch in self.stretches() {
                let mut moved = theta.to_vec();
                moved[parameter] += stretch * step;
                points.push(moved);
            }
        }
        points
    }
}

pub struct Jacobian {
    columns: Vec<Vec<f64>>,
}

impl Jacobian {
    pub fn new(columns: Vec<Vec<f64>>) -> Self {
        Self { columns }
    }

    /// `fill` overwrites a vector with the values at some parameters, and `base` holds those at `theta`.
    pub fn by_differences(
        theta: &[f64],
        base: &[f64],
        steps: &[f64],
        accuracy: Accuracy,
        mut fill: impl FnMut(&[f64], &mut Vec<f64>) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        Self::by_differences_at_once(theta, base, steps, accuracy, |points| {
            let values_at = |point: &Vec<f64>| {
                let mut values = Vec::new();
                fill(point, &mut values).map(|()| values)
            };
            points.iter().map(values_at).collect()
        })
    }

    /// The same, where `values_at` gives the values at each of several parameters.
    pub fn by_differences_at_once(
        theta: &[f64],
        base: &[f64],
        steps: &[f64],
        accuracy: Accuracy,
        values_at: impl FnOnce(&[Vec<f64>]) -> Result<Vec<Vec<f64>>, Failure>,
    ) -> Result<Self, Failure> {
        let points = accuracy.points(theta, steps);
        let mut slopes = values_at(&points)?;
        for (index, (slope, point)) in slopes.iter_mut().zip(&points).enumerate() {
            let parameter = index / accuracy.stretches().len();
            let reciprocal = (point[parameter] - theta[parameter]).recip();
            slope.iter_mut().zip(base).for_each(|(value, base)| *value = (*value - base) * reciprocal);
        }
        if accuracy == Accuracy::First {
            return Ok(Self { columns: slopes });
        }
        let mut columns = Vec::new();
        let mut slopes = slopes.into_iter();
        while let (Some(mut near), Some(far)) = (slopes.next(), slopes.next()) {
            near.iter_mut().zip(far).for_each(|(near, far)| *near = 2.0 * *near - far);
            columns.push(near);
        }
        Ok(Self { columns })
    }

    /// Jᵀr and JᵀJ: the Gauss–Newton form of ½·rᵀr.
    pub fn gauss_newton(&self, residuals: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
        let size = self.columns.len();
        let product =
            |i: usize, j: usize| if i <= j { portable_dot(&self.columns[i], &self.columns[j]) } else { 0.0 };
        let mut curvature = DMatrix::from_fn(size, size, product);
        curvature.fill_lower_triangle_with_upper_triangle();
        (DVector::from_fn(size, |j, _| portable_dot(&self.columns[j], residuals)), curvature)
    }

    /// J, with rows of zeros added if it would be wider than tall.
    pub fn matrix(&self) -> DMatrix<f64> {
        let size = self.columns.len();
        let rows = self.columns[0].len().max(size);
        DMatrix::from_fn(rows, size, |i, j| self.columns[j].get(i).copied().unwrap_or(0.0))
    }

    /// The square R of J = QR.
    pub fn root(&self) -> DMatrix<f64> {
        self.matrix().qr().r()
    }
}
