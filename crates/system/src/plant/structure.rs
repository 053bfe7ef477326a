//! Which methods a model's structure allows.

use ts_base::Invalid;

use super::pass::{Prediction, Start};
use crate::equation::Equation::{Initial, Observation, Transition};
use crate::randomness::{Noise, Randomness};
use crate::system::System;

/// What a model says of itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Structure {
    initial: Noise,
    transition: Noise,
    observation: Noise,
    is_affine: bool,
    pub(super) is_time_invariant: bool,
    pub(super) has_corner: bool,
    pub(super) uses_times: bool,
    pub(crate) states: usize,
}

fn is_gaussian(noise: Noise) -> bool {
    matches!(noise, Noise::None | Noise::Additive | Noise::Gaussian)
}

impl Structure {
    pub(super) fn of(model: &impl System) -> Self {
        Self {
            initial: model.randomness(Initial).kind(),
            transition: model.randomness(Transition).kind(),
            observation: model.randomness(Observation).kind(),
            is_affine: model.form().has_affine_transition && model.form().has_affine_observation,
            is_time_invariant: model.form().is_time_invariant,
            has_corner: matches!(model.randomness(Observation), Randomness::Density(law) if law.has_corner()),
            uses_times: model.uses_times(),
            states: model.shape().states,
        }
    }

    pub(super) fn is_gaussian(self) -> bool {
        is_gaussian(self.initial) && is_gaussian(self.transition) && is_gaussian(self.observation)
    }

    /// Whether the states follow one known path, and the outputs have a density along it.
    pub(super) fn has_path_likelihood(self, start: Start) -> bool {
        let starts_exactly = match self.initial {
            Noise::None => true,
            Noise::Additive => start == Start::Simulated,
            _ => false,
        };
        starts_exactly && self.transition == Noise::None && self.observation != Noise::Drawn
    }

    pub(super) fn has_exact_likelihood(self, start: Start) -> bool {
        self.has_path_likelihood(start) || (self.is_gaussian() && self.is_affine)
    }

    /// The cheapest way to the Kalman filter's innovations.
    pub(super) fn prediction(self, start: Start) -> Prediction {
        if self.has_path_likelihood(start) { Prediction::Path } else { Prediction::Filter(start) }
    }

    /// The methods that suit any model of this structure, for a message.
    pub(super) fn suitable(self, start: Start) -> &'static str {
        if self.has_exact_likelihood(start) {
            "`mle`, `mcmc` or `ts`"
        } else if self.observation == Noise::Drawn {
            "`ts` or `indirect_inference`"
        } else {
            "`mcmc`, `particle_filter` or `ts`"
        }
    }

    pub(super) fn require_gaussian(self, start: Start) -> Result<(), Invalid> {
        let allowed = format_args!("one that suits this model's other laws: {}", self.suitable(start));
        Invalid::unless(self.is_gaussian(), "method", "one that needs Gaussian noise", allowed)
    }

    pub(super) fn require_output_density(self, start: Start) -> Result<(), Invalid> {
        let allowed =
            format_args!("one that suits this model, whose outputs have none: {}", self.suitable(start));
        Invalid::unless(
            self.observation != Noise::Drawn,
            "method",
            "one that needs the outputs' density",
            allowed,
        )
    }
}
