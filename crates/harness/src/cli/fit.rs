//! `tsbench fit`.

use std::cell::RefCell;
use std::path::PathBuf;

use ts_base::{Invalid, Signature, limits};

use super::arrivals::Arrivals;
use super::draws::DrawOptions;
use super::output::{no_estimate, read_aloud};
use super::{default_folder, split_names, with_progress};
use crate::study::slurm::shell_line;
use crate::{Error, Experiment, FitOptions, Layout, Measurements};

/// Run every estimator of an experiment on measured records, and write a report
///
/// TS is trained with the records' own lengths, inputs, times, gaps and censoring. Each result is shown as
/// it finishes, and is not lost to Ctrl-C.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tsbench fit weibull.toml lives.txt
  tsbench fit heater.toml monday.csv tuesday.csv --time seconds --draws posterior.csv
  tsbench fit tanks.toml tanks.csv --input uEst --output yEst \\
      --validate tanks.csv --validate-input uVal --validate-output yVal")]
pub(super) struct Fit {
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

impl Fit {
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
        let mut data = Measurements::default();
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

    fn write_files(&self, fit: &crate::Fit, name: &str) -> Result<(), Error> {
        if self.no_report && self.validate.is_none() {
            return Ok(());
        }
        let folder = self.out.clone().map_or_else(|| default_folder(&format!("{name}-fit")), Ok)?;
        if self.no_report {
            fit.write_free_runs(&folder)?;
        } else {
            fit.write_report(&folder)?;
            eprintln!("the report is in {}", folder.join("report.html").display());
        }
        if self.validate.is_some() {
            eprintln!("the simulated and measured outputs are in {}", folder.join("free-run.svg").display());
        }
        Ok(())
    }

    /// Only a folder that was asked for can fail the command. One that holds other files of the report's
    /// names has still taken the figure of `--validate`.
    fn publish(&self, fit: &crate::Fit, name: &str) -> Result<(), Error> {
        let Err(error) = self.write_files(fit, name) else { return Ok(()) };
        let has_figure = self.validate.is_some() && matches!(error, Error::Input(_));
        if self.out.is_some() && !has_figure {
            return Err(error);
        }
        eprintln!("warning: there is no report: {error}; choose a folder with --out, or pass --no-report");
        Ok(())
    }

    pub(super) fn execute(mut self) -> Result<(), Error> {
        let mut experiment = Experiment::load_for_any_length(&self.experiment)?;
        experiment.keep_only(&split_names(&self.only, &experiment.names()))?;
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        if experiment.names().is_empty() {
            return Err(Error::in_file(&self.experiment, "it has no [[estimator]]"));
        }
        let draw_count =
            self.draws.count(self.data.iter().chain(&self.validate).chain([&self.experiment]))?;
        self.layout.sampling = experiment.sampling();
        let data = self.read(&experiment.model().signature())?;
        let paths: Vec<_> = self.data.iter().map(|path| path.to_string_lossy()).collect();
        let arrivals = RefCell::new(Arrivals::new(paths.join(", "), self.json, experiment.names().len()));
        let fit = with_progress(|listener| {
            let on_answer = |fit: &_| arrivals.borrow_mut().show(fit);
            experiment.fit_with(data, FitOptions { draws: draw_count, on_answer: Some(&on_answer), listener })
        });
        arrivals.into_inner().finish()?;
        let mut fit = fit?;
        fit.command = Some(command());

        let labelled: Vec<_> = fit.answers.iter().map(|answer| (answer.estimator.as_str(), answer)).collect();
        let draws_written = self.draws.write(&fit.signature, Some("estimator"), &labelled);
        self.publish(&fit, &experiment.name)?;
        draws_written?;
        match &fit.answers[0].result {
            Err(first) if fit.answers.iter().all(|answer| answer.result.is_err()) => Err(no_estimate(first)),
            _ => Ok(()),
        }
    }
}
