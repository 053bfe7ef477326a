//! The Two-Stage estimator: simulating, training, estimating, saving.

mod calibration;
mod correction;
mod delta;
mod estimator;
mod examples;
mod novelty;
mod posterior;
mod scale;
mod settings;
mod storage;
mod train;

pub use estimator::{Provenance, TsEstimator};
pub use examples::Examples;
pub use posterior::{Mode, Posterior};
pub use settings::{Intervals, TsSettings};
