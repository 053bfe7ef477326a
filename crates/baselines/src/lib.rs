//! The classical rivals of the Two-Stage estimator, and the bounds that none of them beats.
//!
//! Each rival is a settings type whose `build` checks it against a model and a prior and gives an
//! [`Estimator`].
//!
//! | needs | methods |
//! |---|---|
//! | a state-space [`Plant`] | [`Ekf`], [`Ukf`], [`ParticleFilter`], [`Pem`] |
//! | a [`Likelihood`] | [`Mle`], [`PosteriorMean`], [`Refinement`], [`cramer_rao`] |
//! | a [`Simulator`](ts_core::Simulator) | [`IndirectInference`] |
//!
//! ```
//! use std::sync::Arc;
//! use ts_baselines::{Dynamics, Pem, Plant, Scalar};
//! use ts_core::*;
//!
//! /// x⁺ = pole·x + u, y = x + noise
//! struct Lag;
//!
//! impl Dynamics for Lag {
//!     const PARAMETERS: &[&str] = &["pole"];
//!     const INPUTS: &[&str] = &["u"];
//!     const OUTPUTS: &[&str] = &["y"];
//!     const STATES: usize = 1;
//!
//!     fn transition<S: Scalar>(&self, theta: &[S], state: &[S], input: &[f64], next: &mut [S]) {
//!         next[0] = theta[0] * state[0] + input[0];
//!     }
//!
//!     fn observe<S: Scalar>(&self, _theta: &[S], state: &[S], _input: &[f64], output: &mut [S]) {
//!         output[0] = state[0];
//!     }
//!
//!     fn measurement_variance(&self, _theta: &[f64], variance: &mut [f64]) {
//!         variance[0] = 0.01;
//!     }
//! }
//!
//! let plant = Plant::new(Lag);
//! let prior = Prior::new([("pole", Distribution::Uniform(-0.9, 0.9))])?;
//! let pem = Pem::new(3).build(&plant, &prior)?;
//!
//! let scenario = Scenario::new(Arc::new(plant), prior, vec![Signal::WHITE], 500)?;
//! let record = scenario.simulate(&[0.7], Stream::new(1, Purpose::Test, 0))?;
//! assert!((pem.estimate(&record)?.values()[0] - 0.7).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[macro_use]
mod buffer;

mod dynamics;
mod filters;
mod indirect;
mod likelihood;
mod mle;
mod pem;
mod plant;
mod posterior_mean;
mod refinement;
mod search;
mod state_space;

pub use dynamics::{Dynamics, Scalar};
pub use filters::{Ekf, ParticleFilter, PerParameter, Ukf};
pub use indirect::IndirectInference;
pub use likelihood::{Likelihood, Score, cramer_rao};
pub use mle::Mle;
pub use pem::{Pem, Predictor};
pub use plant::Plant;
pub use posterior_mean::PosteriorMean;
pub use refinement::Refinement;
pub use state_space::{Equation, Noise, Shape, StateSpace};

use ts_core::{Estimate, Estimator, Failure, Record, Stream};

/// A closure over checked settings, as an estimator.
struct Method<F>(F);

impl<F> Estimator for Method<F>
where
    F: Fn(&Record, Stream, &mut Estimate) -> Result<(), Failure> + Send + Sync,
{
    fn estimate_into(&self, record: &Record, stream: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
        (self.0)(record, stream, estimate)?;
        estimate.warn_of_constant_inputs(record);
        Ok(())
    }
}

fn method<F>(estimate: F) -> Box<dyn Estimator>
where
    F: Fn(&Record, Stream, &mut Estimate) -> Result<(), Failure> + Send + Sync + 'static,
{
    Box::new(Method(estimate))
}
