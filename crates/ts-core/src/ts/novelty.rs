//! The calibrated test behind the `outside-training` warning.
//!
//! A record is described by its features and by the level and power of each channel, which a first
//! stage may ignore. Its Mahalanobis distance from the training simulations is compared with the
//! distances of held-out ones, so the rate of false alarms holds whatever their distribution.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use ts_base::internal::Pattern;
use ts_base::{Error, Failure, Record, Warning};

use super::calibration::conformal_quantile;
use crate::compress::{FirstStage, Summary};
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;
use crate::numeric::symmetric::whitener;

/// The share of the model's own records that raise no warning.
const QUIET_SHARE: f64 = 0.995;
/// Added to each standardised variance, so that a constant description has a distance too.
const LEAST_VARIANCE: f64 = 1e-6;
/// Numbers in a description for each channel.
pub(super) const PER_CHANNEL: usize = 2;
/// The least spread of those numbers; an input that never varies in training then tolerates
/// rounding, and no other input.
pub(super) const LEAST_SPREAD: f64 = 0.01;

/// Fills the summary's features with the record's features, then each channel's mean in standard deviations
/// and its log variance.
#[inline]
pub(super) fn describe(
    first_stage: &FirstStage,
    pattern: &Pattern,
    record: &Record,
    summary: &mut Summary,
) -> Result<(), Failure> {
    first_stage.summarise(pattern, record, summary)?;
    for level in &summary.levels {
        let (mean, power) = (level.mean, level.power);
        let variance = (power - mean * mean).max(1e-12 * power + f64::MIN_POSITIVE);
        summary.features.values.extend([mean / variance.sqrt(), variance.ln()]);
    }
    Ok(())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Novelty {
    whitener: Affine,
    squared_threshold: f64,
}

impl Novelty {
    /// Takes standardised descriptions.
    pub(super) fn fit(training: Rows, held_out: Rows) -> Result<Self, Error> {
        let (mean, covariance) = training.mean_and_covariance();
        let weights = whitener(&(covariance + DMatrix::identity(mean.len(), mean.len()) * LEAST_VARIANCE))
            .ok_or_else(|| Error::Training("the features' covariance could not be factorised".to_owned()))?;
        let mut novelty =
            Self { whitener: Affine::centred(&weights, mean.as_slice())?, squared_threshold: 0.0 };
        novelty.squared_threshold = novelty.squared_threshold_for(held_out);
        Ok(novelty)
    }

    fn squared_threshold_for(&self, held_out: Rows) -> f64 {
        let mut buffer = Vec::new();
        let mut distances: Vec<f64> =
            held_out.iter().map(|row| self.squared_distance(row, &mut buffer)).collect();
        conformal_quantile(&mut distances, QUIET_SHARE)
    }

    pub(super) fn width(&self) -> usize {
        self.whitener.inputs()
    }

    #[inline]
    fn squared_distance(&self, description: &[f64], buffer: &mut Vec<f64>) -> f64 {
        self.whitener.apply(description, buffer).iter().map(|value| value * value).sum()
    }

    /// The factor on the squared threshold that suits these standardised descriptions.
    pub(super) fn factor_for(&self, held_out: Rows) -> f64 {
        let factor = self.squared_threshold_for(held_out) / self.squared_threshold;
        if factor.is_normal() { factor } else { 1.0 }
    }

    /// The squared threshold is multiplied by `factor`.
    #[inline]
    pub(super) fn test(&self, description: &[f64], factor: f64, buffer: &mut Vec<f64>) -> Option<Warning> {
        let squared = self.squared_distance(description, buffer);
        let squared_threshold = factor * self.squared_threshold;
        (squared > squared_threshold).then(|| Warning::OutsideTraining {
            distance: squared.sqrt(),
            threshold: squared_threshold.sqrt(),
        })
    }
}
