//! The systems that tsbench estimates: [built in](Model::built_in), written as [`Equations`], or run
//! as a [`Program`].
//!
//! ```
//! use ts_baselines::Mle;
//! use ts_core::*;
//! use ts_models::Model;
//!
//! let model = Model::built_in("weibull")?;
//! let prior = Prior::new([
//!     ("shape", Distribution::LogUniform(0.5, 10.0)),
//!     ("scale", Distribution::LogUniform(0.5, 200.0)),
//! ])?;
//! let mle = Mle::default().build(model.likelihood().ok_or("no likelihood")?, &prior)?;
//!
//! let scenario = Scenario::new(model.simulator(), prior, Vec::new(), 5000)?;
//! let record = scenario.simulate(&[2.0, 80.0], Stream::new(1, Purpose::Test, 0))?;
//! assert!((mle.estimate(&record)?.values()[0] - 2.0).abs() < 0.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod controlled;
mod equations;
mod model;
mod program;
mod snr;
mod weibull;

pub use equations::Equations;
pub use model::Model;
pub use program::Program;
