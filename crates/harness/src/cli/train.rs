//! `tsbench train`.

use std::path::PathBuf;

use super::with_progress;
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
    /// Train nothing, and take the estimator that `tsbench run` trained in this result folder
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
}

impl Train {
    pub(super) fn execute(self) -> Result<(), Error> {
        let mut experiment = super::load(&self.experiment, self.samples)?;
        super::protect(&self.out, &self.experiment)?;
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        let estimator = match &self.from {
            Some(folder) => experiment.trained_in(folder, &self.estimator, self.samples)?,
            None => with_progress(|notify, watch| {
                experiment.train_watched(&self.estimator, self.samples, notify, watch)
            })?,
        };
        write_file(&self.out, &estimator.to_bytes())
    }
}
