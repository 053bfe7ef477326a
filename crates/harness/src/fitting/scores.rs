//! How well an estimate explains the record that it was made from.

use ts_base::Record;
use ts_base::internal::contained;

use super::answer::Answer;
use super::free_run::{fit_percent, free_run};
use crate::experiment::Experiment;

/// Gives an answer those of its free run, likelihood and criteria that exist at its estimate.
pub(super) fn score(experiment: &Experiment, record: &Record, answer: &mut Answer) {
    let Ok(estimate) = &answer.result else { return };
    let theta = estimate.values();
    if let Ok(run) = free_run(experiment, theta, record) {
        let outputs = run.outputs.iter().enumerate();
        answer.fit_percent = outputs.map(|(output, series)| fit_percent(series, record, output)).collect();
        answer.estimation_rmse = Some(run.rmse);
        answer.estimation_run = Some(run.outputs);
    }

    let Some(likelihood) = experiment.model.likelihood() else { return };
    let evaluate = || {
        record.require_within(likelihood.accepts())?;
        likelihood.log_likelihood(theta, record)
    };
    let found = contained(evaluate).ok().and_then(Result::ok);
    let Some(log_likelihood) = found.filter(|value| value.is_finite()) else { return };
    let parameters = theta.len() as f64;
    let values = record.outputs().flatten().filter(|value| !value.is_nan()).count() as f64;
    answer.log_likelihood = Some(log_likelihood);
    answer.likelihood_is_exact = Some(likelihood.is_exact());
    answer.aic = Some(2.0 * parameters - 2.0 * log_likelihood);
    answer.bic = Some(parameters * values.ln() - 2.0 * log_likelihood);
}
