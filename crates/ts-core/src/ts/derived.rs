//! Estimating derived quantities, each by a second stage of its own on the parameters' features.
//!
//! They are no further outputs of the parameters' stage, since their joint law with the parameters has no density.

use serde::{Deserialize, Serialize};
use ts_base::internal::USUAL_LEVEL;
use ts_base::numeric::normal;
use ts_base::{Estimate, Interval, LEVELS, Rng, Warning};

use super::atoms::Latent;
use super::calibrated::Calibrated;
use super::caveats;
use super::correction::{Correction, Retransformation};
use super::scale::Scale;
use super::tails::Tails;
use crate::regress::{Map, Prediction};

/// The fitted second stage of one derived quantity.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DerivedStage {
    pub(super) scale: Scale,
    /// Its least and greatest value in the simulations, which stand in for a prior's bounds.
    pub(super) range: (f64, f64),
    /// Its [point masses](super::atoms), in rising order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) atoms: Vec<f64>,
    pub(super) map: Map,
    pub(super) calibration: Calibrated,
    pub(super) correction: Correction,
}

/// What a quantity's second stage took and gave for one record.
#[derive(Clone, Copy)]
pub(super) struct StageOutput<'a> {
    pub(super) features: &'a [f64],
    /// The stage's prediction from them.
    pub(super) prediction: &'a Prediction,
    /// The factors of the anchors for its intervals, if there are any.
    pub(super) factors: Option<[f64; LEVELS.len()]>,
}

/// A quantity's estimate before it is held against its range. A warning names the position 0.
struct RawEstimate {
    value: f64,
    intervals: [Interval; LEVELS.len()],
    caveat: Option<Warning>,
}

impl DerivedStage {
    pub(super) fn fits(&self, features: usize) -> bool {
        self.map.shape() == Some((features, 1))
            && self.calibration.fits(&self.map, features, 1)
            && self.range.0 <= self.range.1
            && self.atoms.is_sorted_by(|a, b| a < b)
    }

    /// Only a density network needs the atoms spread out.
    pub(super) fn latent(&self) -> Latent<'_> {
        let atoms = if self.map.is_density() { &self.atoms[..] } else { &[] };
        Latent { scale: self.scale, atoms, range: self.range }
    }

    fn read_density(&self, tails: &Tails, output: StageOutput) -> RawEstimate {
        let marginal = output.prediction.marginals.of(0);
        let value = tails.estimate(marginal, output.prediction.mean[0], self.latent());
        RawEstimate {
            value,
            intervals: tails.stretched(output.factors).intervals(marginal, self.latent()),
            caveat: tails.warning(0, marginal, self.scale, value),
        }
    }

    fn read(&self, output: StageOutput) -> RawEstimate {
        let StageOutput { features, prediction, factors } = output;
        let calibration = match &self.calibration {
            Calibrated::Tails(tails) => return self.read_density(&tails[0], output),
            Calibrated::Spreads(calibration) => calibration,
        };
        let stages =
            Retransformation { scales: std::slice::from_ref(&self.scale), map: &self.map, calibration };
        let half_widths = calibration.half_widths(0, features, prediction, factors);
        RawEstimate {
            value: stages.mean(self.correction, 0, features, prediction, self.range.1),
            intervals: half_widths
                .map(|half_width| self.scale.restore_interval(prediction.mean[0], half_width)),
            caveat: caveats::of_prediction(0, (&self.map, calibration), self.scale, features, prediction),
        }
    }

    /// Adds the quantity to an estimate, in which it has this position.
    pub(super) fn report(&self, parameter: usize, output: StageOutput, estimate: &mut Estimate) {
        let RawEstimate { value, intervals, caveat } = self.read(output);
        if !estimate.push_derived(value) {
            return;
        }
        let (low, high) = self.range;
        // What lies beyond an atom at an end of the range stands for that atom, and is no cause for a warning.
        let floor = if self.atoms.first() == Some(&low) { low } else { f64::NEG_INFINITY };
        let ceiling = if self.atoms.last() == Some(&high) { high } else { f64::INFINITY };
        estimate.set_intervals(parameter, |level| {
            let Interval { lower, upper } = intervals[level];
            Interval { lower: lower.min(ceiling), upper: upper.max(floor) }
        });
        estimate.confine_intervals_of(parameter, self.range);
        if !(low..=high).contains(&value.clamp(floor, ceiling)) {
            estimate.warn(Warning::OutsidePrior { parameter, value, low, high });
        }
        match caveat {
            // Atoms are peaks by their nature, as both values of an indicator are, whose mean is a probability.
            Some(Warning::SeveralModes { peaks, .. }) if self.atoms.is_empty() => {
                estimate.warn(Warning::SeveralModes { parameter, peaks })
            }
            Some(Warning::Uninformative { .. }) => estimate.warn(Warning::Uninformative { parameter }),
            _ => {}
        }
    }

    /// From the normal law that has its 95% interval, in the scale that it is learned in and cut to its range.
    pub(super) fn draws(&self, output: StageOutput, count: usize, rng: &mut Rng) -> Vec<f64> {
        let (low, high) = self.range;
        let mean = output.prediction.mean[0];
        let upper = self.scale.standardise(self.read(output).intervals[USUAL_LEVEL].upper);
        let deviation = (upper - mean) / normal::quantile(0.5 + 0.5 * LEVELS[USUAL_LEVEL]);
        let [below, above] =
            [low, high].map(|end| normal::cdf((self.scale.standardise(end) - mean) / deviation));
        let draw = |_| {
            let score = normal::quantile(below + rng.uniform() * (above - below));
            self.scale.restore(mean + deviation * score).max(low).min(high)
        };
        (0..count).map(draw).collect()
    }
}
