//! What the filters need of a model.

use ts_base::{Record, Rng, Signature};

/// The sizes of a state-space model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each field counts what it names")]
pub struct Shape {
    pub states: usize,
    pub parameters: usize,
    pub inputs: usize,
    pub outputs: usize,
}

/// The three equations of a model. Unless it says [otherwise](Noise), each adds Gaussian noise with a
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

/// The kind of randomness in an [`Equation`], which decides the methods that suit the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// There is none.
    None,
    /// Independent Gaussian noise whose `variances` depend on θ alone. In the initial equation they are
    /// a filter's uncertainty, and a simulation draws nothing.
    Additive,
    /// Gaussian noise whose `covariance` may depend on the state, the input and the time. Outputs are
    /// independent of one another.
    Gaussian,
    /// Outputs with laws of their own, independent given the state: there is a `draw`, a
    /// `log_density` and a `log_survival`.
    Density,
    /// There is only a `draw`.
    Drawn,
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

    /// Whether f and h are affine in the state, with slopes and noise that depend on θ alone in a record
    /// without times. The Kalman gain then settles.
    fn is_linear(&self) -> bool;

    /// Whether it is [linear](Self::is_linear), and f and h are affine in the state and the input together,
    /// in one way at every sample of a record without times. The Kalman predictor then needs only its
    /// matrices, and takes several parameters at once. `false` is always safe.
    fn is_time_invariant(&self) -> bool {
        false
    }

    /// Fresh memory.
    fn scratch(&self) -> Self::Scratch;

    /// Sets θ for the calls that follow.
    fn set_parameters(&self, scratch: &mut Self::Scratch, theta: &[f64]);

    /// Fills `values` with an equation's right side, without its noise. A law of its own gives its
    /// mean, or its median where it may have no mean.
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

    /// Fills the variances of an equation's [additive](Noise::Additive) noise at `theta`, leaving the set
    /// parameters as they are. Those of the initial equation are asked for whatever its noise.
    fn variances(
        &self,
        equation: Equation,
        scratch: &mut Self::Scratch,
        theta: &[f64],
        variances: &mut [f64],
    );

    /// Moves a state into its limits, if it has any.
    fn constrain(&self, _state: &mut [f64]) {}

    /// The kind of randomness in an equation.
    fn noise(&self, _equation: Equation) -> Noise {
        Noise::Additive
    }

    /// Whether the transition or the observation is affine in the state, with noise that does not depend
    /// on it. The slopes may change from sample to sample. If both are, with Gaussian noise, the Kalman
    /// likelihood is exact.
    fn is_affine(&self, _equation: Equation) -> bool {
        self.is_linear()
    }

    /// Whether an output's log density has a corner, as Laplace's has. The information is then found from
    /// the samples' scores, since second differences tell nothing.
    fn has_corner(&self) -> bool {
        false
    }

    /// Whether the model follows a record's [times](Record::times).
    fn uses_times(&self) -> bool {
        false
    }

    /// Gives the record of a pass, before any other call with this scratch. A model that needs its times,
    /// or inputs at other samples, keeps them. An error says why the model cannot run on it.
    fn set_record(&self, _scratch: &mut Self::Scratch, _record: &Record) -> Result<(), String> {
        Ok(())
    }

    /// Sets the sample for the calls that follow: the observation is of this sample, and the transition
    /// leads from it to the next. The initial equation is called at sample 0, with that sample's input. A
    /// pass may ask for a transition from the last sample, and does not use it.
    fn set_sample(&self, _scratch: &mut Self::Scratch, _sample: usize) {}

    /// How many simulations it would like to [run at once](Self::simulate_batch).
    fn batch_size(&self) -> usize {
        1
    }

    /// Fills the outputs of records of the right shape, and leaves each record and generator exactly as a
    /// simulation through the other methods would. It may decline, by touching nothing and giving `false`.
    fn simulate_batch(&self, _thetas: &[&[f64]], _records: &mut [Record], _rngs: &mut [Rng]) -> bool {
        false
    }

    /// For [`Noise::Gaussian`], fills the covariance of the states' noise row by row, or the variance of
    /// each output.
    fn covariance(
        &self,
        _equation: Equation,
        _scratch: &mut Self::Scratch,
        _state: &[f64],
        _input: &[f64],
        covariance: &mut [f64],
    ) {
        covariance.fill(f64::NAN);
    }

    /// For [`Noise::Gaussian`], [`Noise::Density`] and [`Noise::Drawn`], fills `values` with a draw of the
    /// equation's right side, noise included. An impossible argument of a law gives NaN.
    fn draw(
        &self,
        _equation: Equation,
        _scratch: &mut Self::Scratch,
        _state: &[f64],
        _input: &[f64],
        _rng: &mut Rng,
        values: &mut [f64],
    ) {
        values.fill(f64::NAN);
    }

    /// For [`Noise::Density`], the logarithm of an output's density or probability at `value`: −∞ for an
    /// impossible value, and NaN for an impossible argument.
    fn log_density(
        &self,
        _scratch: &mut Self::Scratch,
        _state: &[f64],
        _input: &[f64],
        _output: usize,
        _value: f64,
    ) -> f64 {
        f64::NAN
    }

    /// For [`Noise::Density`], the logarithm of the probability that an output exceeds `value`.
    fn log_survival(
        &self,
        _scratch: &mut Self::Scratch,
        _state: &[f64],
        _input: &[f64],
        _output: usize,
        _value: f64,
    ) -> f64 {
        f64::NAN
    }
}
