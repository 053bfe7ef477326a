//! What the filters need of a model.

use ts_core::Signature;

/// The sizes of a state-space model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each field counts what it names")]
pub struct Shape {
    pub states: usize,
    pub parameters: usize,
    pub inputs: usize,
    pub outputs: usize,
}

/// The three equations of a model. Each adds Gaussian noise with a diagonal covariance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equation {
    /// x\[0\] = g(θ). Its noise is a filter's initial uncertainty; a simulation starts at g(θ).
    Initial,
    /// x\[k+1\] = f(x\[k\], u\[k\], θ) + w\[k\].
    Transition,
    /// y\[k\] = h(x\[k\], u\[k\], θ) + v\[k\].
    Observation,
}

/// A state-space model that supplies its own Jacobians, or learns its sizes at run time.
///
/// Most models are better written as [`Dynamics`](crate::Dynamics), which implements this trait.
pub trait StateSpace: Send + Sync + 'static {
    /// Memory for one pass over a record. It holds the parameters that were set last.
    type Scratch;

    /// The model's names.
    fn signature(&self) -> Signature;

    /// The model's sizes, which agree with its signature.
    fn shape(&self) -> Shape;

    /// Whether f and h are affine in the state, with slopes that depend on θ alone. The Kalman
    /// likelihood is then exact, and its gain settles.
    fn is_linear(&self) -> bool;

    /// Fresh memory.
    fn scratch(&self) -> Self::Scratch;

    /// Sets θ for the calls that follow.
    fn set_parameters(&self, scratch: &mut Self::Scratch, theta: &[f64]);

    /// Fills `values` with an equation's right side, without its noise.
    fn evaluate(
        &self,
        equation: Equation,
        scratch: &mut Self::Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    );

    /// Fills `values` and their `jacobian`, a row for each value. The columns are the states, and
    /// then the parameters if the rows are long enough for them.
    fn linearise(
        &self,
        equation: Equation,
        scratch: &mut Self::Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    );

    /// Fills the variances of an equation's noise at `theta`, leaving the set parameters as they are.
    fn variances(
        &self,
        equation: Equation,
        scratch: &mut Self::Scratch,
        theta: &[f64],
        variances: &mut [f64],
    );

    /// Moves a state into its limits, if it has any.
    fn constrain(&self, _state: &mut [f64]) {}
}
