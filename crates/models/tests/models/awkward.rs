//! Maximum likelihood under wide priors, and on likelihoods with corners, edges or many peaks.

use std::sync::Arc;

use serde_json::json;
use ts_baselines::{Mle, Plant, cramer_rao};
use ts_core::{Estimate, Record, Warning};

use crate::written::{assert_relative, blank, mean, plant, simulate};
use crate::{assert_close, prior, stream};

fn curve(value: &str, parameters: &[&str]) -> Plant {
    plant(json!({"outputs": {"y": {"value": value}}}), parameters)
}

fn fit(plant: &Plant, ranges: &[(&str, f64, f64)], record: &Record, index: u64) -> Estimate {
    let estimator = Mle::default().build(Arc::new(plant.clone()), &prior(ranges)).unwrap();
    let mut estimate = Estimate::default();
    estimator.estimate_into(record, stream(index), &mut estimate).unwrap();
    estimate
}

fn standard_error(estimate: &Estimate, parameter: usize) -> f64 {
    let interval = estimate.interval(parameter).unwrap();
    (interval.upper - interval.lower) / (2.0 * 1.96)
}

#[test]
fn a_wide_prior_does_not_move_the_maximum() {
    let plant = curve("poisson(rate)", &["rate"]);
    let record = simulate(&plant, &[2.0], blank(200, 1), 0);
    let rate = mean(record.output(0));
    for high in [10.0, 1e4] {
        let estimate = fit(&plant, &[("rate", 0.01, high)], &record, 0);
        let error = (rate / 200.0).sqrt();
        assert_close(&[estimate.values()[0], standard_error(&estimate, 0)], &[rate, error], 0.01 * error);
    }
}

#[test]
fn laplaces_location_is_the_median_with_its_standard_error() {
    let plant = curve("laplace(centre, scale)", &["centre", "scale"]);
    for index in 0..10 {
        let record = simulate(&plant, &[2.0, 1.0], blank(101, 1), index);
        let mut sorted = record.output(0).to_vec();
        sorted.sort_by(f64::total_cmp);
        let scale = mean(&sorted.iter().map(|value| (value - sorted[50]).abs()).collect::<Vec<_>>());
        let estimate = fit(&plant, &[("centre", 0.0, 5.0), ("scale", 0.2, 5.0)], &record, index);
        assert_close(estimate.values(), &[sorted[50], scale], 0.02);
        assert_relative(&[standard_error(&estimate, 0)], &[scale / 101f64.sqrt()], 0.1);
        assert_eq!(estimate.warnings(), []);
    }
}

#[test]
fn laplaces_bound_is_the_squared_scale_over_the_samples() {
    let plant = curve("laplace(centre, scale)", &["centre", "scale"]);
    let records: Vec<_> = (0..40).map(|index| simulate(&plant, &[2.0, 1.5], blank(100, 1), index)).collect();
    let prior = prior(&[("centre", 0.0, 5.0), ("scale", 0.2, 5.0)]);
    let bound = cramer_rao(&plant, &prior, &[2.0, 1.5], &records).unwrap();
    assert_relative(&bound[..1], &[1.5 * 1.5 / 100.0], 0.01);
}

#[test]
fn a_maximum_at_a_corner_of_the_mean_has_no_narrow_interval() {
    // The counts are symmetric about the tip, and a high one there pins the maximum.
    let plant = curve("poisson(100 - abs(t - tip))", &["tip"]);
    let deviation = |sample: i32| if sample == 20 { 30 } else { 10 * (2 * (sample % 2) - 1) };
    let counts: Vec<f64> = (0..=40).map(|k: i32| f64::from(100 - (k - 20).abs() + deviation(k))).collect();
    let estimate = fit(&plant, &[("tip", 5.0, 36.0)], &Record::new(&[], &[counts]).unwrap(), 0);
    let information: f64 = (0..=40).map(|k: i32| f64::from(100 - (k - 20).abs()).recip()).sum();
    assert_close(estimate.values(), &[20.0], 0.05);
    assert_relative(&[standard_error(&estimate, 0)], &[information.sqrt().recip()], 0.25);
}

#[test]
fn an_estimate_at_an_edge_of_the_likelihood_warns() {
    let plant = curve("least + exponential(excess)", &["least", "excess"]);
    for index in 0..10 {
        let record = simulate(&plant, &[2.0, 1.0], blank(50, 1), index);
        let estimate = fit(&plant, &[("least", 0.0, 5.0), ("excess", 0.1, 5.0)], &record, index);
        let is_warned = estimate.warnings().contains(&Warning::NotConverged);
        assert!(is_warned || estimate.interval(0).is_none(), "{estimate:?}");
    }
}

#[test]
fn other_minima_of_like_height_do_not_confirm_the_best() {
    let plant = curve("normal(size*sin(speed*t), sd)", &["size", "speed", "sd"]);
    let ranges = [("size", 0.0, 3.0), ("speed", 0.1, 3.0), ("sd", 0.1, 2.0)];
    let is_silently_wrong = |&index: &u64| {
        let record = simulate(&plant, &[1.0, 0.73, 0.5], blank(200, 1), index);
        let estimate = fit(&plant, &ranges, &record, index);
        (estimate.values()[1] - 0.73).abs() > 0.005 && estimate.warnings().is_empty()
    };
    // Two starts may still reach one wrong minimum by chance.
    let wrong = (0..40).filter(is_silently_wrong).count();
    assert!(wrong <= 4, "{wrong}");
}
