//! Running all estimators on one model, and holding them against its posterior and its truth.

use std::collections::BTreeMap;

use tsbench::Experiment;
use tsbench::ts_core::{Estimate, Failure, Purpose, Record, Stream};

const RECORDS: u64 = 24;
/// Of 24 right 95% intervals, more than this miss less than once in a thousand times.
const MOST_MISSES: usize = 5;
/// A method that suits a model gives an estimate without a warning for at least this many records.
const LEAST_QUIET: usize = 14;

/// Each estimator with its settings, and how far it may be from the posterior mean, as a root mean
/// square in the posterior's standard deviations. A maximum is not a mean, and features lose information.
const ESTIMATORS: [(&str, &str, f64); 11] = [
    ("posterior_mean", "method = 'posterior_mean'\npoints = 900", 0.15),
    ("mcmc", "method = 'mcmc'\nEFFORT", 0.15),
    ("refined", "method = 'ts'\nrefine = true\nTS", 0.25),
    ("mle", "method = 'mle'", 0.6),
    ("pem", "method = 'pem'", 0.6),
    ("particle_filter", "method = 'particle_filter'\nparticles = 2000", 0.6),
    ("ekf", "method = 'ekf'", 0.8),
    ("ukf", "method = 'ukf'", 0.8),
    (
        "indirect_inference",
        "method = 'indirect_inference'\nFEATURES\ncandidates = 50\nstarts = 2",
        f64::INFINITY,
    ),
    ("ts", "method = 'ts'\nTS", f64::INFINITY),
    ("auto", "method = 'ts'\ntrain_size = 2000\ncalibration_size = 1000\nbudget = 0.3", f64::INFINITY),
];

/// A method's real limit on a model, which docs/estimators.md states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Limit {
    /// It does not suit the model, says so, and names a method that does.
    Refused,
    /// It warns, or fails, on most records.
    Warns,
    /// Its linearisation is wrong while it starts, so it is biased and too sure, with or without a warning.
    /// Its typical error is still far below the prior's.
    Biased,
}

pub(crate) struct Animal {
    experiment: &'static str,
    first_stage: &'static str,
    limits: BTreeMap<&'static str, Limit>,
}

type Results = Vec<Result<Estimate, Failure>>;

/// What one estimator made of one parameter, over the records on which it gave no warning.
#[derive(Debug, Default)]
struct Tally {
    quiet: usize,
    misses: usize,
    /// The root mean square distance from the posterior mean, in its standard deviations.
    distance: f64,
    /// The median error over all estimates, in the prior's standard deviations.
    typical_error: f64,
}

impl Tally {
    fn new(results: &Results, exact: &Results, truths: &[Vec<f64>], j: usize, prior_deviation: f64) -> Self {
        let mut tally = Self::default();
        let mut errors = Vec::new();
        for ((result, exact), truth) in results.iter().zip(exact).zip(truths) {
            let Ok(estimate) = result else { continue };
            errors.push((estimate.values()[j] - truth[j]).abs() / prior_deviation);
            if estimate.warnings().is_empty() {
                let exact = exact.as_ref().unwrap();
                let deviation =
                    exact.interval(j).map(|interval| (interval.upper - interval.lower) / 3.92).unwrap();
                tally.quiet += 1;
                tally.misses += usize::from(!estimate.interval(j).unwrap().contains(truth[j]));
                tally.distance += ((estimate.values()[j] - exact.values()[j]) / deviation).powi(2);
            }
        }
        errors.sort_by(f64::total_cmp);
        tally.distance = (tally.distance / tally.quiet.max(1) as f64).sqrt();
        tally.typical_error = errors.get(errors.len() / 2).copied().unwrap_or(f64::INFINITY);
        tally
    }

    fn is_within(&self, limit: Option<Limit>, tolerance: f64) -> bool {
        let is_honest = self.misses <= MOST_MISSES;
        match limit {
            None => {
                is_honest
                    && self.quiet >= LEAST_QUIET
                    && self.distance <= tolerance
                    && self.typical_error < 0.6
            }
            Some(Limit::Warns) => is_honest && self.quiet < LEAST_QUIET,
            Some(Limit::Biased) => self.typical_error < 0.4,
            Some(Limit::Refused) => false,
        }
    }
}

impl Animal {
    pub(crate) fn new(experiment: &'static str, first_stage: &'static str) -> Self {
        Self { experiment, first_stage, limits: BTreeMap::new() }
    }

    pub(crate) fn expect(mut self, estimators: &[&'static str], limit: Limit) -> Self {
        self.limits.extend(estimators.iter().map(|&name| (name, limit)));
        self
    }

    fn is_exact(&self) -> bool {
        let experiment = Experiment::parse(self.experiment, "zoo.toml").unwrap();
        experiment.model().likelihood().is_some_and(|likelihood| likelihood.is_exact())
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
            .replace("TS", "FEATURES\nsecond_stage = { kind = 'mixture', components = 8 }\ntrain_size = 3000")
            .replace("FEATURES", &format!("first_stage = {}", self.first_stage));
        Experiment::parse(&format!("{}\n[[estimator]]\nname = 'it'\n{settings}", self.experiment), "zoo.toml")
    }

    /// The reference is the quadrature where the likelihood is exact, and MCMC elsewhere. Each is held
    /// against the truth like any other, and where both apply they are held against one another.
    pub(crate) fn judge(self) {
        let plain = Experiment::parse(self.experiment, "zoo.toml").unwrap();
        let scenario = plain.scenario(plain.samples[0]).unwrap();
        let streams = (0..RECORDS).map(|index| Stream::new(1, Purpose::Test, index));
        let truths: Vec<Vec<f64>> = streams.clone().map(|stream| scenario.draw_parameters(stream)).collect();
        let records: Vec<Record> = truths
            .iter()
            .zip(streams)
            .map(|(truth, stream)| scenario.simulate(truth, stream).unwrap())
            .collect();

        let mut all: BTreeMap<&str, Results> = BTreeMap::new();
        for (name, settings, _) in ESTIMATORS {
            let experiment = self.with_estimator(settings);
            if self.limits.get(name) == Some(&Limit::Refused) {
                let message = experiment.expect_err(name).to_string();
                assert!(message.contains("`mcmc`"), "{name}: {message}");
            } else {
                let estimator = experiment.unwrap().estimator("it", &scenario).unwrap();
                all.insert(name, estimator.estimate_batch(&records, 1));
            }
        }

        let exact = &all[if self.is_exact() { "posterior_mean" } else { "mcmc" }];
        let mut faults = Vec::new();
        for (name, _, tolerance) in ESTIMATORS {
            let Some(results) = all.get(name) else { continue };
            for (j, law) in scenario.prior().distributions().enumerate() {
                let tally = Tally::new(results, exact, &truths, j, law.variance().sqrt());
                if !tally.is_within(self.limits.get(name).copied(), tolerance) {
                    faults.push(format!("{name}, parameter {j}: {tally:.2?}"));
                }
            }
        }
        assert!(faults.is_empty(), "\n{}", faults.join("\n"));
    }
}
