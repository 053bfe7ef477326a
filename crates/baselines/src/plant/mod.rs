//! A state-space model with every pass over a record compiled for it.

#[macro_use]
mod gaussian;

mod extended;
mod innovations;
mod particles;
mod predictor;
mod simulation;
mod unscented;

use std::sync::Arc;

use ts_core::{Failure, Prior, Record, Rng, Signature, SimulationError, Simulator};

use crate::{ParticleFilter, StateSpace};
pub(crate) use innovations::Innovation;

/// A state-space model of any type, ready for simulation and for every method that needs one.
///
/// Its [likelihood](crate::Likelihood) is the Kalman filter's: exact for a linear model, and the
/// extended filter's approximation otherwise.
#[derive(Clone)]
pub struct Plant {
    pub(crate) passes: Arc<dyn Passes>,
    signature: Signature,
    linear: bool,
}

/// Where a filter of the augmented state starts, and how its parameters move.
pub(crate) struct Augmentation<'a> {
    pub(crate) start: &'a [f64],
    pub(crate) variance: &'a [f64],
    pub(crate) drift: &'a [f64],
    /// The prior's bounds. Noise variances are always evaluated within them.
    pub(crate) bounds: &'a [(f64, f64)],
    /// Whether the estimate is held within them too.
    pub(crate) bounded: bool,
}

/// The mean and the variance of each parameter after the last sample.
pub(crate) type Moments = (Vec<f64>, Vec<f64>);

/// The passes, for records and parameters of the right shape. Errors are listed sample by sample.
pub(crate) trait Passes: Send + Sync {
    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng);
    fn output_errors(&self, theta: &[f64], record: &Record, errors: &mut Vec<f64>);
    fn prediction_errors(&self, theta: &[f64], record: &Record, errors: &mut Vec<f64>)
    -> Result<(), Failure>;
    fn innovations(&self, theta: &[f64], record: &Record, all: &mut Vec<Innovation>) -> Result<(), Failure>;
    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure>;
    fn extended(&self, augmentation: &Augmentation, record: &Record) -> Result<Moments, Failure>;
    fn unscented(&self, augmentation: &Augmentation, record: &Record) -> Result<Moments, Failure>;
    fn particles(
        &self,
        settings: &ParticleFilter,
        prior: &Prior,
        record: &Record,
        rng: &mut Rng,
    ) -> Result<Moments, Failure>;
}

impl<M: StateSpace> Passes for M {
    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) {
        simulation::simulate(self, theta, record, rng);
    }

    fn output_errors(&self, theta: &[f64], record: &Record, errors: &mut Vec<f64>) {
        simulation::output_errors(self, theta, record, errors);
    }

    fn prediction_errors(
        &self,
        theta: &[f64],
        record: &Record,
        errors: &mut Vec<f64>,
    ) -> Result<(), Failure> {
        errors.resize(record.samples() * self.shape().outputs, 0.0);
        predictor::run(self, theta, record, &mut errors.as_mut_slice())
    }

    fn innovations(&self, theta: &[f64], record: &Record, all: &mut Vec<Innovation>) -> Result<(), Failure> {
        all.resize(record.samples() * self.shape().outputs, Innovation::default());
        predictor::run(self, theta, record, &mut all.as_mut_slice())
    }

    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        let outputs = self.shape().outputs;
        buffers!(variances: outputs, precisions: outputs, logs: outputs);
        variances.fill(f64::NAN);
        let mut sum = innovations::LogLikelihood { variances, precisions, logs, sum: 0.0 };
        predictor::run(self, theta, record, &mut sum)?;
        sum.total()
    }

    fn extended(&self, augmentation: &Augmentation, record: &Record) -> Result<Moments, Failure> {
        extended::run(self, augmentation, record)
    }

    fn unscented(&self, augmentation: &Augmentation, record: &Record) -> Result<Moments, Failure> {
        unscented::run(self, augmentation, record)
    }

    fn particles(
        &self,
        settings: &ParticleFilter,
        prior: &Prior,
        record: &Record,
        rng: &mut Rng,
    ) -> Result<Moments, Failure> {
        particles::run(self, settings, prior, record, rng)
    }
}

impl Plant {
    /// Compiles the filters for `model`. Panics if it has no state or no output.
    pub fn new(model: impl StateSpace) -> Self {
        assert!(model.shape().states > 0 && model.shape().outputs > 0, "a plant needs a state and an output");
        Self { signature: model.signature(), linear: model.is_linear(), passes: Arc::new(model) }
    }

    /// Each output of a simulation at `theta` without noise, driven by the record's inputs.
    pub fn free_run(&self, theta: &[f64], record: &Record) -> Result<Vec<Vec<f64>>, Failure> {
        self.require(theta, record)?;
        let (mut errors, outputs) = (Vec::new(), self.signature.outputs.len());
        self.passes.output_errors(theta, record, &mut errors);
        if let Some(at) = errors.iter().position(|error| !error.is_finite()) {
            return Err(Failure::Diverged { sample: at / outputs });
        }
        let simulated = |(j, measured): (usize, &[f64])| {
            measured.iter().zip(errors[j..].iter().step_by(outputs)).map(|(y, error)| y - error).collect()
        };
        Ok(record.outputs().enumerate().map(simulated).collect())
    }

    /// The mean squared error of the Kalman one-step predictor at `theta`, over all outputs.
    pub fn mean_squared_prediction_error(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        self.require(theta, record)?;
        let mut errors = Vec::new();
        self.passes.prediction_errors(theta, record, &mut errors)?;
        Ok(errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64)
    }

    pub(crate) fn require_record(&self, record: &Record) -> Result<(), Failure> {
        record.require_shape(self.signature.inputs.len(), self.signature.outputs.len())
    }

    fn require(&self, theta: &[f64], record: &Record) -> Result<(), Failure> {
        let (given, parameters) = (theta.len(), self.signature.parameters.len());
        if given != parameters {
            return Err(Failure::Other(format!(
                "{given} parameters were given, and the model has {parameters}"
            )));
        }
        self.require_record(record)
    }
}

impl Simulator for Plant {
    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        self.require(theta, record).map_err(|failure| SimulationError::Fatal(failure.to_string()))?;
        self.passes.simulate(theta, record, rng);
        Ok(())
    }
}

impl std::fmt::Debug for Plant {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Plant").field("signature", &self.signature).finish_non_exhaustive()
    }
}

#[inline(always)]
fn read_inputs(record: &Record, sample: usize, input: &mut [f64]) {
    for i in 0..input.len() {
        input[i] = record.input(i)[sample];
    }
}

impl Augmentation<'_> {
    /// Copies the estimate `theta` into `inside`, clamped to the prior.
    #[inline(always)]
    fn confine(&self, theta: &mut [f64], inside: &mut [f64]) {
        for j in 0..inside.len() {
            inside[j] = theta[j].max(self.bounds[j].0).min(self.bounds[j].1);
        }
        if self.bounded {
            theta.copy_from_slice(inside);
        }
    }
}
