//! Which checks each answer gets, and the warnings that come of them.

use ts_base::internal::contained;
use ts_base::{Draws, Estimate, Estimator, Record, Scenario, Warning};
use ts_models::Model;

use super::feedback::{self, Feedback};
use super::mismatch::{self, Comparison};
use super::simulations::{SimulationSet, Simulations};
use super::statistics::ComparedPart;
use super::uncertainty::draws_from_intervals;
use super::wording;
use crate::draws;
use crate::experiment::Experiment;
use crate::fitting::answer::Answer;

const SIMULATIONS: usize = 399;
/// For outside code, which may be slow, and for long records.
const FEW_SIMULATIONS: usize = 99;
const LONG_RECORD: usize = 10_000;

/// What the checks need to know of an estimator beside its answer.
#[derive(Default)]
pub(in crate::fitting) struct Subject {
    replays_input: bool,
    /// Parameters that vary as much as the estimate is uncertain.
    draws: Draws,
}

/// The checks of one fit.
pub(in crate::fitting) struct Checks<'a> {
    model: &'a Model,
    record: &'a Record,
    simulations: Simulations<'a>,
    count: usize,
}

/// Whether the filters allow for an `initial_variance`, which simulations do not draw.
pub(in crate::fitting) fn has_uncertain_start(model: &Model, theta: &[f64], record: &Record) -> bool {
    let Some(plant) = model.plant() else { return false };
    let errors = contained(|| {
        let declared = plant.mean_squared_prediction_error(theta, record).ok();
        let simulated = plant.as_simulated().mean_squared_prediction_error(theta, record).ok();
        (declared, simulated)
    });
    errors.is_ok_and(|(declared, simulated)| declared != simulated)
}

impl<'a> Checks<'a> {
    /// `scenario` is that of `experiment`'s model, like `record`.
    pub(in crate::fitting) fn new(
        experiment: &'a Experiment,
        scenario: &'a Scenario,
        record: &'a Record,
    ) -> Self {
        let is_costly = experiment.has_outside_model() || record.samples() > LONG_RECORD;
        Self {
            model: &experiment.model,
            record,
            simulations: Simulations { scenario, seed: experiment.seed },
            count: if is_costly { FEW_SIMULATIONS } else { SIMULATIONS },
        }
    }

    /// Takes what is needed of an estimator, so that it need not be kept.
    pub(in crate::fitting) fn subject(
        &self,
        estimator: &dyn Estimator,
        replays_input: bool,
        answer: &Answer,
    ) -> Subject {
        let Ok(estimate) = &answer.result else { return Subject::default() };
        let Simulations { scenario, seed } = self.simulations;
        let stream = SimulationSet::Parameters.stream(seed, 0);
        let draws = match draws::checked(estimator, self.record, estimate, self.count, stream) {
            Ok(Some(posterior)) => posterior,
            _ => draws_from_intervals(estimate, scenario.prior(), self.count, &mut stream.rng()),
        };
        Subject { replays_input, draws }
    }

    /// Checks an answer against the record. The `earlier` ones may explain what looks like feedback.
    pub(in crate::fitting) fn run(
        &self,
        answer: &mut Answer,
        subject: &Subject,
        earlier: &[Answer],
        notify: &dyn Fn(&str),
    ) {
        let Ok(estimate) = &answer.result else { return };
        let signature = self.simulations.scenario.signature();
        let estimates = earlier.iter().flat_map(|answer| &answer.result).chain([estimate]);
        let estimates: Vec<_> = estimates.map(Estimate::values).collect();
        let feedback = feedback::detect(self.simulations, self.record, &estimates);
        answer.saw_feedback = feedback.is_some();
        let skip = |cause: &str| {
            notify(&format!("note: {} is not checked against the record: {cause}", answer.estimator));
        };
        if let Some(feedback) = feedback.filter(|_| subject.replays_input) {
            answer.findings.push((Warning::Feedback, feedback.evidence(signature)));
        }
        match feedback {
            Some(feedback) if feedback.is_from_past => skip(&feedback.evidence(signature)),
            _ => answer.findings.extend(self.mismatch(estimate, subject, feedback, &skip)),
        }
    }

    fn mismatch(
        &self,
        estimate: &Estimate,
        subject: &Subject,
        feedback: Option<Feedback>,
        skip: &dyn Fn(&str),
    ) -> Option<(Warning, String)> {
        let signature = self.simulations.scenario.signature();
        let theta = estimate.values();
        let finds_start = !subject.replays_input && has_uncertain_start(self.model, theta, self.record);
        let scope = if finds_start { ComparedPart::Settled } else { ComparedPart::Whole };
        match mismatch::compare(self.simulations, self.record, theta, &subject.draws, scope) {
            Ok(Comparison::Compared(excesses)) if excesses.is_empty() => None,
            Ok(Comparison::Compared(excesses)) => {
                let mut evidence = wording::mismatch_evidence(&excesses, signature);
                if let Some(feedback) = feedback {
                    evidence += &format!(". Feedback may be the cause: {}", feedback.evidence(signature));
                }
                Some((Warning::ModelMismatch, evidence))
            }
            Ok(Comparison::NoNoise) => {
                skip("its simulations have no noise");
                None
            }
            Err(cause) => Some((Warning::CheckFailed, cause)),
        }
    }
}
