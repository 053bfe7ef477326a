//! A learned stage and its network, trained by candle, as the peer of our own passes.
//!
//! It has the easier task: plain rectifiers, one Gaussian, Adam, and windows that are coded already.

use candle_core::{DType, Device, Result, Tensor, Var};
use candle_nn::{AdamW, Optimizer};

pub(crate) const SAMPLES: usize = 200;
pub(crate) const EPOCHS: usize = 4;
const BATCH: usize = 128;
/// The numbers for a window of one input and one output.
const WINDOW_WIDTH: usize = 26;

fn stack(inputs: usize, units: usize) -> Result<Vec<Var>> {
    let layer = |rows: usize| Var::randn(0f32, 0.5 / (rows as f32).sqrt(), (rows, units), &Device::Cpu);
    [inputs, units, units].into_iter().map(layer).collect()
}

fn forward(layers: &[Var], input: &Tensor) -> Result<Tensor> {
    let mut values = input.matmul(&layers[0])?.relu()?;
    for layer in &layers[1..] {
        values = (values.matmul(layer)?.relu()? + values)?;
    }
    Ok(values)
}

/// Takes the steps of [`EPOCHS`] passes over so many records.
pub(crate) fn train(records: usize) -> Result<()> {
    let of_windows = stack(WINDOW_WIDTH, 32)?;
    let hidden = stack(32, 96)?;
    let last = Var::zeros((96, 2), DType::F32, &Device::Cpu)?;
    let mut optimiser =
        AdamW::new_lr([&of_windows[..], &hidden, std::slice::from_ref(&last)].concat(), 1e-3)?;
    let windows = Tensor::randn(0f32, 1.0, (BATCH * SAMPLES, WINDOW_WIDTH), &Device::Cpu)?;
    let targets = Tensor::randn(0f32, 1.0, (BATCH, 1), &Device::Cpu)?;
    // A product with these averages faster than a sum along the middle axis.
    let shares = Tensor::full(1.0 / SAMPLES as f32, (BATCH, 1, SAMPLES), &Device::Cpu)?.contiguous()?;
    for _ in 0..EPOCHS * (records / BATCH) {
        let units = forward(&of_windows, &windows)?.reshape((BATCH, SAMPLES, ()))?;
        let outputs = forward(&hidden, &shares.matmul(&units)?.squeeze(1)?)?.matmul(&last)?;
        let log_precision = outputs.narrow(1, 1, 1)?;
        let residual = ((&targets - outputs.narrow(1, 0, 1)?)? * log_precision.exp()?)?;
        optimiser.backward_step(&((residual.sqr()? * 0.5)? - log_precision)?.mean_all()?)?;
    }
    Ok(())
}
