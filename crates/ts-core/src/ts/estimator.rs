//! The trained estimator and its one pass over a record.

use std::cell::RefCell;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use ts_base::internal::Pattern;
use ts_base::{Draws, Estimate, Estimator, Failure, Irregular, Prior, Record, Signature, Stream, Warning};

use super::anchors::Anchors;
use super::atoms::Latent;
use super::calibrated::Calibrated;
use super::correction::{Correction, Retransformation};
use super::derived::DerivedStage;
use super::novelty::{self, Novelty};
use super::scale::Scale;
use super::tails::{self, Tails};
use super::{Intervals, Risk, TsSettings, caveats};
use crate::compress::{Statistic, Summary};
use crate::regress::standardise::Standardiser;
use crate::regress::{Candidate, Map, Prediction};
use crate::windows::{Encoder, Encoding};

/// A record longer or shorter than the training length by more than this factor raises a warning.
/// Features without a limit for long records follow the length itself, and tolerate no other.
const LENGTH_TOLERANCE: f64 = 1.25;

thread_local!(static PASS: RefCell<Pass> = RefCell::default());

/// How an estimator came to be.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Provenance {
    /// The version of ts-core that trained it.
    pub version: String,
    /// The seed of its simulations and its fit.
    pub seed: u64,
    /// The number of training and calibration simulations.
    pub simulations: usize,
    /// How many of them failed.
    pub failed: usize,
    /// The second stage in words; with `auto`, the one that was picked.
    pub second_stage: String,
    /// What `auto` tried; empty for named stages.
    pub candidates: Vec<Candidate>,
    /// What `auto` picked, as lines of an experiment file that give the same estimator.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub picked: Option<String>,
    /// Whatever the trainer added, such as the estimator's name and the model's settings.
    pub notes: BTreeMap<String, String>,
}

/// A trained TS estimator: immutable, shareable between threads, and complete without its model.
///
/// It takes records with the times, gaps and parts of its training, and refuses any other.
///
/// Once a thread has estimated one record of a length, [`estimate_into`](Estimator::estimate_into)
/// allocates nothing, except for delta-method intervals, an ill-conditioned ARX fit, records with parts or
/// censoring, the differences of a record with gaps or times, and gaps in ARX, quantiles, moments,
/// covariances and block means.
#[derive(Clone, Debug)]
pub struct TsEstimator(pub(super) Parts);

/// The estimator for a band of lengths, within one for a wider range.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Parts", into = "Parts")]
pub(super) struct Band(pub(super) TsEstimator);

impl From<Parts> for Band {
    fn from(parts: Parts) -> Self {
        Self(TsEstimator(parts))
    }
}

impl From<Band> for Parts {
    fn from(band: Band) -> Self {
        band.0.0
    }
}

/// All that is stored of an estimator.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parts {
    pub(super) signature: Signature,
    pub(super) prior: Prior,
    pub(super) samples: usize,
    pub(super) settings: TsSettings,
    pub(super) provenance: Provenance,
    pub(super) standardiser: Standardiser,
    pub(super) scales: Vec<Scale>,
    pub(super) map: Map,
    pub(super) calibration: Calibrated,
    pub(super) novelty: Novelty,
    /// The estimators for records that are shorter than those of `pattern`, by rising length.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) shorter: Vec<Band>,
    #[serde(default, skip_serializing_if = "Pattern::is_plain")]
    pub(super) pattern: Pattern,
    /// One for each parameter, or none at all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) corrections: Vec<Correction>,
    /// A learned stage, whose features come first and are not standardised.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) encoder: Option<Encoder>,
    #[serde(default, skip_serializing_if = "Anchors::is_empty")]
    pub(super) anchors: Anchors,
    /// One for each of the prior's derived quantities.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) derived: Vec<DerivedStage>,
}

/// What one pass leaves behind, kept as memory for the next.
#[derive(Default)]
pub(super) struct Pass {
    /// Its features are the standardised description of the record.
    pub(super) summary: Summary,
    pub(super) prediction: Prediction,
    theta: Vec<f64>,
    whitened: Vec<f64>,
    encoding: Encoding,
}

impl TsEstimator {
    /// The names of the parameters, inputs and outputs.
    pub fn signature(&self) -> &Signature {
        &self.0.signature
    }

    /// The prior it was trained over.
    pub fn prior(&self) -> &Prior {
        &self.0.prior
    }

    /// The length of its training records; the longest, if they had [many](Self::lengths).
    pub fn samples(&self) -> usize {
        self.0.samples
    }

