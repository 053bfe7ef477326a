//! The laws that expressions can draw from.

mod centre;
mod density;
mod law;
mod sample;
mod special;

pub(super) use law::{Arguments, LAWS, Law};
