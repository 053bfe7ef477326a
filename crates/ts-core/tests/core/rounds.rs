//! Training in rounds for one record, against posteriors that are known.

use std::sync::Arc;

use ts_core::compress::Moments;
use ts_core::regress::Density;
use ts_core::*;

const SAMPLES: usize = 100;
const NOISE: f64 = 0.01;

/// y = curve(parameters, t) + noise, for t from −1 to 1.
struct Curve(fn(&[f64], f64) -> f64);

fn time(sample: usize) -> f64 {
    2.0 * sample as f64 / (SAMPLES - 1) as f64 - 1.0
}

impl Simulator for Curve {
    fn signature(&self) -> Signature {
        Signature::new(&["a", "b"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        for (sample, value) in record.output_mut(0).iter_mut().enumerate() {
            *value = self.0(theta, time(sample)) + NOISE * rng.normal();
        }
        Ok(())
    }
}

fn scenario(curve: fn(&[f64], f64) -> f64) -> Scenario {
    let laws = [
        ("a", Distribution::Uniform(-10.0, 10.0)),
        ("b", Distribution::Normal { mean: 0.0, variance: 25.0 }),
    ];
    Scenario::new(Arc::new(Curve(curve)), Prior::new(laws).unwrap(), Vec::new(), SAMPLES).unwrap()
}

fn fit(scenario: &Scenario, record: &Record) -> (Focused, Estimate) {
    let mut settings = TsSettings::default().with_train_size(8000);
    settings.budget = 0.3;
    let focused = settings.train_in_rounds(scenario, record, Rounds::Auto, 1, &|_| {}).unwrap();
    let estimate = focused.estimate(record).unwrap();
    (focused, estimate)
}

/// The least-squares intercept and slope of a record, each with its standard error.
fn line_through(record: &Record) -> [(f64, f64); 2] {
    let along = |shape: fn(f64) -> f64| {
        let energy: f64 = (0..SAMPLES).map(|sample| shape(time(sample)).powi(2)).sum();
        let product: f64 = record.output(0).iter().enumerate().map(|(at, y)| y * shape(time(at))).sum();
        (product / energy, NOISE / energy.sqrt())
    };
    [along(|_| 1.0), along(|t| t)]
}

#[test]
fn a_posterior_far_narrower_than_its_prior_has_its_mean_and_its_width() {
    let scenario = scenario(|theta, t| theta[0] + theta[1] * t);
    let record = crate::record_at(&scenario, &[3.0, -7.0], 0);
    let (focused, estimate) = fit(&scenario, &record);
    assert!(focused.prior_share() < 1e-5 && !focused.has_added_noise(), "{}", focused.prior_share());
    assert_eq!(estimate.warnings(), []);
    for (j, (mean, error)) in line_through(&record).into_iter().enumerate() {
        let interval = estimate.interval(j).unwrap();
        assert!((estimate.values()[j] - mean).abs() < 0.5 * error, "{estimate:?} {mean}");
        assert!(
            ((interval.upper - interval.lower) / (3.92 * error) - 1.0).abs() < 0.2,
            "{estimate:?} {error}"
        );
    }
}

/// The share of a fit's draws near each peak. The draws there must have the spread of least squares.
fn shares_of_peaks(scenario: &Scenario, record: &Record, peaks: &[[f64; 2]]) -> Vec<f64> {
    let (focused, estimate) = fit(scenario, record);
    let draws = focused.draws(record, &estimate, 4000, Stream::new(1, Purpose::Test, 0)).unwrap().unwrap();
    let share = |peak: &[f64; 2]| {
        let near: Vec<_> =
            draws.iter().filter(|theta| (theta[0] - peak[0]).hypot(theta[1] - peak[1]) < 0.1).collect();
        for (j, (_, error)) in line_through(record).into_iter().enumerate() {
            let mean = near.iter().map(|theta| theta[j]).sum::<f64>() / near.len() as f64;
            let variance =
                near.iter().map(|theta| (theta[j] - mean).powi(2)).sum::<f64>() / near.len() as f64;
            assert!(
                (1.0 / 1.5..1.5).contains(&(variance.sqrt() / error)),
                "{variance} at {peak:?}, for an error of {error}"
            );
        }
        near.len() as f64 / 4000.0
    };
    peaks.iter().map(share).collect()
}

#[test]
fn lighter_peaks_keep_their_share() {
    // The record fixes |b − 3|, which leaves two values of b, in the ratio of the prior's densities.
    let scenario = scenario(|theta, t| theta[0] + (theta[1] - 3.0).abs() * t);
    for (distance, seed) in [(4.5, 0), (9.0, 1)] {
        let record = crate::record_at(&scenario, &[1.0, 3.0 - distance], seed);
        let shares = shares_of_peaks(&scenario, &record, &[[1.0, 3.0 + distance], [1.0, 3.0 - distance]]);
        let odds = (-0.5 * ((3.0 + distance).powi(2) - (3.0 - distance).powi(2)) / 25.0).exp();
        let (lighter, heavier) = (shares[0], shares[1]);
        assert!(lighter + heavier > 0.97, "{lighter} {heavier}");
        assert!((lighter - odds / (1.0 + odds)).abs() < 0.07, "{lighter} at the odds {odds}");
    }
}

#[test]
fn four_peaks_keep_their_share() {
    let scenario = scenario(|theta, t| theta[0].abs() + theta[1].abs() * t);
    let record = crate::record_at(&scenario, &[4.0, 3.0], 0);
    let shares = shares_of_peaks(&scenario, &record, &[[4.0, 3.0], [4.0, -3.0], [-4.0, 3.0], [-4.0, -3.0]]);
    assert!(shares.iter().all(|share| (0.125..0.4).contains(share)), "{shares:?}");
}

#[test]
fn a_record_that_the_model_cannot_make_gets_added_noise_its_least_squares_estimate_and_a_warning() {
    let line = scenario(|theta, t| theta[0] + theta[1] * t);
    let wavy = scenario(|theta, t| theta[0] + theta[1] * t + 0.3 * (20.0 * t).cos());
    let record = crate::record_at(&wavy, &[3.0, -7.0], 0);
    let (focused, estimate) = fit(&line, &record);
    assert!(focused.has_added_noise());
    for (j, (mean, error)) in line_through(&record).into_iter().enumerate() {
        assert!((estimate.values()[j] - mean).abs() < 10.0 * error, "{estimate:?} {mean}");
    }
    assert!(estimate.warnings().iter().any(|warning| warning.code() == "outside-training"), "{estimate:?}");
}

#[test]
fn a_parameter_without_effect_keeps_its_prior_and_is_the_only_uninformative_one() {
    let scenario = scenario(|theta, _| theta[0]);
    let (_, estimate) = fit(&scenario, &crate::record_at(&scenario, &[3.0, 0.0], 0));
    let interval = estimate.interval(1).unwrap();
    assert!((interval.lower + 9.8).abs() < 1.5 && (interval.upper - 9.8).abs() < 1.5, "{interval:?}");
    assert_eq!(estimate.warnings(), [Warning::Uninformative { parameter: 1 }]);
}

#[test]
fn named_stages_take_a_fixed_number_of_rounds_on_any_number_of_threads() {
    let scenario = crate::normal(400);
    let record = crate::record_at(&scenario, &[0.3, 1.5], 0);
    let settings = TsSettings::new(Moments::new(2), Density::default()).with_train_size(1000);
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| settings.train_in_rounds(&scenario, &record, Rounds::Fixed(2), 1, &|_| {}).unwrap())
    };
    let (one, three) = (on(1), on(3));
    assert_eq!((one.rounds(), one.provenance().simulations), (2, 2 * 3000));
    assert_eq!(one.estimate(&record), three.estimate(&record));
    assert!(one.prior_share() < 0.4 && one.estimate(&record).unwrap().interval(1).unwrap().contains(1.5));

    let refusal = |rounds, record: &Record| {
        settings.train_in_rounds(&scenario, record, rounds, 1, &|_| {}).unwrap_err()
    };
    assert!(refusal(Rounds::Fixed(0), &record).to_string().contains("rounds"));
    let shorter = crate::record_at(&crate::normal(100), &[0.3, 1.5], 0);
    assert!(refusal(Rounds::Auto, &shorter).to_string().contains("100 samples"));
}
