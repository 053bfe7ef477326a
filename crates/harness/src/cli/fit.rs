//! `tsbench fit`.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use ts_base::{Invalid, Signature, limits};

use super::arrivals::Arrivals;
use super::draws::DrawOptions;
use super::interruption::Interruption;
use super::output::{no_estimate, read_aloud};
use super::{default_folder, locked, make_default_folder, split_names, with_progress};
use crate::fitting::DrawsPlan;
use crate::progress::{Gauge, say};
use crate::study::slurm::shell_line;
use crate::{Error, Experiment, Fit, FitOptions, Layout, Measurements};

/// Run every estimator of an experiment on measured records, and write a report
///
/// TS is trained with the records' own lengths, inputs, times, gaps and censoring. Each result is shown as
/// it finishes. Ctrl-C keeps the draws and the report of those that have.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tsbench fit weibull.toml lives.txt
  tsbench fit heater.toml monday.csv tuesday.csv --time seconds --draws posterior.csv
  tsbench fit tanks.toml tanks.csv --input uEst --output yEst \\
      --validate tanks.csv --validate-input uVal --validate-output yVal")]
pub(super) struct FitCommand {
    /// The experiment file
    experiment: PathBuf,
    /// The data files, one record in each, which are fitted together
    #[arg(required = true)]
    data: Vec<PathBuf>,
    #[command(flatten)]
    layout: Layout,
    /// Run only these estimators
    #[arg(long, value_name = "NAME,…")]
    only: Vec<String>,
    /// The seed, in place of the file's
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Print a JSON object on a line for each estimator
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    draws: DrawOptions,
    /// A record on which to simulate each estimate without noise, for its RMSE and a figure
    #[arg(long, value_name = "DATA")]
    validate: Option<PathBuf>,
    /// Its input column [default: as --input]
    #[arg(long, value_name = "COL", requires = "validate")]
    validate_input: Vec<String>,
    /// Its output column [default: as --output]
    #[arg(long, value_name = "COL", requires = "validate")]
    validate_output: Vec<String>,
    /// Its time column [default: as --time]
    #[arg(long, value_name = "COL", requires = "validate")]
    validate_time: Option<String>,
    /// The folder for the report [default: results/NAME-fit]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write no report; --validate still draws its figure
    #[arg(long)]
    no_report: bool,
}

/// This process's command line, from `fit` on.
fn command() -> String {
    let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    shell_line(["tsbench".to_owned()].into_iter().chain(words.skip_while(|word| word != "fit")))
}

/// What goes into the folder.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    Nothing,
    FreeRuns,
    Report,
}

impl FitCommand {
    fn validation_layout(&self) -> Layout {
        let mut layout = self.layout.clone();
        if !self.validate_input.is_empty() {
            layout.inputs.clone_from(&self.validate_input);
        }
        if !self.validate_output.is_empty() {
            layout.outputs.clone_from(&self.validate_output);
        }
        layout.time = self.validate_time.clone().or(layout.time);
        layout
    }

    fn read(&self, signature: &Signature) -> Result<Measurements, Error> {
        Invalid::unless_at_most("DATA", self.data.len(), limits::RECORDS, "records")?;
        let files = self.data.iter().chain(&self.validate).cloned().collect();
        let mut data = Measurements { files, ..Measurements::default() };
        for path in &self.data {
            let reading = read_aloud(path, signature, &self.layout)?;
            data.records.push(reading.record);
            data.warnings.extend(reading.warnings);
        }
        if let Some(path) = &self.validate {
            let reading = read_aloud(path, signature, &self.validation_layout())?;
            data.validation = Some(reading.record);
            data.warnings.extend(reading.warnings);
        }
        Ok(data)
    }

    fn folder(&self, experiment: &Experiment) -> PathBuf {
        self.out.clone().unwrap_or_else(|| default_folder(&format!("{}-fit", experiment.name)))
    }

    /// Only a folder that was asked for can fail the command.
    fn excuse(&self, error: Error) -> Result<(), Error> {
        if self.out.is_some() {
            return Err(error);
        }
        warn_of_no_report(&error);
        Ok(())
    }

