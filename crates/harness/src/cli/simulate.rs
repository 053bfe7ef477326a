//! `tsbench simulate`.

use std::path::PathBuf;

use polars::prelude::{Column, DataFrame, PolarsResult};
use ts_base::internal::{Guard, Receipt, WriteError};
use ts_base::{Record, Signature};

use super::output::print;
use crate::{Error, frames};

/// Write one simulated record, and print its true parameters
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tsbench simulate comparison.toml --out record.csv --set theta=0.42")]
pub(super) struct SimulateCommand {
    /// The experiment file
    experiment: PathBuf,
    /// The file to write: Parquet if it ends in .parquet, and otherwise CSV
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// A true parameter, in place of the experiment's; repeat it for several
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, f64)>,
    /// The record's length [default: the experiment's last]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// The seed, in place of the file's
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Which of the study's test records to write
    #[arg(long, value_name = "R", default_value_t = 0)]
    run: usize,
}

fn assignment(text: &str) -> Result<(String, f64), &'static str> {
    let parsed = text
        .rsplit_once('=')
        .and_then(|(name, value)| Some((name.trim().to_owned(), value.trim().parse::<f64>().ok()?)));
    parsed
        .filter(|(_, value)| value.is_finite())
        .ok_or("expected a name and a finite number, such as theta=0.4")
}

/// The record's channels, after its times if it has any.
fn table(record: &Record, signature: &Signature) -> PolarsResult<DataFrame> {
    let mut frame = frames::of_record(record, signature)?;
    if let Some(times) = record.times() {
        let mut name = "time".to_owned();
        while signature.inputs.contains(&name) || signature.outputs.contains(&name) {
            name.push('_');
        }
        frame.insert_column(0, Column::new(name.into(), times))?;
    }
    Ok(frame)
}

impl SimulateCommand {
    pub(super) fn execute(self) -> Result<(), Error> {
        let mut experiment = super::load(&self.experiment, self.samples)?;
        let guard = Guard::new(Receipt::Attribute("tsbench-record"), |_| false).reading(&experiment.files);
        // A file without a receipt may still turn out to hold this very record.
        if let Err(error) = guard.check(&self.out)
            && !matches!(error, WriteError::IsForeign(_))
        {
            return Err(error.into());
        }
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        for (name, value) in &self.set {
            experiment.truth[experiment.prior.position("--set", name)?] = Some(*value);
        }
        experiment.prior.check_fixed("--set", &experiment.truth)?;
        let scenario = experiment.scenario_or_last(self.samples)?;
        let (truth, stream) = experiment.test_draw(&scenario, self.run);
        let described = experiment.prior.describe(&truth);
        let record = scenario
            .simulate(&truth, stream)
            .map_err(|error| Error::Failed(format!("the simulation at {described} failed: {error}")))?;
        let bytes = table(&record, scenario.signature()).and_then(|frame| frames::for_file(frame, &self.out));
        guard.write(&self.out, &bytes.map_err(|error| Error::writing(&self.out, error))?)?;
        print(format_args!("{described}\n"))
    }
}
