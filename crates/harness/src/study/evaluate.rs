//! Running the estimators on blocks of test records.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use ts_base::Estimate;
use ts_core::TsEstimator;
use ts_report::{Machine, Row, Timing};

use super::block::{Block, row_of};
use super::ranks::{Ranks, TIES_BRANCH};
use super::records::TestRecord;
use super::setup::{Case, Study};
use crate::experiment::Recipe;
use crate::timeout::{self, Attempt, Job, Reason, TimeLimited};
use crate::{Error, draws, integration, progress};

pub(crate) const TRAINING_FAILED: &str = "training-failed";

/// A case that has blocks left to make.
struct PendingCase<'a> {
    case: &'a Case<'a>,
    missing: Vec<Range<usize>>,
    /// Its estimator, or the reason why it has none.
    limited: Result<Arc<TimeLimited>, Reason>,
    /// The estimator again, if the delta method describes it.
    plain_ts: Option<TsEstimator>,
}

fn count_runs(blocks: &[Range<usize>]) -> usize {
    blocks.iter().map(Range::len).sum()
}

/// An attempt for each job, on all threads and so without its time.
fn estimate_untimed(limited: &Arc<TimeLimited>, jobs: &[Job]) -> Vec<Attempt> {
    let share = jobs.len().div_ceil(rayon::current_num_threads()).max(1);
    let attempts = jobs.par_chunks(share).flat_map(|jobs| limited.estimate(jobs));
    attempts.map(|attempt| Attempt { seconds: None, ..attempt }).collect()
}

impl PendingCase<'_> {
    /// An attempt for each test, whether it has a record or not.
    fn attempts(&self, tests: &[TestRecord], timed: bool) -> Vec<Attempt> {
        let jobs: Vec<Job> =
            tests.iter().filter_map(|test| Some((test.run, test.record.clone().ok()?))).collect();
        let made = match &self.limited {
            Ok(limited) if timed => limited.estimate(&jobs),
            Ok(limited) => estimate_untimed(limited, &jobs),
            Err(reason) => jobs.iter().map(|_| Attempt::untried(reason.clone())).collect(),
        };
        let mut made = made.into_iter();
        let attempt = |test: &TestRecord| match &test.record {
            Ok(_) => made.next().expect("each record has an attempt"),
            Err(cause) => Attempt::untried((Row::NOT_SIMULATED, cause.clone())),
        };
        tests.iter().map(attempt).collect()
    }
}

