//! Blocks of runs, the unit in which estimates are stored.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::json;
use ts_base::{Estimate, Failure};
use ts_report::{Row, Timing};

use super::records::TestRecord;
use super::setup::{Case, Study, pieces};
use super::store::StoreKey;
use crate::timeout::Attempt;

/// The most runs in a block.
const BLOCK: usize = 50;

/// One case on consecutive runs.
#[derive(Serialize, Deserialize)]
pub(super) struct Block {
    /// Run by run. They do not name their case, since estimators with the same settings share a block.
    pub(super) rows: Vec<Row>,
    pub(super) timing: Option<Timing>,
}

/// Each code once, in order.
fn warning_codes(estimate: &Estimate) -> String {
    let mut codes: Vec<&str> = estimate.warnings().iter().map(|warning| warning.code()).collect();
    codes.sort_unstable();
    codes.dedup();
    codes.join(" ")
}

/// What an attempt made of the parameter or derived quantity at `position`.
pub(super) fn row_of(test: &TestRecord, attempt: &Attempt, position: usize) -> Row {
    let mut row = Row::default();
    row.run = test.run;
    row.truth = test.quantities[position];
    row.seconds = attempt.seconds;
    let estimate = match &attempt.result {
        Ok(estimate) => estimate,
        Err((status, message)) => {
            row.status = (*status).to_owned();
            row.message = message.clone();
            return row;
        }
    };
    row.estimate = estimate.quantity(position);
    (row.status, row.message) = match row.estimate {
        Some(_) => ("ok".to_owned(), String::new()),
        // A derived quantity that is not defined at the estimated parameters.
        None => (Failure::NonFinite.code().to_owned(), Failure::NonFinite.to_string()),
    };
    row.warnings = warning_codes(estimate);
    row.lower = estimate.interval(position).map(|interval| interval.lower);
    row.upper = estimate.interval(position).map(|interval| interval.upper);
    for (covered, interval) in row.covered.iter_mut().zip(estimate.intervals(position)) {
        *covered = interval.map(|interval| interval.contains(row.truth));
    }
    row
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

    /// The key leaves out the estimator's name, so that renaming loses no work. Rust code is known by its name alone.
    pub(super) fn block_key(&self, case: &Case, runs: &Range<usize>) -> StoreKey {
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
        StoreKey::new("blocks", &settings)
    }
}
