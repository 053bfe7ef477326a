//! The sizes and the equations of a state-space model.

/// The sizes of a state-space model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each field counts what it names")]
pub struct Shape {
    pub states: usize,
    pub parameters: usize,
    pub inputs: usize,
    pub outputs: usize,
}

/// The three equations of a model. Unless it says [otherwise](crate::Randomness), each adds Gaussian noise with a
/// diagonal covariance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equation {
    /// x\[0\] = g(θ). Its noise is a filter's initial uncertainty; a simulation starts at g(θ).
    Initial,
    /// x\[k+1\] = f(x\[k\], u\[k\], θ) + w\[k\].
    Transition,
    /// y\[k\] = h(x\[k\], u\[k\], θ) + v\[k\].
    Observation,
}
