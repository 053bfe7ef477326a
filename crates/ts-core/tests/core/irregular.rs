use std::sync::Arc;

use ts_core::compress::{Arx, BlockMeans, Covariances, FirstStage, Moments, Quantiles};
use ts_core::regress::{Mixture, Polynomial};
use ts_core::*;

use crate::{Lag, drawn, lag, record_at};

/// The record, without its output at the samples where `is_gap`.
fn with_gaps(record: &Record, is_gap: impl Fn(usize) -> bool) -> Record {
    let output = record.output(0).iter().enumerate().map(|(t, &y)| if is_gap(t) { f64::NAN } else { y });
    let inputs: Vec<Vec<f64>> = record.inputs().map(<[f64]>::to_vec).collect();
    Record::with_gaps(&inputs, &[output.collect()]).unwrap()
}

fn features(stage: impl Into<FirstStage>, record: &Record) -> Vec<f64> {
    stage.into().features(record).unwrap().values
}

/// Over 1000 records of the scenario: the share of 95% intervals that hold, and the RMSE.
fn judge(estimator: &TsEstimator, scenario: &Scenario, parameter: usize) -> (f64, f64) {
    let mut covered = 0.0;
    let mut squares = 0.0;
    for (theta, record) in drawn(scenario, 1000) {
        let estimate = estimator.estimate(&record).unwrap();
        covered +=
            f64::from(estimate.interval(parameter).is_some_and(|each| each.contains(theta[parameter])));
        squares += (estimate.values()[parameter] - theta[parameter]).powi(2);
    }
    (covered / 1000.0, (squares / 1000.0).sqrt())
}

#[test]
fn statistics_leave_gaps_out() {
    let record = Record::with_gaps(&[], &[[1.0, f64::NAN, 3.0, 2.0, f64::NAN, 6.0]]).unwrap();
    assert_eq!(features(Moments::new(2), &record), [3.0, 3.5]);
    assert_eq!(features(Quantiles::new(3), &record), [1.0, 2.0, 3.0]);
    assert_eq!(features(BlockMeans::new(2), &record), [2.0, 4.0]);
    // Less their mean the values are −2, 0, −1 and 3. At lag 2 the pairs are (−2, 0) and (−1, 3).
    assert_eq!(features(Covariances::new(2), &record), [3.5, 0.0, -1.5 * 4.0 / 6.0]);
    let too_few = FirstStage::from(Quantiles::new(4)).features(&record);
    assert_eq!(too_few, Err(Failure::TooSparse { output: 0, usable: 4, needed: 5 }));
}

#[test]
fn no_lag_spans_a_gap_or_a_seam() {
    let mut rng = Stream::new(1, Purpose::Test, 0).rng();
    let mut noise_free = |start: f64| {
        let input: Vec<f64> = (0..30).map(|_| rng.normal()).collect();
        let mut output = vec![start];
        (0..29).for_each(|t| output.push(0.5 * output[t] + 2.0 * input[t]));
        Record::new(&[input], &[output]).unwrap()
    };
    let parts = [with_gaps(&noise_free(50.0), |t| t % 4 == 1), noise_free(-50.0)];
    let found = features(Arx::new(1, 1, 1), &Record::join(&parts).unwrap());
    assert!((found[0] - 0.5).abs() < 1e-12 && (found[1] - 2.0).abs() < 1e-12, "{found:?}");

    let levels = [1.0, -1.0].map(|level| Record::new(&[], &[[level; 4]]).unwrap());
    let mut differences = Covariances::new(1);
    differences.difference = true;
    assert_eq!(features(differences, &Record::join(&levels).unwrap()), [0.0, 0.0]);
    assert!(features(Covariances::new(1), &Record::join(&levels).unwrap())[1] > 0.85);
}

#[test]
fn ts_learns_from_a_record_that_lacks_every_other_output_and_takes_no_other_gaps() {
    let complete = record_at(&lag(300), &[0.5], 0);
    let measured = with_gaps(&complete, |t| t % 2 == 1);
    let scenario = Scenario::like(Arc::new(Lag), lag(300).prior().clone(), &measured).unwrap();
    let settings = TsSettings::new(Arx::new(2, 3, 1), Polynomial::new(2)).with_train_size(2000);
    let estimator = TsEstimator::from_bytes(&settings.train(&scenario, 1).unwrap().to_bytes()).unwrap();
    let (coverage, rmse) = judge(&estimator, &scenario, 0);
    assert!((0.925..0.975).contains(&coverage) && rmse < 0.1, "{coverage}, {rmse}");

    let other_gaps = with_gaps(&complete, |t| t % 2 == 0);
    assert_eq!(estimator.estimate(&other_gaps), Err(Failure::UnlikeTraining("gaps")));
    assert_eq!(estimator.estimate(&complete), Err(Failure::UnlikeTraining("gaps")));
    let regular = settings.train(&lag(300), 1).unwrap();
    assert_eq!(regular.estimate(&measured), Err(Failure::UnlikeTraining("gaps")));
    let timed = complete.with_times((0..300).map(f64::from).collect()).unwrap();
    assert_eq!(regular.estimate(&timed), Err(Failure::UnlikeTraining("times")));
}

