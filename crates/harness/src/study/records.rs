//! The test records of a study, with their Cramér–Rao bounds.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde_json::json;
use ts_base::{Purpose, Record, Scenario, SimulationError, Stream};
use ts_baselines::cramer_rao_at;

use super::setup::Study;
use super::store::StoreKey;
use crate::Error;
use crate::integration::{self, FinerRecord};

/// The relative precision of the one bound that all runs at a fixed truth share.
const SHARED_PRECISION: f64 = 0.004;
/// The relative precision of the bound at a drawn truth, which the report averages over the runs.
const SINGLE_PRECISION: f64 = 0.1;

/// A test record, which all estimators see.
pub(super) struct TestRecord {
    pub(super) run: usize,
    pub(super) truth: Vec<f64>,
    /// The same, followed by the derived quantities.
    pub(super) quantities: Vec<f64>,
    /// The record, or why it could not be simulated.
    pub(super) record: Result<Arc<Record>, String>,
    /// The same record at half the step, if the user chose how the model is integrated.
    pub(super) finer: Option<FinerRecord>,
    pub(super) bound: Option<Vec<f64>>,
}

impl Study<'_> {
    /// The truth, if every parameter is fixed.
    pub(super) fn fixed_truth(&self) -> Option<Vec<f64>> {
        self.experiment.truth.iter().copied().collect()
    }

    fn bound_at(&self, scenario: &Scenario, truth: &[f64], index: usize, precision: f64) -> Option<Vec<f64>> {
        let likelihood = self.experiment.model.simulated_likelihood()?;
        let stream = Stream::new(self.experiment.seed, Purpose::Bound, index as u64);
        cramer_rao_at(likelihood.as_ref(), scenario, truth, stream, precision)
    }

    /// The bound of every run at a length, if the whole truth is fixed.
    fn shared_bound(&self, length: usize) -> Result<Option<Vec<f64>>, Error> {
        let Some(truth) = self.fixed_truth() else { return Ok(None) };
        let key = StoreKey::new("bounds", &json!([self.sources[length].0, truth]));
        self.store.get_or(&key, || Ok(self.bound_at(&self.scenarios[length], &truth, 0, SHARED_PRECISION)))
    }

    /// Simulates on all threads.
    pub(super) fn tests(&self, length: usize, runs: Range<usize>) -> Result<Vec<TestRecord>, Error> {
        let scenario = &self.scenarios[length];
        let finer = integration::finer_scenario(self.experiment, scenario)?;
        let is_fixed = self.fixed_truth().is_some();
        let shared_bound = self.shared_bound(length)?;
        let test = |run: usize| {
            let (truth, stream) = self.experiment.test_draw(scenario, run);
            let quantities = scenario.prior().quantities_at(&truth);
            scenario.prior().check_quantities(&quantities)?;
            let record = match scenario.simulate(&truth, stream) {
                Ok(record) => Ok(Arc::new(record)),
                Err(SimulationError::Fatal(reason)) => return Err(ts_base::Error::Simulator(reason).into()),
                Err(error) => Err(error.to_string()),
            };
            let finer = finer.as_ref().map(|finer| FinerRecord::new(finer.simulate(&truth, stream)));
            let bound = match &record {
                Err(_) => None,
                Ok(_) if is_fixed => shared_bound.clone(),
                Ok(_) => self.bound_at(scenario, &truth, run, SINGLE_PRECISION),
            };
            Ok(TestRecord { run, truth, quantities, record, finer, bound })
        };
        runs.into_par_iter().map(test).collect()
    }
}
