//! Running the estimators on blocks of test records.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use ts_baselines::cramer_rao;
use ts_core::{Estimate, LEVELS, Record, SimulationError, TsEstimator};
use ts_report::{Machine, Timing};

use super::store::Key;
use super::watch::{self, Attempt, Job, Reason, Watched};
use super::{Case, Study, pieces};
use crate::Error;
use crate::experiment::Recipe;

const BLOCK: usize = 50;
pub(crate) const TRAINING_FAILED: &str = "training-failed";

/// What one estimator made of one record.
#[derive(Serialize, Deserialize)]
pub(super) struct Outcome {
    pub(super) status: String,
    pub(super) message: String,
    pub(super) warnings: String,
    pub(super) seconds: Option<f64>,
    pub(super) parameters: Vec<Finding>,
}

/// What it made of one parameter.
#[derive(Serialize, Deserialize)]
pub(super) struct Finding {
    pub(super) truth: f64,
    pub(super) estimate: Option<f64>,
    pub(super) interval: Option<(f64, f64)>,
    pub(super) covered: [Option<bool>; LEVELS.len()],
    pub(super) bound: Option<f64>,
    pub(super) predicted_variance: Option<f64>,
}

/// One case on consecutive runs.
#[derive(Serialize, Deserialize)]
pub(super) struct Block {
    pub(super) outcomes: Vec<Outcome>,
    pub(super) timing: Option<Timing>,
}

/// A test record, which all estimators see.
struct Test {
    run: usize,
    truth: Vec<f64>,
    record: Result<Arc<Record>, String>,
    bound: Option<Vec<f64>>,
}

impl Test {
    fn outcome(&self, Attempt { result, seconds }: Attempt, predicted: Option<Vec<f64>>) -> Outcome {
        let estimate = result.as_ref().ok();
        let finding = |(j, &truth): (usize, &f64)| Finding {
            truth,
            estimate: estimate.map(|estimate| estimate.values()[j]),
            interval: estimate
                .and_then(|estimate| estimate.interval(j))
                .map(|interval| (interval.lower, interval.upper)),
            covered: std::array::from_fn(|k| Some(estimate?.intervals(j)[k]?.contains(truth))),
            bound: self.bound.as_ref().map(|bound| bound[j]),
            predicted_variance: predicted.as_ref().map(|variances| variances[j]),
        };
        let mut codes: Vec<&str> =
            estimate.map_or(&[][..], Estimate::warnings).iter().map(|warning| warning.code()).collect();
        codes.sort_unstable();
        codes.dedup();
        let (status, message) = result.as_ref().err().cloned().unwrap_or(("ok", String::new()));
        let parameters = self.truth.iter().enumerate().map(finding).collect();
        Outcome { status: status.to_owned(), message, warnings: codes.join(" "), seconds, parameters }
    }
}

/// A case that is ready to estimate, or the reason why none of its runs can be.
struct Ready {
    watched: Result<Arc<Watched>, Reason>,
    /// The estimator again, if the delta method describes it.
    plain_ts: Option<TsEstimator>,
}

