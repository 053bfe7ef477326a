//! Estimating from measured records: all that `fit`, `train` and `estimate` do.
//!
//! The functions that take long tell a `notify` of their progress, and of the choices they make.

mod answer;
mod fit;
mod saved;
mod training;
mod validation;

pub use answer::Answer;
pub use fit::{Fit, Measurements};
pub use saved::apply;
