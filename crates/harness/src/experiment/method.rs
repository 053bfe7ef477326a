//! The methods that an experiment file can name, and all that the harness knows of each: its properties, and what
//! it needs of a model.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use ts_base::{Estimator, Invalid, Scenario};
use ts_baselines::{Ekf, IndirectInference, Mcmc, Mle, ParticleFilter, Pem, PosteriorMean, Predictor, Ukf};
use ts_core::TsSettings;
use ts_models::{Model, Program};
use ts_system::{Likelihood, Plant};

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Method {
    Ts(TsSettings),
    Ekf(Ekf),
    Ukf(Ukf),
    ParticleFilter(ParticleFilter),
    Pem(Pem),
    Mle(Mle),
    PosteriorMean(PosteriorMean),
    Mcmc(Mcmc),
    IndirectInference(IndirectInference),
    Program(Program),
}

/// What studies and checks may assume of a method. Of the user's own code they assume nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Properties {
    /// No estimator has a smaller mean squared error over the prior.
    pub(crate) is_floor: bool,
    /// Theory predicts that its variance is the Cramér–Rao bound.
    pub(crate) is_efficient: bool,
    /// It simulates with the recorded input, as if the outputs had no effect on that.
    pub(crate) replays_input: bool,
}

impl Method {
    pub(super) fn properties(&self, model: &Model) -> Properties {
        let is_exact = model.simulated_likelihood().is_some_and(|likelihood| likelihood.is_exact());
        let none = Properties::default();
        match self {
            Self::Ts(_) | Self::IndirectInference(_) => Properties { replays_input: true, ..none },
            Self::Pem(pem) => Properties { replays_input: pem.predictor == Predictor::OutputError, ..none },
            Self::Mle(_) => Properties { is_efficient: true, ..none },
            Self::PosteriorMean(_) => Properties { is_floor: is_exact, ..none },
            // On a plant without an exact likelihood it uses particles, whose estimate of that is unbiased.
            Self::Mcmc(_) => Properties { is_floor: is_exact || model.plant().is_some(), ..none },
            Self::Ekf(_) | Self::Ukf(_) | Self::ParticleFilter(_) | Self::Program(_) => none,
        }
    }

    /// Builds any method but TS from what it needs of the model. Programs are named from `folder`.
    pub(super) fn build(
        &self,
        model: &Model,
        scenario: &Scenario,
        folder: &Path,
    ) -> Result<Box<dyn Estimator>, Invalid> {
        let prior = scenario.prior();
        let plant = || model.plant().ok_or_else(|| lacking("method", "a state-space form", model));
        match self {
            Self::Ts(_) => unreachable!("TS has a recipe of its own"),
            Self::Ekf(settings) => settings.build(plant()?, prior),
            Self::Ukf(settings) => settings.build(plant()?, prior),
            Self::ParticleFilter(settings) => settings.build(plant()?, prior),
            Self::Pem(settings) => settings.build(plant()?, prior),
            Self::Mle(settings) => settings.build(likelihood("method", model)?, prior),
            Self::PosteriorMean(settings) => settings.build(likelihood("method", model)?, prior),
            Self::Mcmc(settings) => match model.plant() {
                Some(plant) => settings.build_for_plant(plant, prior),
                None => settings.build(likelihood("method", model)?, prior),
            },
            Self::IndirectInference(settings) => settings.build(model.simulator(), prior),
            Self::Program(program) => program.estimator(folder, scenario.signature(), prior),
        }
    }
}

/// The refusal of the setting `key`, which needs `what` of a model that has none. It names the methods that suit.
fn lacking(key: &str, what: &str, model: &Model) -> Invalid {
    let suitable = if model.likelihood().is_some() {
        "`mle`, `mcmc` or `ts`"
    } else if model.plant().is_some_and(Plant::has_output_density) {
        "`mcmc`, `particle_filter` or `ts`"
    } else {
        "`ts` or `indirect_inference`"
    };
    let allowed = format_args!("one that suits this model, which has none: {suitable}");
    Invalid::new(key, format_args!("one that needs {what}"), allowed)
}

pub(super) fn likelihood(key: &str, model: &Model) -> Result<Arc<dyn Likelihood>, Invalid> {
    model.likelihood().ok_or_else(|| lacking(key, "a likelihood", model))
}
