//! State-space models written as text.
//!
//! The expressions are compiled here and not by an expression library, since the filters need what
//! those do not offer: parts shared between expressions and their derivatives, and work on the
//! parameters done once for a record. The benchmark `simulate/exmex` measures the difference.

mod compile;
mod graph;
mod tape;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use ts_baselines::Plant;
use ts_core::{Invalid, Prior};

/// A state-space model as equations, in discrete or continuous time.
///
/// It is read with serde, from the `[model]` table of an experiment or from the same keys in any
/// other format.
///
/// ```
/// use ts_core::{Distribution, Prior};
///
/// let equations: ts_models::Equations = serde_json::from_str(r#"{
///     "inputs": ["u"],
///     "states": {"x": {"next": "pole*x + u"}},
///     "outputs": {"y": {"value": "x", "noise_variance": 0.01}}
/// }"#)?;
/// let plant = equations.compile(&Prior::new([("pole", Distribution::Uniform(-0.9, 0.9))])?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Equations {
    #[serde(default)]
    inputs: Vec<String>,
    /// Constants and shared parts. Each may use those before it.
    #[serde(default)]
    define: IndexMap<String, Expression>,
    states: IndexMap<String, State>,
    outputs: IndexMap<String, Output>,
    sample_time: Option<f64>,
    substeps: Option<usize>,
    integrator: Option<Integrator>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or an expression in quotes")]
enum Expression {
    Number(f64),
    Text(String),
}

impl Default for Expression {
    fn default() -> Self {
        Self::Number(0.0)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct State {
    next: Option<Expression>,
    derivative: Option<Expression>,
    noise_variance: Expression,
    initial: Expression,
    initial_variance: Expression,
    min: Option<f64>,
    max: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Output {
    value: Expression,
    #[serde(default)]
    noise_variance: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Integrator {
    Euler,
    Rk4,
}

impl Equations {
    /// The model whose parameters are those of `prior`. An error's key is a dotted path, such as
    /// `states.x.next`.
    pub fn compile(&self, prior: &Prior) -> Result<Plant, Invalid> {
        compile::compile(self, prior).map(Plant::new)
    }
}
