//! From settings and simulations to a trained estimator.

use super::calibration::Calibration;
use super::correction::Stages;
use super::estimator::Parts;
use super::novelty::{self, Novelty};
use super::scale::Scale;
use super::settings::{LEAST_CALIBRATION, LEAST_TRAINING};
use super::{Examples, Provenance, TsEstimator, TsSettings};
use crate::numeric::rows::Rows;
use crate::regress::standardise::Standardiser;
use crate::regress::{Data, Map};
use crate::{Error, Purpose, Scenario};

impl TsSettings {
    /// Simulates, fits and calibrates, on all of rayon's threads. The result depends on `seed`,
    /// and not on the number of threads.
    pub fn train(&self, scenario: &Scenario, seed: u64) -> Result<TsEstimator, Error> {
        self.check(scenario)?;
        let simulate =
            |purpose, count| Examples::simulate(scenario, &self.first_stage, seed, purpose, 0..count);
        let training = simulate(Purpose::Training, self.train_size)?;
        training.check_failures(self.train_size, self.max_failed)?;
        self.fit(scenario, seed, training, simulate(Purpose::Calibration, self.calibration_size())?)
    }

    /// The part of [`train`](Self::train) after the simulations, for those who make them elsewhere.
    pub fn fit(
        &self,
        scenario: &Scenario,
        seed: u64,
        training: Examples,
        held_out: Examples,
    ) -> Result<TsEstimator, Error> {
        self.check(scenario)?;
        for examples in [&training, &held_out] {
            examples.check_failures(examples.attempted(), self.max_failed)?;
        }
        let (simulations, failed) =
            (training.attempted() + held_out.attempted(), training.failed() + held_out.failed());
        let (signature, prior) = (scenario.signature(), scenario.prior());
        let (inputs, outputs, parameters) =
            (signature.inputs.len(), signature.outputs.len(), prior.dimension());
        let features =
            self.first_stage.check_summary(scenario.pattern(), scenario.samples(), scenario.shape())?;
        let width = features + novelty::PER_CHANNEL * (inputs + outputs);
        let (mut targets, mut descriptions) = training.into_tables(parameters, width, LEAST_TRAINING)?;
        let (mut held_targets, mut held_descriptions) =
            held_out.into_tables(parameters, width, LEAST_CALIBRATION)?;

        let least_spread = |column| if column < features { 0.0 } else { novelty::LEAST_SPREAD };
        let standardiser = Standardiser::fit(Rows::new(&descriptions, width), least_spread);
        let logs = self.log_scales(prior)?;
        let scales: Vec<Scale> =
            (0..parameters).map(|j| Scale::fit(Rows::new(&targets, parameters).column(j), logs[j])).collect();
        for row in descriptions.chunks_exact_mut(width).chain(held_descriptions.chunks_exact_mut(width)) {
            standardiser.apply(row);
        }
        for (target, scale) in targets.iter_mut().chain(&mut held_targets).zip(scales.iter().cycle()) {
            *target = scale.standardise(*target);
        }

        let novelty = Novelty::fit(Rows::new(&descriptions, width), Rows::new(&held_descriptions, width))?;
        keep_leading_columns(&mut descriptions, width, features);
        keep_leading_columns(&mut held_descriptions, width, features);
        let data =
            Data { features: Rows::new(&descriptions, features), targets: Rows::new(&targets, parameters) };
        let outcome = Map::fit(&self.second_stage, self.projection, data, seed)?;
        let held_out = Data {
            features: Rows::new(&held_descriptions, features),
            targets: Rows::new(&held_targets, parameters),
        };
        let calibration = Calibration::fit(&outcome.map, held_out.features, held_out.targets)?;
        let stages = Stages { scales: &scales, map: &outcome.map, calibration: &calibration };
        let corrections = stages.fit_corrections(prior, held_out);

        let provenance = Provenance {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            seed,
            simulations,
            failed,
            second_stage: outcome.description,
            candidates: outcome.candidates,
            notes: Default::default(),
        };
        Ok(TsEstimator(Parts {
            signature: signature.clone(),
            prior: prior.clone(),
            samples: scenario.samples(),
            settings: self.clone(),
            provenance,
            standardiser,
            scales,
            map: outcome.map,
            calibration,
            novelty,
            pattern: scenario.pattern().clone(),
            corrections,
        }))
    }
}

fn keep_leading_columns(table: &mut Vec<f64>, width: usize, kept: usize) {
    let rows = table.len() / width;
    for row in 0..rows {
        table.copy_within(row * width..row * width + kept, row * kept);
    }
    table.truncate(rows * kept);
}
