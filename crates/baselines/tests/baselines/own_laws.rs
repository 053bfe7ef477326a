//! A model in Rust with times, a law of its own and censored values.

use std::sync::Arc;

use statrs::distribution::{ContinuousCDF, Gamma};
use ts_baselines::*;
use ts_core::*;

/// Exponential waits, whose rate is the parameter times the sample's time.
struct Waits;

impl Dynamics for Waits {
    const PARAMETERS: &[&str] = &["rate"];
    const INPUTS: &[&str] = &[];
    const OUTPUTS: &[&str] = &["wait"];
    const STATES: usize = 1;
    const SIGNALS: usize = 1;
    const USES_TIMES: bool = true;

    fn signals(&self, _theta: &[f64], record: &Record, sample: usize, signals: &mut [f64]) {
        signals[0] = record.times().map_or(1.0, |times| times[sample]);
    }

    fn transition<S: Scalar>(&self, _theta: &[S], _state: &[S], _input: &[f64], _next: &mut [S]) {}

    fn observe<S: Scalar>(&self, theta: &[S], _state: &[S], input: &[f64], output: &mut [S]) {
        output[0] = (theta[0] * input[0]).recip();
    }

    fn measurement_variance(&self, _theta: &[f64], _variance: &mut [f64]) {}

    fn noise_of(&self, equation: Equation) -> Noise {
        if equation == Equation::Observation { Noise::Density } else { Noise::None }
    }

    fn draw_values(
        &self,
        _: Equation,
        theta: &[f64],
        _: &[f64],
        input: &[f64],
        rng: &mut Rng,
        values: &mut [f64],
    ) {
        values[0] = -rng.uniform().ln() / (theta[0] * input[0]);
    }

    fn output_log_density(&self, theta: &[f64], _: &[f64], input: &[f64], _: usize, value: f64) -> f64 {
        (theta[0] * input[0]).ln() - theta[0] * input[0] * value
    }

    fn output_log_survival(&self, theta: &[f64], _: &[f64], input: &[f64], _: usize, value: f64) -> f64 {
        -theta[0] * input[0] * value
    }
}

const SAMPLES: usize = 40;
/// Waits are cut off here.
const PATIENCE: f64 = 0.1;

/// A censored record at the rate 2, the number of its waits that ended, and their sum weighted by time.
fn censored_waits() -> (Record, f64, f64) {
    let times: Vec<f64> = (1..=SAMPLES).map(|k| (k as f64).sqrt()).collect();
    let mut record = Record::new(&[], &[[0.0; SAMPLES]]).unwrap().with_times(times.clone()).unwrap();
    Plant::new(Waits).simulate(&[2.0], &mut record, &mut Stream::new(1, Purpose::Test, 0).rng()).unwrap();
    let flags: Vec<bool> = record.output(0).iter().map(|&wait| wait > PATIENCE).collect();
    record.output_mut(0).iter_mut().for_each(|wait| *wait = wait.min(PATIENCE));
    let ended = flags.iter().filter(|&&censored| !censored).count() as f64;
    let exposure = record.output(0).iter().zip(times).map(|(wait, time)| wait * time).sum();
    assert!(ended > 10.0 && ended < 35.0);
    (record.with_censored(0, &flags).unwrap(), ended, exposure)
}

fn prior() -> Prior {
    Prior::new([("rate", Distribution::LogUniform(0.1, 20.0))]).unwrap()
}

#[test]
fn maximum_likelihood_and_its_interval_are_the_closed_form() {
    let (record, ended, exposure) = censored_waits();
    let estimate =
        Mle::default().build(Arc::new(Plant::new(Waits)), &prior()).unwrap().estimate(&record).unwrap();
    let rate = ended / exposure;
    assert!(
        (estimate.values()[0] / rate - 1.0).abs() < 1e-4 && estimate.warnings().is_empty(),
        "{estimate:?}"
    );
    assert!((estimate.interval(0).unwrap().upper / rate - 1.0 - 1.96 / ended.sqrt()).abs() < 1e-3);
}

#[test]
fn the_posterior_is_the_conjugate_gamma_law() {
    let (record, ended, exposure) = censored_waits();
    let (plant, law) = (Plant::new(Waits), Gamma::new(ended, exposure).unwrap());
    let deviation = ended.sqrt() / exposure;
    for (estimator, tolerance) in [
        (PosteriorMean::default().build(Arc::new(plant.clone()), &prior()), 0.001),
        (Mcmc::default().build_for_plant(&plant, &prior()), 0.2),
        (ParticleFilter::new(5000).build(&plant, &prior()), 0.35),
    ] {
        let estimate = estimator.unwrap().estimate(&record).unwrap();
        let found = [estimate.values()[0], estimate.interval(0).unwrap().lower];
        for (found, expected) in found.into_iter().zip([ended / exposure, law.inverse_cdf(0.025)]) {
            assert!((found - expected).abs() < tolerance * deviation, "{found} against {expected}");
        }
    }
}

#[test]
fn gaussian_methods_refuse_the_model_and_name_one_that_suits() {
    let plant = Plant::new(Waits);
    let prior = prior();
    for built in [
        Pem::new(1).build(&plant, &prior),
        Ekf::default().build(&plant, &prior),
        Ukf::default().build(&plant, &prior),
    ] {
        assert!(built.err().unwrap().to_string().contains("`mle`"));
    }
}

#[test]
fn an_estimator_that_has_not_opted_in_refuses_an_irregular_record() {
    struct Own;
    impl Estimator for Own {
        fn estimate_into(&self, _: &Record, _: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
            estimate.set(&[1.0], &prior())
        }
    }
    let record = censored_waits().0;
    let refusal = Failure::UnsupportedRecord(Irregular::TIMES.and(Irregular::CENSORING));
    assert_eq!(Own.estimate(&record), Err(refusal.clone()));
    assert_eq!(Own.estimate_batch(&[record], 1), [Err(refusal)]);
}
