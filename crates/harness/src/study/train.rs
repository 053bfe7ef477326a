//! Simulating and training, with each chunk of simulations and each trained estimator stored.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use serde_json::json;
use ts_core::{Examples, Purpose, TsEstimator, TsSettings};
use ts_report::Training;

use super::setup::{Case, Study, pieces};
use super::store::Key;
use crate::Error;
use crate::error::contained;

const CHUNK: usize = 2000;

/// Some of the training or calibration simulations.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Chunk {
    calibration: bool,
    indices: Range<usize>,
}

/// A result with its elapsed seconds, and those times the threads.
#[derive(Serialize, Deserialize)]
pub(super) struct Timed<T>(T, [f64; 2]);

fn timed<T>(work: impl FnOnce() -> T) -> Timed<T> {
    let start = Instant::now();
    let (result, seconds) = (work(), start.elapsed().as_secs_f64());
    Timed(result, [seconds, seconds * rayon::current_num_threads() as f64])
}

/// An estimator's file and how it came to be, or why it did not.
pub(super) type Trained = Result<(Vec<u8>, Training), String>;

impl Study<'_> {
    pub(super) fn chunks(&self, case: &Case, settings: &TsSettings) -> Vec<Chunk> {
        let size = self.piece_size(case.length, CHUNK);
        let of = |calibration, total| pieces(total, size).map(move |indices| Chunk { calibration, indices });
        of(false, settings.train_size).chain(of(true, settings.calibration_size())).collect()
    }

    /// Estimators with the same first stage share their simulations.
    pub(super) fn chunk_key(&self, case: &Case, settings: &TsSettings, chunk: &Chunk) -> Key {
        Key::new("simulations", &json!([self.sources[case.length].0, settings.first_stage, chunk]))
    }

    pub(super) fn trained_key(&self, case: &Case, settings: &TsSettings) -> Key {
        Key::new("estimators", &json!([self.sources[case.length].0, settings]))
    }

    pub(super) fn simulated(
        &self,
        case: &Case,
        settings: &TsSettings,
        chunk: &Chunk,
    ) -> Result<Timed<Examples>, Error> {
        self.store.get_or(&self.chunk_key(case, settings, chunk), || {
            let (scenario, purpose) = (
                &self.scenarios[case.length],
                if chunk.calibration { Purpose::Calibration } else { Purpose::Training },
            );
            let Timed(examples, cost) = timed(|| {
                Examples::simulate(
                    scenario,
                    &settings.first_stage,
                    self.experiment.seed,
                    purpose,
                    chunk.indices.clone(),
                )
            });
            Ok(Timed(examples?, cost))
        })
    }

    pub(super) fn trained(&self, case: &Case, settings: &TsSettings) -> Result<Trained, Error> {
        self.store.get_or(&self.trained_key(case, settings), || {
            let trained = self.train(case, settings)?;
            if let Ok((_, Training { seconds, second_stage, simulations, failed, .. })) = &trained {
                self.say(format_args!("trained {} in {seconds:.1} s: {second_stage}; {failed} of {simulations} simulations failed", self.label(case)));
            }
            Ok(trained)
        })
    }

    /// The cost includes simulations that were stored, so that it is that of training from nothing.
    fn train(&self, case: &Case, settings: &TsSettings) -> Result<Trained, Error> {
        let planned = [settings.train_size, settings.calibration_size()];
        let progress = self.progress(format!("training {}", self.label(case)), planned[0] + planned[1]);
        let (mut sets, mut costs) = ([Examples::default(), Examples::default()], Vec::new());
        for chunk in self.chunks(case, settings) {
            let (Timed(examples, cost), set) =
                (self.simulated(case, settings, &chunk)?, usize::from(chunk.calibration));
            sets[set].append(examples);
            costs.push(cost);
            if let Err(error) = sets[set].check_failures(planned[set], settings.max_failed) {
                return Ok(Err(error.to_string()));
            }
            progress.inc(chunk.indices.len() as u64);
        }
        let [training, held_out] = sets;
        let Timed(fitted, cost) = timed(|| {
            contained(|| settings.fit(&self.scenarios[case.length], self.experiment.seed, training, held_out))
        });
        costs.push(cost);
        progress.finish_and_clear();
        let describe = |estimator: TsEstimator| {
            let (provenance, mut training) = (estimator.provenance(), Training::default());
            [training.seconds, training.core_seconds] =
                [0, 1].map(|k| costs.iter().map(|cost| cost[k]).sum());
            (training.simulations, training.failed) = (provenance.simulations, provenance.failed);
            training.second_stage.clone_from(&provenance.second_stage);
            (estimator.to_bytes(), training)
        };
        Ok(fitted.and_then(|fitted| fitted.map_err(|error| error.to_string())).map(describe))
    }
}
