//! State-space models written as text.
//!
//! The expressions are compiled here and not by an expression library, since the filters need what
//! those do not offer: parts shared between expressions and their derivatives, and work on the
//! parameters done once for a record. The benchmark `simulate/exmex` measures the difference.
//!
//! What is `written` is checked, and lowered into one `graph`. Each of the three equations becomes a
//! `right_side` of `tape`s, derivatives become a `flow`, and the `program` runs them along a `timeline`.
//! A `batch` of simulations runs the same tapes on the same `machine`, in vector `lanes`.

mod batch;
mod calculus;
mod check;
mod compile;
mod fault;
mod flow;
mod graph;
mod hidden;
mod lanes;
mod laws;
mod lower;
mod machine;
mod model;
mod program;
mod random;
mod right_side;
mod spline;
mod tape;
#[cfg(test)]
mod tests;
mod timeline;
mod written;

use ts_base::{Invalid, Prior};
use ts_system::Plant;

pub use written::Equations;

impl Equations {
    /// The model whose parameters are those of `prior`. An error's key is a dotted path, such as
    /// `states.x.next`.
    pub fn compile(&self, prior: &Prior) -> Result<Plant, Invalid> {
        let model = compile::compile(self, prior)?;
        if !self.has_fixed_steps() {
            return Ok(Plant::new(model));
        }
        let finer = Plant::new(model.with_halved_steps());
        Ok(Plant::new(model).with_finer(finer))
    }
}
