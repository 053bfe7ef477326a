//! Minimising a cost inside the prior, from many starts, and saying how sharp the minimum is.

mod marquardt;
mod minimum;
mod objective;
mod residuals;
mod uncertainty;

pub(crate) use minimum::Search;
pub(crate) use objective::{Objective, Quadratic, Root};
pub(crate) use residuals::Residuals;
pub(crate) use uncertainty::{SamplingLaw, Uncertainty};
