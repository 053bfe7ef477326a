//! Residuals that are correlated in time: finding them, and intervals that allow for them.

mod fourier;
mod intervals;
mod spectrum;
mod whiteness;

pub(crate) use intervals::ResidualCheck;
