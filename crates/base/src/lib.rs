//! What every estimator of tsbench shares: a [`Record`] goes in, and an [`Estimate`] with its [`Warning`]s
//! comes out. A [`Scenario`] draws records from a [`Simulator`] and a [`Prior`], by reproducible [`Stream`]s.
//!
//! ```
//! use ts_base::{Distribution, Prior, Purpose, Stream};
//!
//! let prior = Prior::new([("low", Distribution::Uniform(0.0, 1.0)), ("high", Distribution::Uniform(0.0, 1.0))])?
//!     .with_constraints(&["low < high"])?;
//! let stream = Stream::new(1, Purpose::Test, 0);
//! let theta = prior.sample(&mut stream.rng());
//! assert!(theta[0] < theta[1]);
//! assert_eq!(theta, prior.sample(&mut stream.rng()));
//! # Ok::<(), ts_base::Invalid>(())
//! ```

#[doc(hidden)]
#[macro_use]
pub mod numeric;

mod censoring;
mod error;
mod estimate;
#[doc(hidden)]
pub mod expression;
mod failure;
mod file;
mod kept;
pub mod limits;
mod marginal;
mod peaks;
#[doc(hidden)]
pub mod posterior;
mod prior;
mod progress;
mod record;
mod scenario;
mod sharing;
mod signal;
mod stop;
mod stream;
mod transformed;
mod warning;

pub use error::{Error, Invalid};
pub use estimate::{Draws, ErrorLaw, Estimate, Estimator, Interval, LEVELS, Mixing};
pub use expression::Formula;
pub use failure::Failure;
pub use file::write_atomically;
pub use marginal::Marginal;
pub use numeric::simd::instruction_set;
pub use peaks::Peaks;
pub use prior::{Derived, Distribution, Extent, Prior, Truncated};
pub use progress::{OnProgress, Progress, Watch};
pub use record::{Irregular, Mark, Record};
pub use scenario::{Scenario, Signature, SimulationError, Simulator};
pub use sharing::Sharing;
pub use signal::Signal;
pub use stop::Stop;
pub use stream::{Purpose, Rng, Stream};
pub use transformed::Transformed;
pub use warning::Warning;

/// For the other crates of the workspace. Like every hidden item that is new in this crate, it may change in
/// any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::estimate::{USUAL_LEVEL, check_draw_count};
    pub use crate::file::{Draft, Files, Guard, Receipt, WriteError, opens_with};
    pub use crate::progress::{Meter, send_progress_to};
    pub use crate::record::{Lengths, Pattern};
    pub use crate::scenario::Proposal;
    pub use crate::stop::contained;
}
