//! What the tests of written models share.

use serde_json::Value;
use ts_baselines::Plant;
use ts_core::{Invalid, Record, Simulator};
use ts_models::Equations;

use crate::{prior, stream};

pub(crate) fn try_plant(equations: Value, parameters: &[&str]) -> Result<Plant, Invalid> {
    let ranges: Vec<_> = parameters.iter().map(|&name| (name, 0.0, 1.0)).collect();
    serde_json::from_value::<Equations>(equations).unwrap().compile(&prior(&ranges))
}

pub(crate) fn plant(equations: Value, parameters: &[&str]) -> Plant {
    try_plant(equations, parameters).unwrap()
}

/// A record without inputs, whose outputs are 0.
pub(crate) fn blank(samples: usize, outputs: usize) -> Record {
    Record::new(&[], &vec![vec![0.0; samples]; outputs]).unwrap()
}

/// A record of one input, whose one output is 0.
pub(crate) fn driven(input: &[f64]) -> Record {
    Record::new(&[input], &[&vec![0.0; input.len()]]).unwrap()
}

pub(crate) fn at_times(record: Record, times: &[f64]) -> Record {
    record.with_times(times.to_vec()).unwrap()
}

/// The first output of a run without noise.
pub(crate) fn free_run(plant: &Plant, theta: &[f64], record: &Record) -> Vec<f64> {
    plant.free_run(theta, record).unwrap().remove(0)
}

pub(crate) fn simulate(plant: &Plant, theta: &[f64], mut record: Record, index: u64) -> Record {
    plant.simulate(theta, &mut record, &mut stream(index).rng()).unwrap();
    record
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(crate) fn covariance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64 - mean(a) * mean(b)
}

/// The log density of N(mean, variance).
pub(crate) fn log_normal(value: f64, mean: f64, variance: f64) -> f64 {
    -0.5 * ((value - mean).powi(2) / variance + (std::f64::consts::TAU * variance).ln())
}

#[track_caller]
pub(crate) fn assert_relative(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= tolerance * expected.abs();
    let are_close = found.len() == expected.len() && found.iter().zip(expected).all(is_close);
    assert!(are_close, "{found:?} against {expected:?}");
}
