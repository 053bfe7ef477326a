//! The prediction-error method.

use serde::{Deserialize, Serialize};
use ts_base::{Estimator, Failure, Invalid, Irregular, Prior, Record, Simulator};
use ts_system::internal::{
    Accuracy, Cube, InnovationCache, Innovations, Jacobian, Level, Prediction, STEP, Scoring,
    latin_hypercube, standardise,
};
use ts_system::{Plant, Residuals};

use crate::correlation::ResidualCheck;
use crate::method::method;
use crate::per_parameter::{PerParameter, resolve};
use crate::search::{Objective, Quadratic, Root, SamplingLaw, Search};

/// A model that starts exactly is sure of its first samples, and a measured record seldom agrees. They
/// get at most this many times the weight of the sample after them.
const GREATEST_FIRST_WEIGHT: f64 = 10.0;
/// Errors below this share of an output's range are those of rounding and of the integrator.
const PERFECT_FIT: f64 = 1e-6;

/// The prediction-error method (Ljung, 1999): the least weighted squared error of a predictor within
/// the prior, by Levenberg–Marquardt from a Latin hypercube of starts.
///
/// Each error is weighted by the variance that the predictor gives it, times a factor for its output
/// that is fitted along with θ. For one output and a settled filter that is the plain mean squared
/// error. The level of the noise is thus no part of the cost, and a parameter that sets nothing else is
/// `not-identified`. The intervals are those of (JᵀJ)⁻¹, which assumes the global minimum. If the errors
/// are correlated, the intervals are widened for that, with a warning.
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
        plant.require_gaussian()?;
        let first = resolve("start", self.start.as_ref(), prior)?;
        let prediction = match self.predictor {
            Predictor::Kalman => plant.prediction(),
            Predictor::OutputError => Prediction::Path,
        };
        let cube = Cube::new(prior);
        let rough_plant = plant.rough_plant();
        let (settings, plant, prior) = (self.clone(), plant.clone(), prior.clone());
        Ok(method(
            plant.usual_records().and(Irregular::PARTS),
            prior.clone(),
            move |record, stream, estimate| {
                plant.require_record(record)?;
                let mut starts = latin_hypercube(&prior, settings.starts, &mut stream.rng());
                starts[0].iter_mut().zip(&first).for_each(|(start, fixed)| *start = fixed.unwrap_or(*start));
                let mut objective = Errors::new(&plant, prediction, record, &cube);
                let search = Search {
                    prior: &prior,
                    cube: &cube,
                    iterations: settings.iterations,
                    probes: settings.line_search,
                };
                let mut rough =
                    rough_plant.as_ref().map(|plant| Errors::new(plant, prediction, record, &cube));
                let minimum =
                    search.minimise(&mut objective, rough.as_mut().map(|rough| rough as _), &starts)?;

                let count = objective.scoring(&minimum.theta)?.count();
                let freedom = count - prior.dimension() as f64;
                if freedom <= 0.0 {
                    return Err(too_few_values(record, 1 + -freedom as usize));
                }
                let spread = SamplingLaw { inflation: count / freedom, freedom };
                let uncertainty = search.report(minimum, &mut objective, spread, estimate)?;
                if !plant.is_sorted_list(estimate.values(), record) {
                    let residuals = &mut |theta: &[f64]| objective.residuals(theta);
                    ResidualCheck { cube: &cube, uncertainty: uncertainty.as_ref(), residuals }
                        .check(estimate);
                }
                Ok(())
            },
        ))
    }
}

/// The failure of a record that has `lacking` values too few to fit the parameters and the level of the noise.
fn too_few_values(record: &Record, lacking: usize) -> Failure {
    let (samples, outputs) = (record.samples(), record.shape().1);
    if !record.irregular().contains(Irregular::GAPS) {
        return Failure::TooShort { samples, needed: samples + lacking.div_ceil(outputs) };
    }
    let usable = |output: usize| record.output(output).iter().filter(|value| !value.is_nan()).count();
    let output = (0..outputs).min_by_key(|&output| usable(output)).expect("a record has an output");
    Failure::TooSparse { output, usable: usable(output), needed: usable(output) + lacking }
}

/// The predictor of one record.
#[derive(Clone, Copy)]
struct Predicting<'a> {
    plant: &'a Plant,
    prediction: Prediction,
    record: &'a Record,
}

