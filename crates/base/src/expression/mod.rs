//! The language of expressions, which formulas and written models share.

mod formula;
mod operation;
mod parse;

pub use formula::Formula;
pub use operation::Operation;
pub use parse::{Term, is_name, parse, unknown_name};
