//! Half a sum of squares as an objective, with the Gauss–Newton curvature JᵀJ.

use nalgebra::{DMatrix, DVector};

use super::{Cube, Objective};

/// `fill` overwrites a vector with the residuals at some parameters.
pub(crate) struct Residuals<F> {
    fill: F,
    /// The length of a difference step in the cube.
    step: f64,
    /// The parameters that `residuals` belong to.
    at: Vec<f64>,
    residuals: Vec<f64>,
    jacobian: Vec<Vec<f64>>,
}

impl<F: FnMut(&[f64], &mut Vec<f64>) -> Option<()>> Residuals<F> {
    pub(crate) fn new(step: f64, fill: F) -> Self {
        Self { fill, step, at: Vec::new(), residuals: Vec::new(), jacobian: Vec::new() }
    }

    fn move_to(&mut self, theta: &[f64]) -> Option<()> {
        if self.at != theta {
            self.at.clear();
            (self.fill)(theta, &mut self.residuals)?;
            self.at.extend_from_slice(theta);
        }
        Some(())
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    let view = |values| nalgebra::DVectorView::from_slice(values, left.len());
    view(left).dot(&view(right))
}

impl<F: FnMut(&[f64], &mut Vec<f64>) -> Option<()>> Objective for Residuals<F> {
    fn cost(&mut self, theta: &[f64]) -> Option<f64> {
        self.move_to(theta)?;
        Some(0.5 * dot(&self.residuals, &self.residuals)).filter(|cost| cost.is_finite())
    }

    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<(DVector<f64>, DMatrix<f64>)> {
        self.move_to(theta)?;
        self.jacobian.resize(theta.len(), Vec::new());
        for (j, step) in cube.steps(theta, self.step).into_iter().enumerate() {
            let (mut moved, reciprocal) = (theta.to_vec(), step.recip());
            moved[j] += step;
            (self.fill)(&moved, &mut self.jacobian[j])?;
            self.jacobian[j]
                .iter_mut()
                .zip(&self.residuals)
                .for_each(|(slope, base)| *slope = (*slope - base) * reciprocal);
        }
        let (columns, size) = (&self.jacobian, theta.len());
        let mut curvature =
            DMatrix::from_fn(size, size, |i, j| if i <= j { dot(&columns[i], &columns[j]) } else { 0.0 });
        curvature.fill_lower_triangle_with_upper_triangle();
        Some((DVector::from_fn(size, |j, _| dot(&columns[j], &self.residuals)), curvature))
    }

    /// The residuals' variance.
    fn unit(&self, cost: f64) -> f64 {
        2.0 * cost / self.residuals.len().saturating_sub(self.at.len()).max(1) as f64
    }
}
