//! The files of a fit.

use std::path::Path;

use serde_json::{Value as Json, json};
use ts_base::Warning;
use ts_base::internal::contained;
use ts_report::{FitAnswer, FitReport};

use super::answer::Answer;
use super::checks::has_uncertain_start;
use super::outcome::Fit;
use crate::error::Error;

/// The most simulations for a band where the model is outside code, which may be slow.
const FEW_SIMULATIONS: usize = 79;

impl Fit {
    /// Draws the free runs over the validation record, if there was one, as `free-run.svg` and `.pdf`.
    pub fn write_free_runs(&self, folder: &Path) -> Result<(), Error> {
        let Some(measured) = &self.basis.validation else { return Ok(()) };
        let runs: Vec<_> =
            self.answers.iter().map(|each| (each.estimator.as_str(), each.free_run.as_deref())).collect();
        Ok(ts_report::write_free_run(folder, &self.signature.outputs, measured, &runs)?)
    }

    /// Writes the [free runs](Self::write_free_runs), and then `report.html`, `appendix.tex`, `figures/` and
    /// `tables/`. They replace an earlier fit's. It is an [`Error::Input`] if any other file has one of their
    /// names, and that file is left alone.
    pub fn write_report(&self, folder: &Path) -> Result<(), Error> {
        self.write_free_runs(folder)?;
        match contained(|| self.report().write(folder)) {
            Ok(Err(occupied @ ts_report::Error::Occupied(_))) => Err(Error::Input(occupied.to_string())),
            Ok(written) => Ok(written?),
            Err(panic) => Err(Error::Failed(format!("the report could not be made: {panic}"))),
        }
    }

    fn report(&self) -> FitReport<'_> {
        let basis = self.basis.as_ref();
        let mut report = FitReport::new(&basis.experiment.name, &basis.scenario, &basis.record);
        report.version = crate::VERSION;
        report.seed = basis.experiment.seed;
        report.command = self.command.as_deref();
        report.settings = self.settings();
        report.notes = self.notes();
        report.times = basis.times.as_deref().or(basis.record.times());
        report.validation = basis.validation.as_ref();
        report.validation_times = basis.validation_times.as_deref().or_else(|| report.validation?.times());
        report.answers = self.answers.iter().map(|answer| self.reported(answer)).collect();
        report
    }

    fn settings(&self) -> Json {
        let experiment = &self.basis.experiment;
        let specs = self.answers.iter().filter_map(|answer| experiment.spec(&answer.estimator).ok());
        let mut settings = experiment.resolved_model();
        // A fit has the record's own inputs.
        settings.as_object_mut().map(|fields| fields.shift_remove("input"));
        settings["estimators"] =
            specs.map(|each| json!({ "name": each.name, "method": each.identity })).collect();
        settings
    }

    fn notes(&self) -> Vec<String> {
        let basis = self.basis.as_ref();
        let mut notes = Vec::new();
        if self.answers.iter().any(|answer| answer.likelihood_is_exact == Some(false)) {
            notes.push("The likelihood is the extended Kalman filter's approximation.".to_owned());
        }
        let first = self.answers.iter().find_map(|answer| answer.result.as_ref().ok());
        if first
            .is_some_and(|first| has_uncertain_start(&basis.experiment.model, first.values(), &basis.record))
        {
            let note =
                "Free runs and bands start from the model's initial state, without its initial variance.";
            notes.push(note.to_owned());
        }
        if self.answers.iter().any(|answer| answer.saw_feedback) {
            let note = "An input seems to answer to the outputs. Free runs and bands replay it, and so may miss \
                        the record even at a right estimate.";
            notes.push(note.to_owned());
        }
        notes
    }

    /// The one-step residuals, if the model has a predictor.
    fn residuals(&self, answer: &Answer) -> Option<Vec<Vec<f64>>> {
        let plant = self.basis.experiment.model.plant()?;
        let residuals = plant.residuals(answer.result.as_ref().ok()?.values(), &self.basis.record).ok()?;
        let with_gaps =
            |series: Vec<Option<f64>>| series.iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        Some(residuals.into_iter().map(with_gaps).collect())
    }

    fn simulations(&self, answer: &Answer) -> usize {
        if answer.has_finding(Warning::CheckFailed) {
            0
        } else if self.basis.experiment.has_outside_model() {
            FEW_SIMULATIONS
        } else {
            usize::MAX
        }
    }

    fn reported<'a>(&self, answer: &'a Answer) -> FitAnswer<'a> {
        let mut reported = FitAnswer::default();
        reported.estimator = &answer.estimator;
        reported.estimate = answer.result.as_ref().ok();
        reported.failure = answer.result.as_ref().err().map(|(status, cause)| (*status, cause.as_str()));
        reported.warnings = answer.placed_warnings(&self.signature);
        reported.draws = &answer.shown_draws;
        reported.simulations = self.simulations(answer);
        reported.free_run = answer.estimation_run.as_deref().unwrap_or_default();
        reported.rmse = answer.estimation_rmse;
        reported.fit_percent = &answer.fit_percent;
        reported.residuals = self.residuals(answer).unwrap_or_default();
        reported.log_likelihood = answer.log_likelihood;
        reported.aic = answer.aic;
        reported.bic = answer.bic;
        reported.validation = answer.free_run.as_deref().zip(answer.validation_rmse);
        reported.own_start_validation =
            answer.free_run_own_start.as_deref().zip(answer.validation_rmse_own_start);
        reported
    }
}
