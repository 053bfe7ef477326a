//! The files of a fit.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};
use ts_base::Warning;
use ts_base::internal::{Files, Guard, contained};
use ts_report::{FitAnswer, FitReport};

use super::answer::Answer;
use super::checks::has_uncertain_start;
use super::fit::Measurements;
use super::outcome::Fit;
use crate::{Error, Experiment};

/// The most simulations for a band where the model is outside code, which may be slow.
const FEW_SIMULATIONS: usize = 79;

const FREE_RUNS: [&str; 3] = ["free-run.svg", "free-run.pdf", "free-run.csv"];
/// What every report has. Its figures depend on the answers.
const IN_EVERY_REPORT: [&str; 5] =
    ["report.html", "appendix.tex", "tables/fit.md", "tables/fit.tex", "tables/fit.csv"];

impl Experiment {
    fn report_guard(&self, data_files: &[PathBuf]) -> Guard {
        ts_report::fit_guard().reading(&self.files).reading(data_files)
    }

    /// Finds before a fit to `data` whether its [free runs](Fit::write_free_runs) could be written.
    pub(crate) fn check_free_runs(&self, data: &Measurements, folder: &Path) -> Result<(), Error> {
        let names = if data.validation.is_some() { &FREE_RUNS[..] } else { &[] };
        Ok(self.report_guard(&data.files).check_folder(folder, names)?)
    }

    /// Finds before a fit to `data` whether its [report](Fit::write_report) could be written into a folder.
    pub fn check_report_folder(&self, data: &Measurements, folder: &Path) -> Result<(), Error> {
        self.check_free_runs(data, folder)?;
        let guard = self.report_guard(&data.files);
        let mut names = guard.earlier_names(folder);
        names.retain(|name| !FREE_RUNS.contains(&name.as_str()));
        names.extend(IN_EVERY_REPORT.map(str::to_owned));
        Ok(guard.check_folder(folder, &names)?)
    }
}

impl Fit {
    fn guard(&self) -> Guard {
        self.basis.experiment.report_guard(&self.basis.files)
    }

    fn free_run_files(&self) -> Result<Files, Error> {
        let Some(measured) = &self.basis.validation else { return Ok(Files::new()) };
        let runs: Vec<_> =
            self.answers.iter().map(|each| (each.estimator.as_str(), each.free_run.as_deref())).collect();
        Ok(ts_report::free_run_files(&self.signature.outputs, measured, &runs)?)
    }

    /// Draws the free runs over the validation record, if there was one, as `free-run.svg`, `.pdf` and `.csv`.
    pub fn write_free_runs(&self, folder: &Path) -> Result<(), Error> {
        let files = self.free_run_files()?;
        if files.is_empty() { Ok(()) } else { Ok(self.guard().add_to_folder(folder, &files)?) }
    }

    /// Writes the [free runs](Self::write_free_runs), `report.html`, `appendix.tex`, `figures/` and `tables/`,
    /// whole or not at all. They replace an earlier fit's. It is an [`Error::Input`] if any other file has one of
    /// their names, or if the fit has read it.
    pub fn write_report(&self, folder: &Path) -> Result<(), Error> {
        let report = contained(|| self.report().files())
            .map_err(|panic| Error::Failed(format!("the report could not be made: {panic}")))??;
        Ok(self.guard().write_folder(folder, &[self.free_run_files()?, report].concat())?)
    }

    /// The estimators that have no answer yet.
    fn unfinished(&self) -> Vec<&str> {
        let mut names = self.basis.experiment.names();
        names.retain(|name| self.answers.iter().all(|answer| answer.estimator != *name));
        names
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
        if !self.unfinished().is_empty() {
            notes.push(format!(
                "The fit ended before these estimators had finished: {}.",
                self.unfinished().join(", ")
            ));
        }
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
        let is_outside = self.basis.experiment.has_outside_model();
        // Whoever has interrupted a fit will not wait for outside code, which may be what hung.
        if answer.has_finding(Warning::CheckFailed) || (is_outside && !self.unfinished().is_empty()) {
            0
        } else if is_outside {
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
