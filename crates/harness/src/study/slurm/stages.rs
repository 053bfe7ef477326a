//! A study's missing pieces, shared out among the tasks of job arrays.

use std::collections::HashSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use ts_core::TsSettings;

use crate::Error;
use crate::study::setup::{Case, Study};
use crate::study::store::StoreKey;
use crate::study::timed::Timed;
use crate::study::train::Chunk;

/// A piece of work. Cases and lengths are given by their position in the study.
#[derive(Clone, Serialize, Deserialize)]
enum Piece {
    Choose { case: usize },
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

    /// The chunks that `is_new` passes. Until `auto` has chosen, that cannot be told, and all are given.
    fn missing_chunks(
        &self,
        case: &Case,
        settings: &TsSettings,
        mut is_new: impl FnMut(StoreKey) -> bool,
    ) -> Vec<Chunk> {
        let mut chunks = self.chunks(case, settings);
        if self.has_yet_to_choose(case, settings) {
            return chunks;
        }
        // The task that trains reports whatever is wrong.
        let Ok(Timed(Ok(plan), _)) = self.planned(case, settings) else { return Vec::new() };
        chunks.retain(|chunk| is_new(self.chunk_key(case, &plan, chunk)));
        chunks
    }

    fn has_yet_to_choose(&self, case: &Case, settings: &TsSettings) -> bool {
        settings.first_stage.is_auto() && !self.store.has(&self.plan_key(case, settings))
    }

    /// What is not stored yet, in arrays of at most `array_size` tasks.
    pub(crate) fn missing_stages(&self, array_size: usize) -> Vec<Stage> {
        let mut choose = Vec::new();
        let mut simulate = Vec::new();
        let mut train = Vec::new();
        let mut evaluate = Vec::new();
        let mut planned = HashSet::new();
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
                case.spec.training().filter(|settings| is_new(self.trained_key(case, settings)))
            else {
                continue;
            };
            if self.has_yet_to_choose(case, settings) {
                choose.push(Piece::Choose { case: index });
            }
            let chunks = self.missing_chunks(case, settings, &mut is_new);
            simulate.extend(chunks.into_iter().map(|chunk| Piece::Simulate { case: index, chunk }));
            train.push(Piece::Train { case: index });
        }
        let stage = |(name, pieces): (&str, Vec<Piece>)| Stage {
            name: name.to_owned(),
            tasks: pieces.chunks(pieces.len().div_ceil(array_size)).map(<[Piece]>::to_vec).collect(),
        };
        [("choose", choose), ("simulate", simulate), ("train", train), ("evaluate", evaluate)]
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
            self.cases.get(index).and_then(|case| Some((case, case.spec.training()?))).ok_or_else(unplanned)
        };
        let mut blocks = vec![Vec::new(); self.scenarios.len()];
        for piece in stage.tasks.get(task).ok_or_else(unplanned)? {
            match piece {
                Piece::Choose { case } => {
                    training(*case).and_then(|(case, settings)| self.planned(case, settings).map(drop))?
                }
                Piece::Simulate { case, chunk } => {
                    let (case, settings) = training(*case)?;
                    if let Timed(Ok(plan), _) = self.planned(case, settings)? {
                        self.simulated(case, &plan, chunk)?;
                    }
                }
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
