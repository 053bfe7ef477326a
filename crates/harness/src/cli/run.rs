//! `tsbench run`, here or on a cluster, and the hidden `tsbench task` that cluster jobs call.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use ts_data::{decode, read_file};
use ts_report::{Manifest, Options, Row};

use super::interruption::uninterrupted;
use super::output::print;
use super::{default_folder, make_default_folder, split_names, use_threads};
use crate::experiment::MAX_FILE_BYTES;
use crate::folder::{self, Folder, write_file};
use crate::progress::say;
use crate::study::slurm::{self, SbatchOptions, Stage, shell_line};
use crate::study::{Study, TRAINING_FAILED, now};
use crate::{Error, Experiment, Results};

/// An experiment file, and what the command line changes in it.
#[derive(clap::Args, Serialize, Deserialize)]
struct StudyRequest {
    /// The experiment file
    experiment: PathBuf,
    /// The seed of all random streams, in place of the file's
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The number of test records, in place of the file's
    #[arg(long, value_name = "R")]
    runs: Option<usize>,
    /// Run only these estimators
    #[arg(long, value_name = "NAME,…")]
    only: Vec<String>,
    /// A first look: at most 50 runs, and small training sets
    #[arg(long)]
    quick: bool,
}

impl StudyRequest {
    fn experiment(&self, text: &str) -> Result<Experiment, Error> {
        let mut experiment = Experiment::parse(text, &self.experiment)?;
        experiment.keep_only(&split_names(&self.only, &experiment.names()))?;
        if self.quick {
            experiment.make_quick();
        }
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        experiment.runs = self.runs.unwrap_or(experiment.runs);
        Ok(experiment)
    }

    /// The command that gives the same estimates.
    fn command(&self, experiment: &Experiment) -> String {
        let (path, seed, runs) =
            (self.experiment.to_string_lossy(), experiment.seed.to_string(), experiment.runs.to_string());
        let words = ["tsbench", "run", &path, "--seed", &seed, "--runs", &runs];
        let only = self.only.iter().flat_map(|names| ["--only", names]);
        shell_line(words.into_iter().chain(only).chain(self.quick.then_some("--quick")))
    }
}

/// Run a study, or continue it, and write its results and report
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tsbench run comparison.toml
  tsbench run comparison.toml --only TS,PEM_10 --runs 200 --out trial
  tsbench run slow.toml --slurm -- --partition=short --time=2:00:00 --cpus-per-task=4")]
pub(super) struct RunCommand {
    #[command(flatten)]
    request: StudyRequest,
    /// The result folder [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Submit what is missing to Slurm, as dependent job arrays
    #[arg(long)]
    slurm: bool,
    /// The most tasks in one job array
    #[arg(long, value_name = "TASKS", default_value = "16", requires = "slurm")]
    array_size: NonZeroUsize,
    /// Options for sbatch
    #[arg(last = true, value_name = "SBATCH_OPTION", requires = "slurm")]
    sbatch: Vec<String>,
}

/// All that the jobs of one submission need. It has the experiment's text, so the file may change.
#[derive(Serialize, Deserialize)]
struct SubmissionPlan {
    request: StudyRequest,
    text: String,
    command: String,
    out: PathBuf,
    started: String,
    threads: Option<usize>,
    fingerprint: Vec<String>,
    stages: Vec<Stage>,
}

pub(super) fn warn_of_study(manifest: &Manifest) {
    for warning in &manifest.warnings {
        say(format_args!("warning: {}: {}", warning.code, warning.message));
    }
}

/// Each record that could not be simulated is counted once, and against no estimator.
fn warn_of_failures(results: &Results) {
    let first_parameter = &results.manifest.parameters[0].name;
    let failed = results.rows.iter().filter(|row| row.status != "ok" && row.parameter == *first_parameter);
    let (unsimulated, mut failed): (Vec<&Row>, Vec<&Row>) =
        failed.partition(|row| row.status == Row::NOT_SIMULATED);
    if let Some(first) = unsimulated.first() {
        let records: HashSet<_> = unsimulated.iter().map(|row| (row.samples, row.run)).collect();
        say(format_args!(
            "warning: {} records have the status {}, and count for no estimator; the first: {}",
            records.len(),
            first.status,
            first.message
        ));
    }
    failed.sort_by_key(|row| (&row.estimator, &row.status));
    for same in failed.chunk_by(|a, b| (&a.estimator, &a.status) == (&b.estimator, &b.status)) {
        let Row { estimator, status, message, .. } = same[0];
        say(format_args!(
            "warning: {estimator} has {} runs with the status {status}; the first: {message}",
            same.len()
        ));
    }
}

