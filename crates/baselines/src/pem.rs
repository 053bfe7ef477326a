//! The prediction-error method.

use serde::{Deserialize, Serialize};
use ts_core::{Estimator, Failure, Invalid, Prior, Simulator};

use crate::filters::resolve;
use crate::search::{Cube, Objective, Residuals, STEP, Search, latin_hypercube};
use crate::{PerParameter, Plant, method};

/// The prediction-error method (Ljung, 1999): the least mean squared error of a predictor within
/// the prior's bounds, by Levenberg–Marquardt from a Latin hypercube of starts.
///
/// Several outputs are weighted by the reciprocals of their variances in the record. The intervals
/// are those of σ²·(JᵀJ)⁻¹, which assumes white errors and the global minimum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Pem {
    /// The number of initialisations; 10 unless set.
    pub starts: usize,
    /// The first of them; drawn like the others unless set.
    pub start: Option<PerParameter>,
    /// What predicts the outputs; the Kalman filter unless set.
    pub predictor: Predictor,
    /// Points of a line search along each start's first direction, all the way to the prior's
    /// bounds, which lets it leave a poor basin; 8 unless set. With 0 each start is a local descent.
    pub line_search: usize,
    /// The most iterations from each start; 200 unless set.
    pub iterations: usize,
}

/// What predicts the outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Predictor {
    /// The Kalman one-step predictor; for a nonlinear model, the extended one.
    #[default]
    Kalman,
    /// A simulation without noise.
    OutputError,
}

impl Default for Pem {
    fn default() -> Self {
        Self::new(10)
    }
}

impl Pem {
    /// The Kalman predictor with this many initialisations.
    pub fn new(starts: usize) -> Self {
        Self { starts, start: None, predictor: Predictor::Kalman, line_search: 8, iterations: 200 }
    }

    /// Checks the settings and gives the estimator.
    pub fn build(&self, plant: &Plant, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        plant.signature().check_prior(prior)?;
        Invalid::unless_within("starts", self.starts, 1..=100_000)?;
        Invalid::unless_within("line_search", self.line_search, 0..=10_000)?;
        Invalid::unless_within("iterations", self.iterations, 1..=100_000)?;
        let first = resolve("start", self.start.as_ref(), prior)?;
        let (settings, plant, prior, cube) = (self.clone(), plant.clone(), prior.clone(), Cube::new(prior));
        Ok(method(move |record, stream, estimate| {
            plant.require_record(record)?;
            let (samples, outputs) = (record.samples(), record.shape().1);
            if samples * outputs <= prior.dimension() {
                return Err(Failure::TooShort { samples, needed: prior.dimension() / outputs + 1 });
            }
            let weights: Vec<f64> = record.outputs().filter(|_| outputs > 1).map(weight).collect();
            let mut objective = Residuals::new(STEP, |theta: &[f64], errors: &mut Vec<f64>| {
                match settings.predictor {
                    Predictor::Kalman => plant.passes.prediction_errors(theta, record, errors).ok()?,
                    Predictor::OutputError => plant.passes.output_errors(theta, record, errors),
                }
                errors.iter_mut().zip(weights.iter().cycle()).for_each(|(error, weight)| *error *= weight);
                Some(())
            });
            let mut starts = latin_hypercube(&prior, settings.starts, &mut stream.rng());
            starts[0].iter_mut().zip(&first).for_each(|(start, fixed)| *start = fixed.unwrap_or(*start));
            let search =
                Search { cube: &cube, iterations: settings.iterations, probes: settings.line_search };
            let minimum = search.minimise(&mut objective, &starts)?;
            let variance = objective.unit(minimum.cost);
            minimum.report(&mut objective, variance, &prior, estimate)
        }))
    }
}

/// The reciprocal of a series' standard deviation, or 1 if it is constant.
fn weight(series: &[f64]) -> f64 {
    let variance = nalgebra::DVectorView::from_slice(series, series.len()).variance();
    if variance.is_normal() { variance.sqrt().recip() } else { 1.0 }
}
