//! A density network: from features to a mixture of Gaussians over all parameters.

mod clusters;
mod design;
mod gaussians;
mod gradient;
mod head;
mod reweigh;
#[cfg(all(test, feature = "candle"))]
mod tests;
mod train;
mod tuning;
mod whitening;

use serde::{Deserialize, Serialize};
use ts_base::internal::Meter;
use ts_base::{Error, Invalid, limits};

use super::Data;
use super::marginal::MAX_COMPONENTS;
use crate::neural::{Layers, export};
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;
use crate::windows::{Encoder, Library};
pub(crate) use design::{DensityDesign, ProblemSize};
pub(crate) use gaussians::Gaussians;
use gradient::TrainingTask;
use head::MixtureHead;
use tuning::DESIGN;
use whitening::Whitening;

/// A residual network that gives the joint posterior, trained by its likelihood.
///
/// The posterior is a mixture of Gaussians, cut to the prior's bounds and constraints. What is not set
/// follows from the size of the problem and from the [budget](crate::TsSettings::budget).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Density {
    /// Gaussians in the mixture.
    pub components: Option<usize>,
    /// Units in each hidden layer.
    pub units: Option<usize>,
    /// Hidden layers.
    pub layers: Option<usize>,
    /// The most passes over the training set.
    pub epochs: Option<usize>,
}

impl Density {
    /// The usual network, with as many of the `components` as so many `parameters` leave room for.
    pub(crate) fn with_at_most(components: usize, parameters: usize) -> Self {
        Self { components: Some(MixtureHead::affordable(components, parameters)), ..Self::default() }
    }

    /// The most weights of its hidden layers.
    pub(super) fn hidden_weights(&self, features: usize) -> usize {
        let units = self.units.unwrap_or(DESIGN.units.1);
        units * (features + (self.layers.unwrap_or(DESIGN.layers) - 1) * units)
    }

    pub(super) fn check(&self, parameters: usize) -> Result<(), Invalid> {
        Invalid::unless_within("components", self.components.unwrap_or(1), 1..=MAX_COMPONENTS)?;
        Invalid::unless_within("units", self.units.unwrap_or(1), 1..=512)?;
        Invalid::unless_within("layers", self.layers.unwrap_or(1), 1..=8)?;
        Invalid::unless_within("epochs", self.epochs.unwrap_or(1), 1..=100_000)?;
        let head = MixtureHead { components: self.components.unwrap_or(1), parameters };
        let weights = head.outputs() * self.units.unwrap_or(DESIGN.units.1);
        Invalid::unless_at_most("components", weights, limits::WEIGHTS, "weights in the last layer")
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DensityNetwork {
    hidden: Layers,
    last: Affine,
    head: MixtureHead,
}

/// A trained network, the learned stage before it, and its validation loss for each parameter.
pub(crate) struct TrainedDensity {
    pub(crate) network: DensityNetwork,
    pub(crate) encoder: Option<Encoder>,
    pub(crate) loss: f64,
}

impl DensityDesign {
    /// Trains on the leading features of `data`, and on the windows of any `library`. The meter counts
    /// [`steps`](Self::steps).
    pub(crate) fn train(
        &self,
        data: Data,
        library: Option<&Library>,
        seed: u64,
        meter: &Meter,
    ) -> Result<TrainedDensity, Error> {
        let whitening = Whitening::of(data.targets, self.head);
        let whitened = whitening.as_ref().map(|whitening| whitening.whiten(data.targets));
        let targets = whitened
            .as_ref()
            .map_or(data.targets, |values| Rows::new(values, values.len() / data.targets.count()));
        let data = Data { targets, ..data };
        let task = TrainingTask {
            data,
            fixed_features: self.size.features,
            library,
            head: self.head,
            evenness: 0.0,
        };
        let best = train::train(self, task, seed, meter)?;
        let (of_windows, later) = best.layers.split_at(task.window_layers());
        let (hidden, last) = later.split_at(self.layers);
        let last = match &whitening {
            Some(whitening) => whitening.last_layer(&last[0], self.head)?,
            None => export(&last[0])?,
        };
        Ok(TrainedDensity {
            network: DensityNetwork { hidden: Layers::export(hidden)?, last, head: self.head },
            encoder: library.map(|library| library.encoder(of_windows)).transpose()?,
            loss: best.loss - whitening.as_ref().map_or(0.0, Whitening::log_scale),
        })
    }
}

impl DensityNetwork {
    pub(super) fn shape(&self) -> Option<(usize, usize)> {
        let (features, units) = self.hidden.shape()?;
        let MixtureHead { components, parameters } = self.head;
        let is_small = (1..=MAX_COMPONENTS).contains(&components) && parameters <= limits::PARAMETERS;
        let fits = is_small && self.last.inputs() == units && self.last.outputs() == self.head.outputs();
        fits.then_some((features, parameters))
    }

    pub(super) fn predict(
        &self,
        features: &[f64],
        buffers: &mut [Vec<f64>; 2],
        gaussians: &mut Gaussians,
        mean: &mut Vec<f64>,
    ) {
        self.hidden.apply(features, buffers);
        let [hidden, outputs] = buffers;
        self.head.read(self.last.apply(hidden, outputs), gaussians);
        mean.extend((0..self.head.parameters).map(|parameter| gaussians.mean(parameter)));
    }
}
