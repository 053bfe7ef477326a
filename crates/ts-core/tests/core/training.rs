use ts_core::compress::{Arx, Moments, Quantiles};
use ts_core::regress::{Mixture, Polynomial, SecondStage};
use ts_core::*;

use crate::{drawn, lag, lag_within, normal, record_at, small_settings};

fn codes(estimator: &TsEstimator, record: &Record) -> Vec<&'static str> {
    estimator.estimate(record).unwrap().warnings().iter().map(Warning::code).collect()
}

#[test]
fn one_thread_and_three_train_the_same_bits() {
    for (name, settings) in small_settings() {
        let trained = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| settings.train(&lag(200), 5).unwrap().to_bytes())
        });
        assert!(trained[0] == trained[1], "{name}");
        assert!(trained[0] != settings.train(&lag(200), 6).unwrap().to_bytes(), "{name}");
    }
}

#[test]
fn a_batch_equals_its_records_one_by_one() {
    let estimator = small_settings()[1].1.train(&lag(200), 1).unwrap();
    let records: Vec<_> = drawn(&lag(200), 50).map(|(_, record)| record).collect();
    let single: Vec<_> = records.iter().map(|record| estimator.estimate(record)).collect();
    assert_eq!(estimator.estimate_batch(&records, 1), single);
}

#[test]
fn overflowing_simulations_are_counted_and_too_many_stop_training() {
    // Squares overflow at N = 1000 for poles above 1.42, which is 3.3% of the first prior.
    let settings = TsSettings::new(Arx::new(1, 1, 1), Polynomial::new(2)).with_train_size(4000);
    let provenance = settings.train(&lag_within(1.5, 1000), 1).unwrap().provenance().clone();
    assert!((0.025..0.042).contains(&(provenance.failed as f64 / provenance.simulations as f64)));
    let error = settings.train(&lag_within(3.0, 1000), 1).unwrap_err();
    assert!(
        matches!(error, Error::TooManyFailures { .. }) && error.to_string().contains("at pole = "),
        "{error}"
    );
}

#[test]
fn intervals_cover_at_every_level() {
    let scenario = normal(100);
    for intervals in [Intervals::Calibrated, Intervals::Posterior] {
        let mut settings = TsSettings::new(Moments::new(2), Mixture::new(16));
        settings.intervals = intervals;
        let estimator = settings.train(&scenario, 1).unwrap();
        let results: Vec<_> = drawn(&scenario, 4000)
            .map(|(theta, record)| (theta, estimator.estimate(&record).unwrap()))
            .collect();
        for (k, level) in LEVELS.into_iter().enumerate() {
            for j in 0..2 {
                let covered = results
                    .iter()
                    .filter(|(theta, estimate)| estimate.intervals(j)[k].unwrap().contains(theta[j]));
                let coverage = covered.count() as f64 / 4000.0;
                assert!(
                    (coverage - level).abs() < 0.07 * (level * (1.0 - level)).sqrt(),
                    "{intervals:?} {level} {coverage}"
                );
            }
        }
    }
}

#[test]
fn auto_and_a_projection_of_many_quantiles_come_near_the_bound() {
    let (scenario, theta) = (normal(1000), [0.2, 2.0]);
    let estimator = TsSettings::new(Quantiles::new(49), SecondStage::Auto {})
        .with_train_size(5000)
        .train(&scenario, 1)
        .unwrap();
    assert!(
        estimator
            .provenance()
            .candidates
            .iter()
            .any(|tried| tried.description == estimator.provenance().second_stage)
    );
    let estimates: Vec<_> =
        (0..2000).map(|index| estimator.estimate(&record_at(&scenario, &theta, index)).unwrap()).collect();
    for (j, bound) in [4.0 / 1000.0, 2.0 / 1000.0].into_iter().enumerate() {
        let error =
            estimates.iter().map(|estimate| (estimate.values()[j] - theta[j]).powi(2)).sum::<f64>() / 2000.0;
        assert!((0.85..1.25).contains(&(error / bound)), "parameter {j}: {}", error / bound);
    }
}

#[test]
fn a_parameter_known_up_to_its_sign_has_two_modes() {
    struct Square;
    impl Simulator for Square {
        fn signature(&self) -> Signature {
            Signature::new(&["root"], &[], &["y"])
        }

        fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
            record.output_mut(0).fill_with(|| theta[0] * theta[0] + rng.normal());
            Ok(())
        }
    }
    let prior = Prior::new([("root", Distribution::Uniform(-3.0, 3.0))]).unwrap();
    let scenario = Scenario::new(std::sync::Arc::new(Square), prior, Vec::new(), 25).unwrap();
    let estimator = TsSettings::new(Moments::new(1), Mixture::new(16)).train(&scenario, 1).unwrap();
    let posterior = estimator.posterior(&Record::new(&[], &[[4.0; 25]]).unwrap()).unwrap();
    let modes = posterior.modes();
    assert!(modes[0].location[0] * modes[1].location[0] < 0.0);
    for mode in &modes[..2] {
        // The mean has a deviation of 0.2, and the slope of θ² is 4.
        assert!((mode.location[0].abs() - 2.0).abs() < 0.02 && (mode.weight - 0.5).abs() < 0.1, "{mode:?}");
        assert!((mode.covariance[0][0].sqrt() / 0.05 - 1.0).abs() < 0.15, "{mode:?}");
    }
    let mass: f64 = (-3000..3000).map(|k| posterior.density(&[f64::from(k) / 1000.0]) / 1000.0).sum();
    assert!((mass - 1.0).abs() < 1e-3);
}

#[test]
fn each_kind_of_unsuitable_record_raises_its_warning() {
    let estimator = TsSettings::new(Arx::new(2, 2, 1), Polynomial::new(2))
        .with_train_size(5000)
        .train(&lag(400), 1)
        .unwrap();
    let record = record_at(&lag(400), &[0.3], 0);
    assert!(codes(&estimator, &record).is_empty());
    assert!(codes(&estimator, &record_at(&lag(2000), &[0.3], 0)).contains(&"length-mismatch"));
    assert!(codes(&estimator, &record_at(&lag_within(1.1, 400), &[1.01], 0)).contains(&"outside-prior"));
    let still = Record::new(&[&[1.0; 400][..]], &[record.output(0)]).unwrap();
    assert!(codes(&estimator, &still).contains(&"input-not-exciting"));
    assert!(codes(&estimator, &still).contains(&"outside-training"));
    let without_input = Record::new(&[], &[record.output(0)]).unwrap();
    assert_eq!(estimator.estimate(&without_input).unwrap_err().code(), "wrong-shape");
    assert_eq!(estimator.estimate(&record_at(&lag(4), &[0.3], 0)).unwrap_err().code(), "too-short");
}
