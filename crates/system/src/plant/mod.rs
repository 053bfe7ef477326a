//! A state-space model with every pass over a record compiled for it.

#[macro_use]
mod gaussian;

#[doc(hidden)]
mod augmented;
mod extended;
mod handle;
#[doc(hidden)]
mod innovations;
#[doc(hidden)]
mod invariant;
mod likelihood;
mod log_product;
mod measurement;
#[doc(hidden)]
mod particles;
mod pass;
#[doc(hidden)]
mod passes;
#[doc(hidden)]
mod path;
mod predictions;
mod predictor;
mod residuals;
mod restart;
#[doc(hidden)]
mod scoring;
mod sensitivity;
mod settled;
mod sigma_points;
mod simulation;
mod structure;
mod unscented;

pub use augmented::{Augmentation, Filtered};
pub use handle::Plant;
pub use innovations::Innovations;
pub use particles::liu_west::LiuWest;
pub use pass::Prediction;
pub use passes::Passes;
pub use predictions::InnovationCache;
pub use residuals::standardise;
pub use restart::Restarted;
pub use scoring::{Level, Scoring};
