//! The calibration of an estimator for many lengths, at some of those lengths.
//!
//! A calibration on records of mixed lengths holds on average over them. An *anchor* has the factors that make
//! it hold at one length. Between two anchors, their logarithms are linear in that of the length.

use serde::{Deserialize, Serialize};
use ts_base::LEVELS;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Anchor {
    pub(super) samples: usize,
    /// The factor on the squared threshold of `outside-training`.
    pub(super) novelty: f64,
    /// For each parameter and level, the factor on the half-width, or on the normal score of a density
    /// network's tails.
    pub(super) intervals: Vec<[f64; LEVELS.len()]>,
}

/// By rising length; none for an estimator of one length.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Anchors(pub(super) Vec<Anchor>);

impl Anchors {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether they suit an estimator of so many parameters.
    pub(super) fn fit(&self, parameters: usize) -> bool {
        let is_whole = |anchor: &Anchor| {
            let mut factors = anchor.intervals.iter().flatten().chain([&anchor.novelty]);
            anchor.samples > 0 && anchor.intervals.len() == parameters && factors.all(|&factor| factor > 0.0)
        };
        let rises = self.0.windows(2).all(|pair| pair[0].samples < pair[1].samples);
        self.0.len() != 1 && rises && self.0.iter().all(is_whole)
    }

    /// The factor on the squared threshold of `outside-training`.
    #[inline]
    pub(super) fn novelty(&self, samples: usize) -> f64 {
        if self.is_empty() { 1.0 } else { self.interpolate(samples, |anchor| anchor.novelty) }
    }

    /// The factors for a parameter's intervals, if there are anchors.
    #[inline]
    pub(super) fn intervals(&self, samples: usize, parameter: usize) -> Option<[f64; LEVELS.len()]> {
        let at_level = |level: usize| self.interpolate(samples, |anchor| anchor.intervals[parameter][level]);
        (!self.is_empty()).then(|| std::array::from_fn(at_level))
    }

    fn interpolate(&self, samples: usize, factor: impl Fn(&Anchor) -> f64) -> f64 {
        let next = self.0.partition_point(|anchor| anchor.samples < samples).clamp(1, self.0.len() - 1);
        let below = &self.0[next - 1];
        let above = &self.0[next];
        let distance = |samples: usize| (samples as f64 / below.samples as f64).ln();
        let share = (distance(samples) / distance(above.samples)).clamp(0.0, 1.0);
        factor(below) * (factor(above) / factor(below)).powf(share)
    }
}
