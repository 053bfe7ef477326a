//! Every method on models whose answer has a closed form.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use ts_baselines::*;
use ts_core::compress::{Arx, Moments};
use ts_core::regress::Polynomial;
use ts_core::*;

/// x⁺ = x/2 + 10⁻⁴·large·u + w, with outputs x + 10⁴·small + v₁ and 2x + v₂. The parameters enter
/// linearly, so with a normal prior the posterior is that of a linear regression.
struct Linear;

impl Dynamics for Linear {
    const PARAMETERS: &[&str] = &["large", "small"];
    const INPUTS: &[&str] = &["u"];
    const OUTPUTS: &[&str] = &["first", "second"];
    const STATES: usize = 1;
    const LINEAR: bool = true;

    fn transition<S: Scalar>(&self, theta: &[S], state: &[S], input: &[f64], next: &mut [S]) {
        next[0] = state[0] * 0.5 + theta[0] * (1e-4 * input[0]);
    }

    fn observe<S: Scalar>(&self, theta: &[S], state: &[S], _input: &[f64], output: &mut [S]) {
        output.copy_from_slice(&[state[0] + theta[1] * 1e4, state[0] * 2.0]);
    }

    fn measurement_variance(&self, _theta: &[f64], variance: &mut [f64]) {
        variance.copy_from_slice(&[0.5, 2.0]);
    }

    fn process_variance(&self, _theta: &[f64], variance: &mut [f64]) {
        variance[0] = 0.3;
    }
}

const PRIOR_MEAN: [f64; 2] = [3e4, 1e-4];
const PRIOR_VARIANCE: [f64; 2] = [1e7, 1e-9];
const SAMPLES: usize = 60;

fn linear() -> (Plant, Prior, Record) {
    let law = |j: usize| Distribution::Normal { mean: PRIOR_MEAN[j], variance: PRIOR_VARIANCE[j] };
    let (plant, prior) = (Plant::new(Linear), Prior::new([("large", law(0)), ("small", law(1))]).unwrap());
    let scenario =
        Scenario::new(Arc::new(plant.clone()), prior.clone(), vec![Signal::WHITE], SAMPLES).unwrap();
    (plant, prior, scenario.simulate(&[3.2e4, 0.8e-4], Stream::new(1, Purpose::Test, 0)).unwrap())
}

/// The record as y = X·θ + noise of covariance C, with no filter: X, C and y.
fn regression(record: &Record) -> (DMatrix<f64>, DMatrix<f64>, DVector<f64>) {
    let response = DMatrix::from_fn(2 * SAMPLES, SAMPLES, |row, s| match row / 2 {
        t if s < t => (1 + row % 2) as f64 * 0.5f64.powi((t - s - 1) as i32),
        _ => 0.0,
    });
    let by_row = |values: [f64; 2]| DVector::from_fn(2 * SAMPLES, |row, _| values[row % 2]);
    let design = DMatrix::from_columns(&[
        &response * DVector::from_column_slice(record.input(0)) * 1e-4,
        by_row([1e4, 0.0]),
    ]);
    let covariance = &response * response.transpose() * 0.3 + DMatrix::from_diagonal(&by_row([0.5, 2.0]));
    (design, covariance, DVector::from_fn(2 * SAMPLES, |row, _| record.output(row % 2)[row / 2]))
}

/// The mean and standard deviations of the posterior, under `weight` times the prior's precision.
fn exact(record: &Record, weight: f64) -> (DVector<f64>, DVector<f64>) {
    let (design, covariance, outputs) = regression(record);
    let weighted = covariance.cholesky().unwrap().solve(&design);
    let prior = DMatrix::from_diagonal(&DVector::from_fn(2, |j, _| weight / PRIOR_VARIANCE[j]));
    let posterior = (weighted.tr_mul(&design) + &prior).cholesky().unwrap().inverse();
    (
        &posterior * (weighted.tr_mul(&outputs) + prior * DVector::from_column_slice(&PRIOR_MEAN)),
        posterior.diagonal().map(f64::sqrt),
    )
}

