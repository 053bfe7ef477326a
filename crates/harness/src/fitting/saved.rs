//! Training an estimator for a file, and applying one from a file.

use std::ops::RangeInclusive;
use std::path::Path;

use serde_json::Value as Json;
use ts_base::{Estimator, Failure, Irregular, Record, Scenario, Warning, Watch};
use ts_core::{TsEstimator, TsSettings};

use super::answer::Answer;
use super::draws::add_draws;
use super::training::{tell_outcome, train_aloud, try_model};
use crate::error::Error;
use crate::experiment::times::even_step;
use crate::experiment::{Experiment, Recipe};
use crate::study::{Study, now};
use crate::watch::Reason;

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
        self.train_watched(name, samples, notify, &|_| {})
    }

    /// As [`train`](Self::train), with reports of its progress.
    pub fn train_watched(
        &self,
        name: &str,
        samples: Option<usize>,
        notify: &dyn Fn(&str),
        watch: Watch,
    ) -> Result<TsEstimator, Error> {
        let settings = self.plain_ts(name)?;
        let scenario = self.tried_scenario(samples, notify)?;
        Ok(self.noted(train_aloud(name, settings, &scenario, self.seed, notify, watch)?, name))
    }

    /// As [`train_watched`](Self::train_watched), for records of [any of these
    /// lengths](TsSettings::train_for_lengths).
    pub fn train_for_lengths(
        &self,
        name: &str,
        lengths: RangeInclusive<usize>,
        notify: &dyn Fn(&str),
        watch: Watch,
    ) -> Result<TsEstimator, Error> {
        let settings = self.plain_ts(name)?;
        let scenario = self.tried_scenario(Some(*lengths.end()), notify)?;
        notify(&format!(
            "training {name} for {} to {} samples, on {} simulations for each factor of 3 in length",
            lengths.start(),
            lengths.end(),
            settings.train_size
        ));
        let estimator = settings.train_for_lengths(&scenario, lengths, self.seed, watch)?;
        tell_outcome(name, &estimator, notify);
        Ok(self.noted(estimator, name))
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

    /// What [`train`](Self::train) would give, taken from the stored work of a [run](Self::run) in `folder`.
    pub fn trained_in(
        &self,
        folder: &Path,
        name: &str,
        samples: Option<usize>,
    ) -> Result<TsEstimator, Error> {
        self.plain_ts(name)?;
        let mut alone = self.clone();
        alone.samples = vec![self.scenario_or_last(samples)?.samples()];
        alone.contenders = vec![self.contender(name)?.clone()];
        let estimator = Study::new(&alone, folder, now())?.stored_estimator().ok_or_else(|| {
            let cause = format_args!(
                "no run here has stored {name} for this model, length, seed and version, with these settings"
            );
            Error::in_file(folder, cause)
        })?;
        Ok(self.noted(estimator, name))
    }

    fn plain_ts(&self, name: &str) -> Result<&TsSettings, Error> {
        match &self.contender(name)?.recipe {
            Recipe::Trained(settings, None) => Ok(settings),
            _ => Err(Error::Input(format!(
                "{name} needs the model for each estimate, so it cannot be saved; choose a TS estimator \
                 without `refine`, or use `tsbench fit`"
            ))),
        }
    }

    fn noted(&self, estimator: TsEstimator, name: &str) -> TsEstimator {
        estimator
            .with_note(NAME_NOTE, name)
            .with_note("experiment", &self.name)
            .with_note(MODEL_NOTE, &self.resolved_model().to_string())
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
    apply_with_draws(estimator, record, warnings, None, notify)
}

/// As [`apply`], with `draw_count` draws from the posterior.
pub fn apply_with_draws(
    estimator: &TsEstimator,
    record: Record,
    warnings: &[Warning],
    draw_count: Option<usize>,
    notify: &dyn Fn(&str),
) -> Answer {
    let name = estimator.provenance().notes.get(NAME_NOTE).map_or("TS", String::as_str);
    let record = match suit_times(estimator, record, notify) {
        Ok(record) => record,
        Err(refusal) => return Answer::new(name, Err(refusal), warnings),
    };
    let mut answer =
        Answer::new(name, estimator.estimate(&record).map_err(|failure| reason(&failure)), warnings);
    if let Some(count) = draw_count {
        add_draws(&mut answer, estimator, &record, estimator.prior(), count, estimator.provenance().seed);
    }
    answer
}
