//! Running every estimator of an experiment on measured records.

use std::path::PathBuf;
use std::sync::Arc;

use ts_base::internal::contained;
use ts_base::{Derived, Estimator, Failure, Irregular, Record, Scenario, Sharing, Signature, Warning};

use super::answer::Answer;
use super::checks::{Checks, Subject, compare_last};
use super::draws::{add_draws, keep_shown_draws};
use super::options::{FitOptions, Listener};
use super::outcome::{Fit, FitBasis};
use super::scores::score;
use super::training::{Trainer, try_model};
use super::validation::validate;
use crate::error::Error;
use crate::experiment::times::dropping_note;
use crate::experiment::{EstimatorSpec, Experiment};
use crate::integration;
use crate::study::TRAINING_FAILED;
use crate::timeout::{Reason, TimeLimited, reason};

/// What a fit is given.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Measurements {
    /// One record, or several of the same system.
    pub records: Vec<Record>,
    /// What their reader noticed. Every estimate carries these.
    pub warnings: Vec<Warning>,
    /// A record on which to judge each estimate by its free run.
    pub validation: Option<Record>,
    /// The files that the records were read from. The report replaces none of them.
    pub files: Vec<PathBuf>,
}

impl From<Record> for Measurements {
    fn from(record: Record) -> Self {
        Self { records: vec![record], ..Self::default() }
    }
}

/// The joined records, and all that the estimators need for them.
struct FitProblem<'a> {
    experiment: &'a Experiment,
    sharing: Sharing,
    /// The experiment with the model and the prior of the joint parameters.
    joint: Experiment,
    record: Arc<Record>,
    scenario: Scenario,
}

/// The status of settings that are sound, and do not suit this record.
fn unsuited(cause: impl ToString) -> Reason {
    (Failure::UnsupportedRecord(Irregular::NONE).code(), cause.to_string())
}

/// The times of records as they were given, end to end, if each has some.
fn own_times(records: &[Record]) -> Option<Vec<f64>> {
    records.iter().map(Record::times).collect::<Option<Vec<_>>>().map(|times| times.concat())
}

impl<'a> FitProblem<'a> {
    fn new(experiment: &'a Experiment, records: &[Record]) -> Result<Self, Error> {
        let sharing = Sharing::new(&experiment.prior, &experiment.per_record, records.len())?;
        let record = Arc::new(Record::join(records)?);
        let mut joint = experiment.clone();
        if records.len() > 1 {
            joint.model = experiment.model.for_records(&sharing);
            joint.prior = sharing.joint_prior(&experiment.prior)?;
        }
        joint.truth = vec![None; joint.prior.dimension()];
        let scenario =
            Scenario::like(joint.model.simulator(), joint.prior.clone(), &record)?.with_sharing(&sharing);
        try_model(experiment, &scenario)?;
        Ok(Self { experiment, sharing, joint, record, scenario })
    }

    fn build(&self, spec: &EstimatorSpec, listener: Listener) -> Result<Box<dyn Estimator>, Reason> {
        if let Some(settings) = spec.training() {
            settings.check_record(&self.scenario, &self.record).map_err(reason)?;
        }
        let trainer = Trainer { name: &spec.name, scenario: &self.scenario, seed: self.joint.seed, listener };
        let build = || match spec.training().zip(spec.rounds) {
            Some((settings, rounds)) => trainer.in_rounds(settings, &self.record, rounds),
            None => spec.build(&self.joint.model, &self.scenario, |settings| trainer.train(settings, None)),
        };
        match contained(build) {
            Ok(Ok(estimator)) => Ok(estimator),
            Ok(Err(Error::Input(cause))) => Err(unsuited(cause)),
            Ok(Err(error)) => Err((TRAINING_FAILED, error.to_string())),
            Err(panic) => Err(("panicked", panic)),
        }
    }

    fn checks(&self) -> Checks<'_> {
        Checks::new(&self.joint, &self.scenario, &self.record)
    }

    fn answer(
        &self,
        spec: &EstimatorSpec,
        estimator: Box<dyn Estimator>,
        warnings: &[Warning],
        options: FitOptions,
    ) -> (Answer, Subject) {
        let limited = TimeLimited::new(estimator, &self.joint);
        let mut result = limited.estimate_aloud(&self.record, options.listener.on_progress).result;
        if let Ok(estimate) = &mut result {
            integration::check_fit(self.experiment, &self.sharing, &limited, &self.record, estimate);
        }
        let mut answer = Answer::new(&spec.name, result, warnings);
        if let Some(count) = options.draws {
            add_draws(
                &mut answer,
                limited.estimator(),
                &self.record,
                &self.joint.prior,
                count,
                self.joint.seed,
            );
        }
        keep_shown_draws(&mut answer, limited.estimator(), &self.record, self.joint.seed);
        let subject = self.checks().subject(limited.estimator(), spec.properties.replays_input, &answer);
        (answer, subject)
    }
}