/// The estimate and its standard error are within `tolerance` standard deviations of the exact ones.
fn assert_near(
    estimator: &dyn Estimator,
    record: &Record,
    (mean, deviation): (DVector<f64>, DVector<f64>),
    tolerance: f64,
) {
    let estimate = estimator.estimate(record).unwrap();
    for j in 0..mean.len() {
        let interval = estimate.interval(j).unwrap();
        let found = [estimate.values()[j], (interval.upper - interval.lower) / (2.0 * 1.959_963_984_540_054)];
        let close = |found: f64, expected: f64| (found - expected).abs() <= tolerance * deviation[j];
        assert!(
            close(found[0], mean[j]) && close(found[1], deviation[j]),
            "{found:?} against {} ± {}",
            mean[j],
            deviation[j]
        );
    }
    assert_eq!(estimate.warnings(), []);
}

#[test]
fn both_kalman_filters_are_exact_on_a_linear_model_with_scales_eight_decades_apart() {
    let (plant, prior, record) = linear();
    let (ekf, ukf) = (Ekf::default(), Ukf::default());
    assert_near(&*ekf.build(&plant, &prior).unwrap(), &record, exact(&record, 1.0), 1e-9);
    assert_near(&*ukf.build(&plant, &prior).unwrap(), &record, exact(&record, 1.0), 1e-9);
}

#[test]
fn the_particle_filter_approaches_the_kalman_filter() {
    let (plant, prior, record) = linear();
    assert_near(
        &*ParticleFilter::new(20_000).build(&plant, &prior).unwrap(),
        &record,
        exact(&record, 1.0),
        0.1,
    );
}

#[test]
fn quadrature_gives_the_posterior_also_when_it_has_to_zoom() {
    let (plant, prior, record) = linear();
    let quadrature = PosteriorMean::default().build(Arc::new(plant.clone()), &prior).unwrap();
    assert_near(&*quadrature, &record, exact(&record, 1.0), 0.03);
    let wide = Prior::new([
        ("large", Distribution::Uniform(-1e6, 1e6)),
        ("small", Distribution::Uniform(-0.1, 0.1)),
    ])
    .unwrap();
    assert_near(
        &*PosteriorMean::default().build(Arc::new(plant), &wide).unwrap(),
        &record,
        exact(&record, 0.0),
        0.03,
    );
}

#[test]
fn mcmc_gives_the_posterior_on_the_exact_likelihood_and_on_particles() {
    let (plant, prior, record) = linear();
    let mut settings = Mcmc::default();
    settings.effective_size = Some(3000);
    let mcmc = settings.build_for_plant(&plant, &prior).unwrap();
    assert_near(&*mcmc, &record, exact(&record, 1.0), 0.06);
    let estimate = mcmc.estimate(&record).unwrap();
    assert!(estimate.mixing().iter().all(|mixing| mixing.r_hat < 1.02 && mixing.effective_size >= 3000.0));

    settings.particles = Some(10);
    settings.max_draws = Some(20_000);
    assert_near(&*settings.build_for_plant(&plant, &prior).unwrap(), &record, exact(&record, 1.0), 0.06);
    settings.max_draws = Some(100);
    let short = settings.build_for_plant(&plant, &prior).unwrap().estimate(&record).unwrap();
    assert_eq!(short.warnings(), [Warning::NotConverged]);
}

