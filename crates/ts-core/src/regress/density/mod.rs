//! A density network: from features to a mixture of Gaussians over all parameters.

mod design;
mod frame;
mod gaussians;
mod gradient;
mod head;
mod reweigh;
#[cfg(all(test, feature = "candle"))]
mod tests;
mod train;

use serde::{Deserialize, Serialize};
use ts_base::internal::Meter;
use ts_base::{Error, Invalid, limits};

use super::Data;
use super::marginal::MAX_COMPONENTS;
use crate::neural::{Layers, export};
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;
use crate::windows::{Encoder, Library};
pub(crate) use design::{Design, Size};
use frame::Frame;
pub(crate) use gaussians::Gaussians;
use gradient::Task;
use head::Head;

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
    /// The most weights of its hidden layers.
    pub(super) fn hidden_weights(&self, features: usize) -> usize {
        let units = self.units.unwrap_or(design::USUAL_UNITS);
        units * (features + (self.layers.unwrap_or(design::USUAL_LAYERS) - 1) * units)
    }

    pub(super) fn check(&self, parameters: usize) -> Result<(), Invalid> {
        Invalid::unless_within("components", self.components.unwrap_or(1), 1..=MAX_COMPONENTS)?;
        Invalid::unless_within("units", self.units.unwrap_or(1), 1..=512)?;
        Invalid::unless_within("layers", self.layers.unwrap_or(1), 1..=8)?;
        Invalid::unless_within("epochs", self.epochs.unwrap_or(1), 1..=100_000)?;
        let head = Head { components: self.components.unwrap_or(1), parameters };
        let weights = head.outputs() * self.units.unwrap_or(design::USUAL_UNITS);
        Invalid::unless_at_most("components", weights, limits::WEIGHTS, "weights in the last layer")
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fitted {
    hidden: Layers,
    last: Affine,
    head: Head,
}

/// A trained network, the learned stage before it, and its validation loss for each parameter.
pub(crate) struct Trained {
    pub(crate) network: Fitted,
    pub(crate) encoder: Option<Encoder>,
    pub(crate) loss: f64,
}

impl Design {
    /// Trains on the leading features of `data`, and on the windows of any `library`. The meter counts
    /// [`steps`](Self::steps).
    pub(crate) fn train(
        &self,
        data: Data,
        library: Option<&Library>,
        seed: u64,
        meter: &Meter,
    ) -> Result<Trained, Error> {
        let frame = Frame::of(data.targets);
        let whitened = frame.as_ref().map(|frame| frame.whiten(data.targets));
        let targets =
            whitened.as_ref().map_or(data.targets, |values| Rows::new(values, data.targets.width()));
        let data = Data { targets, ..data };
        let task = Task { data, fixed_features: self.size.features, library, head: self.head, evenness: 0.0 };
        let best = train::train(self, task, seed, meter)?;
        let (of_windows, later) = best.layers.split_at(task.window_layers());
        let (hidden, last) = later.split_at(self.layers);
        let last = match &frame {
            Some(frame) => frame.last_layer(&last[0], self.head)?,
            None => export(&last[0])?,
        };
        Ok(Trained {
            network: Fitted { hidden: Layers::export(hidden)?, last, head: self.head },
            encoder: library.map(|library| library.encoder(of_windows)).transpose()?,
            loss: best.loss - frame.as_ref().map_or(0.0, Frame::log_scale),
        })
    }
}

impl Fitted {
    pub(super) fn shape(&self) -> Option<(usize, usize)> {
        let (features, units) = self.hidden.shape()?;
        let Head { components, parameters } = self.head;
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
