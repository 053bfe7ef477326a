//! `tsbench train`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use ts_core::TsEstimator;

use super::with_progress;
use crate::progress::Gauge;
use crate::{Error, TrainOptions};

/// Train one TS estimator of an experiment, and save it as a file
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tsbench train comparison.toml --estimator TS --out ts.json --samples 500
  tsbench train comparison.toml --estimator TS --out ts.json --samples 200..5000")]
pub(super) struct TrainCommand {
    /// The experiment file
    experiment: PathBuf,
    /// The estimator's name in it
    #[arg(long, value_name = "NAME")]
    estimator: String,
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The length of the records it will be applied to, or a range LOW..HIGH with both ends [default: the
    /// experiment's last]
    #[arg(long, value_name = "N", value_parser = lengths)]
    samples: Option<RangeInclusive<usize>>,
    /// The seed, in place of the file's
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Train nothing, and take the estimator that `tsbench run` trained in this result folder
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
}

fn lengths(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let length =
        |text: &str| text.parse().map_err(|_| "expected a length such as 500, or a range such as 200..5000");
    let (shortest, longest) = text.split_once("..").unwrap_or((text, text));
    let lengths = length(shortest)?..=length(longest)?;
    if lengths.is_empty() { Err("a range has the shorter length first") } else { Ok(lengths) }
}

impl TrainCommand {
    pub(super) fn execute(self) -> Result<(), Error> {
        let samples = self.samples.as_ref().map(|lengths| *lengths.end());
        let mut experiment = super::load(&self.experiment, samples)?;
        let guard = TsEstimator::file_guard().reading(&experiment.files);
        guard.check(&self.out)?;
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        let (samples, from) = (self.samples, self.from.as_deref());
        let gauge = Gauge::new(format!("{}: ", self.estimator), true);
        let estimator = with_progress(&gauge, |listener| {
            experiment.train_with(&self.estimator, TrainOptions { samples, from, listener })
        })?;
        Ok(guard.write(&self.out, &estimator.to_bytes())?)
    }
}
