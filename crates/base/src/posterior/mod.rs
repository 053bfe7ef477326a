//! One quantity's marginal posterior, whichever method found it: its quantiles, intervals and modes.

mod interval;
mod modes;
mod normal_mixture;

pub use interval::reach_bounds;
pub use modes::{kernel_estimate, several_modes};
pub use normal_mixture::{Component, Evaluation, NormalMixture, TruncatedMixture};
