//! The Kalman predictor of a linear, time-invariant model, at several parameters at once.
//!
//! The model is asked only for its `matrices`. Each set of parameters then has a lane of the `filter`. The
//! results are the general predictor's up to rounding, and that one takes over wherever a lane gives up.

mod filter;
mod matrices;
mod settled;
mod sinks;
mod wide;

pub(super) use filter::run;
pub(crate) use matrices::Matrices;
pub(super) use sinks::{InnovationSink, LogLikelihoods};
pub(super) use wide::MAX_LANES;
