//! Training one estimator for a range of record lengths.
//!
//! Each [band](super::bands) of the range gets both stages. Its simulations have mixed lengths, and the logarithm
//! of each one's length is its last feature. Further simulations then set the [anchors](super::anchors).

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;
use ts_base::internal::{Lengths, Meter};
use ts_base::{Error, Invalid, LEVELS, OnProgress, Purpose, Scenario, Signature};

use super::anchors::{Anchor, Anchors};
use super::calibrated::Calibrated;
use super::calibration::{Calibration, conformal_quantile};
use super::plan::Fitting;
use super::settings::LEAST_CALIBRATION;
use super::{Examples, Intervals, TsEstimator, TsSettings, deriving, scale, tails};
use crate::numeric::rows::Rows;
use crate::regress::{Data, Map, Prediction};

/// Consecutive simulations that share a length.
const RUN: usize = 32;
/// Its multiples fill the unit interval evenly, so any stretch of the simulations has all lengths.
const GOLDEN_SHARE: f64 = 0.618_033_988_749_895;
/// The share of the simulations at either end of the range, where the fit has neighbours on one side only.
const END_SHARE: f64 = 0.1;
/// A band trains on lengths down to this share of its shortest.
const MARGIN: f64 = 0.75;
/// The greatest ratio of the lengths of two neighbouring anchors.
const ANCHOR_RATIO: f64 = 2.0;
/// The most simulations for one anchor.
const MOST_AT_ANCHOR: usize = 10_000;

fn length_of_run(lengths: Lengths, run: usize) -> usize {
    let even = (run as f64 * GOLDEN_SHARE).fract();
    lengths.at((even - END_SHARE) / (1.0 - 2.0 * END_SHARE))
}

impl TsSettings {
    /// The training for [`lengths`](super::TrainOptions::lengths).
    pub(super) fn train_bands(
        &self,
        scenario: &Scenario,
        lengths: RangeInclusive<usize>,
        seed: u64,
        watch: OnProgress,
    ) -> Result<TsEstimator, Error> {
        let lengths = Lengths { shortest: *lengths.start(), longest: *lengths.end() };
        lengths.check()?;
        if lengths.shortest == lengths.longest && scenario.samples() == lengths.longest {
            return self.train_watched(scenario, seed, watch);
        }
        if lengths.shortest == lengths.longest {
            return self.train_watched(&scenario.resized(lengths.longest, None)?, seed, watch);
        }
        let is_delta = self.intervals == Intervals::Delta;
        Invalid::unless(!is_delta, "intervals", "\"delta\"", "\"calibrated\" for a range of lengths")?;
        // A recorded input that is too short is refused before any band is trained.
        let scenario = &scenario.resized(lengths.longest, None)?;
        let train = |band: Lengths| self.train_band(scenario, band, seed, watch);
        Ok(TsEstimator::of_bands(lengths.bands().into_iter().map(train).collect::<Result<_, _>>()?))
    }

    fn train_band(
        &self,
        scenario: &Scenario,
        lengths: Lengths,
        seed: u64,
        watch: OnProgress,
    ) -> Result<TsEstimator, Error> {
        let scenario = &scenario.resized(lengths.middle(), Some(lengths))?;
        let plan = self.plan(scenario, seed, watch)?;
        let fitting = Fitting { settings: plan.settings(), scenario, seed, watch };
        let meter = Meter::start(watch, "simulating", self.train_size + self.calibration_size());
        let training = fitting.simulate_mixed(
            fitting.with_margin(lengths),
            Purpose::Training,
            self.train_size,
            &meter,
        )?;
        training.check_failures(self.train_size, self.max_failed)?;
        let held_out =
            fitting.simulate_mixed(lengths, Purpose::Calibration, self.calibration_size(), &meter)?;
        let mut estimator = plan.fit(scenario, seed, training, held_out, watch)?;
        estimator.0.samples = lengths.longest;
        estimator.0.anchors = fitting.anchors(lengths, &mut estimator)?;
        Ok(estimator)
    }
}

