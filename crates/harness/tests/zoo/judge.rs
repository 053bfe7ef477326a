//! Running all estimators on one model, and holding them against its posterior and its truth.

use std::collections::BTreeMap;

use rayon::prelude::*;
use tsbench::Experiment;
use tsbench::ts_core::{Estimate, Estimator, Failure, Purpose, Record, Rounds, Scenario, Stream, TsSettings};

use crate::score::{Answer, Exact, Score};

/// How many records are judged, and what chance allows on so many.
struct Sample {
    records: usize,
    /// More right 95% intervals than this miss less than once in a thousand times.
    most_misses: usize,
    /// A method that suits a model gives an estimate without a warning for at least this many.
    least_quiet: usize,
    /// For estimates with a warning too. The median error of a guess is 0.87 under a uniform prior.
    most_typical_error: f64,
}

const USUAL: Sample = Sample { records: 24, most_misses: 5, least_quiet: 14, most_typical_error: 0.6 };
const IN_ROUNDS: Sample = Sample { records: 6, most_misses: 3, least_quiet: 4, most_typical_error: 0.87 };

/// At a distance of 1 the exact posterior's probability of a right interval has a deviation of 0.09, so its mean
/// over 24 records has 0.02; and so has that over 6 at a distance of 0.5. Intervals of half the width have 0.67.
const LEAST_COVERAGE: f64 = 0.95 - 3.5 * 0.02;
/// Far from the posterior mean that probability is 0 or 1, and its mean has the binomial's error of 0.044.
const LEAST_DISTANT_COVERAGE: f64 = 0.95 - 3.0 * 0.044;
/// A right interval at a distance d is √(1 + d²) times as wide as the exact one. This allows for the error of d.
const MOST_EXCESS_WIDTH: f64 = 1.5;

/// An estimator at a distance d has 1 + d² times the least mean squared error. One that works from features must
/// be half efficient, so d = 1. A root mean square over n records has a relative error of 1/√(2n): three are allowed.
const FROM_FEATURES: f64 = 1.43;
/// Rounds must be 80% efficient, so d = 0.5, with three such errors.
const FROM_ROUNDS: f64 = 0.93;

/// Each estimator with its settings, and its greatest [distance](Score::distance). A maximum is not a mean.
const ESTIMATORS: [(&str, &str, f64); 11] = [
    ("posterior_mean", "method = 'posterior_mean'\npoints = 900", 0.15),
    ("mcmc", "method = 'mcmc'\nEFFORT", 0.15),
    ("refined", "method = 'ts'\nrefine = true\nFEATURES\nMIXTURE", 0.25),
    ("mle", "method = 'mle'", 0.6),
    ("pem", "method = 'pem'", 0.6),
    ("particle_filter", "method = 'particle_filter'\nparticles = 2000", 0.6),
    ("ekf", "method = 'ekf'", 0.8),
    ("ukf", "method = 'ukf'", 0.8),
    (
        "indirect_inference",
        "method = 'indirect_inference'\nFEATURES\ncandidates = 50\nstarts = 2",
        FROM_FEATURES,
    ),
    ("ts", "method = 'ts'\nTS_STAGE\nMIXTURE", FROM_FEATURES),
    ("auto", "method = 'ts'\ntrain_size = 2000\ncalibration_size = 1000\nbudget = 0.3", FROM_FEATURES),
];

/// A method's real limit on a model, which docs/estimators.md states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Limit {
    /// It does not suit the model, says so, and names a method that does.
    Refused,
    /// It warns, or fails, on most records.
    Warns,
    /// Its linearisation is wrong while it starts, so it is biased, with or without a warning. It may be twice as
    /// far from the posterior mean as elsewhere, and too sure.
    Biased,
    /// Its intervals are somewhat too narrow, without a warning.
    TooSure,
    /// Its features, or its few simulations, tell much less than the record does. Its intervals are wide enough for
    /// that, and it is under half as far from the posterior mean as the prior's mean is.
    Inefficient,
}

pub(crate) struct Animal {
    experiment: &'static str,
    first_stage: &'static str,
    /// That of plain TS.
    ts_stage: &'static str,
    limits: BTreeMap<&'static str, Limit>,
}