impl<'a> Study<'a> {
    /// Trains the case if it needs that, and builds its estimator.
    fn prepare(&self, case: &'a Case<'a>, missing: Vec<Range<usize>>) -> Result<PendingCase<'a>, Error> {
        let spec = case.spec;
        let mut trained = None;
        if let Some(settings) = spec.training() {
            match self.trained(case, settings)? {
                Ok((bytes, _)) => trained = Some(TsEstimator::from_bytes(&bytes)?),
                Err(cause) => {
                    return Ok(PendingCase {
                        case,
                        missing,
                        limited: Err((TRAINING_FAILED, cause)),
                        plain_ts: None,
                    });
                }
            }
        }
        let plain_ts = trained.clone().filter(|_| matches!(spec.recipe, Recipe::Trained(_, None)));
        let scenario = &self.scenarios[case.length];
        // A floor must use exactly the law of the simulated records.
        let as_simulated = spec.properties.is_floor.then(|| self.experiment.model.as_simulated());
        let model = as_simulated.as_ref().unwrap_or(&self.experiment.model);
        let estimator = spec.build(model, scenario, |_| Ok(trained.expect("it was trained above")))?;
        Ok(PendingCase { case, missing, limited: Ok(TimeLimited::new(estimator, self.experiment)), plain_ts })
    }

    /// The asymptotic variance. It describes the spread about a fixed truth, so is given only for one.
    fn predicted(&self, pending: &PendingCase, test: &TestRecord) -> Option<Vec<f64>> {
        self.fixed_truth()?;
        let Some(ts) = &pending.plain_ts else {
            return test.bound.clone().filter(|_| pending.case.spec.properties.is_efficient);
        };
        let known = self.experiment.model.marginal().and_then(|law| ts.covariance_under(law, &test.truth));
        let covariance = known.or_else(|| ts.covariance(test.record.as_ref().ok()?).ok())?;
        Some(covariance.iter().enumerate().map(|(j, row)| row[j]).collect())
    }

    /// Ranks are uniform only over the prior, so they are taken only if the whole truth is drawn from it.
    fn ranks(&self, pending: &PendingCase, test: &TestRecord, estimate: &Estimate) -> Option<Ranks> {
        if self.experiment.truth.iter().any(Option::is_some) {
            return None;
        }
        let estimator = pending.limited.as_ref().ok()?.estimator();
        let record = test.record.as_ref().ok()?;
        let prior = &self.experiment.prior;
        let count = Ranks::draws_needed(test.truth.len());
        let stream = draws::stream(self.experiment.seed, test.run as u64);
        let draws = draws::with_derived(estimator, record, estimate, prior, count, stream).ok().flatten()?;
        Some(Ranks::new(&test.quantities, prior.dimension(), &draws, &mut stream.branch(TIES_BRANCH).rng()))
    }

    /// The circumstances of times that are taken now.
    fn timing(&self) -> Timing {
        let mut timing = Timing::default();
        timing.machine = Machine::current();
        timing.started = self.started.clone();
        timing.cluster = self.on_cluster;
        timing.disturbed = timeout::is_disturbed();
        timing
    }

    /// The rows of an attempt, with all that must not be timed with it.
    fn rows(&self, pending: &PendingCase, test: &TestRecord, mut attempt: Attempt) -> Vec<Row> {
        if let (Ok(limited), Some(finer), Ok(estimate)) = (&pending.limited, &test.finer, &mut attempt.result)
        {
            integration::check_run(self.experiment, limited, test.run, finer, estimate);
        }
        let ranks = attempt.result.as_ref().ok().and_then(|estimate| self.ranks(pending, test, estimate));
        let predicted = self.predicted(pending, test);
        let row = |(position, name): (usize, &str)| {
            let variance =
                |all: &Option<Vec<f64>>| all.as_ref()?.get(position).copied().filter(|value| !value.is_nan());
            let mut row = row_of(test, &attempt, position);
            row.parameter = name.to_owned();
            row.bound = variance(&test.bound);
            row.predicted_variance = variance(&predicted);
            row.rank = ranks.as_ref().map(|ranks| ranks.of_parameters[position]);
            row.joint_rank = ranks.as_ref().and_then(|ranks| ranks.joint);
            row
        };
        self.experiment.prior.quantity_names().enumerate().map(row).collect()
    }

    fn block(&self, pending: &PendingCase, tests: &[TestRecord], timed: bool) -> Block {
        let timing = timed.then(|| self.timing());
        let attempts = pending.attempts(tests, timed);
        let rows =
            tests.par_iter().zip(attempts).flat_map_iter(|(test, attempt)| self.rows(pending, test, attempt));
        Block { rows: rows.collect(), timing }
    }

    /// Stores these blocks for every case of a length. Records are simulated on all threads, and then
    /// each estimator has the machine to itself.
    pub(super) fn evaluate(&'a self, length: usize, blocks: &[Range<usize>]) -> Result<(), Error> {
        let mut pending = Vec::new();
        let mut to_make = 0;
        let mut stored = 0;
        for case in self.cases.iter().filter(|case| case.length == length) {
            let (present, missing): (Vec<_>, Vec<_>) =
                blocks.iter().cloned().partition(|runs| self.store.has(&self.block_key(case, runs)));
            stored += count_runs(&present);
            to_make += count_runs(&missing);
            if !missing.is_empty() {
                pending.push(self.prepare(case, missing)?);
            }
        }

        let samples = self.scenarios[length].samples();
        self.say(format_args!("N = {samples}: {to_make} estimates to make, {stored} already stored"));
        let progress = progress::bar(format!("estimating, N = {samples}"), to_make, self.talkative);
        for runs in blocks {
            let wanting: Vec<&PendingCase> =
                pending.iter().filter(|pending| pending.missing.contains(runs)).collect();
            if wanting.is_empty() {
                continue;
            }
            let tests = self.tests(length, runs.clone())?;
            for pending in wanting {
                let block = self.block(pending, &tests, self.is_timed(runs));
                self.store.put(&self.block_key(pending.case, runs), &block)?;
                progress.inc(runs.len() as u64);
            }
        }
        progress.finish_and_clear();
        Ok(())
    }
}
