//! A study's missing pieces, shared out among the tasks of job arrays.

use std::collections::HashSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::study::setup::Study;
use crate::study::train::Chunk;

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

impl Stage {
    pub(super) fn task_count(&self) -> usize {
        self.tasks.len()
    }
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
