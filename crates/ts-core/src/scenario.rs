//! A model, a prior and an input: all that it takes to draw records.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Invalid, Prior, Record, Rng, Signal, Stream};

/// The names of a model's parameters, inputs and outputs, in the order that it takes them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Signature {
    /// The unknown parameters.
    pub parameters: Vec<String>,
    /// The inputs; none for an autonomous model.
    pub inputs: Vec<String>,
    /// The outputs.
    pub outputs: Vec<String>,
}

impl Signature {
    /// A signature from its names.
    pub fn new<N: AsRef<str>>(parameters: &[N], inputs: &[N], outputs: &[N]) -> Self {
        let owned = |names: &[N]| names.iter().map(|name| name.as_ref().to_owned()).collect();
        Self { parameters: owned(parameters), inputs: owned(inputs), outputs: owned(outputs) }
    }

    /// Checks that `prior` is over these parameters, in this order.
    pub fn check_prior(&self, prior: &Prior) -> Result<(), Invalid> {
        let found = format!("over {}", prior.names().collect::<Vec<_>>().join(", "));
        let allowed = format!("over the model's parameters: {}", self.parameters.join(", "));
        Invalid::unless(prior.names().eq(&self.parameters), "prior", found, allowed)
    }
}

/// Why a simulation gave no record.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SimulationError {
    /// This simulation failed; it is counted, and the others go on.
    #[error("{0}")]
    Failed(String),
    /// No simulation can succeed, so the work stops.
    #[error("{0}")]
    Fatal(String),
}

/// A model that can be simulated. It is all that TS needs.
pub trait Simulator: Send + Sync {
    /// The model's names.
    fn signature(&self) -> Signature;

    /// Fills the outputs of `record`, whose inputs are given, drawing all randomness from `rng`.
    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError>;

    /// Whether it follows a record's [times](Record::times). If not, it is given no record that has any.
    fn uses_times(&self) -> bool {
        false
    }
}

/// A simulator with a prior, a signal for each input and a record length.
#[derive(Clone)]
pub struct Scenario {
    simulator: Arc<dyn Simulator>,
    signature: Signature,
    prior: Prior,
    signals: Arc<[Signal]>,
    samples: usize,
}

impl Scenario {
    /// Checks that the parts fit together.
    pub fn new(
        simulator: Arc<dyn Simulator>,
        prior: Prior,
        signals: Vec<Signal>,
        samples: usize,
    ) -> Result<Self, Invalid> {
        let signature = simulator.signature();
        signature.check_prior(&prior)?;
        let inputs = signature.inputs.len();
        Record::check_size(samples, inputs, signature.outputs.len())?;
        let found = format_args!("given for {} channels", signals.len());
        Invalid::unless(signals.len() == inputs, "input", found, format_args!("for the model's {inputs}"))?;
        signals.iter().try_for_each(|signal| signal.check(samples))?;
        Ok(Self { simulator, signature, prior, signals: signals.into(), samples })
    }

    /// The model.
    pub fn simulator(&self) -> &dyn Simulator {
        self.simulator.as_ref()
    }

    /// The model's names.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The prior.
    pub fn prior(&self) -> &Prior {
        &self.prior
    }

    /// The length of each record.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The parameters that `stream` draws from the prior, independently of its input and noise.
    pub fn draw_parameters(&self, stream: Stream) -> Vec<f64> {
        self.prior.sample(&mut stream.branch(u32::MAX).rng())
    }

    /// A record at `theta`, with the input and the noise of `stream`.
    pub fn simulate(&self, theta: &[f64], stream: Stream) -> Result<Record, SimulationError> {
        let mut record = self.empty_record();
        self.simulate_into(theta, stream, &mut record)?;
        Ok(record)
    }

    pub(crate) fn empty_record(&self) -> Record {
        Record::zeros(self.samples, self.signature.inputs.len(), self.signature.outputs.len())
    }

    pub(crate) fn simulate_into(
        &self,
        theta: &[f64],
        stream: Stream,
        record: &mut Record,
    ) -> Result<(), SimulationError> {
        if theta.len() != self.prior.dimension() {
            let message = format!(
                "{} parameters were given, and the model has {}",
                theta.len(),
                self.prior.dimension()
            );
            return Err(SimulationError::Fatal(message));
        }
        let mut rng = stream.rng();
        for (index, signal) in self.signals.iter().enumerate() {
            signal.fill(record.input_mut(index), &mut rng);
        }
        self.simulator.simulate(theta, record, &mut rng)?;
        if !record.is_finite() {
            return Err(SimulationError::Failed("the output overflowed or is not a number".to_owned()));
        }
        Ok(())
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Scenario")
            .field("prior", &self.prior)
            .field("samples", &self.samples)
            .finish_non_exhaustive()
    }
}
