//! Training small networks in single precision, and applying them in double.
//!
//! These networks are so small that a tensor library spends most of a step on allocation and
//! dispatch. So the passes are written out here, and tested against candle's gradients.

mod activation;
mod layers;
mod matrix;
mod optimiser;

pub(crate) use layers::{Layers, Tape, export, new_layer};
pub(crate) use matrix::Matrix;
pub(crate) use optimiser::Optimiser;
