//! The answers of a fit, and what they were answers to.

use std::path::PathBuf;
use std::sync::Arc;

use ts_base::{Record, Scenario, Signature};

use super::answer::Answer;
use crate::experiment::Experiment;

/// What a report needs beside the answers.
#[derive(Debug)]
pub(super) struct FitBasis {
    /// With the model and the prior of the joint parameters.
    pub(super) experiment: Experiment,
    pub(super) scenario: Scenario,
    /// The records, joined.
    pub(super) record: Arc<Record>,
    /// The times that they came with, which a model that counts samples has dropped.
    pub(super) times: Option<Vec<f64>>,
    pub(super) validation: Option<Record>,
    pub(super) validation_times: Option<Vec<f64>>,
    /// Those of the records.
    pub(super) files: Vec<PathBuf>,
}

/// What each estimator of an experiment made of the same records. It keeps the model, for its report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The model's names and the derived quantities. A `per_record` parameter stands once for each record.
    pub signature: Signature,
    /// An answer for each estimator, in the experiment's order.
    pub answers: Vec<Answer>,
    /// The command that the report gives for this fit; none unless set.
    pub command: Option<String>,
    pub(super) basis: Arc<FitBasis>,
}

impl Fit {
    pub(super) fn new(basis: FitBasis) -> Self {
        let signature = basis.scenario.signature().clone();
        Self { signature, answers: Vec::new(), command: None, basis: Arc::new(basis) }
    }
}