impl Predicting<'_> {
    /// Overwrites `parts` with the innovations, and with the variances by which they are weighted. Most
    /// points of a search are then differenced about, so it looks ahead to that.
    fn run(
        self,
        theta: &[f64],
        cube: &Cube,
        parts: &mut Vec<Innovations>,
        spare: &mut InnovationCache,
    ) -> Result<(), Failure> {
        let nearby = || Accuracy::First.points(theta, &cube.steps(theta, STEP));
        self.plant.innovations_looking_ahead(self.prediction, theta, nearby, self.record, parts, spare)?;
        self.set_weights(parts);
        Ok(())
    }

    /// Hands `visit` the same at each of `thetas`, until it fails.
    fn run_each(
        self,
        thetas: &[Vec<f64>],
        spare: &mut InnovationCache,
        mut visit: impl FnMut(Result<&[Innovations], Failure>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        self.plant.innovations_at_each(self.prediction, thetas, self.record, spare, |parts| {
            visit(parts.map(|parts| {
                self.set_weights(parts);
                &*parts
            }))
        })
    }

    /// Turns the predictor's variances into those by which the errors are weighted.
    fn set_weights(self, parts: &mut [Innovations]) {
        for variances in parts.iter_mut().flat_map(Innovations::variances_mut) {
            let is_informative = |variance: &f64| *variance > 0.0 && variance.is_finite();
            if !variances.iter().any(is_informative) {
                // An output without any noise has plain least squares.
                variances
                    .iter_mut()
                    .filter(|variance| **variance == 0.0)
                    .for_each(|variance| *variance = 1.0);
            } else if self.prediction != Prediction::Path {
                let first = self.plant.states().min(variances.len() - 1);
                let (first, later) = variances.split_at_mut(first);
                let least = later.iter().copied().find(is_informative).unwrap_or(0.0) / GREATEST_FIRST_WEIGHT;
                first.iter_mut().for_each(|variance| *variance = variance.max(least));
            }
        }
    }
}

/// The weighted errors of prediction, as a cost.
struct Errors<'a> {
    predicting: Predicting<'a>,
    cube: &'a Cube,
    /// The parameters that `base` belongs to.
    at: Vec<f64>,
    base: Vec<Innovations>,
    moved: InnovationCache,
}

impl<'a> Errors<'a> {
    fn new(plant: &'a Plant, prediction: Prediction, record: &'a Record, cube: &'a Cube) -> Self {
        let predicting = Predicting { plant, prediction, record };
        Self { predicting, cube, at: Vec::new(), base: Vec::new(), moved: InnovationCache::default() }
    }

    fn scoring(&mut self, theta: &[f64]) -> Result<Scoring, Failure> {
        if self.at != theta {
            self.at.clear();
            self.predicting.run(theta, self.cube, &mut self.base, &mut self.moved)?;
            self.at.extend_from_slice(theta);
        }
        Ok(Scoring::new(&self.base, Level::Fitted))
    }

    /// The weighted errors, each output's with a mean square of 1. An output that is fitted perfectly has none.
    fn residuals(&mut self, theta: &[f64]) -> Option<Residuals> {
        let scoring = self.scoring(theta).ok()?;
        let mut all = standardise(&self.base);
        for (output, (residuals, values)) in all.iter_mut().zip(self.predicting.record.outputs()).enumerate()
        {
            let highest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
            let mut errors = self.base.iter().flat_map(|part| part.values(output));
            let has_noise = errors.any(|error| error.abs() > PERFECT_FIT * (highest - lowest));
            let weight = has_noise.then(|| scoring.level(output).sqrt().recip());
            residuals.iter_mut().for_each(|residual| *residual = residual.zip(weight).map(|(a, b)| a * b));
        }
        Some(all)
    }

    fn linearise(
        &mut self,
        theta: &[f64],
        cube: &Cube,
        accuracy: Accuracy,
    ) -> Result<(Jacobian, Vec<f64>), Failure> {
        let scoring = self.scoring(theta)?;
        let Predicting { plant, prediction, record } = self.predicting;
        let derivatives = plant.innovation_derivatives(prediction, theta, record);
        scoring.linearise(
            &self.base,
            derivatives,
            theta,
            &cube.steps(theta, STEP),
            accuracy,
            |thetas, take| self.predicting.run_each(thetas, &mut self.moved, |parts| parts.map(&mut *take)),
        )
    }
}

impl Objective for Errors<'_> {
    fn cost(&mut self, theta: &[f64]) -> Result<f64, Failure> {
        let cost = self.scoring(theta)?.fitted_cost();
        if cost.is_finite() { Ok(cost) } else { Err(Failure::NonFinite) }
    }

    fn costs(&mut self, thetas: &[Vec<f64>]) -> Vec<Option<f64>> {
        let mut costs = Vec::with_capacity(thetas.len());
        let visited = self.predicting.run_each(thetas, &mut self.moved, |parts| {
            let cost = parts.ok().map(|parts| Scoring::new(parts, Level::Fitted).fitted_cost());
            costs.push(cost.filter(|cost| cost.is_finite()));
            Ok(())
        });
        debug_assert!(visited.is_ok());
        costs
    }

    fn quadratic(&mut self, theta: &[f64], cube: &Cube) -> Option<Quadratic> {
        let (jacobian, residuals) = self.linearise(theta, cube, Accuracy::First).ok()?;
        Some(Quadratic::gauss_newton(&jacobian, &residuals))
    }

    fn root(&mut self, theta: &[f64], cube: &Cube) -> Option<Root> {
        let (jacobian, _) = self.linearise(theta, cube, Accuracy::Second).ok()?;
        Some(Root::direct(jacobian.root()))
    }
}
