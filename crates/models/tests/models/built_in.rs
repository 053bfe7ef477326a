use ts_baselines::{Mle, PosteriorMean, cramer_rao};
use ts_core::compress::{Arx, FirstStage, Quantiles};
use ts_core::*;
use ts_models::Model;

use crate::{assert_close, assert_filters_match, numbers, prior, references, stream, theta_prior};

#[test]
fn arx_its_hac_errors_and_quantiles_match_the_reference() {
    for (_, record, expected) in references() {
        let (mut arx, fit) = (Arx::new(5, 5, 1), &expected["arx_5_5"]);
        arx.log_variance = true;
        let features = FirstStage::from(arx.clone()).features(&record).unwrap().values;
        assert_close(&features[..10], &numbers(&fit["coefficients"]), 1e-8);
        assert_close(&[features[10].exp()], &numbers(&fit["mean_squared_residual"]), 1e-8);
        let covariance = FirstStage::from(arx).covariance(&record, Some(10)).unwrap();
        let errors: Vec<f64> = (0..10).map(|k| covariance[k][k].sqrt()).collect();
        assert_close(&errors, &numbers(&fit["hac_10_lags_standard_errors"]), 1e-8);
        let quantiles = FirstStage::from(Quantiles::new(5)).features(&record).unwrap().values;
        assert_eq!(quantiles, numbers(&expected["quantiles_5_of_y"]));
    }
}

#[test]
fn the_kalman_filter_the_ekf_and_the_posterior_mean_match_the_reference() {
    for (name, record, expected) in references() {
        let model = Model::built_in(name).unwrap();
        assert_filters_match(model.plant().unwrap(), &record, &expected);
        let quadrature = PosteriorMean::default().build(model.likelihood().unwrap(), &theta_prior()).unwrap();
        assert_close(
            quadrature.estimate(&record).unwrap().values(),
            &numbers(&expected["posterior_mean"]),
            1e-8,
        );
    }
}

#[test]
fn maximum_likelihood_on_simulated_records_reaches_the_bound() {
    let cases = [
        ("snr", prior(&[("theta", 2.0, 10.0)]), vec![5.0], vec![50.0]),
        // N·variance is 0.6079·k² and 1.1087·(λ/k)².
        (
            "weibull",
            prior(&[("shape", 0.5, 10.0), ("scale", 0.5, 200.0)]),
            vec![2.0, 80.0],
            vec![2.431_708, 1_773.864],
        ),
    ];
    for (name, prior, theta, bound) in cases {
        let model = Model::built_in(name).unwrap();
        let scenario = Scenario::new(model.simulator(), prior.clone(), Vec::new(), 1000).unwrap();
        let records: Vec<_> =
            (0..2000).map(|index| scenario.simulate(&theta, stream(index)).unwrap()).collect();
        let computed = cramer_rao(&*model.likelihood().unwrap(), &prior, &theta, &records[..1]).unwrap();
        let estimates =
            Mle::default().build(model.likelihood().unwrap(), &prior).unwrap().estimate_batch(&records, 0);
        for j in 0..theta.len() {
            assert_close(&[1000.0 * computed[j] / bound[j]], &[1.0], 1e-5);
            let error =
                estimates.iter().map(|estimate| (estimate.as_ref().unwrap().values()[j] - theta[j]).powi(2));
            assert_close(&[error.sum::<f64>() / 2000.0 / computed[j]], &[1.0], 0.1);
        }
    }
}

#[test]
fn each_law_has_the_density_and_the_likelihood_of_its_quantiles() {
    for (name, theta) in [("snr", vec![3.0]), ("weibull", vec![0.7, 12.0])] {
        let model = Model::built_in(name).unwrap();
        let law = model.marginal().unwrap();
        let (value, slope) = (
            law.quantile(&theta, 0.3),
            (law.quantile(&theta, 0.30001) - law.quantile(&theta, 0.29999)) / 2e-5,
        );
        assert_close(&[law.density(&theta, value) * slope], &[1.0], 1e-6);
        let log = model
            .likelihood()
            .unwrap()
            .log_likelihood(&theta, &Record::new(&[], &[[value]]).unwrap())
            .unwrap();
        assert_close(&[log.exp() * slope], &[1.0], 1e-6);
    }
}

#[test]
fn weibull_lives_that_are_equal_or_not_positive_are_failures() {
    let (model, prior) =
        (Model::built_in("weibull").unwrap(), prior(&[("shape", 0.5, 10.0), ("scale", 0.5, 200.0)]));
    let mle = Mle::default().build(model.likelihood().unwrap(), &prior).unwrap();
    let failure = |lives: [f64; 3]| mle.estimate(&Record::new(&[], &[lives]).unwrap()).unwrap_err();
    assert_eq!(failure([1.0, 0.0, 2.0]), Failure::NotPositive { output: 0, sample: 1 });
    assert!(failure([2.0; 3]).to_string().contains("equal"));
}
