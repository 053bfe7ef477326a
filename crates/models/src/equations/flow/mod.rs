//! How continuous states move from one sample to the next.
//!
//! A linear system moves `exact`ly, any other by `adaptive` steps, and either by `fixed` steps if its
//! user chose them. The `driver` cuts a sample into the pieces over which the inputs are smooth.

mod adaptive;
mod diffusion;
mod driver;
mod events;
mod exact;
mod field;
mod fixed;
mod lanes;
mod lu;
mod lyapunov;
mod motion;
mod point;
mod probes;
mod propagator;
mod pulses;
mod radau;
mod sde;
mod series;
mod stepping;
mod steps;
mod stiffness;
mod tolerance;

pub(super) use driver::{Flow, PassMemory};
pub(super) use lanes::LanePassMemory;
pub(super) use point::Point;
pub(super) use sde::Sde;
pub(super) use stepping::Stepping;
