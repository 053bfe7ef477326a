//! Running an experiment in pieces, each of which is stored when it is done.
//!
//! A local run asks for the blocks of estimates, and each asks for the training that it needs. On a
//! cluster the same pieces are made stage by stage.

mod collect;
mod evaluate;
pub(crate) mod slurm;
mod store;
mod train;
pub(crate) mod watch;

use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde_json::json;
use ts_core::{Scenario, Signature};
use ts_report::Options;

use crate::experiment::Contender;
use crate::folder::Folder;
use crate::{Error, Experiment, Results};
pub(crate) use evaluate::TRAINING_FAILED;
use store::{Key, Store};

/// The present moment, which names a run of the program.
pub(crate) fn now() -> String {
    humantime::format_rfc3339_millis(SystemTime::now()).to_string()
}

/// One contender at one record length.
struct Case<'a> {
    contender: &'a Contender,
    /// The position of its length in the experiment.
    length: usize,
}

pub(crate) struct Study<'a> {
    experiment: &'a Experiment,
    signature: Signature,
    scenarios: Vec<Scenario>,
    /// For each scenario, the name of all that determines its records.
    sources: Vec<Key>,
    cases: Vec<Case<'a>>,
    store: Store,
    /// When this run, or this submission to a cluster, began.
    started: String,
    on_cluster: bool,
    /// Whether to tell standard error how the work goes.
    pub(crate) talkative: bool,
}

/// 0…`total` in ranges of `size`.
fn pieces(total: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..total).step_by(size).map(move |start| start..total.min(start + size))
}

impl<'a> Study<'a> {
    pub(crate) fn new(experiment: &'a Experiment, folder: &Path, started: String) -> Result<Self, Error> {
        let scenarios = experiment.scenarios()?;
        experiment.check_size()?;
        if experiment.contenders.is_empty() {
            return Err(Error::Input("the experiment has no [[estimator]]".to_owned()));
        }
        let mut cases = Vec::new();
        for (length, scenario) in scenarios.iter().enumerate() {
            for contender in &experiment.contenders {
                contender
                    .check(scenario)
                    .map_err(|invalid| Error::Input(format!("{}: {invalid}", contender.name)))?;
                cases.push(Case { contender, length });
            }
        }
        let Experiment { seed, prior, inputs, identity, revision, .. } = experiment;
        let model = identity.clone().unwrap_or_else(|| json!(revision.as_ref().unwrap_or(&started)));
        let source =
            |scenario: &Scenario| Key::new("", &json!([model, prior, inputs, scenario.samples(), seed]));
        Ok(Self {
            experiment,
            signature: experiment.model.signature(),
            sources: scenarios.iter().map(source).collect(),
            scenarios,
            cases,
            store: Store::of(folder),
            started,
            on_cluster: false,
            talkative: false,
        })
    }

    /// How many records to simulate between two saves: at most `most`, and fewer if they are long
    /// or come from outside code, which may be slow.
    fn piece_size(&self, length: usize, most: usize) -> usize {
        let outside =
            self.experiment.identity.as_ref().is_none_or(|identity| identity.get("program").is_some());
        let values =
            self.scenarios[length].samples() * (self.signature.inputs.len() + self.signature.outputs.len());
        (if outside { most.isqrt() * 3 } else { most }).min(most * 40_000 / values).max(1)
    }

    fn label(&self, case: &Case) -> String {
        let Contender { name, setting, .. } = case.contender;
        let size = case.contender.train_size().map(|size| format!(", m = {size}")).unwrap_or_default();
        let separator = if setting.is_empty() { "" } else { ", " };
        format!("{name} (N = {}{size}{separator}{setting})", self.scenarios[case.length].samples())
    }

    /// It is drawn only when it moves, so nothing runs beside a timed estimate.
    fn progress(&self, message: String, total: usize) -> ProgressBar {
        let target = if self.talkative { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left")
            .expect("the template is sound");
        ProgressBar::with_draw_target(Some(total as u64), target).with_style(style).with_message(message)
    }

    fn say(&self, line: std::fmt::Arguments) {
        if self.talkative {
            eprintln!("{line}");
        }
    }

    /// Does whatever is not stored yet, and writes the results and their report.
    pub(crate) fn run(&self, folder: &Folder, command: &str) -> Result<Results, Error> {
        (0..self.scenarios.len()).try_for_each(|length| self.evaluate(length, &self.blocks(length)))?;
        let results = self.collect(command)?;
        results.save(folder)?;
        results.write_report(folder, &Options::default())?;
        Ok(results)
    }
}

impl Experiment {
    /// Runs the study on rayon's threads, and writes its results and report into `folder`. Work that
    /// an earlier run stored there is reused. An estimator that cannot be trained, panics or hangs
    /// fails its own rows.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<Results, Error> {
        let study = Study::new(self, folder.as_ref(), now())?;
        let program = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
        study.run(&Folder::claim(folder.as_ref(), &self.name, false)?, &slurm::shell_line(program))
    }
}