    /// The lengths for which its own band raises no `length-mismatch`.
    #[doc(hidden)]
    pub fn tolerated_lengths(&self) -> std::ops::RangeInclusive<usize> {
        if let Some(lengths) = self.0.pattern.lengths {
            return lengths.shortest..=lengths.longest;
        }
        let has_limit = self.0.settings.first_stage.statistics().iter().all(Statistic::has_asymptotic_law);
        let factor = if has_limit { LENGTH_TOLERANCE } else { 1.0 };
        (self.0.samples as f64 / factor).ceil() as usize..=(self.0.samples as f64 * factor).floor() as usize
    }

    /// The ways in which its training records were irregular.
    pub fn irregular(&self) -> Irregular {
        self.0.pattern.irregular()
    }

    /// Whether the parameters that it learned as logarithms are estimated by their geometric means,
    /// exp E\[ln θ\], in place of their means. That keeps estimates on a ridge of the posterior.
    pub fn gives_geometric_means(&self) -> bool {
        if self.0.shorter.iter().any(|band| band.0.gives_geometric_means()) {
            return true;
        }
        let is_corrected = self.0.map.is_density() || !self.0.corrections.is_empty();
        !is_corrected
            && self.0.settings.risk == Risk::Bayes
            && self.0.scales.iter().any(|scale| scale.is_log())
    }

    /// The settings it was trained with; for its longest records, if they had [many lengths](Self::lengths).
    pub fn settings(&self) -> &TsSettings {
        &self.0.settings
    }

    /// How it came to be.
    pub fn provenance(&self) -> &Provenance {
        &self.0.provenance
    }

    /// The same estimator with one more of its [`Provenance::notes`].
    pub fn with_note(mut self, key: &str, note: &str) -> Self {
        self.0.provenance.notes.insert(key.to_owned(), note.to_owned());
        self
    }

    /// The estimator that a record's length calls for, if that is not this one.
    #[inline]
    pub(super) fn shorter_band(&self, record: &Record) -> Option<&Self> {
        self.0.shorter.iter().map(|band| &band.0).find(|band| record.samples() <= band.0.samples)
    }

    /// Runs both stages and hands the result to `finish`.
    pub(super) fn pass<T>(
        &self,
        record: &Record,
        finish: impl FnOnce(&mut Pass) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let Parts { signature, settings, standardiser, map, pattern, encoder, .. } = &self.0;
        record.require_shape(signature.inputs.len(), signature.outputs.len())?;
        pattern.require_match(record)?;
        PASS.with_borrow_mut(|pass| {
            pass.summary.is_encoded_next = encoder.is_some();
            novelty::describe(&settings.first_stage, pattern, record, &mut pass.summary)?;
            let description = &mut pass.summary.features.values;
            if description.len() != standardiser.width() {
                return Err(Failure::WrongLength { samples: record.samples(), trained: self.0.samples });
            }
            standardiser.apply(description);
            if let Some(encoder) = encoder {
                encoder.encode(record, &mut pass.encoding)?;
                description.extend_from_slice(&pass.encoding.features);
                description.rotate_right(pass.encoding.features.len());
            }
            map.predict(&pass.summary.features.values[..self.feature_count()], &mut pass.prediction);
            finish(pass)
        })
    }

    pub(super) fn feature_count(&self) -> usize {
        let channels = self.0.signature.inputs.len() + self.0.signature.outputs.len();
        self.0.novelty.width() - novelty::PER_CHANNEL * channels
    }

    /// Sets the values and the warnings.
    pub(super) fn report(
        &self,
        record: &Record,
        pass: &mut Pass,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let Parts { prior, scales, map, calibration, .. } = &self.0;
        pass.theta.clear();
        pass.theta.extend(scales.iter().zip(&pass.prediction.mean).map(|(scale, &mean)| scale.restore(mean)));
        match calibration {
            Calibrated::Spreads(calibration) => {
                let (features, prediction) = (&pass.summary.features.values, &pass.prediction);
                let stages = Retransformation { scales, map, calibration };
                for (j, (&correction, (_, high))) in self.0.corrections.iter().zip(prior.bounds()).enumerate()
                {
                    pass.theta[j] = stages.mean(correction, j, features, prediction, high);
                }
                estimate.set(&pass.theta, prior)?;
                for (j, &scale) in scales.iter().enumerate() {
                    if let Some(warning) =
                        caveats::of_prediction(j, (map, calibration), scale, features, prediction)
                    {
                        estimate.warn(warning);
                    }
                }
            }
            Calibrated::Tails(tails) => self.report_density(tails, pass, estimate)?,
        }
        pass.summary.features.warnings.iter().for_each(|&warning| estimate.warn(warning));
        estimate.warn_of_constant_inputs(record);
        let factor = self.0.anchors.novelty(record.samples());
        if let Some(warning) = self.0.novelty.test(&pass.summary.features.values, factor, &mut pass.whitened)
        {
            estimate.warn(warning);
        }
        let samples = record.samples();
        if samples != self.0.samples && !self.tolerated_lengths().contains(&samples) {
            let trained = self.0.pattern.lengths.map_or(self.0.samples, |lengths| lengths.nearest(samples));
            estimate.warn(Warning::LengthMismatch { samples, trained });
        }
        Ok(())
    }

