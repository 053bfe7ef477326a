//! A model as its user wrote it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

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
    pub(super) inputs: Vec<String>,
    /// Constants and shared parts. Each may use those before it.
    #[serde(default)]
    pub(super) define: IndexMap<String, Expression>,
    #[serde(default)]
    pub(super) states: IndexMap<String, State>,
    pub(super) outputs: IndexMap<String, Output>,
    pub(super) sample_time: Option<f64>,
    pub(super) substeps: Option<usize>,
    pub(super) integrator: Option<Integrator>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) start_time: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) interpolation: Option<Interpolation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) tolerance: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or an expression in quotes")]
pub(super) enum Expression {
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
pub(super) struct State {
    pub(super) next: Option<Expression>,
    pub(super) derivative: Option<Expression>,
    pub(super) noise_variance: Expression,
    pub(super) initial: Expression,
    pub(super) initial_variance: Expression,
    pub(super) min: Option<f64>,
    pub(super) max: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) diffusion: Option<Expression>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Output {
    pub(super) value: Expression,
    #[serde(default)]
    pub(super) noise_variance: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Integrator {
    Euler,
    Rk4,
}

/// How inputs move between samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Interpolation {
    Hold,
    Linear,
    Cubic,
}

impl Interpolation {
    pub(super) fn degree(self) -> usize {
        match self {
            Self::Hold => 0,
            Self::Linear => 1,
            Self::Cubic => 3,
        }
    }
}

impl State {
    pub(super) fn limits(&self) -> [f64; 2] {
        [self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY)]
    }
}

impl Equations {
    pub(super) fn is_continuous(&self) -> bool {
        self.states.values().any(|state| state.derivative.is_some())
    }

    /// Whether the states move from sample to sample, whatever time lies between.
    pub(super) fn is_discrete(&self) -> bool {
        !self.states.is_empty() && !self.is_continuous()
    }

    /// Whether the user chose how to integrate.
    pub(super) fn has_fixed_steps(&self) -> bool {
        self.integrator.is_some() || self.substeps.is_some()
    }

    pub(super) fn interpolation(&self) -> Interpolation {
        let default = if self.is_continuous() { Interpolation::Hold } else { Interpolation::Linear };
        self.interpolation.unwrap_or(default)
    }
}
