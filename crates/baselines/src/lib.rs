//! The classical rivals of the Two-Stage estimator, and the bounds that none of them beats.
//!
//! Each rival is a settings type whose `build` checks it against a model and a prior and gives an
//! [`Estimator`](ts_core::Estimator).
//!
//! | needs | methods |
//! |---|---|
//! | a state-space [`Plant`] | [`Ekf`], [`Ukf`], [`ParticleFilter`], [`Pem`] |
//! | a [`Likelihood`] | [`Mle`], [`PosteriorMean`], [`Refinement`], [`cramer_rao`] |
//! | either of them | [`Mcmc`] |
//! | a [`Simulator`](ts_core::Simulator) | [`IndirectInference`] |
//!
//! ```
//! use ts_base::*;
//! use ts_baselines::Pem;
//!
//! let model = ts_models::Model::built_in("controlled")?;
//! let prior = Prior::new([("theta", Distribution::Uniform(0.3, 0.45))])?;
//! let pem = Pem::new(10).build(model.plant().ok_or("no plant")?, &prior)?;
//!
//! let scenario = Scenario::new(model.simulator(), prior, vec![Signal::WHITE], 1000)?;
//! let record = scenario.simulate(&[0.35], Stream::new(1, Purpose::Test, 0))?;
//! assert!((pem.estimate(&record)?.values()[0] - 0.35).abs() < 0.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bound;
mod correlation;
mod filters;
mod indirect;
mod method;
mod mle;
mod pem;
mod per_parameter;
mod posterior;
mod search;

pub use bound::{cramer_rao, cramer_rao_at};
pub use filters::{Ekf, ParticleFilter, Ukf};
pub use indirect::IndirectInference;
pub use mle::Mle;
pub use pem::{Pem, Predictor};
pub use per_parameter::PerParameter;
pub use posterior::{Mcmc, PosteriorMean, Refinement};
#[doc(hidden)]
pub use ts_system::internal::StateSpace;
#[doc(no_inline)]
pub use ts_system::{
    Dynamics, Equation, Likelihood, Noise, Plant, Pooled, Residuals, Restarted, Scalar, Score, Shape,
};
