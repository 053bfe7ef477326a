//! Reading a density network's posterior: its calibrated intervals, and what to warn of.
//!
//! An interval runs between two quantiles of the marginal posterior. Split conformal prediction sets
//! how far out they lie, so that it covers at its level over the prior even if the network is too sure.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use ts_base::internal::USUAL_LEVEL;
use ts_base::numeric::normal;
use ts_base::posterior::{NormalMixture, TruncatedMixture, reach_bounds};
use ts_base::{Interval, LEVELS, Warning};

use super::atoms::Latent;
use super::calibration::conformal_quantile;
use super::caveats::several_modes;
use super::scale::Scale;
use crate::regress::{Data, Map, Prediction};

/// No interval leaves less than this in a tail, nor more.
const TAIL_RANGE: (f64, f64) = (1e-5, 0.499);
/// The posterior is about the prior if it has nearly these shares below the prior's quantiles for them.
const PRIOR_SHARES: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
const NEARLY: f64 = 0.1;

/// The conformal calibration of one standardised parameter's posterior.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Tails {
    /// For each level, the probability in either tail, and its normal score.
    tails: [(f64, f64); LEVELS.len()],
    prior_quantiles: [f64; PRIOR_SHARES.len()],
    bounds: (f64, f64),
}

/// The marginal truncated to the bounds, or as it is if it lies outside them.
fn truncate(marginal: NormalMixture<'_>, bounds: (f64, f64)) -> TruncatedMixture<'_> {
    marginal.truncated(bounds).unwrap_or(marginal.untruncated())
}

/// The interval at each of the [`LEVELS`], from the probability in either of its tails and that one's normal score.
///
/// Those at 95% and 99% [reach a bound](reach_bounds) where the posterior is high. The lower levels serve to
/// check the calibration, and stay central: a flat posterior would give them all the whole range.
fn intervals(
    law: &TruncatedMixture,
    bounds: (f64, f64),
    tails: [(f64, f64); LEVELS.len()],
    latent: Latent,
) -> [Interval; LEVELS.len()] {
    let quantile = |probability: f64| law.quantile(probability, normal::quantile(probability));
    std::array::from_fn(|level| {
        let (tail, score) = tails[level];
        let mut ends = Interval { lower: law.quantile(tail, score), upper: law.quantile(1.0 - tail, -score) };
        if level >= USUAL_LEVEL {
            ends = reach_bounds(ends, bounds, tail, quantile);
        }
        let (low, high) = latent.range;
        Interval { lower: latent.restore(ends.lower).max(low), upper: latent.restore(ends.upper).min(high) }
    })
}

/// The intervals of a Gaussian mixture's posterior as it is. Its overhang beyond a bound stands for mass just
/// inside, so truncating it would make them too narrow.
pub(super) fn uncalibrated_intervals(marginal: NormalMixture, latent: Latent) -> [Interval; LEVELS.len()] {
    let tails = LEVELS.map(|level| 0.5 - 0.5 * level).map(|tail| (tail, normal::quantile(tail)));
    intervals(&marginal.untruncated(), latent.bounds(), tails, latent)
}

/// The tails of each parameter, given its standardised bounds. Unless `calibrate`, they are those of the
/// levels themselves.
pub(super) fn fit(map: &Map, held_out: Data, bounds: &[(f64, f64)], calibrate: bool) -> Vec<Tails> {
    let parameters = held_out.targets.width();
    // The least level at which the network's own interval holds the truth.
    let least_levels = |prediction: &mut Prediction, row: usize| -> Vec<f64> {
        map.predict(held_out.features.row(row), prediction);
        let below =
            |(j, &truth): (usize, &f64)| truncate(prediction.marginals.of(j), bounds[j]).probability(truth);
        held_out.targets.row(row).iter().enumerate().map(|entry| (2.0 * below(entry) - 1.0).abs()).collect()
    };
    let rows = (0..held_out.targets.count()).into_par_iter();
    let least_levels: Vec<Vec<f64>> = rows.map_init(Prediction::default, least_levels).collect();
    let of_parameter = |j: usize| {
        let mut scores: Vec<f64> = least_levels.iter().map(|row| row[j]).collect();
        let tails = LEVELS.map(|level| {
            let level = if calibrate { conformal_quantile(&mut scores, level) } else { level };
            let tail = (0.5 - 0.5 * level).max(TAIL_RANGE.0).min(TAIL_RANGE.1);
            (tail, normal::quantile(tail))
        });
        let mut truths: Vec<f64> = held_out.targets.column(j).collect();
        let prior_quantiles = PRIOR_SHARES.map(|share| conformal_quantile(&mut truths, share));
        Tails { tails, prior_quantiles, bounds: bounds[j] }
    };
    (0..parameters).map(of_parameter).collect()
}

/// For each parameter and level, the factor on the normal score of its tails that suits these simulations.
pub(super) fn factors_for(all: &[Tails], map: &Map, held_out: Data) -> Vec<[f64; LEVELS.len()]> {
    let bounds: Vec<_> = all.iter().map(|tails| tails.bounds).collect();
    let factors = |(own, given): (&Tails, &Tails)| {
        std::array::from_fn(|level| own.tails[level].1 / given.tails[level].1)
    };
    fit(map, held_out, &bounds, true).iter().zip(all).map(factors).collect()
}

impl Tails {
    /// Takes the prior to be that of these standardised draws.
    pub(super) fn set_prior(&mut self, draws: &mut [f64]) {
        self.prior_quantiles = PRIOR_SHARES.map(|share| conformal_quantile(draws, share));
    }

    /// The same with any factors on the normal scores.
    #[inline]
    pub(super) fn stretched(&self, factors: Option<[f64; LEVELS.len()]>) -> Self {
        let mut stretched = self.clone();
        for ((tail, score), factor) in stretched.tails.iter_mut().zip(factors.into_iter().flatten()) {
            *score *= factor;
            *tail = normal::cdf(*score);
        }
        stretched
    }

    /// The posterior mean within the bounds. A posterior that has left them keeps its own `mean`, and so raises
    /// `outside-prior`.
    pub(super) fn estimate(&self, marginal: NormalMixture, mean: f64, latent: Latent) -> f64 {
        match marginal.truncated(self.bounds) {
            Some(_) => latent.expectation(marginal),
            None => latent.restore(mean),
        }
    }

    /// The interval at each of the [`LEVELS`].
    pub(super) fn intervals(&self, marginal: NormalMixture, latent: Latent) -> [Interval; LEVELS.len()] {
        intervals(&truncate(marginal, self.bounds), self.bounds, self.tails, latent)
    }

    /// `uninformative` or `several-modes`, if the posterior's `mean` misleads in that way.
    pub(super) fn warning(
        &self,
        parameter: usize,
        marginal: NormalMixture,
        scale: Scale,
        mean: f64,
    ) -> Option<Warning> {
        let is_near =
            |(&quantile, share): (&f64, f64)| (marginal.at(quantile).probability - share).abs() < NEARLY;
        if self.prior_quantiles.iter().zip(PRIOR_SHARES).all(is_near) {
            return Some(Warning::Uninformative { parameter });
        }
        several_modes(parameter, marginal, scale, scale.standardise(mean))
    }
}
