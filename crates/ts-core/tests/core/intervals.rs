//! Intervals at the prior's bounds and at point masses, and estimates within their intervals.

use std::sync::Arc;

use ts_base::numeric::normal;
use ts_core::compress::{Arx, Moments};
use ts_core::regress::*;
use ts_core::*;

use crate::{drawn, lag, record_at};

const RUNS: u64 = 2000;
/// Three standard errors of a coverage of 95%, from those runs and 3000 calibration simulations.
const MARGIN: f64 = 0.019;
/// Of the mean of a record.
const ERROR: f64 = 0.25;

/// y = level + noise
struct Level;

impl Simulator for Level {
    fn signature(&self) -> Signature {
        Signature::new(&["level"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| theta[0] + 0.5 * rng.normal());
        Ok(())
    }
}

fn level(formulas: &[(&str, &str)]) -> Scenario {
    let prior = Prior::new([("level", Distribution::Uniform(-1.0, 1.0))]).unwrap();
    Scenario::new(Arc::new(Level), prior.with_derived(formulas.iter().copied()).unwrap(), Vec::new(), 4)
        .unwrap()
}

fn settings(stage: impl Into<SecondStage>) -> TsSettings {
    TsSettings::new(Moments::new(1), stage).with_train_size(6000)
}

fn small_network() -> Density {
    let mut density = Density::default();
    density.units = Some(32);
    density
}

fn covers(estimate: &Estimate, position: usize, truth: f64) -> f64 {
    f64::from(estimate.interval(position).is_some_and(|interval| interval.contains(truth)))
}

#[test]
fn point_masses_at_the_ends_and_inside_the_range_are_covered_by_every_kind_of_stage() {
    let formulas = [
        ("positive", "level > 0"),
        ("excess", "max(level, 0)"),
        ("dead_zone", "sign(level)*max(abs(level) - 0.4, 0)"),
        ("step", "floor(3*level)"),
    ];
    let scenario = level(&formulas);
    let stages: [SecondStage; 3] =
        [small_network().into(), Mixture::new(8).into(), Polynomial::new(5).into()];
    for stage in stages {
        let estimator = settings(stage.clone()).train(&scenario, 1).unwrap();
        let mut coverage = [0.0; 5];
        for (theta, record) in drawn(&scenario, RUNS) {
            let estimate = estimator.estimate(&record).unwrap();
            for (position, truth) in scenario.prior().quantities_at(&theta).into_iter().enumerate() {
                coverage[position] += covers(&estimate, position, truth) / RUNS as f64;
            }
            let is_of_indicator = |warning: &Warning| {
                matches!(
                    warning,
                    Warning::OutsidePrior { parameter: 1, .. } | Warning::SeveralModes { parameter: 1, .. }
                )
            };
            assert!(!estimate.warnings().iter().any(is_of_indicator), "{estimate:?}");
        }
        assert!(coverage.iter().all(|&share| share > 0.95 - MARGIN), "{coverage:?} from {stage:?}");
    }
}

#[test]
fn an_indicator_is_estimated_by_its_probability_and_a_clear_record_leaves_it_one_value() {
    let scenario = level(&[("positive", "level > 0")]);
    let estimator = settings(small_network()).train(&scenario, 1).unwrap();
    let estimator = TsEstimator::from_bytes(&estimator.to_bytes()).unwrap();
    for mean in [-0.8, -0.25, 0.0, 0.1, 0.8] {
        let estimate = estimator.estimate(&Record::new(&[], &[[mean; 4]]).unwrap()).unwrap();
        let below = |value: f64| normal::cdf((value - mean) / ERROR);
        let probability = (below(1.0) - below(0.0)) / (below(1.0) - below(-1.0));
        // About 600 simulations lie near each mean, and give a share to within 0.02.
        assert!((estimate.quantity(1).unwrap() - probability).abs() < 0.06, "{estimate:?} at {mean}");
        let held = [0.0, 1.0].map(|value| estimate.interval(1).unwrap().contains(value));
        assert_eq!(held, [probability < 0.975, probability > 0.025], "{mean}");
    }
}

#[test]
fn a_stage_without_a_posterior_draws_an_indicator_among_its_values() {
    let estimator = settings(Polynomial::new(3)).train(&level(&[("positive", "level > 0")]), 1).unwrap();
    let record = Record::new(&[], &[[0.0; 4]]).unwrap();
    let draws =
        estimator.derived_draws(&record, 1000, Stream::new(1, Purpose::Estimation, 0)).unwrap().unwrap();
    let counts = [0.0, 1.0].map(|value| draws.iter().filter(|draw| draw[0] == value).count());
    assert!(counts[0] + counts[1] == 1000 && counts[0].abs_diff(500) < 60, "{counts:?}");
}

/// With the exact posterior, a truth on a bound is covered 98% of the time. Central intervals never cover it.
#[test]
fn a_truth_on_a_bound_is_covered_and_the_mean_coverage_stays() {
    let scenario = level(&[]);
    let mut mixture = settings(Mixture::new(8));
    mixture.intervals = Intervals::Posterior;
    for settings in [settings(small_network()), mixture, settings(Polynomial::new(5))] {
        let estimator = settings.train(&scenario, 1).unwrap();
        let covered = |theta: &[f64], record: &Record| {
            covers(&estimator.estimate(record).unwrap(), 0, theta[0]) / RUNS as f64
        };
        let at =
            |truth: f64| (0..RUNS).map(|run| covered(&[truth], &record_at(&scenario, &[truth], run))).sum();
        let at_bounds: [f64; 2] = [-1.0, 1.0].map(at);
        let overall: f64 = drawn(&scenario, RUNS).map(|(theta, record)| covered(&theta, &record)).sum();
        let found = format!("{at_bounds:?} and {overall} from {:?}", settings.second_stage);
        println!("{found}");
        assert!(at_bounds.iter().all(|&share| share > 0.9) && (overall - 0.95).abs() < MARGIN, "{found}");
        let middle =
            estimator.estimate(&Record::new(&[], &[[0.0; 4]]).unwrap()).unwrap().interval(0).unwrap();
        assert!(!middle.contains(-0.7) && !middle.contains(0.7));
    }
}

#[test]
fn on_short_records_every_estimate_lies_in_the_prior_and_in_its_interval() {
    let scenario = crate::lag_with_derived(40);
    let settings = TsSettings::new(Arx::new(2, 2, 1), Polynomial::new(4)).with_train_size(1000);
    let estimator = settings.train_for_lengths(&scenario, 14..=40, 1, &|_| {}).unwrap();
    let mut moved = 0;
    for (_, record) in drawn(&lag(14), RUNS) {
        let Ok(estimate) = estimator.estimate(&record) else { continue };
        let is_warned = estimate
            .warnings()
            .iter()
            .any(|warning| matches!(warning, Warning::OutsidePrior { parameter: 0, .. }));
        assert!(estimate.values()[0].abs() <= 0.9 && is_warned == (estimate.values()[0].abs() == 0.9));
        moved += usize::from(is_warned);
        for position in 0..3 {
            let pair = estimate.interval(position).zip(estimate.quantity(position));
            assert!(pair.is_none_or(|(interval, value)| interval.contains(value)), "{estimate:?}");
        }
    }
    assert!(moved > 10, "only {moved} records were wild");
}