impl Study<'_> {
    /// The timed runs and the others are in separate blocks.
    pub(super) fn blocks(&self, length: usize) -> Vec<Range<usize>> {
        let timed = self.experiment.timed_runs.unwrap_or(usize::MAX);
        let split = |runs: Range<usize>| {
            [runs.start..timed.clamp(runs.start, runs.end), timed.clamp(runs.start, runs.end)..runs.end]
        };
        pieces(self.experiment.runs, self.piece_size(length, BLOCK))
            .flat_map(split)
            .filter(|runs| !runs.is_empty())
            .collect()
    }

    fn is_timed(&self, runs: &Range<usize>) -> bool {
        self.experiment.timed_runs.is_none_or(|timed| runs.start < timed)
    }

    /// An estimator's name is no part of it, unless that is all that is known of Rust code.
    pub(super) fn block_key(&self, case: &Case, runs: &Range<usize>) -> Key {
        let (contender, experiment) = (case.contender, self.experiment);
        let code = || json!([contender.name, experiment.revision.as_ref().unwrap_or(&self.started)]);
        let (source, identity) =
            (&self.sources[case.length].0, contender.identity.clone().unwrap_or_else(code));
        Key::new(
            "blocks",
            &json!([
                source,
                experiment.truth,
                identity,
                contender.training(),
                experiment.timeout,
                runs,
                self.is_timed(runs)
            ]),
        )
    }

    fn tests(&self, length: usize, runs: Range<usize>) -> Result<Vec<Test>, Error> {
        let (scenario, likelihood) = (&self.scenarios[length], self.experiment.model.likelihood());
        let test = |run: usize| {
            let (truth, stream) = self.experiment.test_draw(scenario, run);
            let record = match scenario.simulate(&truth, stream) {
                Err(SimulationError::Fatal(reason)) => return Err(ts_core::Error::Simulator(reason).into()),
                outcome => outcome.map(Arc::new).map_err(|error| error.to_string()),
            };
            let bound = likelihood.as_deref().zip(record.as_deref().ok()).and_then(|(likelihood, record)| {
                cramer_rao(likelihood, scenario.prior(), &truth, std::slice::from_ref(record))
            });
            Ok(Test { run, truth, record, bound })
        };
        runs.into_par_iter().map(test).collect()
    }

    fn prepare(&self, case: &Case) -> Result<Ready, Error> {
        let trained =
            match case.contender.training().map(|settings| self.trained(case, settings)).transpose()? {
                Some(Err(reason)) => {
                    return Ok(Ready { watched: Err((TRAINING_FAILED, reason)), plain_ts: None });
                }
                Some(Ok((bytes, _))) => Some(TsEstimator::from_bytes(&bytes)?),
                None => None,
            };
        let plain_ts = trained.clone().filter(|_| matches!(case.contender.recipe, Recipe::Trained(_, None)));
        let estimator = case
            .contender
            .build(&self.scenarios[case.length], |_| Ok(trained.expect("it was trained above")))?;
        Ok(Ready { watched: Ok(Watched::new(estimator, self.experiment)), plain_ts })
    }

    /// The asymptotic variance. It describes the spread about a fixed truth, so is given only for one.
    fn predicted(&self, case: &Case, ready: &Ready, test: &Test) -> Option<Vec<f64>> {
        self.experiment.truth.iter().all(Option::is_some).then_some(())?;
        let Some(ts) = &ready.plain_ts else {
            return test.bound.clone().filter(|_| case.contender.is_efficient);
        };
        let known = self.experiment.model.marginal().and_then(|law| ts.covariance_under(law, &test.truth));
        let covariance = known.or_else(|| ts.covariance(test.record.as_ref().ok()?).ok())?;
        Some(covariance.iter().enumerate().map(|(j, row)| row[j]).collect())
    }

    fn block(&self, case: &Case, ready: &Ready, tests: &[Test], timed: bool) -> Block {
        let jobs: Vec<Job> =
            tests.iter().filter_map(|test| Some((test.run, test.record.clone().ok()?))).collect();
        let mut timing = Timing::default();
        (timing.machine, timing.started) = (Machine::current(), self.started.clone());
        (timing.cluster, timing.disturbed) = (self.on_cluster, watch::is_disturbed());
        let attempts = match &ready.watched {
            Ok(watched) if timed => watched.estimate(&jobs),
            Ok(watched) => {
                let shares = jobs.par_chunks(jobs.len().div_ceil(rayon::current_num_threads()).max(1));
                shares
                    .flat_map(|share| watched.estimate(share))
                    .map(|attempt| Attempt { seconds: None, ..attempt })
                    .collect()
            }
            Err(reason) => {
                jobs.iter().map(|_| Attempt { result: Err(reason.clone()), seconds: None }).collect()
            }
        };
        let mut attempts = attempts.into_iter();
        let predictions: Vec<_> = tests.par_iter().map(|test| self.predicted(case, ready, test)).collect();
        let outcome = |(test, predicted): (&Test, _)| {
            let attempt = match &test.record {
                Ok(_) => attempts.next().expect("each record has an attempt"),
                Err(reason) => Attempt { result: Err(("simulation-failed", reason.clone())), seconds: None },
            };
            test.outcome(attempt, predicted)
        };
        Block {
            outcomes: tests.iter().zip(predictions).map(outcome).collect(),
            timing: timed.then_some(timing),
        }
    }

    /// Stores these blocks for every case of a length. Records are simulated on all threads, and then
    /// each estimator has the machine to itself.
    pub(super) fn evaluate(&self, length: usize, blocks: &[Range<usize>]) -> Result<(), Error> {
        let (mut pending, mut reused) = (Vec::new(), 0);
        for case in self.cases.iter().filter(|case| case.length == length) {
            let missing: Vec<_> =
                blocks.iter().filter(|runs| !self.store.has(&self.block_key(case, runs))).collect();
            reused += blocks.iter().map(Range::len).sum::<usize>()
                - missing.iter().map(|runs| runs.len()).sum::<usize>();
            if !missing.is_empty() {
                pending.push((case, self.prepare(case)?, missing));
            }
        }
        let (samples, total) = (
            self.scenarios[length].samples(),
            pending.iter().flat_map(|work| &work.2).map(|runs| runs.len()).sum(),
        );
        self.say(format_args!("N = {samples}: {total} estimates to make, {reused} already stored"));
        let progress = self.progress(format!("estimating, N = {samples}"), total);
        for runs in blocks {
            let wanted: Vec<_> = pending.iter().filter(|(.., missing)| missing.contains(&runs)).collect();
            let tests = if wanted.is_empty() { continue } else { self.tests(length, runs.clone())? };
            for (case, ready, _) in wanted {
                self.store.put(
                    &self.block_key(case, runs),
                    &self.block(case, ready, &tests, self.is_timed(runs)),
                )?;
                progress.inc(runs.len() as u64);
            }
        }
        progress.finish_and_clear();
        Ok(())
    }
}
