//! Running a tape for many simulations at once: each register holds a value for every lane.
//!
//! Each lane does the very arithmetic of a single simulation, in the same order. So a record does not depend
//! on its lane or on its neighbours, and one instruction is decoded for all of them.

mod block;
mod machine;
mod noise;
mod signals;

pub(super) use block::{BLOCK, Block};
pub(super) use machine::{LANES, LaneMachine, LaneRegisters, Lanes};
pub(super) use noise::{AdditiveNoise, Deviations};
pub(super) use signals::Signals;
