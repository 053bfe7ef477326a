//! Making a study's missing pieces as dependent Slurm job arrays.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;
use std::process::Command;

use serde::{Deserialize, Serialize};

use super::Study;
use super::train::Chunk;
use crate::text::write_file;
use crate::{Error, folder};

/// A piece of work. Cases and lengths are given by their position in the study.
#[derive(Clone, Serialize, Deserialize)]
enum Piece {
    Simulate { case: usize, chunk: Chunk },
    Train { case: usize },
    Evaluate { length: usize, runs: Range<usize> },
}

/// A job array: its name, and the pieces that each of its tasks makes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Stage {
    pub(crate) name: String,
    tasks: Vec<Vec<Piece>>,
}

/// Words as one line for a POSIX shell.
pub(crate) fn shell_line(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quoted =
        |word: &str| shlex::try_quote(word).map_or_else(|_| "''".to_owned(), |quoted| quoted.into_owned());
    words.into_iter().map(|word| quoted(word.as_ref())).collect::<Vec<_>>().join(" ")
}

impl Study<'_> {
    /// Changes whenever a file or program that the experiment names does.
    pub(crate) fn fingerprint(&self) -> Vec<String> {
        self.cases.iter().map(|case| self.block_key(case, &(0..0)).0).collect()
    }

    /// What is not stored yet, in arrays of at most `array_size` tasks.
    pub(crate) fn missing_stages(&self, array_size: usize) -> Vec<Stage> {
        let (mut simulate, mut train, mut evaluate, mut planned) =
            (Vec::new(), Vec::new(), Vec::new(), HashSet::new());
        let mut is_new = |key| !self.store.has(&key) && planned.insert(key);
        let mut unfinished = HashSet::new();
        for length in 0..self.scenarios.len() {
            for runs in self.blocks(length) {
                let cases = self.cases.iter().enumerate().filter(|(_, case)| case.length == length);
                let missing: Vec<usize> = cases
                    .filter(|(_, case)| is_new(self.block_key(case, &runs)))
                    .map(|(index, _)| index)
                    .collect();
                evaluate.extend((!missing.is_empty()).then_some(Piece::Evaluate { length, runs }));
                unfinished.extend(missing);
            }
        }
        for (index, case) in self.cases.iter().enumerate().filter(|(index, _)| unfinished.contains(index)) {
            let Some(settings) =
                case.contender.training().filter(|settings| is_new(self.trained_key(case, settings)))
            else {
                continue;
            };
            let chunks = self
                .chunks(case, settings)
                .into_iter()
                .filter(|chunk| is_new(self.chunk_key(case, settings, chunk)));
            simulate.extend(chunks.map(|chunk| Piece::Simulate { case: index, chunk }));
            train.push(Piece::Train { case: index });
        }
        let stage = |(name, pieces): (&str, Vec<Piece>)| Stage {
            name: name.to_owned(),
            tasks: pieces.chunks(pieces.len().div_ceil(array_size)).map(<[Piece]>::to_vec).collect(),
        };
        [("simulate", simulate), ("train", train), ("evaluate", evaluate)]
            .into_iter()
            .filter(|stage| !stage.1.is_empty())
            .map(stage)
            .collect()
    }

    pub(crate) fn on_cluster(self) -> Self {
        Self { on_cluster: true, talkative: true, ..self }
    }

    /// Makes the pieces of one task of an array. Tasks need no lock: each file is written atomically,
    /// and two writers of one file have the same estimates to write.
    pub(crate) fn run_task(&self, stage: &Stage, task: usize) -> Result<(), Error> {
        let unplanned =
            || Error::Input(format!("the plan has no task {task} of {} for this study", stage.name));
        let training = |index: usize| {
            self.cases
                .get(index)
                .and_then(|case| Some((case, case.contender.training()?)))
                .ok_or_else(unplanned)
        };
        let mut blocks = vec![Vec::new(); self.scenarios.len()];
        for piece in stage.tasks.get(task).ok_or_else(unplanned)? {
            match piece {
                Piece::Simulate { case, chunk } => training(*case)
                    .and_then(|(case, settings)| self.simulated(case, settings, chunk).map(drop))?,
                Piece::Train { case } => {
                    training(*case).and_then(|(case, settings)| self.trained(case, settings).map(drop))?
                }
                Piece::Evaluate { length, runs } => {
                    blocks.get_mut(*length).ok_or_else(unplanned)?.push(runs.clone())
                }
            }
        }
        blocks
            .iter()
            .enumerate()
            .filter(|(_, blocks)| !blocks.is_empty())
            .try_for_each(|(length, blocks)| self.evaluate(length, blocks))
    }
}