/// Exponential lives.
struct Lives;

impl Simulator for Lives {
    fn signature(&self) -> Signature {
        Signature::new(&["rate"], &[], &["life"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| -rng.uniform().ln() / theta[0]);
        Ok(())
    }
}

/// Under a Gamma(2, 1) prior, d deaths in a total time T give a Gamma(2 + d, 1/(1 + T)) posterior.
fn posterior_mean(record: &Record) -> f64 {
    let deaths = (0..record.samples()).filter(|&sample| record.mark(0, sample) == Mark::Observed).count();
    (2.0 + deaths as f64) / (1.0 + record.output(0).iter().sum::<f64>())
}

fn lives(samples: usize) -> Scenario {
    let prior = Prior::new([("rate", Distribution::gamma(2.0, 1.0).unwrap())]).unwrap();
    Scenario::new(Arc::new(Lives), prior, Vec::new(), samples).unwrap()
}

#[test]
fn with_fixed_or_random_limits_ts_finds_the_exact_posterior_mean() {
    let uncensored = record_at(&lives(60), &[1.5], 0);
    for spread in [0.0, 1.0] {
        let limit = |sample: usize| 0.6 + spread * (sample as f64 / 60.0 - 0.5);
        let cut = |(sample, &life): (usize, &f64)| (life.min(limit(sample)), life > limit(sample));
        let (values, flags): (Vec<f64>, Vec<bool>) = uncensored.output(0).iter().enumerate().map(cut).unzip();
        let measured = Record::new(&[], &[values]).unwrap().with_censored(0, &flags).unwrap();
        let scenario = Scenario::like(Arc::new(Lives), lives(60).prior().clone(), &measured).unwrap();
        let settings = TsSettings::new(Moments::new(1), Mixture::new(16)).with_train_size(8000);
        let estimator = settings.train(&scenario, 1).unwrap();
        let found = estimator.estimate(&measured).unwrap().values()[0];
        assert!((found / posterior_mean(&measured) - 1.0).abs() < 0.04, "{found}");
        let (coverage, _) = judge(&estimator, &scenario, 0);
        assert!((0.925..0.975).contains(&coverage), "{coverage}");
    }
}

#[test]
fn a_parameter_learned_as_a_logarithm_is_estimated_by_its_mean() {
    // With two lives the geometric mean is 12% below the mean.
    let scenario = lives(2);
    for second_stage in [regress::SecondStage::from(Mixture::new(8)), Polynomial::new(4).into()] {
        let estimator = TsSettings::new(Moments::new(1), second_stage).train(&scenario, 1).unwrap();
        let ratio = |(_, record)| estimator.estimate(&record).unwrap().values()[0] / posterior_mean(&record);
        let mean_ratio = drawn(&scenario, 500).map(ratio).sum::<f64>() / 500.0;
        assert!((mean_ratio - 1.0).abs() < 0.02, "{mean_ratio}");
    }
}

/// y = a·b + a little noise
struct Product;

impl Simulator for Product {
    fn signature(&self) -> Signature {
        Signature::new(&["a", "b"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| theta[0] * theta[1] * (1.0 + 0.01 * rng.normal()));
        Ok(())
    }
}

#[test]
fn estimates_stay_on_a_ridge_that_the_means_would_leave() {
    for law in [Distribution::LogUniform(0.1, 10.0), Distribution::Uniform(0.1, 10.0)] {
        let prior = Prior::new([("a", law), ("b", law)]).unwrap();
        let scenario = Scenario::new(Arc::new(Product), prior, Vec::new(), 10).unwrap();
        let mut logs = Moments::new(1);
        logs.log = true;
        let mut settings = TsSettings::new(logs, Mixture::new(4)).with_train_size(2000);
        settings.log_parameters = Some(vec!["a".to_owned(), "b".to_owned()]);
        let estimator = settings.train(&scenario, 1).unwrap();
        let estimate = estimator.estimate(&record_at(&scenario, &[4.0, 0.5], 0)).unwrap();
        assert!((estimate.values().iter().product::<f64>() - 2.0).abs() < 0.05, "{estimate:?}");
        assert!(estimator.gives_geometric_means());
    }
}

#[test]
fn no_interval_leaves_the_prior() {
    let scenario = lag(30);
    for intervals in [Intervals::Calibrated, Intervals::Delta, Intervals::Posterior] {
        let mut settings = TsSettings::new(Arx::new(1, 1, 1), Mixture::new(2)).with_train_size(1000);
        settings.intervals = intervals;
        let estimator = settings.train(&scenario, 1).unwrap();
        let estimates: Vec<_> =
            drawn(&scenario, 200).map(|(_, record)| estimator.estimate(&record).unwrap()).collect();
        let all = || estimates.iter().flat_map(|estimate| estimate.intervals(0)).flatten();
        assert!(all().all(|interval| interval.lower >= -0.9 && interval.upper <= 0.9));
        assert!(all().any(|interval| interval.upper == 0.9));
    }
}