impl Fitting<'_> {
    /// The lengths that a band trains on. Short records have the most outlying features, so some still shorter
    /// ones are added, unless those would barely suffice for the first stage.
    fn with_margin(&self, lengths: Lengths) -> Lengths {
        let shortest = (MARGIN * lengths.shortest as f64).ceil() as usize;
        let Signature { inputs, outputs, .. } = self.scenario.signature();
        let needed = self.settings.first_stage.least_samples(inputs.len(), outputs.len());
        let is_sound = shortest >= 2 * needed && self.scenario.resized(shortest, None).is_ok();
        if is_sound { Lengths { shortest, ..lengths } } else { lengths }
    }

    fn simulate_at(
        &self,
        samples: usize,
        purpose: Purpose,
        indices: Range<usize>,
        meter: &Meter,
    ) -> Result<Examples, Error> {
        let scenario = self.scenario.resized(samples, self.scenario.pattern().lengths)?;
        Examples::simulate_metered(&scenario, &self.settings.first_stage, self.seed, purpose, indices, meter)
    }

    fn simulate_mixed(
        &self,
        lengths: Lengths,
        purpose: Purpose,
        count: usize,
        meter: &Meter,
    ) -> Result<Examples, Error> {
        let simulate = |run: usize| {
            let indices = run * RUN..count.min((run + 1) * RUN);
            self.simulate_at(length_of_run(lengths, run), purpose, indices, meter)
        };
        let runs: Vec<Examples> =
            (0..count.div_ceil(RUN)).into_par_iter().map(simulate).collect::<Result<_, _>>()?;
        let mut all = Examples::default();
        runs.into_iter().for_each(|run| all.append(run));
        Ok(all)
    }

    /// Also counts its simulations in the estimator's provenance.
    fn anchors(&self, lengths: Lengths, estimator: &mut TsEstimator) -> Result<Anchors, Error> {
        let all = lengths.grid(ANCHOR_RATIO);
        let each = self.settings.calibration_size().min(MOST_AT_ANCHOR);
        let meter = Meter::start(self.watch, "calibrating at each length", all.len() * each);
        let mut first = self.settings.calibration_size();
        let mut anchors = Vec::new();
        for samples in all {
            let examples = self.simulate_at(samples, Purpose::Calibration, first..first + each, &meter)?;
            first += each;
            examples.check_failures(each, self.settings.max_failed)?;
            estimator.0.provenance.simulations += examples.attempted();
            estimator.0.provenance.failed += examples.failed();
            anchors.push(estimator.anchor(samples, examples)?);
        }
        Ok(Anchors(anchors))
    }
}

impl TsEstimator {
    fn anchor(&self, samples: usize, examples: Examples) -> Result<Anchor, Error> {
        let parts = &self.0;
        let mut table =
            examples.into_table(parts.prior.dimension(), parts.novelty.width(), LEAST_CALIBRATION)?;
        table.standardise(&parts.standardiser);
        let novelty = parts.novelty.factor_for(table.rows());
        table.keep_leading_columns(self.feature_count());
        let targets = scale::standardise_all(&table.parameters, &parts.scales);
        let data = Data { features: table.rows(), targets: Rows::new(&targets, parts.scales.len()) };
        let mut intervals = self.factors(&parts.map, &parts.calibration, data);
        for (quantity, values) in parts.derived.iter().zip(deriving::values_of(&parts.prior, &table)?) {
            let targets = quantity.latent().targets(&values);
            let data = Data { targets: Rows::new(&targets, 1), ..data };
            intervals.extend(self.factors(&quantity.map, &quantity.calibration, data));
        }
        Ok(Anchor { samples, novelty, intervals })
    }

    fn factors(&self, map: &Map, calibration: &Calibrated, data: Data) -> Vec<[f64; LEVELS.len()]> {
        match calibration {
            _ if self.0.settings.intervals != Intervals::Calibrated => {
                vec![[1.0; LEVELS.len()]; data.targets.width()]
            }
            Calibrated::Tails(mixed) => tails::factors_for(mixed, map, data),
            Calibrated::Spreads(mixed) => Self::factors_of_half_widths(map, mixed, data),
        }
    }

    fn factors_of_half_widths(map: &Map, mixed: &Calibration, data: Data) -> Vec<[f64; LEVELS.len()]> {
        let mut prediction = Prediction::default();
        let mut scores: Vec<[Vec<f64>; LEVELS.len()]> = vec![Default::default(); data.targets.width()];
        for (features, targets) in data.features.iter().zip(data.targets.iter()) {
            map.predict(features, &mut prediction);
            for (j, by_level) in scores.iter_mut().enumerate() {
                let error = (prediction.mean[j] - targets[j]).abs().max(f64::EPSILON);
                for (scores, half_width) in
                    by_level.iter_mut().zip(mixed.half_widths(j, features, &prediction, None))
                {
                    scores.push(error / half_width);
                }
            }
        }
        let quantiles = |mut by_level: [Vec<f64>; LEVELS.len()]| {
            std::array::from_fn(|level| conformal_quantile(&mut by_level[level], LEVELS[level]))
        };
        scores.into_iter().map(quantiles).collect()
    }
}
