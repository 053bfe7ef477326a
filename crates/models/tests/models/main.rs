//! The three kinds of model, against independent answers.

mod awkward;
mod batches;
mod built_in;
mod draws;
mod equations;
mod faults;
mod inputs;
mod integration;
mod laws;
mod matrices;
mod own_start;
#[cfg(unix)]
mod program;
mod published;
mod residuals;
mod sensitivities;
mod written;

use ts_core::*;

fn prior(parameters: &[(&str, f64, f64)]) -> Prior {
    Prior::new(parameters.iter().map(|&(name, low, high)| (name, Distribution::Uniform(low, high)))).unwrap()
}

fn theta_prior() -> Prior {
    prior(&[("theta", -0.9, 0.9)])
}

fn stream(index: u64) -> Stream {
    Stream::new(3, Purpose::Test, index)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "{found:?} against {expected:?}");
}

/// The two reference records, with what numpy, statsmodels and filterpy compute on them.
fn references() -> [(&'static str, Record, serde_json::Value); 2] {
    let expected: serde_json::Value = serde_json::from_str(include_str!("reference/expected.json")).unwrap();
    [
        ("controlled", include_str!("reference/controlled.csv")),
        ("controlled-as-printed", include_str!("reference/controlled-as-printed.csv")),
    ]
    .map(|(name, text)| {
        let column = |j| {
            text.lines()
                .skip(1)
                .map(|line| line.split(',').nth(j).unwrap().parse().unwrap())
                .collect::<Vec<f64>>()
        };
        (name, Record::new(&[column(0)], &[column(1)]).unwrap(), expected[format!("{name}.csv")].clone())
    })
}

fn numbers(value: &serde_json::Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(numbers).collect())
}

/// Checks a form of a controlled plant against the reference Kalman filter and EKF.
fn assert_filters_match(plant: &ts_baselines::Plant, record: &Record, expected: &serde_json::Value) {
    use ts_baselines::Likelihood;
    for case in expected["kalman"].as_array().unwrap() {
        let theta = numbers(&case["theta"]);
        assert_close(
            &[plant.log_likelihood(&theta, record).unwrap()],
            &numbers(&case["log_likelihood"]),
            1e-8,
        );
        let error = plant.mean_squared_prediction_error(&theta, record).unwrap();
        assert_close(&[error], &numbers(&case["mean_squared_prediction_error"]), 1e-8);
    }
    for case in expected["ekf"].as_array().unwrap() {
        let mut ekf = ts_baselines::Ekf::default();
        ekf.start = case["theta_start"].as_f64().map(Into::into);
        ekf.parameter_variance = case["theta_variance"].as_f64().map(Into::into);
        ekf.drift_variance = Some(1e-6.into());
        let estimate = ekf.build(plant, &theta_prior()).unwrap().estimate(record).unwrap();
        assert_close(estimate.values(), &numbers(&case["final_theta"]), 1e-8);
    }
}
