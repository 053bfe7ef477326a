//! Second stages: from standardised features back to the parameters.

mod auto;
mod boosted;
pub(crate) mod density;
pub(crate) mod hats;
mod kernel;
mod map;
mod marginal;
pub(crate) mod mixture;
mod network;
mod polynomial;
mod projection;
pub(crate) mod standardise;
mod weights;

use std::ops::Range;

use serde::{Deserialize, Serialize};
use ts_base::Invalid;

use crate::numeric::rows::Rows;
pub use auto::Candidate;
pub(crate) use auto::choose_point_estimate;
pub use boosted::Boosted;
pub use density::Density;
pub use kernel::Kernel;
pub(crate) use map::{Effort, Map, Outcome, Prediction};
pub use mixture::Mixture;
pub use network::{Network, Schedule};
pub use polynomial::Polynomial;
pub(crate) use weights::Weights;

/// The settings of a second stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum SecondStage {
    /// A polynomial, by least squares.
    Polynomial(Polynomial),
    /// A ReLU network.
    Network(Network),
    /// A mixture of local linear Gaussians.
    Mixture(Mixture),
    /// After quantiles, ARX, moments, covariances and block means without a transform, the best of a
    /// range of polynomials, mixtures, networks and projections. It is judged on the last fifth of the
    /// training simulations and then fitted on all of them. After any other first stage, a density network.
    /// For [minimax risk](crate::Risk), the best of the stages that give only an estimate.
    Auto {},
    /// A network that gives the joint posterior.
    Density(Density),
    /// Gradient-boosted trees.
    Boosted(Boosted),
    /// Kernel ridge regression.
    Kernel(Kernel),
}

impl From<Boosted> for SecondStage {
    fn from(settings: Boosted) -> Self {
        Self::Boosted(settings)
    }
}

impl From<Kernel> for SecondStage {
    fn from(settings: Kernel) -> Self {
        Self::Kernel(settings)
    }
}

impl From<Density> for SecondStage {
    fn from(settings: Density) -> Self {
        Self::Density(settings)
    }
}

impl From<Polynomial> for SecondStage {
    fn from(settings: Polynomial) -> Self {
        Self::Polynomial(settings)
    }
}

impl From<Network> for SecondStage {
    fn from(settings: Network) -> Self {
        Self::Network(settings)
    }
}

impl From<Mixture> for SecondStage {
    fn from(settings: Mixture) -> Self {
        Self::Mixture(settings)
    }
}

impl SecondStage {
    pub(crate) fn check(&self, features: usize, parameters: usize, examples: usize) -> Result<(), Invalid> {
        match self {
            Self::Polynomial(settings) => settings.check(features, examples),
            Self::Network(settings) => settings.check(features, parameters),
            Self::Mixture(settings) => settings.check(features + parameters, examples),
            Self::Density(settings) => settings.check(parameters),
            Self::Boosted(settings) => settings.check(parameters, examples),
            Self::Kernel(settings) => settings.check(),
            Self::Auto {} => Ok(()),
        }
    }

    /// About how many numbers the checked stage holds for one target. What is left to choose is small.
    pub(crate) fn numbers_for_one(&self, features: usize) -> usize {
        match self {
            Self::Polynomial(settings) => polynomial::term_count(features, settings.degree),
            Self::Network(settings) => settings.weights(features, 1),
            Self::Mixture(settings) => settings.components * (features + 1).pow(2),
            Self::Density(settings) => settings.hidden_weights(features),
            Self::Boosted(settings) => settings.trees << settings.depth,
            Self::Kernel(settings) => settings.centres * (features + 1),
            Self::Auto {} => 0,
        }
    }

    pub(crate) fn describe(&self, projection: Option<usize>) -> String {
        let stage = match self {
            Self::Polynomial(settings) => format!("polynomial of degree {}", settings.degree),
            Self::Network(settings) => format!("network with hidden layers {:?}", settings.hidden),
            Self::Mixture(settings) => format!("mixture of {} components", settings.components),
            Self::Density(settings) => {
                format!("density network of {} components", settings.components.unwrap_or(1))
            }
            Self::Boosted(settings) => format!("boosted trees of depth {}", settings.depth),
            Self::Kernel(settings) => format!("kernel regression on {} centres", settings.centres),
            Self::Auto {} => "automatic choice".to_owned(),
        };
        match projection {
            Some(1) => format!("{stage} on 1 projected feature"),
            Some(dimensions) => format!("{stage} on {dimensions} projected features"),
            None => stage,
        }
    }
}

/// Standardised features and targets, a row for each simulation.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    pub(crate) features: Rows<'a>,
    pub(crate) targets: Rows<'a>,
}

impl<'a> Data<'a> {
    fn iter(self) -> impl Iterator<Item = (&'a [f64], &'a [f64])> {
        self.features.iter().zip(self.targets.iter())
    }

    pub(crate) fn slice(self, rows: Range<usize>) -> Self {
        Self { features: self.features.slice(rows.clone()), targets: self.targets.slice(rows) }
    }

    fn hold_out(self, share: f64) -> (Self, Self) {
        let (features, targets) = (self.features.hold_out(share), self.targets.hold_out(share));
        (Self { features: features.0, targets: targets.0 }, Self { features: features.1, targets: targets.1 })
    }
}

/// The mean squared error in each target of `predict`, which fills its second argument.
fn mean_squared_errors(data: Data, mut predict: impl FnMut(&[f64], &mut [f64])) -> Vec<f64> {
    let mut errors = vec![0.0; data.targets.width()];
    let mut predicted = errors.clone();
    for (features, targets) in data.iter() {
        predict(features, &mut predicted);
        for ((error, predicted), target) in errors.iter_mut().zip(&predicted).zip(targets) {
            *error += (predicted - target).powi(2) / data.targets.count() as f64;
        }
    }
    errors
}
