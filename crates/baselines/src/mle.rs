//! Maximum likelihood.

use std::sync::Arc;

use nalgebra::DVector;
use serde::{Deserialize, Serialize};
use ts_base::{Estimate, Estimator, Failure, Invalid, Prior, Record, Warning};
use ts_system::Likelihood;
use ts_system::internal::{Cube, STEP, from_rows, latin_hypercube};

use crate::correlation::ResidualCheck;
use crate::method::likelihood_method;
use crate::search::{Objective, Quadratic, Root, SamplingLaw, Search, Uncertainty};

/// Points of each start's line search.
pub(crate) const PROBES: usize = 8;
/// An estimate is at an edge of the likelihood if that ends within this share of its interval's width.
const NEAR_EDGE: f64 = 0.01;

/// Maximum likelihood: the model's own [maximum](Likelihood::maximum) if it has one, and otherwise
/// damped Fisher scoring within the prior's bounds. The intervals are Wald's, and are widened with a
/// warning if the model's [residuals](Likelihood::serial_residuals) are correlated.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Mle {
    /// The number of initialisations of a search; 10 unless set.
    pub starts: usize,
    /// The most iterations from each; 200 unless set.
    pub iterations: usize,
}

impl Default for Mle {
    fn default() -> Self {
        Self { starts: 10, iterations: 200 }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct NegativeLogLikelihood<'a> {
    pub(crate) model: &'a dyn Likelihood,
    pub(crate) record: &'a Record,
}

impl NegativeLogLikelihood<'_> {
    /// Whether the record becomes impossible right beside the estimate, as where a parameter is the least
    /// value of a law. The search stalls at such an edge, and Wald's intervals do not hold there.
    fn ends_beside(mut self, estimate: &Estimate, prior: &Prior) -> bool {
        (0..prior.dimension()).any(|parameter| {
            let Some(interval) = estimate.interval(parameter) else { return false };
            [-NEAR_EDGE, NEAR_EDGE].into_iter().any(|share| {
                let mut moved = estimate.values().to_vec();
                moved[parameter] += share * (interval.upper - interval.lower);
                prior.allows(&moved) && self.cost(&moved).is_err()
            })
        })
    }

    fn raw_quadratic(&self, theta: &[f64], cube: &Cube) -> Option<Quadratic> {
        let score = self.model.score(theta, self.record, &cube.steps(theta, STEP)).ok()?;
        Some(Quadratic { gradient: -DVector::from_column_slice(&score.gradient), curvature: score.matrix() })
    }
}

impl Objective for NegativeLogLikelihood<'_> {
    fn cost(&mut self, theta: &[f64]) -> Result<f64, Failure> {
        let log = self.model.log_likelihood(theta, self.record)?;
        if log.is_finite() { Ok(-log) } else { Err(Failure::NonFinite) }
    }

    fn costs(&mut self, thetas: &[Vec<f64>]) -> Vec<Option<f64>> {
        let logs = self.model.log_likelihoods(thetas, self.record);
        logs.into_iter().map(|log| Some(-log.ok().filter(|log| log.is_finite())?)).collect()
    }

    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<Quadratic> {
        Some(self.raw_quadratic(theta, cube)?.convex())
    }

    fn root(&mut self, theta: &[f64], cube: &Cube) -> Option<Root> {
        match self.model.information_root(theta, self.record, &cube.steps(theta, STEP)) {
            Some(rows) => Some(Root::direct(from_rows(&rows))),
            None => Root::of_curvature(&self.raw_quadratic(theta, cube)?.curvature),
        }
    }
}

impl Mle {
    /// Checks the settings and gives the estimator.
    pub fn build(&self, model: Arc<dyn Likelihood>, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        Invalid::unless_within("starts", self.starts, 1..=100_000)?;
        Invalid::unless_within("iterations", self.iterations, 1..=100_000)?;
        let Self { starts, iterations } = self.clone();
        let cube = Cube::new(prior);
        likelihood_method(model, prior, move |model, prior, record, stream, estimate| {
            let mut objective = NegativeLogLikelihood { model, record };
            let residuals = &mut |theta: &[f64]| model.serial_residuals(theta, record);
            let direct = model.maximum(record).transpose()?;
            if let Some(theta) = direct.filter(|theta| !prior.is_constrained() || prior.allows(theta)) {
                estimate.set(&theta, prior)?;
                let uncertainty =
                    objective.root(&theta, &cube).and_then(|root| Uncertainty::new(&root, prior));
                Uncertainty::report(uncertainty.as_ref(), SamplingLaw::NORMAL, prior, estimate);
                ResidualCheck { cube: &cube, uncertainty: uncertainty.as_ref(), residuals }.check(estimate);
                return Ok(());
            }
            let search = Search { prior, cube: &cube, iterations, probes: PROBES };
            let starts = latin_hypercube(prior, starts, &mut stream.rng());
            let rough_model = model.rough();
            let mut rough = rough_model.as_deref().map(|model| NegativeLogLikelihood { model, record });
            let minimum = search.minimise(&mut objective, rough.as_mut().map(|rough| rough as _), &starts)?;
            let uncertainty = search.report(minimum, &mut objective, SamplingLaw::NORMAL, estimate)?;
            if objective.ends_beside(estimate, prior) {
                estimate.warn(Warning::NotConverged);
            }
            ResidualCheck { cube: &cube, uncertainty: uncertainty.as_ref(), residuals }.check(estimate);
            Ok(())
        })
    }
}
