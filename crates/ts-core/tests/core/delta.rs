use ts_core::compress::{Arx, Covariances, FirstStage, Marginal, Moments, Quantiles};
use ts_core::regress::{Mixture, Polynomial};
use ts_core::*;

use crate::{lag, normal, record_at};

const RUNS: usize = 3000;

/// The covariance of the estimates over many records, and the mean of what the records predict.
fn measured_and_predicted(estimator: &TsEstimator, scenario: &Scenario, theta: &[f64]) -> [Vec<Vec<f64>>; 2] {
    let records: Vec<_> = (0..RUNS as u64).map(|index| record_at(scenario, theta, index)).collect();
    let estimates: Vec<_> = records.iter().map(|record| estimator.estimate(record).unwrap()).collect();
    let predictions: Vec<_> =
        records[..200].iter().map(|record| estimator.covariance(record).unwrap()).collect();
    let mean = |j: usize| estimates.iter().map(|estimate| estimate.values()[j]).sum::<f64>() / RUNS as f64;
    let product = |i: usize, j: usize| {
        estimates.iter().map(|e| e.values()[i] * e.values()[j]).sum::<f64>() / RUNS as f64
    };
    let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
        (0..theta.len()).map(|i| (0..theta.len()).map(|j| entry(i, j)).collect()).collect()
    };
    [
        matrix(&|i, j| product(i, j) - mean(i) * mean(j)),
        matrix(&|i, j| predictions.iter().map(|covariance| covariance[i][j]).sum::<f64>() / 200.0),
    ]
}

/// 3000 runs measure a variance to 2.6%.
fn assert_agree([measured, predicted]: &[Vec<Vec<f64>>; 2]) {
    for i in 0..measured.len() {
        for j in 0..measured.len() {
            let scale = (measured[i][i] * measured[j][j]).sqrt();
            assert!(
                (measured[i][j] - predicted[i][j]).abs() < 0.1 * scale,
                "{measured:?} against {predicted:?}"
            );
        }
    }
}

struct NormalLaw;

impl Marginal for NormalLaw {
    fn quantile(&self, theta: &[f64], probability: f64) -> f64 {
        let quartile = 0.674_489_750_196_081_7;
        theta[0] + theta[1] * quartile * (4.0 * probability - 2.0)
    }

    fn density(&self, theta: &[f64], value: f64) -> f64 {
        (-0.5 * ((value - theta[0]) / theta[1]).powi(2)).exp() / (theta[1] * std::f64::consts::TAU.sqrt())
    }
}

#[test]
fn the_quantile_covariance_matches_monte_carlo_from_the_record_and_from_the_law() {
    let (scenario, theta) = (normal(2000), [0.3, 2.0]);
    let estimator = TsSettings::new(Quantiles::new(3), Polynomial::new(2))
        .with_train_size(3000)
        .train(&scenario, 1)
        .unwrap();
    let both = measured_and_predicted(&estimator, &scenario, &theta);
    assert_agree(&both);
    assert_agree(&[both[0].clone(), estimator.covariance_under(&NormalLaw, &theta).unwrap()]);
}

#[test]
fn the_moment_covariance_matches_monte_carlo() {
    let scenario = normal(1000);
    let estimator = TsSettings::new(Moments::new(4), Polynomial::new(2))
        .with_train_size(3000)
        .train(&scenario, 1)
        .unwrap();
    assert_agree(&measured_and_predicted(&estimator, &scenario, &[0.3, 2.0]));
}

#[test]
fn the_sandwich_matches_monte_carlo_where_the_residuals_are_coloured() {
    let scenario = lag(2000);
    for mut settings in [
        TsSettings::new(Arx::new(1, 1, 1), Polynomial::new(3)),
        TsSettings::new(Arx::new(2, 2, 1), Mixture::new(8)),
        TsSettings::new(FirstStage::from(Covariances::new(2)), Polynomial::new(2)),
    ] {
        settings.hac_lags = Some(30);
        let estimator = settings.with_train_size(4000).train(&scenario, 1).unwrap();
        assert_agree(&measured_and_predicted(&estimator, &scenario, &[0.6]));
    }
}
