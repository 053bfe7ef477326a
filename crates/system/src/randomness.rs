//! The randomness of an equation. Each kind brings the methods that it needs, so none can be missing.
//!
//! In these traits `P` holds the parameters: it is the scratch of a [`System`](crate::System), and θ itself for
//! [`Dynamics`](crate::Dynamics).

use ts_base::Rng;

use crate::equation::Equation;

/// The randomness of an [`Equation`], which decides the methods that suit the model.
#[non_exhaustive]
pub enum Randomness<'a, P> {
    /// There is none.
    None,
    /// Independent Gaussian noise whose variances depend on θ alone. In the initial equation they are
    /// a filter's uncertainty, and a simulation draws nothing.
    Additive,
    /// Gaussian noise whose covariance may depend on the state, the input and the time. Outputs are
    /// independent of one another.
    Gaussian(&'a dyn Covariance<P>),
    /// Outputs with laws of their own, independent given the state.
    Density(&'a dyn Density<P>),
    /// Anything that can be drawn.
    Drawn(&'a dyn Draw<P>),
}

/// The kind of a [`Randomness`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each stands for the randomness of its name")]
pub enum Noise {
    None,
    Additive,
    Gaussian,
    Density,
    Drawn,
}

impl<'a, P> Randomness<'a, P> {
    /// Its kind.
    #[inline(always)]
    pub fn kind(&self) -> Noise {
        match self {
            Self::None => Noise::None,
            Self::Additive => Noise::Additive,
            Self::Gaussian(_) => Noise::Gaussian,
            Self::Density(_) => Noise::Density,
            Self::Drawn(_) => Noise::Drawn,
        }
    }

    /// What draws the equation's right side, unless that has additive noise at most.
    #[inline(always)]
    pub(crate) fn sampler(self) -> Option<&'a dyn Draw<P>> {
        match self {
            Self::None | Self::Additive => None,
            Self::Gaussian(law) => Some(law),
            Self::Density(law) => Some(law),
            Self::Drawn(law) => Some(law),
        }
    }
}

/// An equation that can be drawn from.
pub trait Draw<P> {
    /// Fills `values` with a draw of the equation's right side, noise included. An impossible argument of a
    /// law gives NaN, which fails the simulation.
    fn draw(
        &self,
        equation: Equation,
        at: P,
        state: &[f64],
        input: &[f64],
        rng: &mut Rng,
        values: &mut [f64],
    );
}

/// An equation with Gaussian noise.
pub trait Covariance<P>: Draw<P> {
    /// Fills the covariance of the states' noise row by row, or the variance of each output.
    fn covariance(&self, equation: Equation, at: P, state: &[f64], input: &[f64], covariance: &mut [f64]);
}

/// Outputs that have a density given the state.
pub trait Density<P>: Draw<P> {
    /// The logarithm of an output's density or probability at `value`: −∞ for an impossible value, and NaN for
    /// an impossible argument.
    fn log_density(&self, at: P, state: &[f64], input: &[f64], output: usize, value: f64) -> f64;

    /// The logarithm of the probability that an output exceeds `value`.
    fn log_survival(&self, at: P, state: &[f64], input: &[f64], output: usize, value: f64) -> f64;

    /// Whether a log density has a corner, as Laplace's has. The information is then found from the samples'
    /// scores, since second differences tell nothing.
    fn has_corner(&self) -> bool {
        false
    }
}
