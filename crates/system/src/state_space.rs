//! The one trait in which models of earlier releases are written, and how it gives a [`System`] and its capabilities.

use ts_base::{Record, Rng, Signature};

use crate::equation::{Equation, Shape};
use crate::randomness::{Covariance, Density, Draw, Noise, Randomness};
use crate::system::{Batches, Form, System};

/// Superseded by [`System`], [`Draw`], [`Covariance`], [`Density`] and [`Batches`], which explain its methods.
pub trait StateSpace: Send + Sync + 'static {
    type Scratch;
    fn signature(&self) -> Signature;
    fn shape(&self) -> Shape;
    fn is_linear(&self) -> bool;
    fn is_time_invariant(&self) -> bool {
        false
    }
    fn scratch(&self) -> Self::Scratch;
    fn set_parameters(&self, scratch: &mut Self::Scratch, theta: &[f64]);
    fn evaluate(
        &self,
        equation: Equation,
        scratch: &mut Self::Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    );
    fn linearise(
        &self,
        equation: Equation,
        scratch: &mut Self::Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    );
    fn variances(
        &self,
        equation: Equation,
        scratch: &mut Self::Scratch,
        theta: &[f64],
        variances: &mut [f64],
    );
    fn constrain(&self, _state: &mut [f64]) {}
    fn noise(&self, _equation: Equation) -> Noise {
        Noise::Additive
    }
    fn is_affine(&self, _equation: Equation) -> bool {
        self.is_linear()
    }
    fn has_corner(&self) -> bool {
        false
    }
    fn uses_times(&self) -> bool {
        false
    }
    fn set_record(&self, _scratch: &mut Self::Scratch, _record: &Record) -> Result<(), String> {
        Ok(())
    }
    fn set_sample(&self, _scratch: &mut Self::Scratch, _sample: usize) {}
    fn batch_size(&self) -> usize {
        1
    }
    fn simulate_batch(&self, _thetas: &[&[f64]], _records: &mut [Record], _rngs: &mut [Rng]) -> bool {
        false
    }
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

/// Methods that call those of [`StateSpace`] with the same names.
macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) $(-> $output:ty)?;)*) => {$(
        #[inline(always)]
        fn $name(&self, $($argument: $kind),*) $(-> $output)? {
            StateSpace::$name(self, $($argument),*)
        }
    )*};
}

impl<M: StateSpace> System for M {
    type Scratch = M::Scratch;

    #[inline(always)]
    fn form(&self) -> Form {
        Form {
            has_affine_transition: self.is_affine(Equation::Transition),
            has_affine_observation: self.is_affine(Equation::Observation),
            is_linear: self.is_linear(),
            is_time_invariant: self.is_time_invariant(),
        }
    }

    #[inline(always)]
    fn begin(&self, record: &Record) -> Result<M::Scratch, String> {
        let mut scratch = self.scratch();
        self.set_record(&mut scratch, record)?;
        Ok(scratch)
    }

    #[inline(always)]
    fn randomness<'s>(&self, equation: Equation) -> Randomness<'_, &'s mut M::Scratch> {
        match self.noise(equation) {
            Noise::None => Randomness::None,
            Noise::Additive => Randomness::Additive,
            Noise::Gaussian => Randomness::Gaussian(self),
            Noise::Density => Randomness::Density(self),
            Noise::Drawn => Randomness::Drawn(self),
        }
    }

    fn batches(&self) -> Option<&dyn Batches> {
        Some(self)
    }

    forward! {
        fn signature() -> Signature;
        fn shape() -> Shape;
        fn uses_times() -> bool;
        fn set_parameters(scratch: &mut M::Scratch, theta: &[f64]);
        fn set_sample(scratch: &mut M::Scratch, sample: usize);
        fn evaluate(of: Equation, scratch: &mut M::Scratch, x: &[f64], u: &[f64], values: &mut [f64]);
        fn linearise(of: Equation, scratch: &mut M::Scratch, x: &[f64], u: &[f64], y: &mut [f64], dy: &mut [f64]);
        fn variances(of: Equation, scratch: &mut M::Scratch, theta: &[f64], variances: &mut [f64]);
        fn constrain(state: &mut [f64]);
    }
}

impl<M: StateSpace> Batches for M {
    forward! {
        fn batch_size() -> usize;
        fn simulate_batch(thetas: &[&[f64]], records: &mut [Record], rngs: &mut [Rng]) -> bool;
    }
}

impl<M: StateSpace> Draw<&mut M::Scratch> for M {
    forward! {
        fn draw(of: Equation, at: &mut M::Scratch, x: &[f64], u: &[f64], rng: &mut Rng, values: &mut [f64]);
    }
}

impl<M: StateSpace> Covariance<&mut M::Scratch> for M {
    forward! {
        fn covariance(of: Equation, at: &mut M::Scratch, x: &[f64], u: &[f64], covariance: &mut [f64]);
    }
}

impl<M: StateSpace> Density<&mut M::Scratch> for M {
    forward! {
        fn log_density(at: &mut M::Scratch, x: &[f64], u: &[f64], output: usize, value: f64) -> f64;
        fn log_survival(at: &mut M::Scratch, x: &[f64], u: &[f64], output: usize, value: f64) -> f64;
        fn has_corner() -> bool;
    }
}
