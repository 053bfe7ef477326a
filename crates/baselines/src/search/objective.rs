//! What a search needs of a cost.

use nalgebra::{DMatrix, DVector};
use ts_base::Failure;
use ts_system::internal::{Cube, Jacobian};

/// A cost of the parameters, in units of log-likelihood.
pub(crate) trait Objective {
    /// The cost, which is finite, or why there is none.
    fn cost(&mut self, theta: &[f64]) -> Result<f64, Failure>;

    /// The cost at each of several parameters, where there is one.
    fn costs(&mut self, thetas: &[Vec<f64>]) -> Vec<Option<f64>> {
        thetas.iter().map(|theta| self.cost(theta).ok()).collect()
    }

    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<Quadratic>;

    /// The root of the curvature, as exactly as it can be had.
    fn root(&mut self, theta: &[f64], cube: &Cube) -> Option<Root>;
}

/// The gradient of a cost, and a curvature such as JᵀJ or the Fisher information.
pub(crate) struct Quadratic {
    pub(crate) gradient: DVector<f64>,
    pub(crate) curvature: DMatrix<f64>,
}

impl Quadratic {
    /// That of half the sum of the squared `residuals`.
    pub(crate) fn gauss_newton(jacobian: &Jacobian, residuals: &[f64]) -> Self {
        let (gradient, curvature) = jacobian.gauss_newton(residuals);
        Self { gradient, curvature }
    }

    /// The same by the cube's coordinates at `theta`, if all is finite.
    pub(crate) fn in_cube(mut self, cube: &Cube, theta: &[f64]) -> Option<Self> {
        for (j, slope) in cube.slopes(theta).enumerate() {
            self.gradient[j] *= slope;
            self.curvature.row_mut(j).scale_mut(slope);
            self.curvature.column_mut(j).scale_mut(slope);
        }
        self.gradient.iter().chain(&self.curvature).all(|entry| entry.is_finite()).then_some(self)
    }

    /// Takes out each coordinate that is on a face of the cube while the descent leads outwards.
    pub(crate) fn hold_faces(&mut self, point: &DVector<f64>) {
        for j in 0..point.len() {
            let is_held = if self.gradient[j] > 0.0 { point[j] <= 0.0 } else { point[j] >= 1.0 };
            if is_held {
                let own = self.curvature[(j, j)];
                self.gradient[j] = 0.0;
                self.curvature.row_mut(j).fill(0.0);
                self.curvature.column_mut(j).fill(0.0);
                self.curvature[(j, j)] = own;
            }
        }
    }

    /// Turns directions of negative curvature over, so that a step along them descends too.
    pub(crate) fn convex(mut self) -> Self {
        if self.curvature.clone().cholesky().is_none()
            && let Some(spectrum) = Spectrum::of(&self.curvature)
        {
            let root = spectrum.root(f64::abs);
            self.curvature = root.tr_mul(&root);
        }
        self
    }
}

/// R with RᵀR the curvature.
pub(crate) struct Root {
    pub(crate) matrix: DMatrix<f64>,
    /// With columns of length 1, a singular value below this is the error of R, and not information.
    pub(crate) resolution: f64,
}

impl Root {
    /// A root that was found without squaring anything.
    pub(crate) fn direct(matrix: DMatrix<f64>) -> Self {
        Self { matrix, resolution: 3e-9 }
    }

    /// A root of a curvature, which has half as many good digits.
    pub(crate) fn of_curvature(curvature: &DMatrix<f64>) -> Option<Self> {
        Some(Self { matrix: Spectrum::of(curvature)?.root(|value| value.max(0.0)), resolution: 3e-5 })
    }
}

/// The eigenvalues and eigenvectors of a symmetric matrix that is scaled to a diagonal of ones.
struct Spectrum {
    scales: DVector<f64>,
    eigen: nalgebra::SymmetricEigen<f64, nalgebra::Dyn>,
}

impl Spectrum {
    fn of(matrix: &DMatrix<f64>) -> Option<Self> {
        let scales = matrix.diagonal().map(|entry| entry.abs().sqrt());
        let scale = |i: usize, j: usize, entry: f64| match scales[i] * scales[j] {
            0.0 => 0.0,
            product => entry / product,
        };
        let scaled = matrix.map_with_location(scale);
        if !scaled.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        Some(Self { eigen: scaled.try_symmetric_eigen(f64::EPSILON, 10_000)?, scales })
    }

    /// A root of the matrix, with each eigenvalue changed into one that is not negative.
    fn root(&self, change: fn(f64) -> f64) -> DMatrix<f64> {
        let size = self.scales.len();
        let entry = |k: usize, j: usize| {
            change(self.eigen.eigenvalues[k]).sqrt() * self.eigen.eigenvectors[(j, k)] * self.scales[j]
        };
        DMatrix::from_fn(size, size, entry)
    }
}
