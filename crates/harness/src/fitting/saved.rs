//! Training an estimator for a file, and applying one from a file.

use serde_json::Value as Json;
use ts_core::{Estimator, Failure, Irregular, Record, TsEstimator, Warning};

use super::answer::Answer;
use super::training::{train_aloud, try_model};
use crate::error::Error;
use crate::experiment::times::even_step;
use crate::experiment::{Experiment, Recipe};
use crate::study::watch::Reason;

/// The notes of an estimator file that have its name and its model.
const NAME_NOTE: &str = "name";
const MODEL_NOTE: &str = "model";
/// A record's step is the model's within this share.
const STEP_TOLERANCE: f64 = 1e-3;

impl Experiment {
    /// Trains the TS estimator of this name for records of `samples`, or else of the experiment's
    /// last length.
    pub fn train(
        &self,
        name: &str,
        samples: Option<usize>,
        notify: &dyn Fn(&str),
    ) -> Result<TsEstimator, Error> {
        let Recipe::Trained(settings, None) = &self.contender(name)?.recipe else {
            return Err(Error::Input(format!(
                "{name} needs the model for each estimate, so it cannot be saved; choose a TS estimator \
                 without `refine`, or use `tsbench fit`"
            )));
        };
        let scenario = self.scenario_or_last(samples)?;
        try_model(self, &scenario)?;
        if let Some(fault) = self.check_seeds(&scenario)? {
            notify(&format!("warning: {fault}"));
        }
        let estimator = train_aloud(name, settings, &scenario, self.seed, notify)?;
        Ok(estimator
            .with_note(NAME_NOTE, name)
            .with_note("experiment", &self.name)
            .with_note(MODEL_NOTE, &self.resolved_model().to_string()))
    }
}

/// The `sample_time` of the equations that the estimator was trained on.
fn sample_time(estimator: &TsEstimator) -> Option<f64> {
    let model: Json = serde_json::from_str(estimator.provenance().notes.get(MODEL_NOTE)?).ok()?;
    model.pointer("/model/equations/sample_time")?.as_f64()
}

fn reason(failure: &Failure) -> Reason {
    (failure.code(), failure.to_string())
}

/// The record as the estimator takes it: without even times, if it was trained without times.
fn suit_times(estimator: &TsEstimator, record: Record, notify: &dyn Fn(&str)) -> Result<Record, Reason> {
    let refusal = |advice: &str| {
        let (status, message) = reason(&Failure::UnlikeTraining("times"));
        (status, format!("{message}. {advice}"))
    };
    let needs_times = estimator.irregular().contains(Irregular::TIMES);
    let step = match record.times() {
        None if needs_times => {
            return Err(refusal("The record has no times; choose their column with --time"));
        }
        Some(times) if !needs_times => even_step(times),
        _ => None,
    };
    let Some(step) = step else { return Ok(record) };
    if let Some(trained) =
        sample_time(estimator).filter(|trained| (step / trained - 1.0).abs() > STEP_TOLERANCE)
    {
        return Err(refusal(&format!("Their step is {step}, and the model's `sample_time` was {trained}")));
    }
    notify("note: the times are even and the estimator was trained without times, so they are not used");
    Ok(record.without_times())
}

/// Applies a trained estimator to a record, whose reader gave these `warnings`.
pub fn apply(estimator: &TsEstimator, record: Record, warnings: &[Warning], notify: &dyn Fn(&str)) -> Answer {
    let name = estimator.provenance().notes.get(NAME_NOTE).map_or("TS", String::as_str);
    let estimate = |record| estimator.estimate(&record).map_err(|failure| reason(&failure));
    Answer::new(name, suit_times(estimator, record, notify).and_then(estimate), warnings)
}
