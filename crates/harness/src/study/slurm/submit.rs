//! Submitting the stages of a study as a chain of jobs.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::client::{self, Job};
use super::options::SbatchOptions;
use super::stages::Stage;
use crate::folder::write_file;
use crate::progress::say;
use crate::{Error, folder};

/// The words that start tsbench, where that is not the process's own file.
static LAUNCHER: OnceLock<Vec<String>> = OnceLock::new();

pub(crate) fn set_launcher(words: Vec<String>) {
    LAUNCHER.get_or_init(|| words);
}

fn launcher() -> Result<Vec<String>, Error> {
    if let Some(words) = LAUNCHER.get() {
        return Ok(words.clone());
    }
    let program = std::env::current_exe()
        .map_err(|error| Error::Failed(format!("cannot find this program's own file: {error}")))?;
    Ok(vec![program.to_string_lossy().into_owned()])
}

/// Words as one line for a POSIX shell.
pub(crate) fn shell_line(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quoted =
        |word: &str| shlex::try_quote(word).map_or_else(|_| "''".to_owned(), |quoted| quoted.into_owned());
    words.into_iter().map(|word| quoted(word.as_ref())).collect::<Vec<_>>().join(" ")
}

fn joined(jobs: &[Job], separator: &str) -> String {
    jobs.iter().map(|job| job.number.to_string()).collect::<Vec<_>>().join(separator)
}

/// The clusters that the first job may go to. A job can wait only for jobs of its own cluster.
fn first_clusters(wanted: Option<&str>, earlier: &[Job]) -> Result<Option<String>, Error> {
    let Some(job) = earlier.first() else { return Ok(wanted.map(str::to_owned)) };
    let is_allowed = match (wanted, &job.cluster) {
        (None, _) => true,
        (Some(list), Some(cluster)) => list.split(',').any(|name| name == cluster || name == "all"),
        (Some(_), None) => false,
    };
    if !is_allowed {
        let place =
            job.cluster.as_ref().map_or("the local cluster".to_owned(), |name| format!("the cluster {name}"));
        return Err(Error::Input(format!(
            "this study has the jobs {} on {place}, and a job elsewhere cannot wait for them; submit there, or cancel them",
            joined(earlier, ", ")
        )));
    }
    Ok(job.cluster.clone())
}

/// What the first job waits for: the user's dependency, and the end of an earlier submission.
fn first_dependency(wanted: Option<&str>, earlier: &[Job]) -> Result<Option<String>, Error> {
    if earlier.is_empty() {
        return Ok(wanted.map(str::to_owned));
    }
    let ours = format!("afterany:{}", joined(earlier, ":"));
    match wanted {
        None => Ok(Some(ours)),
        Some(list) if list.contains('?') => Err(Error::Input(format!(
            "this study must wait for its jobs {}, and Slurm cannot add that to the dependency {list:?}; \
             cancel them, or submit when they have ended",
            joined(earlier, ", ")
        ))),
        Some(list) => Ok(Some(format!("{list},{ours}"))),
    }
}

/// The jobs of a study that may be in the queue, and where and when the next one is to run.
struct Chain {
    /// The file that lists the jobs.
    list: PathBuf,
    jobs: Vec<Job>,
    clusters: Option<String>,
    dependency: Option<String>,
}

impl Chain {
    fn open(results: &Path, options: &SbatchOptions) -> Result<Self, Error> {
        let list = folder::private(results).join("slurm/jobs");
        let listed: Vec<Job> =
            std::fs::read_to_string(&list).unwrap_or_default().lines().filter_map(Job::parse).collect();
        let jobs = client::still_queued(&listed)?;
        let clusters = first_clusters(options.clusters.as_deref(), &jobs)?;
        let dependency = first_dependency(options.dependency.as_deref(), &jobs)?;
        if let (None, Some(cluster)) = (&options.clusters, &clusters) {
            say(format_args!("submitting to the cluster {cluster}, where this study has jobs to wait for"));
        }
        Ok(Self { list, jobs, clusters, dependency })
    }

    /// Records a job, and makes the next one follow it on the cluster that Slurm chose.
    fn extend(&mut self, mut job: Job) -> Result<(), Error> {
        let only_choice = self.clusters.take().filter(|list| !list.contains(',') && list != "all");
        job.cluster = job.cluster.or(only_choice);
        self.clusters = job.cluster.clone();
        self.dependency = Some(format!("afterok:{}", job.number));
        self.jobs.push(job);
        let lines: Vec<String> = self.jobs.iter().map(Job::to_string).collect();
        write_file(&self.list, lines.join("\n").as_bytes())
    }

    /// Of two equal options sbatch obeys the later, so the user's come after those that are only defaults.
    fn arguments(&self, stage: &str, tasks: usize, script: &Path, options: &SbatchOptions) -> Vec<String> {
        let mut arguments = vec![
            format!("--job-name=tsbench-{stage}"),
            format!("--output={stage}-%a.log"),
            format!("--chdir={}", script.with_file_name("").display()),
            "--kill-on-invalid-dep=yes".to_owned(),
        ];
        arguments.extend_from_slice(&options.passed_on);
        let throttle = options.throttle.map(|most| format!("%{most}")).unwrap_or_default();
        arguments.push("--parsable".to_owned());
        arguments.push(format!("--array=0-{}{throttle}", tasks - 1));
        arguments.extend(self.clusters.as_ref().map(|list| format!("--clusters={list}")));
        arguments.extend(self.dependency.as_ref().map(|list| format!("--dependency={list}")));
        arguments.push(script.display().to_string());
        arguments
    }
}

/// Writes the script that runs `tsbench task PLAN STAGE`, beside the plan.
fn write_script(plan: &Path, stage: &str) -> Result<PathBuf, Error> {
    let task = ["task", &plan.to_string_lossy(), stage].map(str::to_owned);
    let line = shell_line(launcher()?.into_iter().chain(task));
    let script = plan.with_file_name(format!("{stage}.sh"));
    write_file(&script, format!("#!/bin/sh\nexec {line} \"$SLURM_ARRAY_TASK_ID\"\n").as_bytes())?;
    Ok(script)
}

/// Submits each stage, and then the report, to start when the one before has succeeded. The first
/// waits for any earlier submission to end, so that no piece is made twice.
///
/// The jobs write their logs beside the plan. `submitted` gets each one's number, stage and task count.
pub(crate) fn submit(
    results: &Path,
    plan: &Path,
    stages: &[Stage],
    options: &SbatchOptions,
    submitted: impl Fn(u64, &str, usize) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut chain = Chain::open(results, options)?;
    if let Some(indices) = &options.indices {
        say(format_args!(
            "warning: --array keeps its throttle, but not the indices {indices}; --array-size sets the number of tasks"
        ));
    }
    let arrays = stages.iter().map(|stage| (stage.name.as_str(), stage.task_count()));
    for (stage, tasks) in arrays.chain([("report", 1)]) {
        let script = write_script(plan, stage)?;
        client::sbatch(&chain.arguments(stage, tasks, &script, options), |job| {
            let number = job.number;
            chain.extend(job)?;
            submitted(number, stage, tasks)
        })?;
    }
    if let Some(cluster) = &chain.clusters {
        say(format_args!("the jobs are on the cluster {cluster}"));
    }
    Ok(())
}
