//! Half a sum of squares as an objective.

use ts_base::Failure;
use ts_base::numeric::kernels::portable_dot;
use ts_system::internal::{Accuracy, Cube, Jacobian};

use super::objective::{Objective, Quadratic, Root};

/// `fill` overwrites a vector with the residuals at some parameters.
pub(crate) struct Residuals<F> {
    fill: F,
    /// The length of a difference step in the cube.
    step: f64,
    /// The parameters that `residuals` belong to.
    at: Vec<f64>,
    residuals: Vec<f64>,
}

impl<F: FnMut(&[f64], &mut Vec<f64>) -> Result<(), Failure>> Residuals<F> {
    pub(crate) fn new(step: f64, fill: F) -> Self {
        Self { fill, step, at: Vec::new(), residuals: Vec::new() }
    }

    fn move_to(&mut self, theta: &[f64]) -> Result<(), Failure> {
        if self.at != theta {
            self.at.clear();
            (self.fill)(theta, &mut self.residuals)?;
            self.at.extend_from_slice(theta);
        }
        Ok(())
    }
}

impl<F: FnMut(&[f64], &mut Vec<f64>) -> Result<(), Failure>> Objective for Residuals<F> {
    fn cost(&mut self, theta: &[f64]) -> Result<f64, Failure> {
        self.move_to(theta)?;
        let cost = 0.5 * portable_dot(&self.residuals, &self.residuals);
        if cost.is_finite() { Ok(cost) } else { Err(Failure::NonFinite) }
    }

    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<Quadratic> {
        self.move_to(theta).ok()?;
        let steps = cube.steps(theta, self.step);
        let jacobian =
            Jacobian::by_differences(theta, &self.residuals, &steps, Accuracy::First, &mut self.fill);
        Some(Quadratic::gauss_newton(&jacobian.ok()?, &self.residuals))
    }

    fn root(&mut self, theta: &[f64], cube: &Cube) -> Option<Root> {
        Root::of_curvature(&self.quadratic(theta, cube)?.curvature)
    }
}
