//! Minimising a cost inside the prior's bounds, from many starts.

mod cube;
mod marquardt;
mod residuals;

use nalgebra::{DMatrix, DVector};
use rand::seq::SliceRandom;
use ts_core::{Estimate, Failure, Prior, Rng, Warning};

pub(crate) use cube::Cube;
pub(crate) use residuals::Residuals;

/// The step of a forward difference, as a share of the prior's range.
pub(crate) const STEP: f64 = 1e-7;
/// Each start runs until a step gains less than this much log-likelihood,
const ROUGH: f64 = 1e-2;
/// and the best then goes on to this.
const FINE: f64 = 1e-8;

/// A cost of the parameters. `None` means that it cannot be evaluated there.
pub(crate) trait Objective {
    fn cost(&mut self, theta: &[f64]) -> Option<f64>;

    /// The gradient, and a curvature such as JᵀJ or the Fisher information.
    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<(DVector<f64>, DMatrix<f64>)>;

    /// The change of cost that stands for one unit of log-likelihood, near a fit of this `cost`.
    fn unit(&self, cost: f64) -> f64;
}

/// Where a search ended.
pub(crate) struct Minimum {
    pub(crate) theta: Vec<f64>,
    pub(crate) cost: f64,
    converged: bool,
}

/// How far a search may go.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) cube: &'a Cube,
    pub(crate) iterations: usize,
    /// Points tried along the first direction of descent, all the way to the prior's bounds.
    pub(crate) probes: usize,
}

impl Search<'_> {
    /// The best minimum that any start leads to.
    pub(crate) fn minimise(
        self,
        objective: &mut dyn Objective,
        starts: &[Vec<f64>],
    ) -> Result<Minimum, Failure> {
        let minima = starts.iter().filter_map(|start| marquardt::descend(objective, self, start, ROUGH));
        let best = minima.min_by(|a, b| a.cost.total_cmp(&b.cost)).ok_or(Failure::NoFiniteCost)?;
        Ok(marquardt::descend(objective, Self { probes: 0, ..self }, &best.theta, FINE).unwrap_or(best))
    }
}

impl Minimum {
    /// Sets the values, the warnings and the normal intervals of the covariance `unit`·curvature⁻¹.
    pub(crate) fn report(
        &self,
        objective: &mut dyn Objective,
        unit: f64,
        prior: &Prior,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        estimate.set(&self.theta, prior)?;
        if let Some((_, curvature)) = objective.quadratic(&self.theta, &Cube::new(prior)) {
            set_intervals(&curvature, unit, estimate);
        }
        for (parameter, (law, value)) in prior.distributions().zip(&self.theta).enumerate() {
            if <[f64; 2]>::from(law.bounds()).contains(value) {
                estimate.warn(Warning::AtBound { parameter });
            }
        }
        if !self.converged {
            estimate.warn(Warning::NotConverged);
        }
        Ok(())
    }
}

/// Sets the normal intervals of the covariance `unit`·`information`⁻¹, or says why there is none.
pub(crate) fn set_intervals(information: &DMatrix<f64>, unit: f64, estimate: &mut Estimate) {
    for (parameter, variance) in variances(information).into_iter().enumerate() {
        match variance {
            Some(variance) => estimate.set_standard_error(parameter, (unit * variance).sqrt()),
            None => estimate.warn(Warning::NotIdentified { parameter }),
        }
    }
}

/// The diagonal of the inverse, with `None` for each parameter that has a part in the null space.
pub(crate) fn variances(information: &DMatrix<f64>) -> Vec<Option<f64>> {
    let scales = information.diagonal().map(|entry| if entry > 0.0 { entry.sqrt().recip() } else { 0.0 });
    let scaled = information.map_with_location(|i, j, entry| entry * scales[i] * scales[j]);
    let finite = scaled.iter().all(|entry| entry.is_finite());
    let Some(eigen) = finite.then(|| scaled.try_symmetric_eigen(f64::EPSILON, 10_000)).flatten() else {
        return vec![None; scales.len()];
    };
    let variance = |j: usize| {
        let parts = eigen.eigenvalues.iter().enumerate().map(|(k, &value)| {
            let share = eigen.eigenvectors[(j, k)].powi(2);
            if value > 1e-9 { Some(share / value) } else { (share < 1e-6).then_some(0.0) }
        });
        Some(parts.sum::<Option<f64>>()? * scales[j] * scales[j])
    };
    (0..scales.len()).map(variance).collect()
}

/// Draws from the prior that fall in each of `count` equally likely strata of every parameter.
pub(crate) fn latin_hypercube(prior: &Prior, count: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::with_capacity(prior.dimension()); count];
    let mut strata: Vec<usize> = (0..count).collect();
    for law in prior.distributions() {
        strata.shuffle(rng);
        for (point, &stratum) in points.iter_mut().zip(&strata) {
            point.push(law.quantile((stratum as f64 + rng.uniform()) / count as f64));
        }
    }
    points
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_parameters_in_the_null_space_lack_a_variance() {
        let information =
            nalgebra::DMatrix::from_row_slice(3, 3, &[1.0, 1e4, 0.0, 1e4, 1e8, 0.0, 0.0, 0.0, 4e-12]);
        let variances = super::variances(&information);
        assert_eq!(variances[..2], [None, None]);
        assert!((variances[2].unwrap() / 2.5e11 - 1.0).abs() < 1e-12);
    }
}
