//! When one number misleads about a parameter's posterior: `several-modes` and `uninformative`.

use ts_base::{Peaks, Warning};

use super::calibration::Calibration;
use super::scale::Scale;
use crate::regress::marginal::{Marginal, Summits};
use crate::regress::{Map, Prediction};

/// A standardised parameter has the prior mean 0 and the prior variance 1. A posterior is about its prior
/// if its mean is this near, and if it has such a variance, or else at least this expected absolute error.
const NEAR_PRIOR_MEAN: f64 = 0.2;
const NEAR_PRIOR_VARIANCE: std::ops::Range<f64> = 0.8..1.25;
const NEAR_PRIOR_ERROR: f64 = 0.72;

/// The peaks of a marginal posterior, if the standardised estimate `value` lies between them.
pub(super) fn several_modes(
    parameter: usize,
    marginal: &Marginal,
    scale: Scale,
    value: f64,
) -> Option<Warning> {
    let Summits { peaks, count } = marginal.peaks_about(value)?;
    let peaks = Peaks::heaviest(peaks[..count].iter().map(|&(place, share)| (scale.restore(place), share)));
    (count > 1).then_some(Warning::SeveralModes { parameter, peaks })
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
    let Some(mixture) = map.mixture() else {
        let is_wide =
            is_central && calibration.spread(parameter, features, &prediction.mean, &[]) > NEAR_PRIOR_ERROR;
        return is_wide.then_some(Warning::Uninformative { parameter });
    };
    let marginal = mixture.marginal_if_spread_out(&prediction.posterior, parameter);
    let is_wide = is_central && NEAR_PRIOR_VARIANCE.contains(&prediction.posterior.variance[parameter]);
    let peaks = marginal.and_then(|marginal| several_modes(parameter, &marginal, scale, mean));
    peaks.or(is_wide.then_some(Warning::Uninformative { parameter }))
}
