//! `tsbench fit`.

use std::path::PathBuf;
use std::sync::Arc;

use ts_core::{Estimate, Purpose, Record, Scenario, Signal, Stream};

use super::output::{Answer, no_estimate, print_answers, read_aloud};
use super::train::train_aloud;
use super::{default_folder, split_names};
use crate::study::TRAINING_FAILED;
use crate::study::watch::{Reason, Watched};
use crate::{Error, Experiment, Layout};

/// A model without a state-space form has the mean of this many simulations as its free run.
const FREE_RUN_SIMULATIONS: u64 = 50;

/// Run every estimator of an experiment on one measured record
///
/// TS is trained at the record's own length, and with its own inputs.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tsbench fit weibull.toml lives.txt
  tsbench fit tanks.toml tanks.csv --input uEst --output yEst \\
      --validate tanks.csv --validate-input uVal --validate-output yVal")]
pub(super) struct Fit {
    /// The experiment file
    experiment: PathBuf,
    /// The data file
    data: PathBuf,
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
    /// A record on which to simulate each estimate without noise, for its RMSE and a figure
    #[arg(long, value_name = "DATA")]
    validate: Option<PathBuf>,
    /// Its input column [default: as --input]
    #[arg(long, value_name = "COL", requires = "validate")]
    validate_input: Vec<String>,
    /// Its output column [default: as --output]
    #[arg(long, value_name = "COL", requires = "validate")]
    validate_output: Vec<String>,
    /// The folder for the figure [default: results/NAME-fit]
    #[arg(long, value_name = "DIR", requires = "validate")]
    out: Option<PathBuf>,
}

/// The experiment's model, driven by the inputs of a record.
fn scenario_of(experiment: &Experiment, record: &Record) -> Result<Scenario, Error> {
    let inputs = record.inputs().map(|input| Signal::Recorded(input.to_vec())).collect();
    Ok(Scenario::new(experiment.model.simulator(), experiment.prior.clone(), inputs, record.samples())?)
}

fn estimate(
    experiment: &Experiment,
    name: &str,
    record: &Arc<Record>,
) -> Result<Result<Estimate, Reason>, Error> {
    let scenario = scenario_of(experiment, record)?;
    Ok(
        match experiment
            .contender(name)?
            .build(&scenario, |settings| train_aloud(name, settings, &scenario, experiment.seed))
        {
            Ok(estimator) => {
                Watched::new(estimator, experiment).estimate(&[(0, record.clone())]).remove(0).result
            }
            // The settings were checked with the file, so only the record's length can be wrong for them.
            Err(Error::Input(message)) => Err(("too-short", message)),
            Err(error) => Err((TRAINING_FAILED, error.to_string())),
        },
    )
}

fn free_run(experiment: &Experiment, theta: &[f64], record: &Record) -> Result<Vec<Vec<f64>>, String> {
    if let Some(plant) = experiment.model.plant() {
        return plant.free_run(theta, record).map_err(|failure| failure.to_string());
    }
    let scenario = scenario_of(experiment, record).map_err(|error| error.to_string())?;
    let mut means = vec![vec![0.0; record.samples()]; record.shape().1];
    for index in 0..FREE_RUN_SIMULATIONS {
        let simulated = scenario
            .simulate(theta, Stream::new(experiment.seed, Purpose::Test, index))
            .map_err(|error| error.to_string())?;
        means
            .iter_mut()
            .flatten()
            .zip(simulated.outputs().flatten())
            .for_each(|(mean, value)| *mean += value / FREE_RUN_SIMULATIONS as f64);
    }
    Ok(means)
}

/// Over all outputs and samples.
fn rmse(simulated: &[Vec<f64>], measured: &Record) -> f64 {
    let errors = simulated
        .iter()
        .flatten()
        .zip(measured.outputs().flatten())
        .map(|(simulated, measured)| simulated - measured);
    errors.fold(0.0, f64::hypot) / ((measured.samples() * simulated.len()) as f64).sqrt()
}

impl Fit {
    fn validation_layout(&self) -> Layout {
        let either =
            |own: &Vec<String>, usual: &Vec<String>| if own.is_empty() { usual.clone() } else { own.clone() };
        let (inputs, outputs) = (
            either(&self.validate_input, &self.layout.inputs),
            either(&self.validate_output, &self.layout.outputs),
        );
        Layout { inputs, outputs, ..self.layout.clone() }
    }

    pub(super) fn execute(self) -> Result<(), Error> {
        let mut experiment = Experiment::load(&self.experiment)?;
        experiment.keep_only(&split_names(&self.only, &experiment.names()))?;
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        let signature = &experiment.model.signature();
        let record = Arc::new(read_aloud(&self.data, signature, &self.layout)?);
        let validation = self
            .validate
            .as_ref()
            .map(|path| read_aloud(path, signature, &self.validation_layout()))
            .transpose()?;

        let (mut answers, mut simulations) = (Vec::new(), Vec::new());
        for estimator in experiment.names() {
            let result = estimate(&experiment, estimator, &record)?;
            let mut answer = Answer {
                source: &self.data,
                estimator,
                signature,
                result,
                validation_rmse: None,
                remarks: Vec::new(),
            };
            let run = answer.result.as_ref().ok().zip(validation.as_ref()).map(|(estimate, measured)| {
                free_run(&experiment, estimate.values(), measured)
                    .inspect(|simulated| answer.validation_rmse = Some(rmse(simulated, measured)))
            });
            if let Some(Err(cause)) = &run {
                answer.remarks.push((
                    "validation-failed",
                    format!("the estimate cannot be simulated on the validation record: {cause}"),
                ));
            }
            simulations.push(run.and_then(Result::ok));
            answers.push(answer);
        }
        print_answers(&answers, self.json)?;
        if let Some(measured) = &validation {
            let folder =
                self.out.clone().map_or_else(|| default_folder(&format!("{}-fit", experiment.name)), Ok)?;
            let lines: Vec<_> = answers
                .iter()
                .zip(&simulations)
                .map(|(answer, outputs)| (answer.estimator, outputs.as_deref()))
                .collect();
            ts_report::write_free_run(&folder, &signature.outputs, measured, &lines)?;
            eprintln!("the simulated and measured outputs are in {}", folder.join("free-run.svg").display());
        }
        match answers.iter().map(|answer| answer.result.as_ref().err()).collect::<Option<Vec<_>>>().as_deref()
        {
            None => Ok(()),
            Some([]) => Err(Error::in_file(&self.experiment, "it has no [[estimator]]")),
            Some([first, ..]) => Err(no_estimate(first)),
        }
    }
}
