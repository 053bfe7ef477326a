//! When one number misleads about a parameter's posterior: `several-modes` and `uninformative`.

use ts_base::Warning;
use ts_base::posterior::{self, NormalMixture};

use super::calibration::Calibration;
use super::scale::Scale;
use crate::regress::{Map, Prediction};

/// A standardised parameter has the prior mean 0 and the prior variance 1. A posterior is about its prior
/// if its mean is this near, and if it has such a variance, or else at least this expected absolute error.
const NEAR_PRIOR_MEAN: f64 = 0.2;
const NEAR_PRIOR_VARIANCE: std::ops::Range<f64> = 0.8..1.25;
const NEAR_PRIOR_ERROR: f64 = 0.72;

/// The peaks of a marginal posterior, if the standardised estimate `value` lies between them.
pub(super) fn several_modes(
    parameter: usize,
    marginal: NormalMixture,
    scale: Scale,
    value: f64,
) -> Option<Warning> {
    let peaks = posterior::several_modes(marginal, value, |place| scale.restore(place))?;
    Some(Warning::SeveralModes { parameter, peaks })
}

/// The caveat of a second stage that is no density network.
#[inline]
pub(super) fn of_prediction(
    parameter: usize,
    (map, calibration): (&Map, &Calibration),
    scale: Scale,
    features: &[f64],
    prediction: &Prediction,
) -> Option<Warning> {
    let mean = prediction.mean[parameter];
    let is_central = mean.abs() < NEAR_PRIOR_MEAN;
    if map.mixture().is_none() {
        let is_wide =
            is_central && calibration.spread(parameter, features, &prediction.mean, &[]) > NEAR_PRIOR_ERROR;
        return is_wide.then_some(Warning::Uninformative { parameter });
    }
    let marginal = prediction.marginals.of(parameter);
    let variance = prediction.posterior.variance[parameter];
    let within: f64 = marginal.0.iter().map(|part| part.weight * part.deviation * part.deviation).sum();
    // Most records are spared the search: a valley needs more variance between the components than within them.
    let peaks = if variance > 2.0 * within { several_modes(parameter, marginal, scale, mean) } else { None };
    let is_wide = is_central && NEAR_PRIOR_VARIANCE.contains(&variance);
    peaks.or(is_wide.then_some(Warning::Uninformative { parameter }))
}
