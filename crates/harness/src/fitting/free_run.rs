//! Simulating an estimate without noise on a record, and how far that is from the record.

use ts_base::internal::contained;
use ts_base::{Mark, Purpose, Record, Stream};

use crate::experiment::Experiment;

/// A model without a state-space form has the mean of this many simulations as its free run.
const SIMULATIONS: u64 = 50;

pub(super) struct FreeRun {
    pub(super) outputs: Vec<Vec<f64>>,
    pub(super) rmse: f64,
}

fn mean_simulation(experiment: &Experiment, theta: &[f64], record: &Record) -> Result<Vec<Vec<f64>>, String> {
    let simulator = experiment.model.simulator();
    let mut simulated = record.clone();
    let mut means = vec![vec![0.0; record.samples()]; record.shape().1];
    for index in 0..SIMULATIONS {
        let mut rng = Stream::new(experiment.seed, Purpose::Test, index).rng();
        simulator.simulate(theta, &mut simulated, &mut rng).map_err(|error| error.to_string())?;
        for (mean, value) in means.iter_mut().flatten().zip(simulated.outputs().flatten()) {
            *mean += value / SIMULATIONS as f64;
        }
    }
    Ok(means)
}

pub(super) fn free_run(experiment: &Experiment, theta: &[f64], record: &Record) -> Result<FreeRun, String> {
    let outputs = contained(|| match experiment.model.plant() {
        Some(plant) => plant.free_run(theta, record).map_err(|failure| failure.to_string()),
        None => mean_simulation(experiment, theta, record),
    })??;
    Ok(FreeRun { rmse: rmse(&outputs, record)?, outputs })
}

/// The samples at which an output is neither missing nor censored.
fn observed(record: &Record, output: usize) -> impl Iterator<Item = usize> {
    (0..record.samples()).filter(move |&sample| record.mark(output, sample) == Mark::Observed)
}

/// The Euclidean distance of an output's observed values from others.
fn distance(record: &Record, output: usize, other: impl Fn(usize) -> f64) -> f64 {
    let measured = record.output(output);
    observed(record, output).map(|sample| other(sample) - measured[sample]).fold(0.0, f64::hypot)
}

/// Over the observed values of all outputs.
pub(super) fn rmse(simulated: &[Vec<f64>], measured: &Record) -> Result<f64, String> {
    let mut norm = 0.0_f64;
    let mut count = 0_usize;
    for (output, series) in simulated.iter().enumerate() {
        norm = norm.hypot(distance(measured, output, |sample| series[sample]));
        count += observed(measured, output).count();
    }
    match count {
        0 => Err("every value of the record is missing or censored".to_owned()),
        _ if !norm.is_finite() => Err("the output overflowed or is not a number".to_owned()),
        _ => Ok(norm / (count as f64).sqrt()),
    }
}

/// 100·(1 − ‖y − ŷ‖/‖y − mean y‖) over an output's observed values, unless they are all the same.
pub(super) fn fit_percent(simulated: &[f64], measured: &Record, output: usize) -> Option<f64> {
    let values = || observed(measured, output).map(|sample| measured.output(output)[sample]);
    let first = values().next()?;
    values().find(|&value| value != first)?;
    let mean = values().sum::<f64>() / values().count() as f64;
    let share = distance(measured, output, |sample| simulated[sample]) / distance(measured, output, |_| mean);
    Some(100.0 * (1.0 - share)).filter(|percent| percent.is_finite())
}
