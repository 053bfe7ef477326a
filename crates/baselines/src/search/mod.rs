//! Minimising a cost inside the prior, from many starts, and saying how sharp the minimum is.

mod cube;
mod jacobian;
mod marquardt;
mod minimum;
mod objective;
mod residuals;
mod starts;
mod uncertainty;

pub(crate) use cube::{Cube, STEP, inside};
pub(crate) use jacobian::{Accuracy, Jacobian, dot};
pub(crate) use minimum::Search;
pub(crate) use objective::{Objective, Quadratic, Root};
pub(crate) use residuals::Residuals;
pub(crate) use starts::latin_hypercube;
pub(crate) use uncertainty::{Spread, Uncertainty};
