//! Indirect inference.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_core::compress::{Features, FirstStage};
use ts_core::{Estimate, Estimator, Failure, Invalid, Prior, Record, Simulator, Stream};

use crate::method;
use crate::search::{Cube, Residuals, Search, latin_hypercube};

/// A difference step that is wide enough for features with kinks, such as quantiles.
const STEP: f64 = 1e-4;
const MAX_ITERATIONS: usize = 50;
/// Simulations for each feature that estimate the features' covariance.
const WEIGHT_SIMULATIONS: usize = 10;

/// Indirect inference (Gouriéroux, Monfort and Renault, 1993): the parameters whose simulated
/// features are nearest to the record's.
///
/// The simulations use the record's own inputs, and the same noise at every θ, so that the distance
/// is smooth. It is weighted by the features' covariance at the best of many screened candidates.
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
    record: Record,
    features: Features,
}

impl Auxiliary<'_> {
    fn features(&mut self, theta: &[f64], replication: usize) -> Option<DVector<f64>> {
        let mut rng = self.stream.branch(replication as u32).rng();
        self.simulator.simulate(theta, &mut self.record, &mut rng).ok()?;
        self.first_stage.features_into(&self.record, &mut self.features).ok()?;
        Some(DVector::from_column_slice(&self.features.values))
    }
}

/// The reciprocal of each feature's median distance from the record's, or 0 where that is 0.
fn scales(deviations: &[(Vec<f64>, DVector<f64>)], features: usize) -> DVector<f64> {
    DVector::from_fn(features, |k, _| {
        let mut sizes: Vec<f64> = deviations.iter().map(|(_, deviation)| deviation[k].abs()).collect();
        let median = *sizes.select_nth_unstable_by(deviations.len() / 2, f64::total_cmp).1;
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
        Ok(method(move |record, stream, estimate| {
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
        let (first_stage, features) = (&self.first_stage, self.first_stage.features(record)?);
        let (observed, warnings) = (DVector::from_column_slice(&features.values), features.warnings.clone());
        let mut auxiliary = Auxiliary { simulator, first_stage, stream, record: record.clone(), features };

        let screen =
            |theta: Vec<f64>| auxiliary.features(&theta, 0).map(|features| (theta, features - &observed));
        let mut screened: Vec<_> = latin_hypercube(prior, self.candidates, &mut stream.rng())
            .into_iter()
            .filter_map(screen)
            .collect();
        if screened.is_empty() {
            return Err(Failure::NoFiniteCost);
        }
        let scales = scales(&screened, observed.len());
        let rank = |screened: &mut Vec<(Vec<f64>, DVector<f64>)>, weights: &DMatrix<f64>| {
            // The bits of a number that is not negative are ordered as the number is.
            screened.sort_by_cached_key(|(_, deviation)| (weights * deviation).norm_squared().to_bits());
        };
        rank(&mut screened, &DMatrix::from_diagonal(&scales));
        let fresh = (self.replications..).take((WEIGHT_SIMULATIONS * observed.len()).max(100));
        let draws: Vec<_> =
            fresh.filter_map(|replication| auxiliary.features(&screened[0].0, replication)).collect();
        let weights = whitener(&draws, &scales).ok_or(Failure::NoFiniteCost)?;
        rank(&mut screened, &weights);

        let mut objective = Residuals::new(STEP, |theta: &[f64], residuals: &mut Vec<f64>| {
            let mut deviation = -&observed;
            for replication in 0..self.replications {
                deviation += auxiliary.features(theta, replication)? / self.replications as f64;
            }
            *residuals = (&weights * deviation).as_slice().to_vec();
            Some(())
        });
        let starts: Vec<_> = screened.into_iter().take(self.starts).map(|(theta, _)| theta).collect();
        let search = Search { cube: &Cube::new(prior), iterations: MAX_ITERATIONS, probes: 0 };
        let minimum = search.minimise(&mut objective, &starts)?;
        minimum.report(&mut objective, 1.0 + (self.replications as f64).recip(), prior, estimate)?;
        warnings.into_iter().for_each(|warning| estimate.warn(warning));
        Ok(())
    }
}