    /// Finds before the work what the folder can take. One that holds other files of the report's names still
    /// takes the figure of `--validate`.
    fn plan_folder(&self, experiment: &Experiment, data: &Measurements) -> Result<Contents, Error> {
        let folder = &self.folder(experiment);
        if let Err(error) = experiment.check_free_runs(data, folder) {
            return self.excuse(error).map(|()| Contents::Nothing);
        }
        let without_report = if self.validate.is_some() { Contents::FreeRuns } else { Contents::Nothing };
        if self.no_report {
            return Ok(without_report);
        }
        match experiment.check_report_folder(data, folder) {
            Ok(()) => return Ok(Contents::Report),
            Err(error @ Error::Input(_)) if self.validate.is_some() => warn_of_no_report(&error),
            Err(error) => self.excuse(error)?,
        }
        Ok(without_report)
    }

    fn write_folder(&self, fit: &Fit, contents: Contents, folder: &Path) -> Result<(), Error> {
        if contents == Contents::Nothing {
            return Ok(());
        }
        self.out.is_none().then(make_default_folder).transpose()?;
        if contents == Contents::Report {
            fit.write_report(folder)?;
            say(format_args!("the report is in {}", folder.join("report.html").display()));
        } else {
            fit.write_free_runs(folder)?;
        }
        if self.validate.is_some() {
            say(format_args!(
                "the simulated and measured outputs are in {}",
                folder.join("free-run.svg").display()
            ));
        }
        Ok(())
    }

    fn experiment(&self) -> Result<Experiment, Error> {
        let mut experiment = Experiment::load_for_any_length(&self.experiment)?;
        experiment.keep_only(&split_names(&self.only, &experiment.names()))?;
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        if experiment.names().is_empty() {
            return Err(Error::in_file(&self.experiment, "it has no [[estimator]]"));
        }
        Ok(experiment)
    }

    pub(super) fn execute(mut self) -> Result<(), Error> {
        let experiment = self.experiment()?;
        let names = experiment.names();
        self.layout.sampling = experiment.sampling();
        let data = self.read(&experiment.model().signature())?;
        let inputs = [&data.files[..], &experiment.files].concat();
        let draws =
            self.draws.plan(&experiment.joint_quantities(data.records.len())?, Some("estimator"), inputs)?;
        let contents = self.plan_folder(&experiment, &data)?;

        let paths: Vec<_> = self.data.iter().map(|path| path.to_string_lossy()).collect();
        let arrivals = Mutex::new(Arrivals::new(paths.join(", "), self.json, names.len()));
        let (interruption, finished) = (Interruption::deferred(), Mutex::new(None));
        let work = || {
            let gauge = Gauge::new(format!("{}: ", names[0]), true);
            let on_answer = |fit: &Fit| {
                // The signal may have reached a program too, whose failure is then no answer.
                if !interruption.has_come() {
                    *locked(&finished) = Some(fit.clone());
                    gauge.turn_to(names.get(fit.answers.len()).unwrap_or(&""));
                    locked(&arrivals).show(fit);
                }
            };
            with_progress(&gauge, |listener| {
                let options = FitOptions { draws: self.draws.count(), on_answer: Some(&on_answer), listener };
                experiment.fit_with(data, options)
            })
        };
        // None of the three outputs is lost to the failure of another.
        let keep = || {
            let Some(mut fit) = locked(&finished).take() else { return Ok(()) };
            fit.command = Some(command());
            let printed = locked(&arrivals).finish(&fit);
            let drawn = draws.map_or(Ok(()), |plan| write_draws(plan, &fit));
            let reported = self.write_folder(&fit, contents, &self.folder(&experiment));
            let reported = reported.or_else(|error| self.excuse(error));
            let mut errors: Vec<_> = [printed, drawn, reported].into_iter().filter_map(Result::err).collect();
            let last = errors.pop();
            errors.iter().for_each(|error| say(format_args!("error: {error}")));
            last.map_or(Ok(()), Err)
        };
        let fit = interruption.run(work, keep)??;
        match &fit.answers[0].result {
            Err(first) if fit.answers.iter().all(|answer| answer.result.is_err()) => Err(no_estimate(first)),
            _ => Ok(()),
        }
    }
}

fn warn_of_no_report(error: &Error) {
    say(format_args!(
        "warning: there is no report: {error}; --out names another folder, and --no-report asks for none"
    ));
}

fn write_draws(plan: DrawsPlan, fit: &Fit) -> Result<(), Error> {
    let mut file = plan.begin()?;
    fit.answers.iter().try_for_each(|answer| file.add(&answer.estimator, answer, &|line| say(line)))?;
    file.finish()
}
