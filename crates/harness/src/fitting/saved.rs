//! Training an estimator for a file, and applying one from a file.

use std::path::Path;

use serde_json::Value as Json;
use ts_base::{Estimator, Failure, Irregular, Record, Scenario};
use ts_core::{TsEstimator, TsSettings};
use ts_data::{Sampling, even_step};

use super::answer::Answer;
use super::draws::add_draws;
use super::options::{ApplyOptions, TrainOptions};
use super::training::{Trainer, try_model};
use crate::error::Error;
use crate::experiment::times::sampling;
use crate::experiment::{Experiment, Recipe};
use crate::study::{Study, now};
use crate::timeout::{Reason, reason};

/// The notes of an estimator file that have its name and its model.
const NAME_NOTE: &str = "name";
const MODEL_NOTE: &str = "model";
/// A record's step is the model's within this share.
const STEP_TOLERANCE: f64 = 1e-3;

impl Experiment {
    /// How the model takes its samples, for [`Layout::sampling`](crate::Layout).
    pub fn sampling(&self) -> Sampling {
        self.identity.as_ref().map_or(Sampling::Even, sampling)
    }

    /// Trains the TS estimator of this name, with the notes that its file needs.
    pub fn train_with(&self, name: &str, options: TrainOptions) -> Result<TsEstimator, Error> {
        let TrainOptions { samples, from, listener } = options;
        let settings = self.plain_ts(name)?;
        let longest = samples.as_ref().map(|lengths| *lengths.end());
        let range = samples.filter(|lengths| lengths.start() != lengths.end());
        let estimator = match from {
            Some(_) if range.is_some() => {
                let cause = "--from takes one length in --samples, since a study trains for each on its own";
                return Err(Error::Input(cause.to_owned()));
            }
            Some(folder) => self.stored_in(folder, name, longest)?,
            None => {
                let scenario = &self.tried_scenario(longest, listener.notify)?;
                Trainer { name, scenario, seed: self.seed, listener }.train(settings, range)?
            }
        };
        Ok(estimator
            .with_note(NAME_NOTE, name)
            .with_note("experiment", &self.name)
            .with_note(MODEL_NOTE, &self.resolved_model().to_string()))
    }

    fn tried_scenario(&self, samples: Option<usize>, notify: &dyn Fn(&str)) -> Result<Scenario, Error> {
        let scenario = self.scenario_or_last(samples)?;
        try_model(self, &scenario)?;
        if let Some(fault) = self.check_seeds(&scenario)? {
            let warning = fault.warning();
            notify(&format!("warning: {}: {}", warning.code(), warning.message(scenario.signature())));
        }
        Ok(scenario)
    }

    /// The estimator that a [run](Self::run) has stored in `folder`.
    fn stored_in(&self, folder: &Path, name: &str, samples: Option<usize>) -> Result<TsEstimator, Error> {
        let mut alone = self.clone();
        alone.samples = vec![self.scenario_or_last(samples)?.samples()];
        alone.specs = vec![self.spec(name)?.clone()];
        Study::new(&alone, folder, now())?.stored_estimator().ok_or_else(|| {
            let cause = format_args!(
                "no run here has stored {name} for this model, length, seed and version, with these settings"
            );
            Error::in_file(folder, cause)
        })
    }

    fn plain_ts(&self, name: &str) -> Result<&TsSettings, Error> {
        match &self.spec(name)?.recipe {
            Recipe::Trained(settings, None) => Ok(settings),
            _ => Err(Error::Input(format!(
                "{name} needs the model for each estimate, so it cannot be saved; choose a TS estimator \
                 without `refine`, or use `tsbench fit`"
            ))),
        }
    }
}

/// How the model that an estimator was trained on takes its samples, for [`Layout::sampling`](crate::Layout).
pub fn sampling_of(estimator: &TsEstimator) -> Sampling {
    let note = estimator.provenance().notes.get(MODEL_NOTE);
    let settings: Option<Json> = note.and_then(|note| serde_json::from_str(note).ok());
    settings.map_or(Sampling::Even, |settings| sampling(&settings["model"]))
}

/// The record as the estimator takes it: without even times, if it was trained without times.
fn suit_times(estimator: &TsEstimator, record: Record, notify: &dyn Fn(&str)) -> Result<Record, Reason> {
    let refusal = |advice: &str| {
        let (status, message) = reason(Failure::UnlikeTraining("times"));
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
    if let Some(trained) = sampling_of(estimator).sample_time()
        && (step / trained - 1.0).abs() > STEP_TOLERANCE
    {
        return Err(refusal(&format!("Their step is {step}, and the model's `sample_time` was {trained}")));
    }
    notify("note: the times are even and the estimator was trained without times, so they are not used");
    Ok(record.without_times())
}

/// Applies a trained estimator to a record.
pub fn apply_with(estimator: &TsEstimator, record: Record, options: ApplyOptions) -> Answer {
    let ApplyOptions { warnings, draws, listener } = options;
    let name = estimator.provenance().notes.get(NAME_NOTE).map_or("TS", String::as_str);
    let record = match suit_times(estimator, record, listener.notify) {
        Ok(record) => record,
        Err(refusal) => return Answer::new(name, Err(refusal), warnings),
    };
    let mut answer = Answer::new(name, estimator.estimate(&record).map_err(reason), warnings);
    answer.name_huge_value(&record, estimator.signature());
    if let Some(count) = draws {
        add_draws(&mut answer, estimator, &record, estimator.prior(), count, estimator.provenance().seed);
    }
    answer
}
