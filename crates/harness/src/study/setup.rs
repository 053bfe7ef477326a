//! An experiment, laid out as the cases and pieces of a study.

use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use serde_json::json;
use ts_base::{Scenario, Signature};

use super::store::{Store, StoreKey};
use crate::experiment::EstimatorSpec;
use crate::progress::{Gauge, say};
use crate::{Error, Experiment};

/// A piece is of full size while each record has at most this many values.
const USUAL_VALUES: usize = 40_000;

/// The present moment, which names a run of the program.
pub(crate) fn now() -> String {
    humantime::format_rfc3339_millis(SystemTime::now()).to_string()
}

/// One estimator at one record length.
pub(super) struct Case<'a> {
    pub(super) spec: &'a EstimatorSpec,
    /// The position of its length in the experiment.
    pub(super) length: usize,
}

pub(crate) struct Study<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) signature: Signature,
    pub(super) scenarios: Vec<Scenario>,
    /// For each scenario, a digest of all that determines its records.
    pub(super) sources: Vec<StoreKey>,
    pub(super) cases: Vec<Case<'a>>,
    pub(super) store: Store,
    /// When this run, or this submission to a cluster, began.
    pub(super) started: String,
    pub(super) on_cluster: bool,
    /// Whether to tell standard error how the work goes.
    pub(crate) talkative: bool,
}

/// 0…`total` in ranges of `size`.
pub(super) fn pieces(total: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..total).step_by(size).map(move |start| start..total.min(start + size))
}

impl<'a> Study<'a> {
    pub(crate) fn new(experiment: &'a Experiment, folder: &Path, started: String) -> Result<Self, Error> {
        let scenarios = experiment.scenarios()?;
        experiment.check_size()?;
        if experiment.specs.is_empty() {
            return Err(Error::Input("the experiment has no [[estimator]]".to_owned()));
        }
        let mut cases = Vec::new();
        for (length, scenario) in scenarios.iter().enumerate() {
            for spec in &experiment.specs {
                spec.check(&experiment.model, scenario)
                    .map_err(|invalid| Error::Input(format!("{}: {invalid}", spec.name)))?;
                cases.push(Case { spec, length });
            }
        }
        let Experiment { seed, prior, inputs, times, identity, revision, .. } = experiment;
        let model = identity.clone().unwrap_or_else(|| json!(revision.as_ref().unwrap_or(&started)));
        let source = |scenario: &Scenario| {
            StoreKey::new("", &json!([model, prior, inputs, times, scenario.samples(), seed]))
        };
        Ok(Self {
            experiment,
            signature: experiment.model.signature(),
            sources: scenarios.iter().map(source).collect(),
            scenarios,
            cases,
            store: Store::of(folder),
            started,
            on_cluster: false,
            talkative: false,
        })
    }

    /// How many records to simulate between two saves: at most `most`, and fewer if they are long
    /// or come from outside code, which may be slow.
    pub(super) fn piece_size(&self, length: usize, most: usize) -> usize {
        let by_speed = if self.experiment.has_outside_model() { most.isqrt() * 3 } else { most };
        let channels = self.signature.inputs.len() + self.signature.outputs.len();
        let by_size = most * USUAL_VALUES / (self.scenarios[length].samples() * channels);
        by_speed.min(by_size).max(1)
    }

    pub(super) fn label(&self, case: &Case) -> String {
        let EstimatorSpec { name, setting, .. } = case.spec;
        let size = case.spec.train_size().map(|size| format!(", m = {size}")).unwrap_or_default();
        let separator = if setting.is_empty() { "" } else { ", " };
        format!("{name} (N = {}{size}{separator}{setting})", self.scenarios[case.length].samples())
    }

    /// The display of progress for a case's training.
    pub(super) fn gauge(&self, case: &Case) -> Gauge {
        Gauge::new(format!("{}: ", self.label(case)), self.talkative)
    }

    pub(super) fn say(&self, line: std::fmt::Arguments) {
        if self.talkative {
            say(line);
        }
    }
}
