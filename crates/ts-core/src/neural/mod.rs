//! Training small networks in single precision, and applying them in double.
//!
//! A learned stage has thin layers over very many windows, on which candle is slower than these passes
//! and their reused memory. They are tested against its gradients.

mod activation;
mod layers;
mod matrix;
mod optimiser;
mod products;

pub(crate) use layers::{Layers, Tape, export, new_layer};
pub(crate) use matrix::Matrix;
pub(crate) use optimiser::Soap;