type Results = Vec<Result<Estimate, Failure>>;

/// Records from the prior, and for each parameter their exact posteriors.
struct Trial {
    sample: Sample,
    scenario: Scenario,
    records: Vec<Record>,
    exact: Vec<Vec<Exact>>,
}

impl Trial {
    /// The parameters on which some results are not good enough, after a `change` to each answer. That is also
    /// given the prior's mean.
    fn faults(
        &self,
        results: &Results,
        limit: Option<Limit>,
        tolerance: f64,
        change: fn(Answer, f64) -> Answer,
    ) -> Vec<String> {
        let mut faults = Vec::new();
        for (j, law) in self.scenario.prior().distributions().enumerate() {
            let score_of = |change: fn(Answer, f64) -> Answer| {
                let answer = |result| Answer::new(result, j).map(|answer| change(answer, law.mean()));
                Score::new(
                    &results.iter().map(answer).collect::<Vec<_>>(),
                    &self.exact[j],
                    law.variance().sqrt(),
                )
            };
            let score = score_of(change);
            let is_honest = score.misses <= self.sample.most_misses;
            let is_quiet = score.quiet >= self.sample.least_quiet;
            let is_within = |most_distance: f64, least_coverage: f64| {
                is_honest
                    && is_quiet
                    && score.distance <= most_distance
                    && score.coverage >= least_coverage
                    && score.width <= MOST_EXCESS_WIDTH * score.distance.hypot(1.0)
                    && score.typical_error < self.sample.most_typical_error
            };
            let is_good = match limit {
                None => is_within(tolerance, LEAST_COVERAGE),
                Some(Limit::TooSure) => is_within(tolerance, LEAST_DISTANT_COVERAGE),
                Some(Limit::Biased) => is_within(2.0 * tolerance, LEAST_DISTANT_COVERAGE),
                Some(Limit::Inefficient) => is_within(0.5 * score_of(GUESS).distance, LEAST_DISTANT_COVERAGE),
                Some(Limit::Warns) => is_honest && !is_quiet,
                Some(Limit::Refused) => false,
            };
            println!("{j}: {score:.2?}");
            faults.extend((!is_good).then(|| format!("parameter {j}: {score:.2?}")));
        }
        faults
    }

    /// Judges an estimator, and the judge too: with a guess of the prior's mean in place of its estimates, or with
    /// intervals of half the width, it must fail.
    fn verdict(&self, name: &str, results: &Results, limit: Option<Limit>, tolerance: f64) -> Vec<String> {
        println!("{name}, as it is and spoilt in two ways:");
        let mut faults = self.faults(results, limit, tolerance, |answer, _| answer);
        for (what, spoil) in [("guessing the prior's mean", GUESS), ("half the width", HALVE)] {
            if limit != Some(Limit::Warns) && self.faults(results, limit, tolerance, spoil).is_empty() {
                faults.push(format!("the judge lets {what} pass"));
            }
        }
        faults.iter().map(|fault| format!("{name}, {fault}")).collect()
    }
}

const GUESS: fn(Answer, f64) -> Answer = |answer, value| Answer { value, ..answer };
const HALVE: fn(Answer, f64) -> Answer = |answer, _| answer.with_half_the_width();

impl Animal {
    pub(crate) fn new(experiment: &'static str, first_stage: &'static str) -> Self {
        Self { experiment, first_stage, ts_stage: first_stage, limits: BTreeMap::new() }
    }

    pub(crate) fn with_ts_on(self, ts_stage: &'static str) -> Self {
        Self { ts_stage, ..self }
    }

