//! Judging an estimate by its free run on a record that it has not seen.

use ts_core::{Mark, Purpose, Record, Sharing, Stream};

use super::answer::Answer;
use crate::experiment::Experiment;

/// A model without a state-space form has the mean of this many simulations as its free run.
const FREE_RUN_SIMULATIONS: u64 = 50;

fn mean_simulation(experiment: &Experiment, theta: &[f64], record: &Record) -> Result<Vec<Vec<f64>>, String> {
    let simulator = experiment.model.simulator();
    let mut simulated = record.clone();
    let mut means = vec![vec![0.0; record.samples()]; record.shape().1];
    for index in 0..FREE_RUN_SIMULATIONS {
        let mut rng = Stream::new(experiment.seed, Purpose::Test, index).rng();
        simulator.simulate(theta, &mut simulated, &mut rng).map_err(|error| error.to_string())?;
        for (mean, value) in means.iter_mut().flatten().zip(simulated.outputs().flatten()) {
            *mean += value / FREE_RUN_SIMULATIONS as f64;
        }
    }
    Ok(means)
}

fn free_run(experiment: &Experiment, theta: &[f64], record: &Record) -> Result<Vec<Vec<f64>>, String> {
    match experiment.model.plant() {
        Some(plant) => plant.free_run(theta, record).map_err(|failure| failure.to_string()),
        None => mean_simulation(experiment, theta, record),
    }
}

/// Over the values of all outputs that are neither missing nor censored.
fn rmse(simulated: &[Vec<f64>], measured: &Record) -> Result<f64, String> {
    let mut norm = 0.0_f64;
    let mut count = 0_usize;
    for (output, series) in simulated.iter().enumerate() {
        for sample in (0..series.len()).filter(|&sample| measured.mark(output, sample) == Mark::Observed) {
            norm = norm.hypot(series[sample] - measured.output(output)[sample]);
            count += 1;
        }
    }
    match count {
        0 => Err("every value of the record is missing or censored".to_owned()),
        _ if !norm.is_finite() => Err("the output overflowed or is not a number".to_owned()),
        _ => Ok(norm / (count as f64).sqrt()),
    }
}

/// The model's parameters for a new record: one with a value for each record takes their mean.
fn typical_parameters(sharing: &Sharing, joint: &[f64]) -> Vec<f64> {
    let mut theta = sharing.select(joint, 0);
    for record in 1..sharing.records() {
        for (mean, value) in theta.iter_mut().zip(sharing.select(joint, record)) {
            *mean += (value - *mean) / (record + 1) as f64;
        }
    }
    theta
}

/// Gives an answer its free run and RMSE, or a warning that says why there are none.
pub(super) fn validate(experiment: &Experiment, sharing: &Sharing, measured: &Record, answer: &mut Answer) {
    let Ok(estimate) = &answer.result else { return };
    let theta = typical_parameters(sharing, estimate.values());
    let outcome = free_run(experiment, &theta, measured).and_then(|run| Ok((rmse(&run, measured)?, run)));
    match outcome {
        Ok((rmse, run)) => {
            answer.validation_rmse = Some(rmse);
            answer.free_run = Some(run);
        }
        Err(cause) => {
            let message = format!("the estimate cannot be simulated on the validation record: {cause}");
            answer.remarks.push(("validation-failed", message));
        }
    }
}
