//! Calling `sbatch` and `squeue`. What they write on standard error reaches the user as it is.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::Error;
use crate::progress::say;

/// A job, written as `sbatch --parsable` writes it: `NUMBER` or `NUMBER;CLUSTER`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Job {
    pub(super) number: u64,
    /// `None` for the local cluster.
    pub(super) cluster: Option<String>,
}

impl Job {
    pub(super) fn parse(line: &str) -> Option<Self> {
        let mut parts = line.trim().split(';');
        let number = parts.next()?.parse().ok()?;
        let cluster = parts.next().filter(|name| !name.is_empty()).map(str::to_owned);
        Some(Self { number, cluster })
    }
}

impl std::fmt::Display for Job {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.cluster {
            Some(cluster) => write!(formatter, "{};{cluster}", self.number),
            None => write!(formatter, "{}", self.number),
        }
    }
}

/// Runs a command to its end, and hands over each line of its output as it comes.
fn for_each_line(
    command: &mut Command,
    mut take: impl FnMut(&str) -> Result<(), Error>,
) -> Result<(), Error> {
    let name = command.get_program().display().to_string();
    let unusable = |error| Error::Failed(format!("--slurm needs `{name}`, which could not be run: {error}"));
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().map_err(unusable)?;
    let stdout = BufReader::new(child.stdout.take().expect("it is piped"));
    let taken =
        stdout.split(b'\n').try_for_each(|line| take(&String::from_utf8_lossy(&line.map_err(unusable)?)));
    let status = child.wait().map_err(unusable)?;
    taken?;
    if !status.success() {
        return Err(Error::Failed(format!("`{name}` failed ({status})")));
    }
    Ok(())
}

/// Submits a job. `record` gets it at once, since with `--wait` sbatch goes on until the job ends.
pub(super) fn sbatch(
    arguments: &[String],
    mut record: impl FnMut(Job) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut has_job = false;
    for_each_line(Command::new("sbatch").args(arguments), |line| match Job::parse(line) {
        Some(job) if !has_job => {
            has_job = true;
            record(job)
        }
        // Some sites wrap sbatch in a script that has more to say.
        _ => {
            say(line);
            Ok(())
        }
    })?;
    if !has_job {
        let cause = "`sbatch` gave no job number; look for a job named tsbench-… with `squeue --me`";
        return Err(Error::Failed(cause.to_owned()));
    }
    Ok(())
}

/// The numbers of all the user's jobs on a cluster, whatever filters the environment sets for squeue.
fn squeue(cluster: Option<&str>) -> Result<BTreeSet<u64>, Error> {
    let mut command = Command::new("squeue");
    command.args(["--me", "--all", "--noheader", "--format=%F"]);
    command.args(cluster.map(|name| format!("--clusters={name}")));
    command.env_remove("SLURM_CLUSTERS");
    for (name, _) in std::env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"SQUEUE_") {
            command.env_remove(name);
        }
    }
    let mut numbers = BTreeSet::new();
    for_each_line(&mut command, |line| {
        // With `--clusters` there is a heading in spite of `--noheader`.
        numbers.extend(line.trim().parse::<u64>().ok());
        Ok(())
    })?;
    Ok(numbers)
}

/// Those of the jobs that have not ended.
pub(super) fn still_queued(jobs: &[Job]) -> Result<Vec<Job>, Error> {
    let mut queued = Vec::new();
    for on_one_cluster in jobs.chunk_by(|a, b| a.cluster == b.cluster) {
        let numbers = squeue(on_one_cluster[0].cluster.as_deref())?;
        queued.extend(on_one_cluster.iter().filter(|job| numbers.contains(&job.number)).cloned());
    }
    Ok(queued)
}
