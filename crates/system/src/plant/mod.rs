//! A state-space model with every pass over a record compiled for it.

#[macro_use]
mod gaussian;

mod augmented;
mod extended;
mod handle;
mod innovations;
mod invariant;
mod likelihood;
mod log_product;
mod measurement;
mod particles;
mod pass;
mod passes;
mod path;
mod predictions;
mod predictor;
mod residuals;
mod restart;
mod scoring;
mod settled;
mod sigma_points;
mod simulation;
mod structure;
mod unscented;

pub(crate) use augmented::{Augmentation, Filtered};
pub use handle::Plant;
pub(crate) use innovations::Innovations;
pub(crate) use particles::liu_west::LiuWest;
pub(crate) use pass::Prediction;
pub(crate) use passes::Passes;
pub(crate) use predictions::Spare;
pub(crate) use residuals::standardise;
pub use restart::Restarted;
pub(crate) use scoring::{Level, Scoring};
