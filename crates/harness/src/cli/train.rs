//! `tsbench train`.

use std::path::PathBuf;

use super::output::notify;
use crate::Error;
use crate::text::write_file;

/// Train one TS estimator of an experiment, and save it as a file
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tsbench train comparison.toml --estimator TS --out ts.json --samples 500"
)]
pub(super) struct Train {
    /// The experiment file
    experiment: PathBuf,
    /// The estimator's name in it
    #[arg(long, value_name = "NAME")]
    estimator: String,
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The length of the records it will be applied to [default: the experiment's last]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// The seed, in place of the file's
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
}

impl Train {
    pub(super) fn execute(self) -> Result<(), Error> {
        let mut experiment = super::load(&self.experiment, self.samples)?;
        super::protect(&self.out, &self.experiment)?;
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        let estimator = experiment.train(&self.estimator, self.samples, &notify)?;
        write_file(&self.out, &estimator.to_bytes())
    }
}