#[test]
fn the_likelihood_with_gaps_is_that_of_the_regression_without_their_rows() {
    let (plant, _, whole) = linear();
    let is_missing = |row: &usize| row.is_multiple_of(7) || (40..50).contains(row);
    let output = |j: usize| {
        (0..SAMPLES)
            .map(|t| if is_missing(&(2 * t + j)) { f64::NAN } else { whole.output(j)[t] })
            .collect::<Vec<_>>()
    };
    let record = Record::with_gaps(&[whole.input(0).to_vec()], &[output(0), output(1)]).unwrap();
    let kept: Vec<usize> = (0..2 * SAMPLES).filter(|row| !is_missing(row)).collect();
    let (design, covariance, outputs) = regression(&whole);
    let errors = (outputs - design * DVector::from_column_slice(&PRIOR_MEAN)).select_rows(&kept);
    let factor = covariance.select_rows(&kept).select_columns(&kept).cholesky().unwrap();
    let constant = kept.len() as f64 * std::f64::consts::TAU.ln();
    let expected = -0.5 * (errors.dot(&factor.solve(&errors)) + factor.ln_determinant() + constant);
    assert!((plant.log_likelihood(&PRIOR_MEAN, &record).unwrap() - expected).abs() < 1e-9);

    let joined = Record::join(&[record, whole.clone()]).unwrap();
    let sum = expected + plant.log_likelihood(&PRIOR_MEAN, &whole).unwrap();
    assert!((plant.log_likelihood(&PRIOR_MEAN, &joined).unwrap() - sum).abs() < 1e-9);
}

#[test]
fn refinement_takes_a_crude_ts_estimate_to_the_posterior_mean() {
    let (plant, prior, record) = linear();
    let scenario = Scenario::new(Arc::new(plant.clone()), prior, vec![Signal::WHITE], SAMPLES).unwrap();
    let first_stage = compress::FirstStage::from(Arx::new(0, 1, 1)).and(Moments::new(1));
    let ts =
        TsSettings::new(first_stage, Polynomial::new(1)).with_train_size(2000).train(&scenario, 1).unwrap();
    assert_near(
        &*Refinement::default().build(ts, Arc::new(plant)).unwrap(),
        &record,
        exact(&record, 1.0),
        0.02,
    );
}

#[test]
fn the_likelihood_its_maximum_and_the_bound_are_those_of_the_regression() {
    let (plant, prior, record) = linear();
    let (design, covariance, outputs) = regression(&record);
    let (factor, errors) =
        (covariance.cholesky().unwrap(), outputs - design * DVector::from_column_slice(&PRIOR_MEAN));
    let expected = -0.5 * (errors.dot(&factor.solve(&errors)) + factor.ln_determinant())
        - SAMPLES as f64 * std::f64::consts::TAU.ln();
    assert!((plant.log_likelihood(&PRIOR_MEAN, &record).unwrap() - expected).abs() < 1e-9);
    let bound = cramer_rao(&plant, &prior, &PRIOR_MEAN, std::slice::from_ref(&record)).unwrap();
    assert!((0..2).all(|j| (bound[j].sqrt() / exact(&record, 0.0).1[j] - 1.0).abs() < 1e-6));
    assert_near(&*Mle::default().build(Arc::new(plant), &prior).unwrap(), &record, exact(&record, 0.0), 1e-3);
}

#[test]
fn a_likelihood_without_its_own_score_is_maximised_by_differences() {
    struct Bare(Plant);
    impl Likelihood for Bare {
        fn names(&self) -> Signature {
            self.0.names()
        }

        fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
            self.0.log_likelihood(theta, record)
        }
    }
    let (plant, prior, record) = linear();
    assert_near(
        &*Mle::default().build(Arc::new(Bare(plant)), &prior).unwrap(),
        &record,
        exact(&record, 0.0),
        1e-3,
    );
}

/// x⁺ = pole·x + gain·u from x = start, y = x + v.
struct Lag;

impl Dynamics for Lag {
    const PARAMETERS: &[&str] = &["pole", "gain", "start"];
    const INPUTS: &[&str] = &["u"];
    const OUTPUTS: &[&str] = &["y"];
    const STATES: usize = 1;

    fn transition<S: Scalar>(&self, theta: &[S], state: &[S], input: &[f64], next: &mut [S]) {
        next[0] = theta[0] * state[0] + theta[1] * input[0];
    }

    fn observe<S: Scalar>(&self, _theta: &[S], state: &[S], _input: &[f64], output: &mut [S]) {
        output[0] = state[0];
    }

