//! `tsbench train`.

use std::path::PathBuf;

use ts_core::{Provenance, Scenario, TsEstimator, TsSettings};

use crate::experiment::Recipe;
use crate::text::write_file;
use crate::{Error, Experiment};

/// The note of an estimator file that has its name.
pub(super) const NAME_NOTE: &str = "name";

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

/// Trains, and says on standard error what came of it.
pub(super) fn train_aloud(
    name: &str,
    settings: &TsSettings,
    scenario: &Scenario,
    seed: u64,
) -> Result<TsEstimator, Error> {
    settings.check(scenario)?;
    eprintln!("training {name} on {} simulations of {} samples", settings.train_size, scenario.samples());
    let estimator = settings.train(scenario, seed)?;
    let Provenance { second_stage, failed, simulations, .. } = estimator.provenance();
    eprintln!("trained {name}: {second_stage}; {failed} of {simulations} simulations failed");
    Ok(estimator)
}

impl Train {
    pub(super) fn execute(self) -> Result<(), Error> {
        let (experiment, name) = (Experiment::load(&self.experiment)?, &self.estimator);
        let Recipe::Trained(settings, None) = &experiment.contender(name)?.recipe else {
            return Err(Error::Input(format!(
                "{name} needs the model for each estimate, so it cannot be saved; choose a TS estimator without `refine`, or use `tsbench fit`"
            )));
        };
        super::protect(&self.out, &self.experiment)?;
        let scenario =
            experiment.scenario(self.samples.or(experiment.samples.last().copied()).unwrap_or_default())?;
        let estimator = train_aloud(name, settings, &scenario, self.seed.unwrap_or(experiment.seed))?;
        let estimator = estimator.with_note(NAME_NOTE, name).with_note("experiment", &experiment.name);
        write_file(
            &self.out,
            &estimator.with_note("model", &experiment.resolved_model().to_string()).to_bytes(),
        )
    }
}
