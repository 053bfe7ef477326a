//! A whole study, from its checks to its report.

use std::path::Path;

use serde_json::json;
use ts_report::StudyWarning;

use super::setup::{Study, now};
use super::slurm::shell_line;
use super::store::StoreKey;
use crate::folder::Folder;
use crate::seeds::SeedFault;
use crate::{Error, Experiment, Results};

impl Study<'_> {
    /// How the simulator misuses its seed, if it does. The longest records are tried, since they show noise best.
    fn seed_fault(&self) -> Result<Option<SeedFault>, Error> {
        let lengths = self.scenarios.iter().zip(&self.sources);
        let Some((scenario, source)) = lengths.max_by_key(|(scenario, _)| scenario.samples()) else {
            return Ok(None);
        };
        let key = StoreKey::new("checks", &json!([source.0, self.experiment.truth]));
        self.store.get_or(&key, || self.experiment.check_seeds(scenario))
    }

    /// Does whatever is not stored yet, and gives the results.
    pub(crate) fn run(&self, command: &str) -> Result<Results, Error> {
        let signature = self.experiment.model.signature();
        let seed_fault =
            self.seed_fault()?.map(|fault| (fault.warning().code(), fault.warning().message(&signature)));
        if let Some((code, message)) = &seed_fault {
            self.say(format_args!("warning: {code}: {message}"));
        }
        for length in 0..self.scenarios.len() {
            self.evaluate(length, &self.blocks(length))?;
        }
        let mut results = self.collect(command)?;
        results.manifest.warnings.extend(seed_fault.map(|(code, message)| StudyWarning::new(code, &message)));
        Ok(results)
    }
}

impl Experiment {
    /// Runs the study on rayon's threads, and writes its results and report into `folder`. Work that
    /// an earlier run stored there is reused. An estimator that cannot be trained, panics or hangs
    /// fails its own rows.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<Results, Error> {
        self.run_aloud(folder, false)
    }

    /// As [`run`](Self::run). If `talkative`, it tells standard error how the work goes.
    pub fn run_aloud(&self, folder: impl AsRef<Path>, talkative: bool) -> Result<Results, Error> {
        let mut study = Study::new(self, folder.as_ref(), now())?;
        study.talkative = talkative;
        let program = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
        let folder = Folder::claim(folder.as_ref(), &self.name, &self.files, false)?;
        let results = study.run(&shell_line(program))?;
        results.save(&folder)?;
        Ok(results)
    }
}
