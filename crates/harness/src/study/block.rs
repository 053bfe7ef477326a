//! Blocks of runs, the unit in which estimates are stored.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::json;
use ts_base::{Estimate, LEVELS};
use ts_report::Timing;

use super::ranks::Ranks;
use super::records::Test;
use super::setup::{Case, Study, pieces};
use super::store::Key;
use crate::timeout::Attempt;

/// The most runs in a block.
const BLOCK: usize = 50;

/// One case on consecutive runs.
#[derive(Serialize, Deserialize)]
pub(super) struct Block {
    pub(super) outcomes: Vec<Outcome>,
    pub(super) timing: Option<Timing>,
}

/// What one estimator made of one record.
#[derive(Serialize, Deserialize)]
pub(super) struct Outcome {
    pub(super) status: String,
    pub(super) message: String,
    pub(super) warnings: String,
    pub(super) seconds: Option<f64>,
    pub(super) parameters: Vec<Finding>,
    pub(super) joint_rank: Option<f64>,
}

/// What it made of one parameter or derived quantity.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Finding {
    pub(super) truth: f64,
    pub(super) estimate: Option<f64>,
    pub(super) lower: Option<f64>,
    pub(super) upper: Option<f64>,
    pub(super) covered: [Option<bool>; LEVELS.len()],
    pub(super) bound: Option<f64>,
    pub(super) predicted_variance: Option<f64>,
    pub(super) rank: Option<f64>,
}

impl Finding {
    fn new(parameter: usize, test: &Test, estimate: Option<&Estimate>, predicted: Option<&[f64]>) -> Self {
        let truth = test.quantities[parameter];
        let of_parameter =
            |variances: &[f64]| variances.get(parameter).copied().filter(|value| !value.is_nan());
        let mut finding = Self {
            truth,
            bound: test.bound.as_deref().and_then(of_parameter),
            predicted_variance: predicted.and_then(of_parameter),
            ..Self::default()
        };
        if let Some(estimate) = estimate {
            finding.estimate = estimate.quantity(parameter);
            finding.lower = estimate.interval(parameter).map(|interval| interval.lower);
            finding.upper = estimate.interval(parameter).map(|interval| interval.upper);
            for (covered, interval) in finding.covered.iter_mut().zip(estimate.intervals(parameter)) {
                *covered = interval.map(|interval| interval.contains(truth));
            }
        }
        finding
    }
}

/// Each code once, in order.
fn warning_codes(estimate: &Estimate) -> String {
    let mut codes: Vec<&str> = estimate.warnings().iter().map(|warning| warning.code()).collect();
    codes.sort_unstable();
    codes.dedup();
    codes.join(" ")
}

impl Outcome {
    /// `predicted` has the variance that theory predicts for each parameter.
    pub(super) fn new(test: &Test, attempt: Attempt, predicted: Option<&[f64]>) -> Self {
        let estimate = attempt.result.as_ref().ok();
        let warnings = estimate.map(warning_codes).unwrap_or_default();
        let parameters = (0..test.quantities.len())
            .map(|parameter| Finding::new(parameter, test, estimate, predicted))
            .collect();
        let (status, message) = attempt.result.err().unwrap_or(("ok", String::new()));
        Self {
            status: status.to_owned(),
            message,
            warnings,
            seconds: attempt.seconds,
            parameters,
            joint_rank: None,
        }
    }

    pub(super) fn set_ranks(&mut self, ranks: Ranks) {
        self.joint_rank = ranks.joint;
        for (finding, rank) in self.parameters.iter_mut().zip(ranks.of_parameters) {
            finding.rank = Some(rank);
        }
    }
}

impl Study<'_> {
    /// The timed runs and the others are in separate blocks.
    pub(super) fn blocks(&self, length: usize) -> Vec<Range<usize>> {
        let timed_runs = self.experiment.timed_runs.unwrap_or(usize::MAX);
        let split = |runs: Range<usize>| {
            let first_untimed = timed_runs.clamp(runs.start, runs.end);
            [runs.start..first_untimed, first_untimed..runs.end]
        };
        pieces(self.experiment.runs, self.piece_size(length, BLOCK))
            .flat_map(split)
            .filter(|runs| !runs.is_empty())
            .collect()
    }

    pub(super) fn is_timed(&self, runs: &Range<usize>) -> bool {
        self.experiment.timed_runs.is_none_or(|timed| runs.start < timed)
    }

    /// An estimator's name is no part of it, unless that is all that is known of Rust code.
    pub(super) fn block_key(&self, case: &Case, runs: &Range<usize>) -> Key {
        let experiment = self.experiment;
        let spec = case.spec;
        let rust_code = || json!([spec.name, experiment.revision.as_ref().unwrap_or(&self.started)]);
        let settings = json!({
            "records": self.sources[case.length].0,
            "truth": experiment.truth,
            "method": spec.identity.clone().unwrap_or_else(rust_code),
            "training": spec.training(),
            "timeout": experiment.timeout,
            "runs": runs,
            "timed": self.is_timed(runs),
        });
        Key::new("blocks", &settings)
    }
}
