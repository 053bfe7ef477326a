//! A ReLU network: its settings, and inference on its exported weights.

#[cfg(feature = "candle")]
mod train;

use serde::{Deserialize, Serialize};
use ts_base::{Error, Invalid, limits};

use super::{Data, Weights};
use crate::numeric::affine::Affine;

/// A fully connected ReLU network, trained by Adam on the mean squared error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Network {
    /// The width of each hidden layer; one of 64 unless set.
    pub hidden: Vec<usize>,
    /// The most passes over the training set; 150 unless set.
    pub epochs: usize,
    /// Simulations in each step; 256 unless set.
    pub batch_size: usize,
    /// The largest learning rate; 0.02 unless set.
    pub learning_rate: f64,
    /// How the learning rate changes; cosine unless set.
    pub schedule: Schedule,
    /// The share of simulations held out to choose the best epoch; 0.1 unless set.
    pub validation: f64,
    /// Training stops after this many epochs without a better validation error; 50 unless set.
    pub patience: usize,
}

/// How the learning rate changes during training.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Schedule {
    /// Falls to zero at the last epoch along half a cosine.
    Cosine,
    /// Stays as it is.
    Constant,
}

impl Default for Network {
    fn default() -> Self {
        Self::new(&[64])
    }
}

impl Network {
    /// A network with these hidden layers and the usual training settings.
    pub fn new(hidden: &[usize]) -> Self {
        let hidden = hidden.to_vec();
        Self {
            hidden,
            epochs: 150,
            batch_size: 256,
            learning_rate: 0.02,
            schedule: Schedule::Cosine,
            validation: 0.1,
            patience: 50,
        }
    }

    /// The inputs and outputs of each layer.
    fn layers(&self, features: usize, parameters: usize) -> impl Iterator<Item = (usize, usize)> {
        let hidden = self.hidden.iter().copied();
        [features].into_iter().chain(hidden.clone()).zip(hidden.chain([parameters]))
    }

    pub(super) fn weights(&self, features: usize, parameters: usize) -> usize {
        self.layers(features, parameters).map(|(inputs, outputs)| inputs * outputs).sum()
    }

    pub(super) fn check(&self, features: usize, parameters: usize) -> Result<(), Invalid> {
        Invalid::unless_at_most("hidden", self.hidden.len(), 32, "hidden layers")?;
        self.hidden.iter().try_for_each(|&width| Invalid::unless_within("hidden", width, 1..=10_000))?;
        Invalid::unless_at_most("hidden", self.weights(features, parameters), limits::WEIGHTS, "weights")?;
        Invalid::unless_within("epochs", self.epochs, 1..=1_000_000)?;
        Invalid::unless_within("batch_size", self.batch_size, 1..=100_000)?;
        Invalid::unless_within("patience", self.patience, 1..=1_000_000)?;
        Invalid::unless_within("learning_rate", self.learning_rate, 1e-6..=1.0)?;
        Invalid::unless_within("validation", self.validation, 0.001..=0.5)?;
        Invalid::unless(
            cfg!(feature = "candle"),
            "second_stage",
            "a network",
            "another kind, unless ts-core has its `candle` feature",
        )
    }

    #[cfg(feature = "candle")]
    pub(super) fn fit(&self, data: Data, weights: Weights, seed: u64) -> Result<FittedNetwork, Error> {
        train::train(self, data, weights, seed)
    }

    #[cfg(not(feature = "candle"))]
    pub(super) fn fit(&self, _data: Data, _weights: Weights, _seed: u64) -> Result<FittedNetwork, Error> {
        Err(Error::Training("training a network needs the `candle` feature of ts-core".to_owned()))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FittedNetwork {
    layers: Vec<Affine>,
}

impl FittedNetwork {
    pub(super) fn shape(&self) -> Option<(usize, usize)> {
        let chained = self.layers.windows(2).all(|pair| pair[0].outputs() == pair[1].inputs());
        chained.then_some((self.layers.first()?.inputs(), self.layers.last()?.outputs()))
    }

    pub(super) fn predict<'b>(&self, features: &[f64], buffers: &'b mut [Vec<f64>; 2]) -> &'b [f64] {
        let [mut previous, mut current] = buffers.each_mut();
        for (depth, layer) in self.layers.iter().enumerate() {
            std::mem::swap(&mut previous, &mut current);
            let input = if depth == 0 { features } else { &previous[..layer.inputs()] };
            let floor = if depth + 1 < self.layers.len() { 0.0 } else { f64::NEG_INFINITY };
            layer.apply_with_floor(input, floor, current);
        }
        &current[..self.layers.last().map_or(0, Affine::outputs)]
    }
}
