//! The Cramér–Rao bound: the least variance of an unbiased estimate of each parameter.

use nalgebra::{DMatrix, DVector};
use ts_base::{Prior, Record, Scenario, Stream};
use ts_system::Likelihood;
use ts_system::internal::{Cube, STEP};

use crate::search::{Root, Uncertainty};

/// Records before the spread of their information is trusted.
const LEAST_RECORDS: usize = 4;
/// The most samples that are simulated for a precision of 1; more for a finer one.
const SAMPLE_BUDGET: f64 = 2e3;

/// The sum of the information of records.
struct Information<'a> {
    model: &'a dyn Likelihood,
    prior: &'a Prior,
    theta: &'a [f64],
    steps: Vec<f64>,
    sum: DMatrix<f64>,
    /// The sum of the squares of the diagonals.
    squares: DVector<f64>,
    records: usize,
}

impl<'a> Information<'a> {
    fn new(model: &'a dyn Likelihood, prior: &'a Prior, theta: &'a [f64]) -> Option<Self> {
        let size = prior.dimension();
        (model.is_exact() && theta.len() == size).then(|| Self {
            model,
            prior,
            theta,
            steps: Cube::new(prior).steps(theta, STEP),
            sum: DMatrix::zeros(size, size),
            squares: DVector::zeros(size),
            records: 0,
        })
    }

    fn add(&mut self, record: &Record) -> Option<()> {
        let information = self.model.score(self.theta, record, &self.steps).ok()?.matrix();
        self.squares += information.diagonal().map(|entry| entry * entry);
        self.sum += information;
        self.records += 1;
        Some(())
    }

    /// The largest relative standard error of the mean's diagonal.
    fn precision(&self) -> f64 {
        let count = self.records as f64;
        let relative_variance =
            |j: usize| (count * self.squares[j] / self.sum[(j, j)].powi(2) - 1.0) / (count - 1.0);
        (0..self.theta.len()).map(relative_variance).fold(0.0, f64::max).sqrt()
    }

    fn bound(&self) -> Option<Vec<f64>> {
        let uncertainty =
            Uncertainty::new(&Root::of_curvature(&(&self.sum / self.records as f64))?, self.prior)?;
        let of_parameters = (0..self.theta.len()).map(|j| Some(uncertainty.standard_error(j)?.powi(2)));
        let mut bounds: Vec<f64> = of_parameters.collect::<Option<_>>()?;
        let gradients = self.prior.derived_gradients(self.theta);
        bounds.extend(
            gradients
                .iter()
                .map(|slopes| uncertainty.standard_error_of(slopes).map_or(f64::NAN, |error| error * error)),
        );
        Some(bounds)
    }
}

/// The bound at `theta`: the diagonal of the inverse of the mean information of `records`, which are
/// drawn there. One is enough where the model has it in closed form.
///
/// The prior sets the scale of differences, and the bounds of its derived quantities follow those of the
/// parameters, with NaN where a formula has no slope. `None` if the likelihood is not exact or the
/// information is singular.
pub fn cramer_rao(
    model: &dyn Likelihood,
    prior: &Prior,
    theta: &[f64],
    records: &[Record],
) -> Option<Vec<f64>> {
    let mut information = Information::new(model, prior, theta)?;
    records.iter().try_for_each(|record| information.add(record))?;
    information.bound()
}

/// As [`cramer_rao`], over records that are simulated from branches of `stream` until the mean
/// information has the relative standard error `precision`, or 2000/`precision` samples are spent.
pub fn cramer_rao_at(
    model: &dyn Likelihood,
    scenario: &Scenario,
    theta: &[f64],
    stream: Stream,
    precision: f64,
) -> Option<Vec<f64>> {
    let mut information = Information::new(model, scenario.prior(), theta)?;
    let affordable = (SAMPLE_BUDGET / precision / scenario.samples() as f64) as u32;
    for branch in 0..affordable.max(1) {
        information.add(&scenario.simulate(theta, stream.branch(branch)).ok()?)?;
        if information.records >= LEAST_RECORDS && information.precision() <= precision {
            break;
        }
    }
    information.bound()
}
