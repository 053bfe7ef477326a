//! Kernel ridge regression on a subset of centres.

mod basis;
mod equations;
mod walk;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use ts_base::internal::Meter;
use ts_base::{Error, Invalid, OnProgress, limits};

use super::{Data, Weights};
use crate::numeric::affine::Affine;
use basis::Basis;
use equations::NormalEquations;

/// The simulations on which widths are tried.
const TRIAL_SIZE: usize = 10_000;
/// The widths that are tried are the features' spread times a power of two, up to so many powers either way.
const WIDTH_STEPS: i32 = 5;

/// Ridge regression with a Gaussian kernel plus a linear one, in Nyström's approximation: only the first
/// simulations are centres. Training grows in proportion to the simulations, and an estimate does not grow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Kernel {
    /// The most simulations that are centres; 500 unless set.
    pub centres: usize,
    /// ℓ in exp(−‖x − c‖²/2ℓ²), for standardised features; the best on held-out simulations unless set.
    pub width: Option<f64>,
    /// λ in: mean squared error + λ·‖f‖². Unless set, each parameter has its best on held-out simulations.
    pub ridge: Option<f64>,
}

impl Default for Kernel {
    fn default() -> Self {
        Self::new(500)
    }
}

impl Kernel {
    /// So many centres, with the width and the ridge left to held-out simulations.
    pub fn new(centres: usize) -> Self {
        Self { centres, width: None, ridge: None }
    }

    pub(super) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_within("centres", self.centres, 1..=limits::CENTRES)?;
        Invalid::unless_within("width", self.width.unwrap_or(1.0), 1e-3..=1e4)?;
        Invalid::unless_non_negative("ridge", self.ridge.unwrap_or(0.0))
    }

    fn basis(&self, data: Data, width: f64) -> Result<Basis, Error> {
        Basis::new(data.features.iter().take(self.centres).map(<[f64]>::to_vec).collect(), width)
    }

    /// The validation error at a width, as a geometric mean over the targets.
    fn error_at(&self, data: Data, width: f64) -> f64 {
        let Ok(basis) = self.basis(data, width) else { return f64::INFINITY };
        let equations = NormalEquations::new(&basis, data, &|_| 1.0, &Meter::silent());
        let targets = (0..data.targets.width()).into_par_iter();
        let logs: Vec<f64> = targets.map(|target| equations.ridge(target, self.ridge).1.ln()).collect();
        (logs.iter().sum::<f64>() / logs.len() as f64).exp()
    }

    /// The width that is set, or else the best, to three decimals.
    pub(super) fn width_for(&self, data: Data) -> f64 {
        self.width.unwrap_or_else(|| {
            let trial = data.slice(0..data.features.count().min(TRIAL_SIZE));
            let spread = trial.features.mean_and_covariance().1.trace().sqrt().clamp(1.0, 100.0);
            let (width, _) = walk::downhill(spread, 2.0, WIDTH_STEPS, |width| self.error_at(trial, width));
            (width * 1000.0).round() / 1000.0
        })
    }

    pub(super) fn fit(
        &self,
        width: f64,
        data: Data,
        weights: Weights,
        watch: OnProgress,
    ) -> Result<FittedKernel, Error> {
        let basis = self.basis(data, width)?;
        let groups = weights.groups(data.targets.width());
        let meter = Meter::start(watch, "fitting the kernel", groups.len() * data.features.count());
        let mut slopes = Vec::new();
        let mut constants = Vec::new();
        for targets in groups {
            let equations = NormalEquations::new(&basis, data, &|row| weights.at(row, targets.start), &meter);
            let solve = |target: usize| {
                let ridge = self.ridge.unwrap_or_else(|| equations.ridge(target, None).0);
                equations.solution(target, ridge)
            };
            let solutions: Option<Vec<_>> = targets.into_par_iter().map(solve).collect();
            let singular =
                || Error::Training("the kernel's equations are singular; raise `ridge`".to_owned());
            for solution in solutions.ok_or_else(singular)? {
                constants.push(solution[0]);
                slopes.push(solution.as_slice()[1..].to_vec());
            }
        }
        Ok(FittedKernel { basis, coefficients: Affine::new(slopes, constants)? })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FittedKernel {
    basis: Basis,
    /// A map of the features followed by the bumps.
    coefficients: Affine,
}

impl FittedKernel {
    pub(super) fn shape(&self) -> Option<(usize, usize)> {
        (self.coefficients.inputs() == self.basis.size())
            .then_some((self.basis.features(), self.coefficients.outputs()))
    }

    pub(super) fn predict<'b>(&self, features: &[f64], [values, output]: &'b mut [Vec<f64>; 2]) -> &'b [f64] {
        values.clear();
        self.basis.append(features, output, values);
        self.coefficients.apply(values, output)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use ts_base::{Purpose, Stream};

    use super::*;
    use crate::numeric::rows::Rows;

    /// With every simulation as a centre, the approximation is exact.
    #[test]
    fn it_is_the_dual_solution_of_weighted_kernel_ridge_regression() {
        let (count, width, ridge) = (150, 0.7, 1e-3);
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        let features: Vec<f64> = (0..2 * count).map(|_| rng.normal()).collect();
        let features = Rows::new(&features, 2);
        let targets: Vec<f64> =
            features.iter().map(|x| 3.0 + (x[0] * x[1]).sin() + 0.1 * rng.normal()).collect();
        let weights: Vec<f64> = (0..count).map(|_| 0.2 + rng.uniform()).collect();
        let data = Data { features, targets: Rows::new(&targets, 1) };
        let settings = Kernel { centres: count, width: None, ridge: Some(ridge) };
        let fitted = settings.fit(width, data, Weights::Given(Rows::new(&weights, 1)), &|_| {}).unwrap();

        // A large constant in the kernel leaves the mean all but free.
        let kernel = |a: &[f64], b: &[f64]| {
            let distance = (a[0] - b[0]).hypot(a[1] - b[1]);
            1e6 + a[0] * b[0] + a[1] * b[1] + (-0.5 * (distance / width).powi(2)).exp()
        };
        let total: f64 = weights.iter().sum();
        let matrix = DMatrix::from_fn(count, count, |i, j| {
            kernel(features.row(i), features.row(j)) + if i == j { ridge * total / weights[i] } else { 0.0 }
        });
        let dual = matrix.cholesky().unwrap().solve(&DVector::from_column_slice(&targets));
        for at in [[0.0, 0.0], [1.0, -0.5], [-2.0, 3.0]] {
            let expected: f64 = features.iter().zip(&dual).map(|(x, weight)| weight * kernel(x, &at)).sum();
            assert!((fitted.predict(&at, &mut Default::default())[0] - expected).abs() < 1e-4);
        }
    }
}
