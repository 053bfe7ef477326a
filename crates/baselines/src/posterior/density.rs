//! The posterior of one record, as a density over the prior's unit cube.

use nalgebra::{DMatrix, DVector};
use ts_base::{Failure, Prior, Record, Rng};
use ts_system::Likelihood;
use ts_system::internal::{Cube, latin_hypercube};

use super::peak::{Mixture, Peak};
use crate::mle::{NegativeLogLikelihood, PROBES};
use crate::search::{Objective, Quadratic, Root, Search};

/// The step in the cube over which the prior is differenced.
const PRIOR_STEP: f64 = 1e-4;
/// The precision of a uniform law on the cube. No peak is wider.
const FLAT_PRECISION: f64 = 12.0;
const SEARCH_ITERATIONS: usize = 100;
/// A summit within this many squared standard deviations of a higher one is the same.
const SAME_PEAK: f64 = 1.0;
/// Log densities this far below the highest hold no mass that matters.
pub(super) const NEGLIGIBLE: f64 = 25.0;

/// The prior's density over the cube, at the point of `theta`, up to a constant.
pub(super) fn log_prior(prior: &Prior, cube: &Cube, theta: &[f64]) -> f64 {
    prior.log_density(theta) + cube.slopes(theta).map(f64::ln).sum::<f64>()
}

/// The parameters at a point with the prior's log density, if it has any there.
pub(super) fn admit(prior: &Prior, cube: &Cube, point: &DVector<f64>) -> Option<(Vec<f64>, f64)> {
    if !point.iter().all(|coordinate| (0.0..=1.0).contains(coordinate)) {
        return None;
    }
    let theta = cube.parameters(point);
    let log = log_prior(prior, cube, &theta);
    log.is_finite().then_some((theta, log))
}

#[derive(Clone, Copy)]
pub(super) struct Density<'a> {
    likelihood: NegativeLogLikelihood<'a>,
    pub(super) prior: &'a Prior,
    pub(super) cube: &'a Cube,
}

impl<'a> Density<'a> {
    pub(super) fn new(
        model: &'a dyn Likelihood,
        prior: &'a Prior,
        cube: &'a Cube,
        record: &'a Record,
    ) -> Self {
        Self { likelihood: NegativeLogLikelihood { model, record }, prior, cube }
    }

    /// The logarithm of the density up to a constant; −∞ where there is none.
    pub(super) fn log(mut self, point: &DVector<f64>) -> f64 {
        let log = admit(self.prior, self.cube, point)
            .and_then(|(theta, log_prior)| Some(log_prior - self.likelihood.cost(&theta).ok()?));
        log.unwrap_or(f64::NEG_INFINITY)
    }

    /// The same at each of several points.
    pub(super) fn logs(mut self, points: &[DVector<f64>]) -> Vec<f64> {
        let mut logs = vec![f64::NEG_INFINITY; points.len()];
        let mut thetas = Vec::with_capacity(points.len());
        for (log, point) in logs.iter_mut().zip(points) {
            if let Some((theta, log_prior)) = admit(self.prior, self.cube, point) {
                *log = log_prior;
                thetas.push(theta);
            }
        }
        for (log, cost) in logs.iter_mut().filter(|log| log.is_finite()).zip(self.likelihood.costs(&thetas)) {
            *log -= cost.unwrap_or(f64::INFINITY);
        }
        logs
    }

    /// Why the likelihood fails at `theta`, for a method that found it nowhere.
    pub(super) fn explain(mut self, theta: &[f64]) -> Failure {
        match self.likelihood.cost(theta) {
            Ok(_) | Err(Failure::NonFinite | Failure::Diverged { .. }) => Failure::NoFiniteCost,
            Err(cause) => cause,
        }
    }

    /// The quadratic model of −ln density about a point, by the cube's coordinates.
    pub(super) fn quadratic_at(mut self, point: &DVector<f64>) -> Option<Quadratic> {
        let theta = self.cube.parameters(point);
        self.quadratic(&theta, self.cube)?.in_cube(self.cube, &theta)
    }

    /// The peaks that searches from the prior reach, the highest first, with Laplace's approximation
    /// of each one's shape and mass.
    pub(super) fn peaks(mut self, starts: usize, rng: &mut Rng) -> Result<Mixture, Failure> {
        let search =
            Search { prior: self.prior, cube: self.cube, iterations: SEARCH_ITERATIONS, probes: PROBES };
        let minima = search.explore(&mut self, &latin_hypercube(search.prior, starts, rng))?;
        let size = self.prior.dimension();
        let mut peaks: Vec<Peak> = Vec::new();
        let mut log_masses = Vec::new();
        for minimum in minima.iter().filter(|minimum| minimum.cost - minima[0].cost < NEGLIGIBLE) {
            let point = self.cube.point(&minimum.theta);
            if peaks.iter().any(|peak| peak.squared_distance(&point) < SAME_PEAK) {
                continue;
            }
            let curvature =
                self.quadratic_at(&point).map_or(DMatrix::zeros(size, size), |model| model.curvature);
            // The share of the diagonal keeps a singular curvature definite in spite of rounding.
            let least = curvature.diagonal().map(|entry| FLAT_PRECISION + 1e-15 * entry);
            if let Some(peak) = Peak::from_precision(point, curvature + DMatrix::from_diagonal(&least)) {
                log_masses.push(peak.log_volume() - minimum.cost);
                peaks.push(peak);
            }
        }
        Mixture::new(peaks, &log_masses).ok_or(Failure::NoFiniteCost)
    }
}

impl Objective for Density<'_> {
    fn cost(&mut self, theta: &[f64]) -> Result<f64, Failure> {
        let cost = self.likelihood.cost(theta)? - log_prior(self.prior, self.cube, theta);
        if cost.is_finite() { Ok(cost) } else { Err(Failure::NonFinite) }
    }

    fn costs(&mut self, thetas: &[Vec<f64>]) -> Vec<Option<f64>> {
        let costs = self.likelihood.costs(thetas).into_iter().zip(thetas);
        let with_prior = costs.map(|(cost, theta)| Some(cost? - log_prior(self.prior, self.cube, theta)));
        with_prior.map(|cost| cost.filter(|cost| cost.is_finite())).collect()
    }

    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<Quadratic> {
        let mut quadratic = self.likelihood.quadratic(theta, cube)?;
        let steps = cube.steps(theta, PRIOR_STEP);
        for (j, law) in self.prior.distributions().enumerate() {
            // The cube's slope is constant, or in proportion to the parameter.
            let log =
                |value: f64| law.log_density(value) + if law.is_logarithmic() { value.ln() } else { 0.0 };
            let [here, near, far] = [0.0, 1.0, 2.0].map(|count| log(theta[j] + count * steps[j]));
            let bend = (2.0 * near - here - far) / (steps[j] * steps[j]);
            quadratic.gradient[j] += (here - near) / steps[j] - 0.5 * steps[j] * bend;
            quadratic.curvature[(j, j)] += bend.max(0.0);
        }
        Some(quadratic)
    }

    fn root(&mut self, theta: &[f64], cube: &Cube) -> Option<Root> {
        Root::of_curvature(&self.quadratic(theta, cube)?.curvature)
    }
}
