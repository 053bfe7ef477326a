//! What every pass over a record needs of a model.

use ts_base::{Record, Rng, Signature};

use crate::equation::{Equation, Shape};
use crate::randomness::Randomness;

/// What is known of the form of a model's equations, where f is the transition and h the observation. It lets
/// the filters save work, and `false` is always safe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Form {
    /// f is affine in the state, with noise that does not depend on it. The slopes may change from sample to sample.
    pub has_affine_transition: bool,
    /// So is h. If both are, with Gaussian noise, the Kalman likelihood is exact.
    pub has_affine_observation: bool,
    /// Both are, with slopes and noise that depend on θ alone in a record without times. The Kalman gain then settles.
    pub is_linear: bool,
    /// Besides, f and h are affine in the state and the input together, in one way at every sample of a record
    /// without times. The Kalman predictor then needs only its matrices, and takes several parameters at once.
    pub is_time_invariant: bool,
}

/// A state-space model that supplies its own Jacobians, or learns its sizes at run time.
///
/// Most models are better written as [`Dynamics`](crate::Dynamics), which implements this trait.
pub trait System: Send + Sync + 'static {
    /// Memory for one pass over a record. It holds the parameters that were set last.
    type Scratch;

    /// The model's names.
    fn signature(&self) -> Signature;

    /// The model's sizes, which agree with its signature.
    fn shape(&self) -> Shape;

    /// The form of its equations.
    fn form(&self) -> Form {
        Form::default()
    }

    /// Whether the model follows a record's [times](Record::times).
    fn uses_times(&self) -> bool {
        false
    }

    /// Fresh memory for a pass over `record`. A model that needs its times, or inputs at other samples, keeps
    /// them. An error says why the model cannot run on it.
    fn begin(&self, record: &Record) -> Result<Self::Scratch, String>;

    /// Sets θ for the calls that follow.
    fn set_parameters(&self, scratch: &mut Self::Scratch, theta: &[f64]);

    /// Sets the sample for the calls that follow: the observation is of this sample, and the transition
    /// leads from it to the next. The initial equation is called at sample 0, with that sample's input. A
    /// pass may ask for a transition from the last sample, and does not use it.
    fn set_sample(&self, _scratch: &mut Self::Scratch, _sample: usize) {}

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

    /// Fills the variances of an equation's [additive](Randomness::Additive) noise at `theta`, leaving the set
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

    /// The randomness of an equation.
    fn randomness<'s>(&self, _equation: Equation) -> Randomness<'_, &'s mut Self::Scratch> {
        Randomness::Additive
    }

    /// Why the last call of an equation, or of its variances, gave a value in this `row` that is not finite, if it can tell.
    fn explain(&self, _equation: Equation, _scratch: &mut Self::Scratch, _row: usize) -> Option<String> {
        None
    }

    /// Its way to carry derivatives by the parameters along a path, if it has one. Otherwise they are differences.
    fn sensitivities(&self) -> Option<&dyn Sensitivities<Self::Scratch>> {
        None
    }

    /// A cheaper and less accurate form of the model, for searches that are still far from a minimum.
    fn rough(&self) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }

    /// Its way to run several simulations at once, if it has one.
    fn batches(&self) -> Option<&dyn Batches> {
        None
    }
}

/// A model with Gaussian outputs that carries the derivatives by its parameters along its path without noise.
pub trait Sensitivities<Scratch> {
    /// As [`System::evaluate`], but `state` and `values` are each followed by their derivatives, by one parameter
    /// after another. The values of the observation are the outputs' means and then their variances.
    fn differentiate(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    );
}

/// A model that simulates several records at once.
pub trait Batches {
    /// How many it would like to be given.
    fn batch_size(&self) -> usize;

    /// Fills the outputs of records of the right shape, and leaves each record and generator exactly as a
    /// single simulation would. It may decline, by touching nothing and giving `false`.
    fn simulate_batch(&self, thetas: &[&[f64]], records: &mut [Record], rngs: &mut [Rng]) -> bool;
}
