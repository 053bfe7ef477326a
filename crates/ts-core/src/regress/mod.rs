//! Second stages: from standardised features back to the parameters.

mod auto;
pub(crate) mod density;
pub(crate) mod hats;
pub(crate) mod marginal;
pub(crate) mod mixture;
mod network;
mod polynomial;
mod projection;
pub(crate) mod standardise;

pub use auto::Candidate;
pub use density::Density;
pub use mixture::Mixture;
pub use network::{Network, Schedule};
pub use polynomial::Polynomial;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;
use crate::progress::Meter;
use crate::{Error, Invalid, Watch};
use density::{Design, Size};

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
    Auto {},
    /// A network that gives the joint posterior.
    Density(Density),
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
            Self::Auto {} => Ok(()),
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

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Regressor {
    Polynomial(polynomial::Fitted),
    Network(network::Fitted),
    Mixture(mixture::Fitted),
    Density(density::Fitted),
}

/// A fitted second stage, with the projection before it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Map {
    projection: Option<Affine>,
    regressor: Regressor,
}

/// What a [`Map`] gives for one record, with the memory it needs on the way.
#[derive(Default)]
pub(crate) struct Prediction {
    /// The standardised parameters.
    pub(crate) mean: Vec<f64>,
    /// The posterior, from a mixture alone.
    pub(crate) posterior: mixture::Conditional,
    /// The posterior, from a density network alone.
    pub(crate) gaussians: density::Gaussians,
    projected: Vec<f64>,
    layers: [Vec<f64>; 2],
}

/// A map, the settings that give it, and the candidates it was chosen from.
pub(crate) struct Outcome {
    pub(crate) map: Map,
    pub(crate) stage: SecondStage,
    pub(crate) projection: Option<usize>,
    pub(crate) candidates: Vec<Candidate>,
}

impl Outcome {
    pub(crate) fn of_density(network: density::Fitted, settings: Density) -> Self {
        let map = Map { projection: None, regressor: Regressor::Density(network) };
        Self { map, stage: settings.into(), projection: None, candidates: Vec::new() }
    }
}

/// How a second stage is fitted, beside its own settings.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    pub(crate) seed: u64,
    pub(crate) budget: f64,
    pub(crate) watch: Watch<'a>,
}

impl Map {
    pub(crate) fn fit(
        stage: &SecondStage,
        dimensions: Option<usize>,
        data: Data,
        effort: Effort,
    ) -> Result<Outcome, Error> {
        if let SecondStage::Auto {} = stage {
            return auto::choose(dimensions, data, effort);
        }
        let projection = dimensions.map(|dimensions| projection::fit(dimensions, data)).transpose()?;
        let mut projected = Vec::new();
        let data = match &projection {
            None => data,
            Some(projection) => {
                let mut buffer = Vec::new();
                data.features
                    .iter()
                    .for_each(|row| projected.extend_from_slice(projection.apply(row, &mut buffer)));
                Data { features: Rows::new(&projected, projection.outputs()), ..data }
            }
        };
        let Effort { seed, budget, watch } = effort;
        let mut settled = stage.clone();
        let regressor = match stage {
            SecondStage::Polynomial(settings) => Regressor::Polynomial(settings.fit(data)?),
            SecondStage::Network(settings) => Regressor::Network(settings.fit(data, seed)?),
            SecondStage::Mixture(settings) => Regressor::Mixture(settings.fit(data, seed)?),
            SecondStage::Density(settings) => {
                let design = Design::new(settings, Size::of(data), budget);
                settled = design.settings().into();
                let meter = Meter::start(watch, "training the density network", design.steps());
                Regressor::Density(design.train(data, None, seed, &meter)?.network)
            }
            SecondStage::Auto {} => unreachable!("handled above"),
        };
        let map = Self { projection, regressor };
        Ok(Outcome { map, stage: settled, projection: dimensions, candidates: Vec::new() })
    }

    /// The numbers of features and of parameters, if the parts fit together.
    pub(crate) fn shape(&self) -> Option<(usize, usize)> {
        let (inputs, outputs) = match &self.regressor {
            Regressor::Polynomial(fitted) => fitted.shape()?,
            Regressor::Network(fitted) => fitted.shape()?,
            Regressor::Mixture(fitted) => fitted.shape(),
            Regressor::Density(fitted) => fitted.shape()?,
        };
        match &self.projection {
            None => Some((inputs, outputs)),
            Some(projection) => (projection.outputs() == inputs).then_some((projection.inputs(), outputs)),
        }
    }

    /// The mean absolute error, as a geometric mean over the parameters.
    pub(crate) fn typical_error(&self, data: Data) -> f64 {
        let mut prediction = Prediction::default();
        let mut sums = vec![0.0; data.targets.width()];
        for (features, targets) in data.iter() {
            self.predict(features, &mut prediction);
            for ((sum, estimate), target) in sums.iter_mut().zip(&prediction.mean).zip(targets) {
                *sum += (estimate - target).abs() / data.targets.count() as f64;
            }
        }
        (sums.iter().map(|sum| sum.ln()).sum::<f64>() / sums.len() as f64).exp()
    }

    pub(crate) fn is_density(&self) -> bool {
        matches!(self.regressor, Regressor::Density(_))
    }

    pub(crate) fn mixture(&self) -> Option<&mixture::Fitted> {
        match &self.regressor {
            Regressor::Mixture(fitted) => Some(fitted),
            _ => None,
        }
    }

    pub(crate) fn predict(&self, features: &[f64], prediction: &mut Prediction) {
        let Prediction { mean, posterior, gaussians, projected, layers } = prediction;
        let features =
            self.projection.as_ref().map_or(features, |projection| projection.apply(features, projected));
        mean.clear();
        posterior.variance.clear();
        match &self.regressor {
            Regressor::Polynomial(fitted) => mean.extend_from_slice(fitted.predict(features, layers)),
            Regressor::Network(fitted) => mean.extend_from_slice(fitted.predict(features, layers)),
            Regressor::Mixture(fitted) => fitted.condition(features, posterior, mean),
            Regressor::Density(fitted) => fitted.predict(features, layers, gaussians, mean),
        }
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
