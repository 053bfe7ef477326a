//! The density network and `auto`, against posteriors that are known.

use std::sync::{Arc, Mutex};

use ts_core::compress::*;
use ts_core::regress::{Density, Mixture, Polynomial, SecondStage};
use ts_core::*;

use crate::{drawn, lag, record_at};

/// Each output is a function of the parameters and of the generator.
struct Sampled(usize, fn(&[f64], &mut [f64], &mut Rng));

impl Simulator for Sampled {
    fn signature(&self) -> Signature {
        Signature::new(&["a", "b"][..self.0], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        self.1(theta, record.output_mut(0), rng);
        Ok(())
    }
}

fn scenario(laws: &[Distribution], samples: usize, fill: fn(&[f64], &mut [f64], &mut Rng)) -> Scenario {
    let prior = Prior::new(["a", "b"].into_iter().zip(laws.iter().copied())).unwrap();
    Scenario::new(Arc::new(Sampled(laws.len(), fill)), prior, Vec::new(), samples).unwrap()
}

fn on_raw(scenario: &Scenario) -> TsEstimator {
    TsSettings::new(Raw::default(), Density::default()).with_train_size(10_000).train(scenario, 1).unwrap()
}

fn of(values: &[f64]) -> Record {
    Record::new(&[], &[values]).unwrap()
}

fn mean(draws: &Draws, function: impl Fn(&[f64]) -> f64) -> f64 {
    draws.iter().map(|theta| function(theta)).sum::<f64>() / draws.len() as f64
}

const STANDARD: Distribution = Distribution::Normal { mean: 0.0, variance: 1.0 };

fn stream() -> Stream {
    Stream::new(3, Purpose::Estimation, 0)
}

#[test]
fn a_normal_posterior_has_its_mean_its_width_and_its_correlation() {
    // Given y = a + b + noise of variance 1/4, each has the mean 4y/9 and the variance 5/9, and their
    // covariance is −4/9.
    let estimator =
        on_raw(&scenario(&[STANDARD; 2], 1, |theta, y, rng| y[0] = theta[0] + theta[1] + 0.5 * rng.normal()));
    let estimate = estimator.estimate(&of(&[0.9])).unwrap();
    let interval = estimate.interval(0).unwrap();
    assert!(estimate.values().iter().all(|value| (value - 0.4).abs() < 0.05), "{estimate:?}");
    assert!(((interval.upper - interval.lower) / (3.92 * (5.0f64 / 9.0).sqrt()) - 1.0).abs() < 0.06);
    assert_eq!(estimate.warnings(), []);

    let posterior = estimator.posterior(&of(&[0.9])).unwrap();
    let draws = posterior.draws(20_000, stream()).unwrap();
    assert!((mean(&draws, |theta| theta[1]) - estimate.values()[1]).abs() < 0.02);
    assert!((mean(&draws, |theta| (theta[0] - 0.4) * (theta[1] - 0.4)) + 4.0 / 9.0).abs() < 0.05);
    assert!((posterior.density(&[0.4, 0.4]) * std::f64::consts::TAU / 3.0 - 1.0).abs() < 0.15);
}

#[test]
fn two_peaks_are_listed_and_an_idle_parameter_is_marked() {
    let laws = [Distribution::Uniform(-2.0, 2.0), Distribution::LogUniform(1.0, 100.0)];
    let estimator = on_raw(&scenario(&laws, 1, |theta, y, rng| y[0] = theta[0].powi(2) + 0.1 * rng.normal()));
    let estimate = estimator.estimate(&of(&[2.25])).unwrap();
    let [Warning::SeveralModes { parameter: 0, peaks }, Warning::Uninformative { parameter: 1 }] =
        estimate.warnings()
    else {
        panic!("{estimate:?}")
    };
    assert_eq!(peaks.iter().count(), 2);
    assert!(
        peaks.iter().all(|(place, share)| (place.abs() - 1.5).abs() < 0.05 && (share - 0.5).abs() < 0.07)
    );
    // The mean of the prior, and not its geometric mean of 10.
    assert!((estimate.values()[1] - 99.0 / 100f64.ln()).abs() < 2.5);
    let near_zero = estimator.estimate(&of(&[-0.05])).unwrap();
    assert_eq!(near_zero.warnings(), [Warning::Uninformative { parameter: 1 }]);
    assert_eq!(estimator.estimate(&of(&[1.0, 2.0])), Err(Failure::WrongLength { samples: 2, trained: 1 }));
}

#[test]
fn other_second_stages_raise_the_same_caveats() {
    let laws = [Distribution::Uniform(-2.0, 2.0), Distribution::Uniform(1.0, 2.0)];
    let codes = |fill: fn(&[f64], &mut [f64], &mut Rng), second_stage: SecondStage| {
        let estimator =
            TsSettings::new(Moments::new(1), second_stage).train(&scenario(&laws, 2, fill), 1).unwrap();
        estimator
            .estimate(&of(&[1.45, 1.55]))
            .unwrap()
            .warnings()
            .iter()
            .map(Warning::code)
            .collect::<Vec<_>>()
    };
    let squared =
        |theta: &[f64], y: &mut [f64], rng: &mut Rng| y.fill_with(|| theta[0].powi(2) + 0.1 * rng.normal());
    let plain = |theta: &[f64], y: &mut [f64], rng: &mut Rng| y.fill_with(|| theta[0] + 0.3 * rng.normal());
    assert_eq!(codes(squared, Mixture::new(16).into()), ["several-modes", "uninformative"]);
    assert_eq!(codes(plain, Polynomial::new(1).into()), ["uninformative"]);
}

#[test]
fn no_mass_lies_outside_the_prior_or_its_constraints() {
    let simulator = Sampled(2, |theta, y, rng| y[0] = theta[0] - theta[1] + 0.2 * rng.normal());
    let prior = Prior::new(["a", "b"].map(|name| (name, Distribution::Uniform(0.0, 1.0)))).unwrap();
    let prior = prior.with_constraints(&["a > b"]).unwrap();
    let estimator = on_raw(&Scenario::new(Arc::new(simulator), prior.clone(), Vec::new(), 1).unwrap());
    let far = estimator.estimate(&of(&[1.3])).unwrap();
    assert!((0..2).all(|j| far.interval(j).unwrap().contains(far.values()[j])), "{far:?}");
    let posterior = estimator.posterior(&of(&[-0.1])).unwrap();
    assert!(posterior.draws(5000, stream()).unwrap().iter().all(|theta| prior.allows(theta)));
    assert_eq!([posterior.density(&[0.4, 0.41]), posterior.density(&[1.01, 0.9])], [0.0; 2]);
    let centres = || (0..300).map(|k| (f64::from(k) + 0.5) / 300.0);
    let sum: f64 =
        centres().flat_map(|a| centres().map(move |b| [a, b - 1e-3])).map(|at| posterior.density(&at)).sum();
    assert!((sum / 90_000.0 - 1.0).abs() < 0.03, "{sum}");
}

fn rmse_and_coverage(estimator: &TsEstimator, scenario: &Scenario) -> (f64, f64) {
    let (mut squares, mut covered) = (0.0, 0.0);
    for (theta, record) in drawn(scenario, 2000) {
        let estimate = estimator.estimate(&record).unwrap();
        squares += (estimate.values()[0] - theta[0]).powi(2) / 2000.0;
        covered += f64::from(estimate.interval(0).unwrap().contains(theta[0])) / 2000.0;
    }
    (f64::sqrt(squares), covered)
}

/// y[t] = a·(the sign of y[t−1]·y[t−2]) + noise, which no covariance shows.
fn parity() -> Scenario {
    scenario(&[Distribution::Uniform(-1.0, 1.0)], 50, |theta, y, rng| {
        for t in 0..y.len() {
            y[t] = rng.normal() + if t < 2 { 0.0 } else { theta[0] * (y[t - 1] * y[t - 2]).signum() };
        }
    })
}

#[test]
fn auto_learns_what_fixed_features_miss_and_its_choice_can_be_named() {
    let tasks = Mutex::new(Vec::new());
    let watch = |progress: Progress| tasks.lock().unwrap().push(progress);
    let mut settings = TsSettings::default().with_train_size(5000);
    settings.budget = 0.5;
    let estimator = settings.train_watched(&parity(), 1, &watch).unwrap();
    assert!(estimator.provenance().picked.as_ref().unwrap().contains("kind = \"learned\""));
    // Least squares on the signs has the standard error 1/√48, and the prior takes a little off it.
    let (rmse, coverage) = rmse_and_coverage(&estimator, &parity());
    assert!(rmse < 1.25 / 48f64.sqrt() && (0.93..0.97).contains(&coverage), "{rmse} {coverage}");
    assert!(
        tasks
            .into_inner()
            .unwrap()
            .iter()
            .any(|last| last.task == "learning features" && last.done == last.total)
    );

    let mut named = estimator.settings().clone();
    named.budget = 1.0;
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let again = one_thread.install(|| named.train(&parity(), 1)).unwrap();
    let record = record_at(&parity(), &[0.3], 0);
    assert_eq!(again.estimate(&record), estimator.estimate(&record));
    assert_eq!(
        TsEstimator::from_bytes(&again.to_bytes()).unwrap().estimate(&record),
        estimator.estimate(&record)
    );
}

#[test]
fn auto_takes_no_learned_stage_where_a_linear_one_is_as_good() {
    let mut settings = TsSettings::default().with_train_size(3000);
    settings.budget = 0.5;
    let plan = settings.plan(&lag(100), 1, &|_| {}).unwrap();
    let statistics = plan.settings().first_stage.statistics();
    assert!(matches!(statistics[0], Statistic::FilterBank(_)), "{statistics:?}");
    assert!(!statistics.iter().any(|statistic| matches!(statistic, Statistic::Learned(_))));
}

#[test]
fn learned_features_serve_another_second_stage_and_irregular_records() {
    let part = |gap: usize| {
        let values: Vec<f64> = (0..20).map(|t| if t == gap { f64::NAN } else { 1.0 }).collect();
        Record::with_gaps(&[], &[values]).unwrap()
    };
    let like = Record::join(&[part(3), part(19)]).unwrap();
    let prior = Prior::new([("a", Distribution::Uniform(-1.0, 1.0))]).unwrap();
    let level = Sampled(1, |theta, y, rng| y.fill_with(|| theta[0] + rng.normal()));
    let scenario = Scenario::like(Arc::new(level), prior, &like).unwrap();
    let mut settings = TsSettings::new(Learned::default(), Polynomial::new(1)).with_train_size(3000);
    settings.budget = 0.2;
    let (rmse, coverage) = rmse_and_coverage(&settings.train(&scenario, 1).unwrap(), &scenario);
    assert!(rmse < 1.05 / 38f64.sqrt() && (0.93..0.97).contains(&coverage), "{rmse} {coverage}");
}

#[test]
fn a_simulator_that_does_not_repeat_gets_no_learned_stage() {
    static CALLS: Mutex<f64> = Mutex::new(0.0);
    let scenario = scenario(&[Distribution::Uniform(0.0, 1.0)], 5, |theta, y, rng| {
        *CALLS.lock().unwrap() += 1.0;
        y.fill_with(|| theta[0] + rng.normal() + CALLS.lock().unwrap().sin());
    });
    let refused =
        TsSettings::new(Learned::default(), SecondStage::Auto {}).with_train_size(200).train(&scenario, 1);
    assert!(refused.unwrap_err().to_string().contains("did not repeat"));
}

#[test]
fn a_learned_stage_finds_its_records_among_failed_ones() {
    // Neighbouring draws of so narrow a prior agree to many digits.
    let scenario = scenario(&[Distribution::Uniform(1000.0, 1001.0)], 5, |theta, y, rng| {
        let fault = if rng.uniform() < 0.05 { f64::NAN } else { 0.0 };
        y.fill_with(|| theta[0] + fault + 0.1 * rng.normal());
    });
    let mut settings = TsSettings::new(Learned::default(), Density::default()).with_train_size(2000);
    settings.budget = 0.2;
    let estimator = settings.train(&scenario, 1).unwrap();
    assert!(estimator.provenance().failed > 100);
    assert!(
        (estimator.estimate(&of(&[1000.3, 1000.4, 1000.2, 1000.35, 1000.25])).unwrap().values()[0] - 1000.3)
            .abs()
            < 0.03
    );
}

#[test]
fn features_that_follow_the_length_tolerate_no_other() {
    let warns = |first_stage: FirstStage, samples: usize| {
        let settings = TsSettings::new(first_stage, Polynomial::new(1)).with_train_size(500);
        let estimate = settings.train(&lag(100), 1).unwrap().estimate(&record_at(&lag(samples), &[0.5], 0));
        estimate.unwrap().warnings().iter().any(|warning| warning.code() == "length-mismatch")
    };
    assert!(warns(BlockMeans::new(4).into(), 99) && warns(FilterBank::new(2).into(), 101));
    assert!(!warns(FilterBank::new(2).into(), 100) && !warns(Arx::new(1, 1, 1).into(), 110));
}