/// The estimates alone show nothing of it, and it is the user's setting that is at fault.
fn warn_of_integration(results: &Results) {
    let warned = results.rows.iter().filter(|row| row.warnings.contains("integration-error"));
    let records: HashSet<_> = warned.map(|row| (row.samples, row.run)).collect();
    if !records.is_empty() {
        say(format_args!(
            "warning: integration-error: on {} records an estimate moves when the model's step is halved; \
             raise `substeps`, or leave it and `integrator` out",
            records.len()
        ));
    }
}

fn finish(study: &Study, folder: &Folder, command: &str) -> Result<(), Error> {
    let results = study.run(command)?;
    uninterrupted(|| results.save(folder))?;
    print(results.report(&Options::default())?.overview())?;
    say(format_args!("results and report.html are in {}", folder.path.display()));
    warn_of_study(&results.manifest);
    warn_of_integration(&results);
    warn_of_failures(&results);
    match results.rows.iter().find(|row| row.status == TRAINING_FAILED) {
        Some(row) => Err(Error::Failed(format!("{} could not be trained", row.estimator))),
        None => Ok(()),
    }
}

fn absolute(path: &Path) -> Result<PathBuf, Error> {
    let found = std::path::absolute(path).map_err(|error| Error::in_file(path, error))?;
    if found.to_str().is_some() {
        Ok(found)
    } else {
        Err(Error::in_file(path, "--slurm needs a path that is valid Unicode"))
    }
}

impl RunCommand {
    pub(super) fn execute(self, threads: Option<usize>) -> Result<(), Error> {
        let text = decode(&read_file(&self.request.experiment, MAX_FILE_BYTES)?);
        let experiment = self.request.experiment(&text)?;
        experiment.scenarios()?;
        let sbatch = self.slurm.then(|| SbatchOptions::read(&self.sbatch)).transpose()?;
        self.out.is_none().then(make_default_folder).transpose()?;
        let out = self.out.unwrap_or_else(|| default_folder(&experiment.name));
        let started = now();
        let mut study = Study::new(&experiment, &out, started.clone())?;
        study.talkative = true;
        let folder = Folder::claim(&out, &experiment.name, &experiment.files, false)?;
        let command = self.request.command(&experiment);
        let Some(sbatch) = sbatch else {
            return finish(&study, &folder, &command);
        };

        let plan = SubmissionPlan {
            request: StudyRequest { experiment: absolute(&self.request.experiment)?, ..self.request },
            text,
            command,
            out: absolute(&out)?,
            started,
            threads,
            fingerprint: study.fingerprint(),
            stages: study.missing_stages(self.array_size.get()),
        };
        let logs = folder::private(&plan.out).join("slurm").join(plan.started.replace(':', "-"));
        let path = logs.join("plan.json");
        write_file(&path, serde_json::json!(plan).to_string().as_bytes())?;
        // With `sbatch --wait`, the report job needs the folder while this process lives.
        drop(folder);
        slurm::submit(&plan.out, &path, &plan.stages, &sbatch, |job, stage, tasks| {
            print(format_args!("{job} {stage} {tasks}\n"))
        })?;
        say(format_args!("submitted; the logs go to {}", logs.display()));
        Ok(())
    }
}

/// Do one task of a submitted study
#[derive(clap::Args)]
pub(super) struct TaskCommand {
    plan: PathBuf,
    stage: String,
    index: usize,
}

impl TaskCommand {
    pub(super) fn execute(self) -> Result<(), Error> {
        let plan: SubmissionPlan =
            serde_json::from_slice(&read_file(&self.plan, ts_base::limits::FILE_BYTES)?)
                .map_err(|error| Error::in_file(&self.plan, error))?;
        let allotted = std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|cpus| cpus.parse().ok());
        use_threads(plan.threads.or(allotted).unwrap_or(1))?;
        let experiment = plan.request.experiment(&plan.text)?;
        let study = Study::new(&experiment, &plan.out, plan.started)?.on_cluster();
        if study.fingerprint() != plan.fingerprint {
            let cause = "tsbench, or a file or program that the experiment names, is not what it was at submission; submit the study again";
            return Err(Error::Failed(cause.to_owned()));
        }
        match plan.stages.iter().find(|stage| stage.name == self.stage) {
            Some(stage) => study.run_task(stage, self.index),
            None => finish(
                &study,
                &Folder::claim(&plan.out, &experiment.name, &experiment.files, true)?,
                &plan.command,
            ),
        }
    }
}