    fn measurement_variance(&self, _theta: &[f64], variance: &mut [f64]) {
        variance[0] = 0.01;
    }

    fn initial_state<S: Scalar>(&self, theta: &[S], state: &mut [S]) {
        state[0] = theta[2];
    }
}

fn lag(theta: &[f64], input: Signal) -> (Plant, Prior, Record) {
    let laws = [
        Distribution::Uniform(-0.9, 0.9),
        Distribution::LogUniform(0.01, 100.0),
        Distribution::Uniform(0.0, 9.0),
    ];
    let (plant, prior) = (Plant::new(Lag), Prior::new(Lag::PARAMETERS.iter().copied().zip(laws)).unwrap());
    let scenario = Scenario::new(Arc::new(plant.clone()), prior.clone(), vec![input], 300).unwrap();
    (plant, prior, scenario.simulate(theta, Stream::new(1, Purpose::Test, 0)).unwrap())
}

#[test]
fn pem_recovers_a_noise_free_record_with_either_predictor() {
    let theta = [0.7, 2.0, 5.0];
    let (plant, prior, noisy) = lag(&theta, Signal::WHITE);
    let record = Record::new(&[noisy.input(0)], &[&plant.free_run(&theta, &noisy).unwrap()[0]]).unwrap();
    for predictor in [Predictor::Kalman, Predictor::OutputError] {
        let mut pem = Pem::new(1);
        pem.predictor = predictor;
        let estimate = pem.build(&plant, &prior).unwrap().estimate(&record).unwrap();
        assert!(
            estimate.values().iter().zip(theta).all(|(found, true_value)| (found - true_value).abs() < 1e-9),
            "{estimate:?}"
        );
    }
}

#[test]
fn pem_stops_on_a_bound_and_names_what_the_record_cannot_tell() {
    let (plant, prior, record) = lag(&[0.5, 2.0, 12.0], Signal::WHITE);
    let pem = Pem::new(3).build(&plant, &prior).unwrap();
    let estimate = pem.estimate(&record).unwrap();
    assert_eq!((estimate.values()[2], estimate.warnings()), (9.0, &[Warning::AtBound { parameter: 2 }][..]));
    let estimate = pem.estimate(&lag(&[0.5, 2.0, 5.0], Signal::Recorded(vec![0.0; 300])).2).unwrap();
    let expected = [Warning::NotIdentified { parameter: 1 }, Warning::InputNotExciting { input: 0 }];
    assert_eq!((estimate.interval(1), estimate.warnings()), (None, &expected[..]));
}

#[test]
fn the_filters_learn_an_initial_state_and_report_divergence() {
    let (plant, prior, record) = lag(&[0.5, 2.0, 5.0], Signal::WHITE);
    let huge = Record::new(&[record.input(0)], &[&[1e200; 300]]).unwrap();
    for filter in
        [Ekf::default().build(&plant, &prior).unwrap(), Ukf::default().build(&plant, &prior).unwrap()]
    {
        assert!((filter.estimate(&record).unwrap().values()[2] - 5.0).abs() < 0.5);
        assert!(matches!(filter.estimate(&huge), Err(Failure::Diverged { .. })));
    }
}

#[test]
fn indirect_inference_on_a_sufficient_statistic_is_maximum_likelihood() {
    struct Level;
    impl Simulator for Level {
        fn signature(&self) -> Signature {
            Signature::new(&["level"], &[], &["y"])
        }

        fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
            record.output_mut(0).fill_with(|| theta[0].powi(3) + rng.normal());
            Ok(())
        }
    }
    let prior = Prior::new([("level", Distribution::Uniform(1.0, 3.0))]).unwrap();
    let mut settings = IndirectInference::new(Moments::new(1));
    settings.replications = 1000;
    let record = Record::new(&[], &[[8.0; 100]]).unwrap();
    let exact = (DVector::from_element(1, 2.0), DVector::from_element(1, 0.1 / 12.0));
    assert_near(&*settings.build(Arc::new(Level), &prior).unwrap(), &record, exact, 0.15);
}
