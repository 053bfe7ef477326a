//! Simulating and training, with each chunk of simulations and each trained estimator stored.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::json;
use ts_base::Purpose;
use ts_core::{Examples, Plan, TsEstimator, TsSettings};
use ts_report::Training;

use super::plan::attempt;
use super::setup::{Case, Study, pieces};
use super::store::StoreKey;
use super::timed::{Cost, Timed, timed};
use crate::Error;
use crate::progress::outcome_of_training;

const CHUNK: usize = 2000;

/// Some of the training or calibration simulations.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Chunk {
    calibration: bool,
    indices: Range<usize>,
}

/// An estimator's file and how it came to be, or why it did not.
pub(super) type StoredTraining = Result<(Vec<u8>, Training), String>;

fn describe(estimator: &TsEstimator, cost: Cost) -> Training {
    let provenance = estimator.provenance();
    let mut training = Training::default();
    training.seconds = cost.seconds;
    training.core_seconds = cost.core_seconds;
    training.simulations = provenance.simulations;
    training.failed = provenance.failed;
    training.second_stage = provenance.second_stage.clone();
    training.picked = provenance.picked.clone();
    training
}

impl Study<'_> {
    /// The chunks of a training, which are the same whichever first stage is chosen.
    pub(super) fn chunks(&self, case: &Case, settings: &TsSettings) -> Vec<Chunk> {
        let size = self.piece_size(case.length, CHUNK);
        let of = |calibration, total| pieces(total, size).map(move |indices| Chunk { calibration, indices });
        of(false, settings.train_size).chain(of(true, settings.calibration_size())).collect()
    }

    /// Estimators with the same first stage share their simulations.
    pub(super) fn chunk_key(&self, case: &Case, plan: &Plan, chunk: &Chunk) -> StoreKey {
        StoreKey::new(
            "simulations",
            &json!([self.sources[case.length].0, plan.settings().first_stage, chunk]),
        )
    }

    pub(super) fn trained_key(&self, case: &Case, settings: &TsSettings) -> StoreKey {
        StoreKey::new("estimators", &json!([self.sources[case.length].0, settings]))
    }

    pub(super) fn simulated(
        &self,
        case: &Case,
        plan: &Plan,
        chunk: &Chunk,
    ) -> Result<Timed<Examples>, Error> {
        self.store.get_or(&self.chunk_key(case, plan, chunk), || {
            let scenario = &self.scenarios[case.length];
            let first_stage = &plan.settings().first_stage;
            let purpose = if chunk.calibration { Purpose::Calibration } else { Purpose::Training };
            let indices = chunk.indices.clone();
            Ok(timed(|| Examples::simulate(scenario, first_stage, self.experiment.seed, purpose, indices))?)
        })
    }

    pub(super) fn trained(&self, case: &Case, settings: &TsSettings) -> Result<StoredTraining, Error> {
        self.store.get_or(&self.trained_key(case, settings), || {
            let mut cost = Cost::default();
            Ok(self.train(case, settings, &mut cost)?.map(|estimator| {
                let subject = format!("{} in {:.1} s", self.label(case), cost.seconds);
                self.say(format_args!("{}", outcome_of_training(&subject, estimator.provenance())));
                (estimator.to_bytes(), describe(&estimator, cost))
            }))
        })
    }

    /// The estimator of the first case, if an earlier run has stored it.
    pub(crate) fn stored_estimator(&self) -> Option<TsEstimator> {
        let case = self.cases.first()?;
        let stored: StoredTraining = self.store.get(&self.trained_key(case, case.spec.training()?))?;
        TsEstimator::from_bytes(&stored.ok()?.0).ok()
    }

    /// `spent` includes the cost of any stored work that is reused, so that it is the cost of training from nothing.
    fn train(
        &self,
        case: &Case,
        settings: &TsSettings,
        spent: &mut Cost,
    ) -> Result<Result<TsEstimator, String>, Error> {
        let Timed(plan, cost) = self.planned(case, settings)?;
        *spent += cost;
        let plan = match plan {
            Ok(plan) => plan,
            Err(cause) => return Ok(Err(cause)),
        };

        let gauge = self.gauge(case);
        let total = settings.train_size + settings.calibration_size();
        let mut training = Examples::default();
        let mut held_out = Examples::default();
        for chunk in self.chunks(case, settings) {
            gauge.show("simulating", training.attempted() + held_out.attempted(), total);
            let Timed(examples, cost) = self.simulated(case, &plan, &chunk)?;
            *spent += cost;
            let (set, planned) = match chunk.calibration {
                true => (&mut held_out, settings.calibration_size()),
                false => (&mut training, settings.train_size),
            };
            set.append(examples);
            if let Err(error) = set.check_failures(planned, settings.max_failed) {
                return Ok(Err(error.to_string()));
            }
        }
        gauge.clear();

        let scenario = &self.scenarios[case.length];
        let watch = |progress| gauge.watch(progress);
        let Timed(fitted, cost) =
            timed(|| attempt(|| plan.fit(scenario, self.experiment.seed, training, held_out, &watch)))?;
        *spent += cost;
        Ok(fitted)
    }
}