fn output_of(command: &mut Command) -> Result<String, Error> {
    let name = command.get_program().display().to_string();
    let output = command.output().map_err(|error| {
        Error::Failed(format!("--slurm needs `{name}`, which could not be started: {error}"))
    })?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::Failed(format!(
            "`{name}` failed ({}): {}",
            output.status,
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
    }
}

/// The jobs of earlier submissions that Slurm still has in its queue.
fn still_queued(list: &Path) -> Result<Vec<String>, Error> {
    let Ok(earlier) = std::fs::read_to_string(list) else { return Ok(Vec::new()) };
    let queued = output_of(Command::new("squeue").args(["--me", "--noheader", "--format=%F"]))?;
    Ok(earlier
        .lines()
        .filter(|job| queued.lines().any(|line| line.trim() == *job))
        .map(str::to_owned)
        .collect())
}

/// Submits each stage, and then the report, to start when the one before has succeeded. The first
/// waits for any earlier submission to end, so that no piece is made twice.
///
/// The jobs run `tsbench task PLAN STAGE`, and write their logs beside the plan.
pub(crate) fn submit(
    results: &Path,
    plan: &Path,
    stages: &[Stage],
    options: &[String],
    submitted: impl Fn(&str, &str, usize) -> Result<(), Error>,
) -> Result<(), Error> {
    let program = std::env::current_exe()
        .map_err(|error| Error::Failed(format!("cannot find this program's own file: {error}")))?;
    let list = folder::private(results).join("slurm/jobs");
    let mut jobs = still_queued(&list)?;
    let mut dependency = (!jobs.is_empty()).then(|| format!("--dependency=afterany:{}", jobs.join(":")));
    for (name, tasks) in
        stages.iter().map(|stage| (stage.name.as_str(), stage.tasks.len())).chain([("report", 1)])
    {
        let script = plan.with_file_name(format!("{name}.sh"));
        let line = shell_line([&program.to_string_lossy(), "task", &plan.to_string_lossy(), name]);
        write_file(&script, format!("#!/bin/sh\nexec {line} \"$SLURM_ARRAY_TASK_ID\"\n").as_bytes())?;
        let mut sbatch = Command::new("sbatch");
        sbatch.arg(format!("--job-name=tsbench-{name}")).arg(format!("--output={name}-%a.log"));
        sbatch.arg("--chdir").arg(plan.with_file_name("")).args(options);
        sbatch
            .args(["--parsable", "--kill-on-invalid-dep=yes"])
            .arg(format!("--array=0-{}", tasks - 1))
            .args(&dependency);
        let answer = output_of(sbatch.arg(&script))?;
        let job = answer.trim().split(';').next().filter(|job| job.parse::<u64>().is_ok());
        let job = job.ok_or_else(|| Error::Failed(format!("`sbatch` gave no job number, but {answer:?}")))?;
        jobs.push(job.to_owned());
        write_file(&list, jobs.join("\n").as_bytes())?;
        dependency = Some(format!("--dependency=afterok:{job}"));
        submitted(job, name, tasks)?;
    }
    Ok(())
}
