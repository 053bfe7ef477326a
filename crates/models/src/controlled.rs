//! The controlled plant of the paper's appendix.

use ts_system::{Dynamics, Scalar};

/// ```text
/// x₁⁺ = x₁/2 + u + w₁                                          w₁ ~ N(0, 0.9)
/// x₂⁺ = (1 − θ²)·sin(50θ²)·s − θ·x₂ + θ/(1 + θ²)·u + w₂        w₂ ~ N(0, 0.1)
/// y   = x₂ + v                                                 v  ~ N(0, 0.01)
/// ```
///
/// s is the state at position `COUPLED`. The paper prints x₂, with which x₁ never reaches the output
/// and the plant is unstable over a quarter of the prior; x₁ gives the results that it describes.
pub(crate) struct Controlled<const COUPLED: usize>;

impl<const COUPLED: usize> Dynamics for Controlled<COUPLED> {
    const PARAMETERS: &[&str] = &["theta"];
    const INPUTS: &[&str] = &["u"];
    const OUTPUTS: &[&str] = &["y"];
    const STATES: usize = 2;
    const LINEAR: bool = true;

    #[inline(always)]
    fn transition<S: Scalar>(&self, theta: &[S], state: &[S], input: &[f64], next: &mut [S]) {
        let (theta, square) = (theta[0], theta[0] * theta[0]);
        let coupling = (-square + 1.0) * (square * 50.0).sin();
        next[0] = state[0] * 0.5 + input[0];
        next[1] = coupling * state[COUPLED] + theta / (square + 1.0) * input[0] - theta * state[1];
    }

    #[inline(always)]
    fn observe<S: Scalar>(&self, _theta: &[S], state: &[S], _input: &[f64], output: &mut [S]) {
        output[0] = state[1];
    }

    #[inline(always)]
    fn measurement_variance(&self, _theta: &[f64], variance: &mut [f64]) {
        variance[0] = 0.01;
    }

    #[inline(always)]
    fn process_variance(&self, _theta: &[f64], variance: &mut [f64]) {
        variance.copy_from_slice(&[0.9, 0.1]);
    }

    #[inline(always)]
    fn initial_variance(&self, _theta: &[f64], variance: &mut [f64]) {
        variance.fill(0.1);
    }
}
