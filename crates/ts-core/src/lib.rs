//! The Two-Stage (TS) parameter estimator.
//!
//! TS draws parameters from a [`Prior`], simulates a [`Record`] for each, compresses it with a
//! [first stage](compress), and learns the map back to the parameters with a
//! [second stage](regress). The result, a [`TsEstimator`], estimates a new record in one pass.
//!
//! ```
//! use std::sync::Arc;
//! use ts_core::compress::Quantiles;
//! use ts_core::regress::Polynomial;
//! use ts_core::*;
//!
//! /// y = level + white noise
//! struct Level;
//!
//! impl Simulator for Level {
//!     fn signature(&self) -> Signature {
//!         Signature::new(&["level"], &[], &["y"])
//!     }
//!
//!     fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
//!         for y in record.output_mut(0) {
//!             *y = theta[0] + rng.normal();
//!         }
//!         Ok(())
//!     }
//! }
//!
//! let prior = Prior::new([("level", Distribution::Uniform(0.0, 10.0))])?;
//! let scenario = Scenario::new(Arc::new(Level), prior, Vec::new(), 400)?;
//! let estimator = TsSettings::new(Quantiles::new(5), Polynomial::new(1))
//!     .with_train_size(2000)
//!     .train(&scenario, 1)?;
//!
//! let record = scenario.simulate(&[4.0], Stream::new(1, Purpose::Test, 0))?;
//! let estimate = estimator.estimate(&record)?;
//! assert!((estimate.values()[0] - 4.0).abs() < 0.2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`TsSettings::default`] chooses both stages from simulations. Training a [ReLU network](regress::Network)
//! needs the `candle` feature. Everything else, loading and applying one included, works without it.

#[macro_use]
extern crate ts_base;

#[macro_use]
mod tuning;

pub mod compress;
mod neural;
mod numeric;
pub mod regress;
mod ts;
mod windows;

pub use ts::{
    Examples, Focused, Intervals, Mode, Plan, Posterior, Provenance, Risk, Rounds, TrainOptions, TsEstimator,
    TsSettings,
};
#[doc(hidden)]
pub use ts_base::expression;
#[doc(hidden)]
pub use ts_base::numeric::simd::{vectorise, widest_lanes, with_widest};
#[doc(hidden)]
pub use ts_base::{
    Derived, Draws, ErrorLaw, Extent, Formula, Irregular, LEVELS, Mark, Mixing, OnProgress, Peaks, Progress,
    Sharing, Stop, Transformed, Truncated, Watch, instruction_set, limits, write_atomically,
};
// What it takes to train and to estimate. The rest of `ts-base` is documented there alone.
#[doc(no_inline)]
pub use ts_base::{
    Distribution, Error, Estimate, Estimator, Failure, Interval, Invalid, Prior, Purpose, Record, Rng,
    Scenario, Signal, Signature, SimulationError, Simulator, Stream, Warning,
};
