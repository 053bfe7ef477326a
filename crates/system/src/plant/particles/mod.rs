//! Particle filters.

mod cloud;
pub(super) mod likelihood;
pub(super) mod liu_west;
mod proposal;
mod tangent;
