//! How finely a flow is integrated.

/// The error of a step as a share of each state, unless the user has set a `tolerance`.
pub(super) const USUAL_TOLERANCE: f64 = 1e-8;
/// That of a search which is far from a minimum. Most models then take one step for each sample.
const ROUGH_TOLERANCE: f64 = 1e-4;

/// The settings of the integrators, in which the variants of one model differ.
#[derive(Clone, Copy)]
pub(crate) struct Stepping {
    /// The error of an adaptive step, as a share of each state.
    pub(super) tolerance: f64,
    /// Whether adaptive steps may cross a corner on their own estimate of the error.
    pub(super) is_rough: bool,
    /// Whether each fixed step is taken in two halves.
    pub(super) halves_steps: bool,
}

impl Stepping {
    pub(crate) fn new(tolerance: Option<f64>) -> Self {
        Self { tolerance: tolerance.unwrap_or(USUAL_TOLERANCE), is_rough: false, halves_steps: false }
    }

    pub(crate) fn halved(self) -> Self {
        Self { halves_steps: true, ..self }
    }

    pub(crate) fn rough(self) -> Self {
        Self { tolerance: self.tolerance.max(ROUGH_TOLERANCE), is_rough: true, ..self }
    }

    /// The factor by which all other tolerances follow this one.
    #[inline(always)]
    pub(super) fn laxity(self) -> f64 {
        self.tolerance / USUAL_TOLERANCE
    }
}

impl Default for Stepping {
    fn default() -> Self {
        Self::new(None)
    }
}