    pub(crate) fn expect(mut self, estimators: &[&'static str], limit: Limit) -> Self {
        self.limits.extend(estimators.iter().map(|&name| (name, limit)));
        self
    }

    fn plain(&self) -> Experiment {
        Experiment::parse(self.experiment, "zoo.toml").unwrap()
    }

    fn is_exact(&self) -> bool {
        self.plain().model().likelihood().is_some_and(|likelihood| likelihood.is_exact())
    }

    fn with_estimator(&self, settings: &str) -> Result<Experiment, tsbench::Error> {
        let effort = match self.is_exact() {
            true => "warm_up = 200\ndraws = 200\neffective_size = 150",
            false => {
                "warm_up = 100\ndraws = 100\nmax_draws = 400\neffective_size = 30\nchains = 2\nparticles = 30"
            }
        };
        let settings = settings
            .replace("EFFORT", effort)
            .replace("MIXTURE", "second_stage = { kind = 'mixture', components = 8 }\ntrain_size = 3000")
            .replace("TS_STAGE", &format!("first_stage = {}", self.ts_stage))
            .replace("FEATURES", &format!("first_stage = {}", self.first_stage));
        Experiment::parse(&format!("{}\n[[estimator]]\nname = 'it'\n{settings}", self.experiment), "zoo.toml")
    }

    /// The reference is the quadrature where the likelihood is exact, and MCMC elsewhere. Each is held
    /// against the truth like any other, and where both apply they are held against one another.
    fn reference(&self) -> (&'static str, &'static str, f64) {
        ESTIMATORS[usize::from(!self.is_exact())]
    }

    /// Also gives the reference's own results.
    fn trial(&self, sample: Sample) -> (Trial, Results) {
        let count = sample.records;
        let plain = self.plain();
        let scenario = plain.scenario(plain.samples[0]).unwrap();
        let stream = |index: usize| Stream::new(1, Purpose::Test, index as u64);
        let truths: Vec<_> = (0..count).map(|index| scenario.draw_parameters(stream(index))).collect();
        let records: Vec<_> =
            (0..count).map(|index| scenario.simulate(&truths[index], stream(index)).unwrap()).collect();
        let reference = self.with_estimator(self.reference().1).unwrap().estimator("it", &scenario).unwrap();
        let results = reference.estimate_batch(&records, 1);
        let mut exact: Vec<Vec<Exact>> = truths[0].iter().map(|_| Vec::new()).collect();
        for (index, estimate) in results.iter().flatten().enumerate() {
            let draws =
                reference.draws(&records[index], estimate, 2000, stream(index).branch(9)).unwrap().unwrap();
            for (j, exact) in exact.iter_mut().enumerate() {
                let interval = estimate.interval(j).unwrap();
                exact.push(Exact {
                    truth: truths[index][j],
                    mean: estimate.values()[j],
                    width: interval.upper - interval.lower,
                    draws: draws.iter().map(|draw| draw[j]).collect(),
                });
            }
        }
        assert_eq!(exact[0].len(), count, "the reference failed");
        (Trial { sample, scenario, records, exact }, results)
    }

    pub(crate) fn judge(self) {
        let (trial, of_reference) = self.trial(USUAL);
        let mut faults = Vec::new();
        for (name, settings, tolerance) in ESTIMATORS {
            let (experiment, limit) = (self.with_estimator(settings), self.limits.get(name).copied());
            if limit == Some(Limit::Refused) {
                let message = experiment.expect_err(name).to_string();
                assert!(message.contains("`mcmc`"), "{name}: {message}");
            } else if name == self.reference().0 {
                faults.extend(trial.verdict(name, &of_reference, limit, tolerance));
            } else {
                let estimator = experiment.unwrap().estimator("it", &trial.scenario).unwrap();
                faults.extend(trial.verdict(
                    name,
                    &estimator.estimate_batch(&trial.records, 1),
                    limit,
                    tolerance,
                ));
            }
        }
        assert!(faults.is_empty(), "\n{}", faults.join("\n"));
    }

    /// Each record gets a training of its own, as in `fit`.
    pub(crate) fn judge_rounds(self) {
        let (trial, _) = self.trial(IN_ROUNDS);
        let mut settings = TsSettings::default().with_train_size(5000);
        settings.budget = 0.2;
        let simulator = self.plain().model().simulator();
        let fit = |record: &Record| {
            let scenario = Scenario::like(simulator.clone(), trial.scenario.prior().clone(), record).unwrap();
            settings.train_in_rounds(&scenario, record, Rounds::Auto, 1, &|_| {}).unwrap().estimate(record)
        };
        let results = trial.records.par_iter().map(fit).collect();
        let faults = trial.verdict("rounds", &results, self.limits.get("rounds").copied(), FROM_ROUNDS);
        assert!(faults.is_empty(), "\n{}", faults.join("\n"));
    }
}
