//! Models written once, and differentiated by dual numbers.

use num_dual::{Dual64, DualNum};
use ts_core::{Signature, limits};

use crate::{Equation, Shape, StateSpace};

/// A number that may carry a derivative. It has the methods of `f64`, and takes an `f64` on the
/// right of an operator; `S::from(2.0)` makes a constant.
pub trait Scalar: DualNum<f64> + Copy {}

impl<S: DualNum<f64> + Copy> Scalar for S {}

/// A discrete-time state-space model of fixed size, with additive Gaussian noise.
///
/// Every slice to be filled starts as zeros. Marking the methods `#[inline]` helps the filters.
pub trait Dynamics: Send + Sync + 'static {
    /// The names of the unknown parameters θ.
    const PARAMETERS: &[&str];
    /// The names of the inputs.
    const INPUTS: &[&str];
    /// The names of the outputs.
    const OUTPUTS: &[&str];
    /// The number of states.
    const STATES: usize;
    /// See [`StateSpace::is_linear`]. `false` is always safe.
    const LINEAR: bool = false;

    /// The next state, without noise.
    fn transition<S: Scalar>(&self, theta: &[S], state: &[S], input: &[f64], next: &mut [S]);

    /// The outputs, without noise.
    fn observe<S: Scalar>(&self, theta: &[S], state: &[S], input: &[f64], output: &mut [S]);

    /// The variance of the noise on each output.
    fn measurement_variance(&self, theta: &[f64], variance: &mut [f64]);

    /// The variance of the noise added to each state at each step.
    fn process_variance(&self, _theta: &[f64], _variance: &mut [f64]) {}

    /// The state at the first sample.
    fn initial_state<S: Scalar>(&self, _theta: &[S], _state: &mut [S]) {}

    /// A filter's uncertainty about each state at the first sample.
    fn initial_variance(&self, _theta: &[f64], _variance: &mut [f64]) {}

    /// Moves a state into its limits, after noise or a measurement has moved it.
    fn limit(&self, _state: &mut [f64]) {}
}

#[inline(always)]
fn apply<S: Scalar>(
    model: &impl Dynamics,
    equation: Equation,
    theta: &[S],
    state: &[S],
    input: &[f64],
    values: &mut [S],
) {
    values.fill(S::from(0.0));
    match equation {
        Equation::Initial => model.initial_state(theta, values),
        Equation::Transition => model.transition(theta, state, input, values),
        Equation::Observation => model.observe(theta, state, input, values),
    }
}

/// The parameters that were set last.
pub struct Parameters([f64; limits::PARAMETERS]);

impl<D: Dynamics> StateSpace for D {
    type Scratch = Parameters;

    fn signature(&self) -> Signature {
        Signature::new(D::PARAMETERS, D::INPUTS, D::OUTPUTS)
    }

    #[inline(always)]
    fn shape(&self) -> Shape {
        Shape {
            states: D::STATES,
            parameters: D::PARAMETERS.len(),
            inputs: D::INPUTS.len(),
            outputs: D::OUTPUTS.len(),
        }
    }

    #[inline(always)]
    fn is_linear(&self) -> bool {
        D::LINEAR
    }

    #[inline(always)]
    fn scratch(&self) -> Parameters {
        const { assert!(D::PARAMETERS.len() <= limits::PARAMETERS, "the model has too many parameters") };
        Parameters([0.0; limits::PARAMETERS])
    }

    #[inline(always)]
    fn set_parameters(&self, scratch: &mut Parameters, theta: &[f64]) {
        scratch.0[..D::PARAMETERS.len()].copy_from_slice(&theta[..D::PARAMETERS.len()]);
    }

    #[inline(always)]
    fn evaluate(
        &self,
        equation: Equation,
        theta: &mut Parameters,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    ) {
        apply(self, equation, &theta.0[..D::PARAMETERS.len()], state, input, values);
    }

    /// One pass for each column. The compiler shares the work that they have in common.
    #[inline(always)]
    fn linearise(
        &self,
        equation: Equation,
        theta: &mut Parameters,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let columns = jacobian.len() / values.len();
        buffers!(point: D::STATES + D::PARAMETERS.len() => Dual64);
        buffers!(duals: values.len() => Dual64);
        for column in 0..columns {
            for i in 0..point.len() {
                let value = if i < D::STATES { state[i] } else { theta.0[i - D::STATES] };
                point[i] = Dual64::new(value, f64::from(i == column));
            }
            apply(self, equation, &point[D::STATES..], &point[..D::STATES], input, duals);
            for row in 0..values.len() {
                values[row] = duals[row].re;
                jacobian[row * columns + column] = duals[row].eps;
            }
        }
    }

    #[inline(always)]
    fn variances(&self, equation: Equation, _scratch: &mut Parameters, theta: &[f64], variances: &mut [f64]) {
        variances.fill(0.0);
        match equation {
            Equation::Initial => self.initial_variance(theta, variances),
            Equation::Transition => self.process_variance(theta, variances),
            Equation::Observation => self.measurement_variance(theta, variances),
        }
    }

    #[inline(always)]
    fn constrain(&self, state: &mut [f64]) {
        self.limit(state);
    }
}
