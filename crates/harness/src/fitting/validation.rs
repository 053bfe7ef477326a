//! Judging an estimate by its free run on a record that it has not seen.

use ts_base::internal::contained;
use ts_base::{Record, Sharing, Warning};

use super::answer::Answer;
use super::free_run::{FreeRun, free_run, rmse};
use crate::experiment::Experiment;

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

/// The free run from the starting state that suits the record's first samples, if there is one to estimate.
fn from_own_start(
    experiment: &Experiment,
    theta: &[f64],
    measured: &Record,
) -> Result<Option<FreeRun>, String> {
    let Some(plant) = experiment.model.plant() else { return Ok(None) };
    let restarted = contained(|| plant.free_run_from_own_start(theta, measured))?;
    let restarted = restarted.map_err(|failure| failure.to_string())?;
    if restarted.samples == 0 {
        return Ok(None);
    }
    Ok(Some(FreeRun { rmse: rmse(&restarted.outputs, measured)?, outputs: restarted.outputs }))
}

/// Gives an answer its free runs and their errors, or a warning that says why there are none.
pub(super) fn validate(
    experiment: &Experiment,
    sharing: &Sharing,
    measured: &Record,
    answer: &mut Answer,
    notify: &dyn Fn(&str),
) {
    let Ok(estimate) = &answer.result else { return };
    let theta = typical_parameters(sharing, estimate.values());
    match free_run(experiment, &theta, measured) {
        Ok(run) => {
            answer.validation_rmse = Some(run.rmse);
            answer.free_run = Some(run.outputs);
        }
        Err(cause) => answer.findings.push((Warning::ValidationFailed, cause)),
    }
    match from_own_start(experiment, &theta, measured) {
        Ok(Some(run)) => {
            answer.validation_rmse_own_start = Some(run.rmse);
            answer.free_run_own_start = Some(run.outputs);
        }
        Err(cause) if answer.free_run.is_some() => notify(&format!(
            "note: {} has no run from the validation record's own start: {cause}",
            answer.estimator
        )),
        _ => {}
    }
}
