//! Simulating and compressing a training set.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use ts_base::internal::Meter;
use ts_base::{Error, Prior, Purpose, Scenario};

use super::table::Table;
use super::{novelty, settings};
use crate::compress::{FirstStage, Summary};
use crate::numeric::rows::Rows;

/// Drawn parameters, each with the features of a record simulated at it. Records are compressed
/// as they are made, so memory does not grow with their length.
///
/// Simulation i depends on the seed, the purpose and i alone, so a set can be made in parts
/// anywhere and [appended](Self::append) in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Examples {
    parameters: Vec<f64>,
    /// For each simulation, the features and then the summary of the channels.
    descriptions: Vec<f64>,
    attempted: usize,
    failed: usize,
    first_failure: Option<String>,
}

impl Examples {
    /// Runs the simulations numbered `indices` on all of rayon's threads.
    pub fn simulate(
        scenario: &Scenario,
        first_stage: &FirstStage,
        seed: u64,
        purpose: Purpose,
        indices: Range<usize>,
    ) -> Result<Self, Error> {
        Self::simulate_metered(scenario, first_stage, seed, purpose, indices, &Meter::silent())
    }

    pub(super) fn simulate_metered(
        scenario: &Scenario,
        first_stage: &FirstStage,
        seed: u64,
        purpose: Purpose,
        indices: Range<usize>,
        meter: &Meter,
    ) -> Result<Self, Error> {
        let first_stage = &settings::first_stage_for(first_stage, scenario)?;
        let batch = (indices.len() / (64 * rayon::current_num_threads())).clamp(1, 256);
        let batch = batch.next_multiple_of(scenario.batch_size());
        let run_batch = |summary: &mut Summary, start: usize| {
            let mut examples = Self::default();
            let numbers = start..indices.end.min(start + batch);
            scenario.simulate_numbered(seed, purpose, numbers, |theta, record| {
                let outcome = record.and_then(|record| {
                    novelty::describe(first_stage, scenario.pattern(), record, summary)
                        .map_err(|failure| failure.to_string())
                });
                examples.push(scenario.prior(), theta, outcome.map(|()| summary.features.values.as_slice()));
            })?;
            meter.add(examples.attempted);
            Ok(examples)
        };
        let starts = indices.clone().into_par_iter().step_by(batch).with_max_len(4);
        let batches: Vec<Self> =
            starts.map_init(Summary::default, run_batch).collect::<Result<_, Error>>()?;
        let mut all = Self::default();
        batches.into_iter().for_each(|batch| all.append(batch));
        Ok(all)
    }

    /// Adds one simulation's description, or counts the reason why it has none.
    pub(super) fn push(&mut self, prior: &Prior, theta: &[f64], description: Result<&[f64], String>) {
        self.attempted += 1;
        match description {
            Ok(description) => {
                self.parameters.extend_from_slice(theta);
                self.descriptions.extend_from_slice(description);
            }
            Err(reason) => {
                self.failed += 1;
                self.first_failure.get_or_insert_with(|| format!("at {}, {reason}", prior.describe(theta)));
            }
        }
    }

    /// Adds the simulations that follow these.
    pub fn append(&mut self, later: Self) {
        self.parameters.extend(later.parameters);
        self.descriptions.extend(later.descriptions);
        self.attempted += later.attempted;
        self.failed += later.failed;
        self.first_failure = self.first_failure.take().or(later.first_failure);
    }

    /// The number of simulations that were run.
    pub fn attempted(&self) -> usize {
        self.attempted
    }

    /// The number that failed, overflowed, or gave no features.
    pub fn failed(&self) -> usize {
        self.failed
    }

    /// Fails if more than the share `allowed` of `planned` simulations have failed already.
    pub fn check_failures(&self, planned: usize, allowed: f64) -> Result<(), Error> {
        if self.failed as f64 <= allowed * planned as f64 {
            return Ok(());
        }
        let first = self.first_failure.clone().unwrap_or_default();
        Err(Error::too_many_failures(self.failed, self.attempted, allowed, first))
    }

    /// The parameters and the descriptions, if at least `least` rows of these widths are there.
    pub(super) fn into_table(self, parameters: usize, width: usize, least: usize) -> Result<Table, Error> {
        let count = Rows::new(&self.parameters, parameters).count();
        if self.parameters.len() != count * parameters || self.descriptions.len() != count * width {
            return Err(Error::Training(
                "the simulations were made for another model or first stage".to_owned(),
            ));
        }
        if count < least {
            return Err(Error::Training(format!(
                "only {count} simulations succeeded, and {least} are needed"
            )));
        }
        Ok(Table { parameters: self.parameters, descriptions: self.descriptions, width })
    }
}
