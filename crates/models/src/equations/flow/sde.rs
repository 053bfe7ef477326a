//! A system of differential equations, as nodes.

use crate::equations::graph::{Graph, Id, ZERO};
use crate::equations::lower::UNLIMITED;

/// dx = f·dt + g·dW, with a Wiener process for each state. A discrete state has f = g = 0.
pub(crate) struct Sde {
    pub(crate) states: Vec<Id>,
    pub(crate) limits: Vec<[f64; 2]>,
    /// f
    pub(crate) derivatives: Vec<Id>,
    /// g
    pub(crate) diffusions: Vec<Id>,
    /// The continuous states.
    pub(crate) moving: Vec<Id>,
    /// The time since the current sample.
    pub(crate) elapsed: Id,
}

impl Sde {
    pub(crate) fn diffuses(&self) -> bool {
        self.diffusions.iter().any(|&diffusion| diffusion != ZERO)
    }

    /// Whether f is affine in `states`, none of which has limits.
    pub(crate) fn drifts_affinely(&self, graph: &Graph, states: &[Id]) -> bool {
        let is_free = |(state, limits): (&Id, &[f64; 2])| *limits == UNLIMITED || !states.contains(state);
        self.states.iter().zip(&self.limits).all(is_free) && graph.degree(&self.derivatives, states) <= 1
    }

    /// Whether Gaussian `states` stay Gaussian.
    pub(crate) fn is_affine(&self, graph: &Graph, states: &[Id]) -> bool {
        self.drifts_affinely(graph, states) && !graph.uses(&self.diffusions, states)
    }

    /// ∂f/∂x, row by row.
    pub(crate) fn slopes(&self, graph: &mut Graph) -> Vec<Id> {
        graph.jacobian(&self.derivatives, &self.states)
    }
}