impl Experiment {
    /// The names of the parameters and derived quantities in a fit to so many records.
    pub(crate) fn joint_quantities(&self, records: usize) -> Result<Vec<String>, Error> {
        let sharing = Sharing::new(&self.prior, &self.per_record, records)?;
        let prior = if records > 1 { sharing.joint_prior(&self.prior)? } else { self.prior.clone() };
        Ok(prior.names().chain(prior.derived().iter().map(Derived::name)).map(str::to_owned).collect())
    }

    /// Runs each estimator, at the last point of its sweep, on the records together. TS is trained
    /// with their inputs, times, gaps and censoring. An estimator that fails or does not suit them has
    /// an answer that says so. Each estimate is checked against the records and against the others.
    pub fn fit_with(&self, data: Measurements, options: FitOptions) -> Result<Fit, Error> {
        let notify = options.listener.notify;
        self.check_settings()?;
        let Measurements { records, warnings, validation, files } = data;
        let times = own_times(&records);
        let validation_times = own_times(validation.as_slice());
        let several = records.len() > 1;
        let has_unused_times = warnings.contains(&Warning::UnevenTime);
        let suit = |label: &str, record| self.suit_record(label, record, has_unused_times, notify);
        let label =
            |index: usize| if several { format!("record {}", index + 1) } else { "the record".to_owned() };
        let records = records.into_iter().enumerate().map(|(index, record)| suit(&label(index), record));
        let records: Vec<Record> = records.collect::<Result<_, _>>()?;
        let validation = validation.map(|record| suit("the validation record", record)).transpose()?;

        let problem = FitProblem::new(self, &records)?;
        if validation.is_some() && !problem.sharing.shares_all() {
            notify("note: the validation record takes the mean of each `per_record` parameter's estimates");
        }
        // A simulator that cannot work at all fails each estimator that needs it, with its own reason.
        let seed_fault =
            contained(|| problem.joint.check_seeds(&problem.scenario)).ok().and_then(Result::ok).flatten();
        let mut fit = Fit::new(FitBasis {
            experiment: problem.joint.clone(),
            scenario: problem.scenario.clone(),
            record: problem.record.clone(),
            times,
            validation,
            validation_times,
            files,
        });
        for name in self.names() {
            let spec = problem.joint.spec(name)?;
            let (mut answer, subject) = match problem.build(spec, options.listener) {
                Ok(estimator) => problem.answer(spec, estimator, &warnings, options),
                Err(reason) => (Answer::new(name, Err(reason), &warnings), Subject::default()),
            };
            answer.name_huge_value(&problem.record, &fit.signature);
            answer.findings.extend(seed_fault.map(|fault| (fault.warning(), String::new())));
            score(&problem.joint, &problem.record, &mut answer);
            if let Some(measured) = &fit.basis.validation {
                validate(self, &problem.sharing, measured, &mut answer, notify);
            }
            problem.checks().run(&mut answer, &subject, &fit.answers, notify);
            fit.answers.push(answer);
            compare_last(&mut fit.answers, &fit.signature);
            options.on_answer.inspect(|on_answer| on_answer(&fit));
        }
        Ok(fit)
    }

    /// Checks a record's channels, and gives it the times that the model is to follow: its own, or else
    /// the experiment's if they are as many and the file had no others.
    fn suit_record(
        &self,
        label: &str,
        record: Record,
        has_unused_times: bool,
        notify: &dyn Fn(&str),
    ) -> Result<Record, Error> {
        let wrong = |cause: &dyn std::fmt::Display| Error::Input(format!("{label}: {cause}"));
        let Signature { inputs, outputs, .. } = self.model.signature();
        record.require_shape(inputs.len(), outputs.len()).map_err(|failure| wrong(&failure))?;
        match (record.times(), &self.times) {
            (Some(times), _) if !self.model.simulator().uses_times() => {
                let note = dropping_note("--time", times).map_err(|invalid| wrong(&invalid))?;
                notify(&format!("note: {label}: {note}"));
                Ok(record.without_times())
            }
            (None, Some(times)) if times.len() == record.samples() && !has_unused_times => {
                notify(&format!("note: {label} has no times of its own, and takes the experiment's `times`"));
                Ok(record.with_times(times.clone())?)
            }
            (None, Some(times)) => Err(wrong(&format_args!(
                "the experiment's {} `times` may not be those of its {} samples; choose its own with --time",
                times.len(),
                record.samples()
            ))),
            _ => Ok(record),
        }
    }
}
