//! From stored blocks to the table of estimates and its manifest.

use std::ops::Range;

use ts_report::{Machine, Manifest, Row, Timing, Training};

use super::block::Block;
use super::setup::{Case, Study};
use super::train::StoredTraining;
use crate::{Error, Results, VERSION};

impl Study<'_> {
    fn stored_training(&self, case: &Case) -> Option<Training> {
        let key = self.trained_key(case, case.spec.training()?);
        let (_estimator, training) = self.store.get::<StoredTraining>(&key)?.ok()?;
        Some(training)
    }

    fn stored_block(&self, case: &Case, runs: &Range<usize>) -> Result<Block, Error> {
        self.store.get(&self.block_key(case, runs)).ok_or_else(|| {
            Error::Failed(format!("the stored runs of {} have gone; run the study again", self.label(case)))
        })
    }

    /// A case as the manifest has it, but for its timings.
    fn describe(&self, case: &Case) -> ts_report::Case {
        let spec = case.spec;
        let mut described = ts_report::Case::new(&spec.name, self.scenarios[case.length].samples());
        described.train_size = spec.train_size();
        described.setting = spec.setting.clone();
        described.is_floor = spec.properties.is_floor;
        described.training = self.stored_training(case);
        described
    }

    fn note_timing(&self, mut timing: Timing, timings: &mut Vec<Timing>) {
        timing.earlier = timing.started != self.started;
        if !timings.contains(&timing) {
            timings.push(timing);
        }
    }

    /// A case's entry in the manifest, and its rows.
    fn collect_case(&self, case: &Case) -> Result<(ts_report::Case, Vec<Row>), Error> {
        let mut described = self.describe(case);
        let mut rows = Vec::new();
        for runs in self.blocks(case.length) {
            let block = self.stored_block(case, &runs)?;
            if let Some(timing) = block.timing {
                self.note_timing(timing, &mut described.timings);
            }
            rows.extend(block.rows);
        }
        for row in &mut rows {
            row.estimator = described.estimator.clone();
            row.samples = described.samples;
            row.train_size = described.train_size;
            row.setting = described.setting.clone();
        }
        Ok((described, rows))
    }

    /// The manifest, but for its cases.
    fn manifest(&self, command: &str) -> Manifest {
        let experiment = self.experiment;
        let mut manifest = Manifest::default();
        manifest.name = experiment.name.clone();
        manifest.tsbench = VERSION.to_owned();
        manifest.command = command.to_owned();
        manifest.seed = experiment.seed;
        manifest.runs = experiment.runs;
        manifest.machine = Machine::current();
        manifest.parameters = experiment.parameters();
        manifest.references = experiment.references.clone();
        manifest.settings = experiment.resolved();
        manifest
    }

    pub(super) fn collect(&self, command: &str) -> Result<Results, Error> {
        let mut results = Results { manifest: self.manifest(command), rows: Vec::new() };
        for case in &self.cases {
            let (described, rows) = self.collect_case(case)?;
            results.manifest.cases.push(described);
            results.rows.extend(rows);
        }
        Ok(results)
    }
}
