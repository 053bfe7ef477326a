//! Indirect inference.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_base::{Estimate, Estimator, Failure, Invalid, Irregular, Prior, Record, Simulator, Stream};
use ts_core::compress::{Features, FirstStage};
use ts_system::internal::{Cube, latin_hypercube};

use crate::method::method;
use crate::search::{Objective, Residuals, SamplingLaw, Search};

/// A difference step that is wide enough for features with kinks, such as quantiles.
const STEP: f64 = 1e-4;
/// The step for features that jump, as those of counts do.
const WIDE_STEP: f64 = 0.03;
/// Features are smooth if two steps in a row change them alike, to within this share.
const SMOOTH: f64 = 0.3;
const MAX_ITERATIONS: usize = 50;
/// Simulations for each feature that estimate the features' covariance.
const WEIGHT_SIMULATIONS: usize = 10;
const LEAST_WEIGHT_SIMULATIONS: usize = 100;
/// How often the weights are estimated again, and the search resumed.
const REWEIGHTINGS: usize = 2;

/// Indirect inference (Gouriéroux, Monfort and Renault, 1993): the parameters whose simulated
/// features are nearest to the record's.
///
/// The simulations use the record's own inputs, and the same noise at every θ, so that the distance
/// is smooth. It is weighted by the features' covariance: first at the best of many screened
/// candidates, and then again at the estimate.
/// The intervals are those of (1 + 1/S)·(JᵀWJ)⁻¹ for S replications.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct IndirectInference {
    /// The auxiliary statistics.
    pub first_stage: FirstStage,
    /// Simulations whose features are averaged at each θ; 10 unless set.
    #[serde(default = "usual::<10>")]
    pub replications: usize,
    /// Draws from the prior that are screened with one simulation each; 200 unless set.
    #[serde(default = "usual::<200>")]
    pub candidates: usize,
    /// How many of the best candidates start a search; 5 unless set.
    #[serde(default = "usual::<5>")]
    pub starts: usize,
}

fn usual<const VALUE: usize>() -> usize {
    VALUE
}

/// Simulates features for the inputs of one record.
struct Auxiliary<'a> {
    simulator: &'a dyn Simulator,
    first_stage: &'a FirstStage,
    stream: Stream,
    replications: usize,
    record: Record,
    features: Features,
}

impl Auxiliary<'_> {
    fn features(&mut self, theta: &[f64], replication: usize) -> Result<DVector<f64>, Failure> {
        let mut rng = self.stream.branch(replication as u32).rng();
        let simulated = self.simulator.simulate(theta, &mut self.record, &mut rng);
        simulated.map_err(|error| Failure::Other(format!("the model could not be simulated: {error}")))?;
        self.record.restore_gaps();
        self.first_stage.features_into(&self.record, &mut self.features)?;
        Ok(DVector::from_column_slice(&self.features.values))
    }

    /// The weights of the features at `theta`, from simulations that the search does not use.
    fn weights(&mut self, theta: &[f64], scales: &DVector<f64>) -> Result<DMatrix<f64>, Failure> {
        let count = (WEIGHT_SIMULATIONS * scales.len()).max(LEAST_WEIGHT_SIMULATIONS);
        let fresh = self.replications..self.replications + count;
        let draws: Vec<_> = fresh.filter_map(|replication| self.features(theta, replication).ok()).collect();
        whitener(&draws, scales).ok_or_else(|| {
            let good = draws.len();
            Failure::Other(format!("the features have no covariance: {good} of {count} simulations gave any"))
        })
    }

    /// The difference step that suits the features near `theta`.
    fn step(&mut self, theta: &[f64], weights: &DMatrix<f64>, cube: &Cube) -> f64 {
        let steps = cube.steps(theta, STEP);
        let mut is_smooth = |parameter: usize| -> Result<bool, Failure> {
            let mut moved = theta.to_vec();
            let here = self.features(&moved, 0)?;
            moved[parameter] += steps[parameter];
            let near = self.features(&moved, 0)?;
            moved[parameter] += steps[parameter];
            let far = self.features(&moved, 0)?;
            let bend = weights * (&far - 2.0 * near + &here);
            Ok(bend.norm() < SMOOTH * (weights * (far - here)).norm())
        };
        if (0..theta.len()).all(|parameter| is_smooth(parameter).unwrap_or(true)) { STEP } else { WIDE_STEP }
    }

    /// Half the weighted squared distance of the mean features from the `observed`.
    fn distance(&mut self, observed: &DVector<f64>, weights: DMatrix<f64>, step: f64) -> impl Objective {
        Residuals::new(step, move |theta: &[f64], residuals: &mut Vec<f64>| {
            let mut deviation = -observed;
            for replication in 0..self.replications {
                deviation += self.features(theta, replication)? / self.replications as f64;
            }
            *residuals = (&weights * deviation).as_slice().to_vec();
            Ok(())
        })
    }
}

/// Parameters from the prior, with the features of one simulation less the record's.
struct Candidate {
    theta: Vec<f64>,
    deviation: DVector<f64>,
}

