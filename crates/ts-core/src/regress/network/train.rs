//! Training a network with candle, in single precision.

use candle_core::{DType, Device, Tensor, Var};
use candle_nn::{AdamW, Optimizer, ParamsAdamW};
use rand::seq::SliceRandom;
use ts_base::{Error, Purpose, Rng, Stop, Stream};

use super::{FittedNetwork, Network, Schedule};
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;
use crate::regress::{Data, Weights};

impl From<candle_core::Error> for Failure {
    fn from(error: candle_core::Error) -> Self {
        Self(Error::Training(error.to_string()))
    }
}

/// Lets `?` take candle's errors without making them part of the public error.
struct Failure(Error);

struct Layer {
    /// Inputs × outputs.
    weights: Var,
    /// 1 × outputs.
    biases: Var,
}

impl Layer {
    /// Weights and biases uniform within ±1/√inputs.
    fn new(inputs: usize, outputs: usize, rng: &mut Rng) -> Result<Self, Failure> {
        let bound = (inputs as f64).sqrt().recip();
        let mut random = |rows: usize| {
            let values: Vec<f32> =
                (0..rows * outputs).map(|_| (bound * (2.0 * rng.uniform() - 1.0)) as f32).collect();
            Var::from_vec(values, (rows, outputs), &Device::Cpu)
        };
        Ok(Self { weights: random(inputs)?, biases: random(1)? })
    }

    fn export(&self) -> Result<Affine, Failure> {
        let weights = self.weights.t()?.to_dtype(DType::F64)?.to_vec2()?;
        let biases = self.biases.flatten_all()?.to_dtype(DType::F64)?.to_vec1()?;
        Affine::new(weights, biases)
            .map_err(|_| Failure(Error::Training("the network diverged; lower `learning_rate`".to_owned())))
    }
}

fn forward(layers: &[Layer], features: Tensor) -> Result<Tensor, Failure> {
    // A product with ones adds the biases several times faster than a broadcast, in both passes.
    let ones = Tensor::ones((features.dim(0)?, 1), DType::F32, &Device::Cpu)?;
    let mut values = features;
    for (depth, layer) in layers.iter().enumerate() {
        if depth > 0 {
            values = values.relu()?;
        }
        values = (values.matmul(&layer.weights)? + ones.matmul(&layer.biases)?)?;
    }
    Ok(values)
}

fn batch(rows: Rows, indices: &[usize]) -> Result<Tensor, Failure> {
    let mut values = Vec::with_capacity(indices.len() * rows.width());
    indices.iter().for_each(|&index| values.extend(rows.row(index).iter().map(|&value| value as f32)));
    Ok(Tensor::from_vec(values, (indices.len(), rows.width()), &Device::Cpu)?)
}

/// The weighted squared error of the simulations that start at the row `first` of the weights.
fn validation_error(network: &FittedNetwork, validation: Data, weights: Weights, first: usize) -> f64 {
    let mut buffers = Default::default();
    let mut error = 0.0;
    for (row, (features, targets)) in (first..).zip(validation.iter()) {
        for (target, predicted) in network.predict(features, &mut buffers).iter().enumerate() {
            error += weights.at(row, target) * (predicted - targets[target]).powi(2);
        }
    }
    error
}

/// The weights of the epoch with the least validation error.
pub(super) fn train(
    settings: &Network,
    data: Data,
    weights: Weights,
    seed: u64,
) -> Result<FittedNetwork, Error> {
    run_epochs(settings, data, weights, &mut Stream::new(seed, Purpose::Fitting, 0).rng())
        .map_err(|failure| failure.0)
}

fn run_epochs(
    settings: &Network,
    data: Data,
    weights: Weights,
    rng: &mut Rng,
) -> Result<FittedNetwork, Failure> {
    let (training, validation) = data.hold_out(settings.validation);
    let shapes = settings.layers(data.features.width(), data.targets.width());
    let layers =
        shapes.map(|(inputs, outputs)| Layer::new(inputs, outputs, rng)).collect::<Result<Vec<_>, _>>()?;
    let variables = layers.iter().flat_map(|layer| [layer.weights.clone(), layer.biases.clone()]).collect();
    let mut optimiser =
        AdamW::new(variables, ParamsAdamW { beta2: 0.99, weight_decay: 0.0, ..Default::default() })?;
    let export = || {
        Ok::<_, Failure>(FittedNetwork {
            layers: layers.iter().map(Layer::export).collect::<Result<_, _>>()?,
        })
    };

    let mut order: Vec<usize> = (0..training.features.count()).collect();
    let (mut best, mut least_error, mut best_epoch) = (export()?, f64::INFINITY, 0);
    for epoch in 0..settings.epochs {
        order.shuffle(rng);
        for (step, indices) in order.chunks(settings.batch_size).enumerate() {
            Stop::check();
            let progress = (epoch as f64 + (step * settings.batch_size) as f64 / order.len() as f64)
                / settings.epochs as f64;
            optimiser.set_learning_rate(match settings.schedule {
                Schedule::Cosine => {
                    settings.learning_rate * 0.5 * (1.0 + (std::f64::consts::PI * progress).cos())
                }
                Schedule::Constant => settings.learning_rate,
            });
            let predicted = forward(&layers, batch(training.features, indices)?)?;
            let mut squares = (predicted - batch(training.targets, indices)?)?.sqr()?;
            if let Weights::Given(weights) = weights {
                squares = (squares * batch(weights, indices)?)?;
            }
            optimiser.backward_step(&squares.mean_all()?)?;
        }
        let current = export()?;
        let error = validation_error(&current, validation, weights, order.len());
        if error < least_error {
            (best, least_error, best_epoch) = (current, error, epoch);
        } else if epoch - best_epoch >= settings.patience {
            break;
        }
    }
    Ok(best)
}