    #[inline(never)]
    fn report_density(
        &self,
        tails: &[Tails],
        pass: &mut Pass,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let Parts { prior, scales, .. } = &self.0;
        if !pass.theta.iter().all(|value| value.is_finite()) {
            return Err(Failure::NonFinite);
        }
        let Prediction { mean, marginals, .. } = &pass.prediction;
        for (j, bounds) in prior.bounds().enumerate() {
            pass.theta[j] =
                tails[j].estimate(marginals.of(j), mean[j], Latent::without_atoms(scales[j], bounds));
        }
        estimate.set(&pass.theta, prior)?;
        for (j, tails) in tails.iter().enumerate() {
            if let Some(warning) = tails.warning(j, marginals.of(j), scales[j], pass.theta[j]) {
                estimate.warn(warning);
            }
        }
        Ok(())
    }

    fn set_intervals(&self, record: &Record, pass: &Pass, estimate: &mut Estimate) -> Result<(), Failure> {
        let Parts { prior, settings, scales, map, calibration, .. } = &self.0;
        let latents =
            scales.iter().zip(prior.bounds()).map(|(&scale, bounds)| Latent::without_atoms(scale, bounds));
        let marginals = &pass.prediction.marginals;
        let factors = |j: usize| self.0.anchors.intervals(record.samples(), j);
        match (calibration, settings.intervals, map.mixture()) {
            (Calibrated::Tails(tails), ..) => {
                for (j, (tails, latent)) in tails.iter().zip(latents).enumerate() {
                    let intervals = tails.stretched(factors(j)).intervals(marginals.of(j), latent);
                    estimate.set_intervals(j, |level| intervals[level]);
                }
            }
            (_, Intervals::Delta, _) => {
                let covariance = self.covariance(record)?;
                (0..scales.len()).for_each(|j| estimate.set_standard_error(j, covariance[j][j].sqrt()));
            }
            (_, Intervals::Posterior, Some(_)) => {
                for (j, latent) in latents.enumerate() {
                    let intervals = tails::uncalibrated_intervals(marginals.of(j), latent);
                    estimate.set_intervals(j, |level| intervals[level]);
                }
            }
            (Calibrated::Spreads(calibration), ..) => {
                for (j, (scale, &mean)) in scales.iter().zip(&pass.prediction.mean).enumerate() {
                    let features = &pass.summary.features.values;
                    let half_widths = calibration.half_widths(j, features, &pass.prediction, factors(j));
                    estimate.set_intervals(j, |level| scale.restore_interval(mean, half_widths[level]));
                }
            }
        }
        estimate.confine_intervals(prior);
        Ok(())
    }
}

impl Estimator for TsEstimator {
    /// Which records suit it depends on its training, which each estimate checks.
    fn accepts(&self) -> Irregular {
        Irregular::ALL
    }

    fn estimate_into(
        &self,
        record: &Record,
        _stream: Stream,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let band = self.shorter_band(record).unwrap_or(self);
        band.pass(record, |pass| {
            band.report(record, pass, estimate)?;
            band.set_intervals(record, pass, estimate)?;
            if !band.0.derived.is_empty() {
                band.report_derived(record, pass, estimate);
            }
            // That lowers the error at every θ of the prior. The warning `outside-prior` stays.
            let ranges = band.0.derived.iter().map(|quantity| quantity.range);
            estimate.confine_values(band.0.prior.bounds().chain(ranges));
            (0..band.0.prior.quantities()).for_each(|position| estimate.widen_to_estimate(position));
            Ok(())
        })
    }

    fn draws(
        &self,
        record: &Record,
        _: &Estimate,
        count: usize,
        stream: Stream,
    ) -> Result<Option<Draws>, Failure> {
        self.posterior(record)?.draws(count, stream).map(Some)
    }

    fn derived_draws(&self, record: &Record, count: usize, stream: Stream) -> Result<Option<Draws>, Failure> {
        if let Some(band) = self.shorter_band(record) {
            return band.derived_draws(record, count, stream);
        }
        let lacks_correlations = !self.0.map.has_posterior() && !self.0.derived.is_empty();
        lacks_correlations.then(|| self.draw_derived(record, count, stream)).transpose()
    }
}
