//! Models written once, and differentiated by dual numbers.

use num_dual::{Dual64, DualNum};
use ts_base::{Record, Rng, Signature, limits};

use crate::equation::{Equation, Shape};
use crate::randomness::{Noise, Randomness};
use crate::state_space::StateSpace;

/// A number that may carry a derivative. It has the methods of `f64`, and takes an `f64` on the
/// right of an operator; `S::from(2.0)` makes a constant.
pub trait Scalar: DualNum<f64> + Copy {}

impl<S: DualNum<f64> + Copy> Scalar for S {}

/// A discrete-time state-space model of fixed size. Its noise is additive and Gaussian unless
/// [`randomness`](Self::randomness) says otherwise.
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
    /// See [`Form::is_linear`](crate::Form::is_linear). `false` is always safe.
    const LINEAR: bool = false;
    /// The number of [signals](Self::signals) that follow the inputs in each `input`.
    const SIGNALS: usize = 0;
    /// Whether the signals follow a record's [times](Record::times).
    const USES_TIMES: bool = false;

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

    /// What else the equations need of the record at a sample: its time, the step to the next, an
    /// earlier input. The extended Kalman filter does not see how signals depend on θ.
    fn signals(&self, _theta: &[f64], _record: &Record, _sample: usize, _signals: &mut [f64]) {}

    /// The randomness of an equation. [`Randomness::None`] for the initial state and the transition makes the
    /// likelihood of a nonlinear model exact.
    fn randomness<'t>(&self, _equation: Equation) -> Randomness<'_, &'t [f64]> {
        Randomness::Additive
    }

    // Models of earlier releases write the next five in place of `randomness`. Only one that names a kind of
    // noise, and lacks its method, is left with NaN.

    #[doc(hidden)]
    #[inline(always)]
    fn noise_of(&self, equation: Equation) -> Noise {
        self.randomness(equation).kind()
    }

    #[doc(hidden)]
    fn noise_covariance(&self, of: Equation, theta: &[f64], x: &[f64], u: &[f64], covariance: &mut [f64]) {
        match self.randomness(of) {
            Randomness::Gaussian(law) => law.covariance(of, theta, x, u, covariance),
            _ => covariance.fill(f64::NAN),
        }
    }

    #[doc(hidden)]
    fn draw_values(&self, of: Equation, theta: &[f64], x: &[f64], u: &[f64], rng: &mut Rng, y: &mut [f64]) {
        match self.randomness(of).sampler() {
            Some(law) => law.draw(of, theta, x, u, rng, y),
            None => y.fill(f64::NAN),
        }
    }

    #[doc(hidden)]
    fn output_log_density(&self, theta: &[f64], x: &[f64], u: &[f64], output: usize, value: f64) -> f64 {
        let Randomness::Density(law) = self.randomness(Equation::Observation) else { return f64::NAN };
        law.log_density(theta, x, u, output, value)
    }

    #[doc(hidden)]
    fn output_log_survival(&self, theta: &[f64], x: &[f64], u: &[f64], output: usize, value: f64) -> f64 {
        let Randomness::Density(law) = self.randomness(Equation::Observation) else { return f64::NAN };
        law.log_survival(theta, x, u, output, value)
    }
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

/// The parameters that were set last, and what a model with signals finds them from.
pub struct Parameters {
    values: [f64; limits::PARAMETERS],
    record: Option<Box<Record>>,
    sample: usize,
}

impl Parameters {
    /// Calls `equation` with the parameters, and with the inputs followed by the signals.
    #[inline(always)]
    fn with<D: Dynamics, T>(
        &self,
        model: &D,
        input: &[f64],
        equation: impl FnOnce(&[f64], &[f64]) -> T,
    ) -> T {
        let theta = &self.values[..D::PARAMETERS.len()];
        if D::SIGNALS == 0 {
            return equation(theta, input);
        }
        buffers!(extended: D::INPUTS.len() + D::SIGNALS);
        let (inputs, signals) = extended.split_at_mut(D::INPUTS.len());
        inputs.copy_from_slice(input);
        if let Some(record) = &self.record {
            model.signals(theta, record, self.sample, signals);
        }
        equation(theta, extended)
    }
}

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
        Parameters { values: [0.0; limits::PARAMETERS], record: None, sample: 0 }
    }

    #[inline(always)]
    fn set_parameters(&self, scratch: &mut Parameters, theta: &[f64]) {
        scratch.values[..D::PARAMETERS.len()].copy_from_slice(&theta[..D::PARAMETERS.len()]);
    }

    #[inline(always)]
    fn evaluate(
        &self,
        equation: Equation,
        scratch: &mut Parameters,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    ) {
        scratch.with(
            self,
            input,
            #[inline(always)]
            |theta, input| apply(self, equation, theta, state, input, values),
        );
    }

    /// One pass for each column. The compiler shares the work that they have in common.
    #[inline(always)]
    fn linearise(
        &self,
        equation: Equation,
        scratch: &mut Parameters,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let columns = jacobian.len() / values.len();
        buffers!(point: D::STATES + D::PARAMETERS.len() => Dual64);
        buffers!(duals: values.len() => Dual64);
        scratch.with(
            self,
            input,
            #[inline(always)]
            |theta, input| {
                for column in 0..columns {
                    for i in 0..point.len() {
                        let value = if i < D::STATES { state[i] } else { theta[i - D::STATES] };
                        point[i] = Dual64::new(value, f64::from(i == column));
                    }
                    apply(self, equation, &point[D::STATES..], &point[..D::STATES], input, duals);
                    for row in 0..values.len() {
                        values[row] = duals[row].re;
                        jacobian[row * columns + column] = duals[row].eps;
                    }
                }
            },
        );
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

    #[inline(always)]
    fn noise(&self, equation: Equation) -> Noise {
        self.noise_of(equation)
    }

    fn uses_times(&self) -> bool {
        D::USES_TIMES
    }

    #[inline(always)]
    fn set_record(&self, scratch: &mut Parameters, record: &Record) -> Result<(), String> {
        if D::SIGNALS > 0 {
            scratch.record = Some(Box::new(record.clone()));
        }
        Ok(())
    }

    #[inline(always)]
    fn set_sample(&self, scratch: &mut Parameters, sample: usize) {
        if D::SIGNALS > 0 {
            scratch.sample = sample;
        }
    }

    #[inline(always)]
    fn covariance(
        &self,
        equation: Equation,
        scratch: &mut Parameters,
        state: &[f64],
        input: &[f64],
        covariance: &mut [f64],
    ) {
        covariance.fill(0.0);
        scratch.with(self, input, |theta, input| {
            self.noise_covariance(equation, theta, state, input, covariance)
        });
    }

    #[inline(always)]
    fn draw(
        &self,
        equation: Equation,
        scratch: &mut Parameters,
        state: &[f64],
        input: &[f64],
        rng: &mut Rng,
        values: &mut [f64],
    ) {
        values.fill(0.0);
        scratch
            .with(self, input, |theta, input| self.draw_values(equation, theta, state, input, rng, values));
    }

    #[inline(always)]
    fn log_density(
        &self,
        scratch: &mut Parameters,
        state: &[f64],
        input: &[f64],
        output: usize,
        value: f64,
    ) -> f64 {
        scratch.with(self, input, |theta, input| self.output_log_density(theta, state, input, output, value))
    }

    fn log_survival(
        &self,
        scratch: &mut Parameters,
        state: &[f64],
        input: &[f64],
        output: usize,
        value: f64,
    ) -> f64 {
        scratch.with(self, input, |theta, input| self.output_log_survival(theta, state, input, output, value))
    }
}
