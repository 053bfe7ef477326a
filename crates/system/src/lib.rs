//! What an estimator may ask of a model: to simulate, to predict, and to give a [`Likelihood`] and its derivatives.
//!
//! Write a model as [`Dynamics`]. A [`Plant`] then compiles every pass over a record for it.
//!
//! ```
//! use ts_base::Record;
//! use ts_system::{Dynamics, Likelihood, Plant, Scalar};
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
//! let record = Record::new(&[vec![1.0, 0.0, 0.0]], &[vec![0.0, 1.0, 0.5]])?;
//! assert_eq!(plant.free_run(&[0.5], &record)?, [[0.0, 1.0, 0.5]]);
//! assert!(plant.log_likelihood(&[0.5], &record)? > plant.log_likelihood(&[0.6], &record)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[macro_use]
mod buffer;

#[doc(hidden)]
mod cube;
mod dynamics;
mod equation;
#[doc(hidden)]
mod jacobian;
mod likelihood;
mod plant;
mod pooled;
mod randomness;
mod starts;
#[doc(hidden)]
mod state_space;
mod system;

pub use dynamics::{Dynamics, Scalar};
pub use equation::{Equation, Shape};
pub use likelihood::{Likelihood, Residuals, Score};
pub use plant::{Plant, Restarted};
pub use pooled::Pooled;
pub use randomness::{Covariance, Density, Draw, Noise, Randomness};
pub use system::{Batches, Form, Sensitivities, System};

/// For the methods of `ts-baselines`. It may change in any release, as may the hidden methods of [`Plant`].
#[doc(hidden)]
pub mod internal {
    pub use crate::cube::{Cube, STEP, inside};
    pub use crate::jacobian::{Accuracy, Jacobian};
    pub use crate::likelihood::from_rows;
    pub use crate::plant::{
        Augmentation, Filtered, InnovationCache, Innovations, Level, LiuWest, Passes, Prediction, Scoring,
        standardise,
    };
    pub use crate::starts::latin_hypercube;
    pub use crate::state_space::StateSpace;
}
