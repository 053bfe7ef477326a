//! The flow of many simulations at once. Each method repeats the arithmetic of its namesake for one.

mod adaptive;
mod driver;
mod exact;

pub(crate) use driver::LanePassMemory;
