//! Maximum likelihood.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_core::{Estimator, Invalid, Prior, Record};

use crate::search::{Cube, Objective, STEP, Search, latin_hypercube, set_intervals};
use crate::{Likelihood, method};

/// Maximum likelihood: the model's own [maximum](Likelihood::maximum) if it has one, and otherwise
/// damped Fisher scoring within the prior's bounds. The intervals are Wald's.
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

struct NegativeLogLikelihood<'a> {
    model: &'a dyn Likelihood,
    record: &'a Record,
}

impl Objective for NegativeLogLikelihood<'_> {
    fn cost(&mut self, theta: &[f64]) -> Option<f64> {
        Some(-self.model.log_likelihood(theta, self.record).ok()?).filter(|cost| cost.is_finite())
    }

    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let score = self.model.score(theta, self.record, &cube.steps(theta, STEP)).ok()?;
        Some((-DVector::from_column_slice(&score.gradient), score.matrix()))
    }

    fn unit(&self, _cost: f64) -> f64 {
        1.0
    }
}

impl Mle {
    /// Checks the settings and gives the estimator.
    pub fn build(&self, model: Arc<dyn Likelihood>, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        let signature = model.names();
        signature.check_prior(prior)?;
        Invalid::unless_within("starts", self.starts, 1..=100_000)?;
        Invalid::unless_within("iterations", self.iterations, 1..=100_000)?;
        let (Self { starts, iterations }, prior, cube) = (self.clone(), prior.clone(), Cube::new(prior));
        Ok(method(move |record, stream, estimate| {
            record.require_shape(signature.inputs.len(), signature.outputs.len())?;
            let mut objective = NegativeLogLikelihood { model: model.as_ref(), record };
            if let Some(theta) = model.maximum(record).transpose()? {
                estimate.set(&theta, &prior)?;
                if let Some((_, information)) = objective.quadratic(&theta, &cube) {
                    set_intervals(&information, 1.0, estimate);
                }
                return Ok(());
            }
            let starts = latin_hypercube(&prior, starts, &mut stream.rng());
            let minimum = Search { cube: &cube, iterations, probes: 8 }.minimise(&mut objective, &starts)?;
            minimum.report(&mut objective, 1.0, &prior, estimate)
        }))
    }
}