fn rank(candidates: &mut [Candidate], weights: &DMatrix<f64>) {
    // The bits of a number that is not negative are ordered as the number is.
    candidates.sort_by_cached_key(|candidate| (weights * &candidate.deviation).norm_squared().to_bits());
}

/// The reciprocal of each feature's median distance from the record's, or 0 where that is 0.
fn scales(candidates: &[Candidate], features: usize) -> DVector<f64> {
    DVector::from_fn(features, |k, _| {
        let mut sizes: Vec<f64> = candidates.iter().map(|candidate| candidate.deviation[k].abs()).collect();
        let median = *sizes.select_nth_unstable_by(candidates.len() / 2, f64::total_cmp).1;
        if median.is_normal() { median.recip() } else { 0.0 }
    })
}

/// W with WᵀW the inverse covariance of `draws`, corrected for the bias of an estimated inverse.
fn whitener(draws: &[DVector<f64>], scales: &DVector<f64>) -> Option<DMatrix<f64>> {
    let freedom = draws.len().checked_sub(scales.len() + 2).filter(|freedom| *freedom > 0)?;
    let (mut table, scaling) = (DMatrix::from_columns(draws), DMatrix::from_diagonal(scales));
    let mean = table.column_mean();
    table.column_iter_mut().for_each(|mut column| column -= &mean);
    let table = &scaling * table;
    let mut covariance = &table * table.transpose() / freedom as f64;
    covariance.set_diagonal(&covariance.diagonal().map(|variance| variance * (1.0 + 1e-9) + 1e-18));
    covariance.cholesky()?.l().solve_lower_triangular(&scaling)
}

impl IndirectInference {
    /// Indirect inference on these statistics, with the usual settings.
    pub fn new(first_stage: impl Into<FirstStage>) -> Self {
        Self { first_stage: first_stage.into(), replications: 10, candidates: 200, starts: 5 }
    }

    /// Checks the settings and gives the estimator.
    pub fn build(&self, simulator: Arc<dyn Simulator>, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        let signature = simulator.signature();
        signature.check_prior(prior)?;
        let features = self.first_stage.check(usize::MAX, signature.inputs.len(), signature.outputs.len())?;
        let allowed = format_args!("at least one feature for each of the {} parameters", prior.dimension());
        Invalid::unless(
            features >= prior.dimension(),
            "first_stage",
            format_args!("of {features} features"),
            allowed,
        )?;
        Invalid::unless_within("replications", self.replications, 1..=10_000)?;
        Invalid::unless_within("candidates", self.candidates, 1..=100_000)?;
        Invalid::unless_within("starts", self.starts, 1..=self.candidates)?;
        let (settings, prior) = (self.clone(), prior.clone());
        let accepted = Irregular::GAPS.and(Irregular::PARTS).and_if(simulator.uses_times(), Irregular::TIMES);
        Ok(method(accepted, prior.clone(), move |record, stream, estimate| {
            record.require_shape(signature.inputs.len(), signature.outputs.len())?;
            settings.estimate(simulator.as_ref(), &prior, record, stream, estimate)
        }))
    }

    fn estimate(
        &self,
        simulator: &dyn Simulator,
        prior: &Prior,
        record: &Record,
        stream: Stream,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let features = self.first_stage.features(record)?;
        let observed = DVector::from_column_slice(&features.values);
        let warnings = features.warnings.clone();
        let mut auxiliary = Auxiliary {
            simulator,
            first_stage: &self.first_stage,
            stream,
            replications: self.replications,
            record: record.clone(),
            features,
        };

        let mut candidates = Vec::new();
        let mut cause = Failure::NoFiniteCost;
        for theta in latin_hypercube(prior, self.candidates, &mut stream.rng()) {
            match auxiliary.features(&theta, 0) {
                Ok(features) => candidates.push(Candidate { theta, deviation: features - &observed }),
                Err(failure) => cause = failure,
            }
        }
        if candidates.is_empty() {
            return Err(cause);
        }
        let scales = scales(&candidates, observed.len());
        rank(&mut candidates, &DMatrix::from_diagonal(&scales));
        let mut weights = auxiliary.weights(&candidates[0].theta, &scales)?;
        rank(&mut candidates, &weights);

        let cube = Cube::new(prior);
        let step = auxiliary.step(&candidates[0].theta, &weights, &cube);
        let search = Search { prior, cube: &cube, iterations: MAX_ITERATIONS, probes: 0 };
        let starts: Vec<_> =
            candidates.into_iter().take(self.starts).map(|candidate| candidate.theta).collect();
        let mut minimum =
            search.explore(&mut auxiliary.distance(&observed, weights.clone(), step), &starts)?.remove(0);
        for _ in 0..REWEIGHTINGS {
            weights = auxiliary.weights(&minimum.theta, &scales)?;
            minimum =
                search.finish(&mut auxiliary.distance(&observed, weights.clone(), step), &minimum.theta)?;
        }
        let spread =
            SamplingLaw { inflation: 1.0 + (self.replications as f64).recip(), ..SamplingLaw::NORMAL };
        search.report(minimum, &mut auxiliary.distance(&observed, weights, step), spread, estimate)?;
        warnings.into_iter().for_each(|warning| estimate.warn(warning));
        Ok(())
    }
}
