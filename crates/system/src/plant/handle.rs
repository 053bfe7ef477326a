//! The plant as its users hold it.

use std::sync::Arc;

use ts_base::{
    Failure, Invalid, Irregular, Mark, Record, Rng, Sharing, Signature, SimulationError, Simulator,
};

use super::pass::{Prediction, Start};
use super::passes::Passes;
use super::structure::Structure;
use crate::pooled::{Outcomes, for_each_part, simulate_batch_of_parts, simulate_in_turn, simulate_parts};
use crate::system::System;

/// A state-space model of any type, ready for simulation and for every method that needs one.
///
/// Its [likelihood](crate::Likelihood) is exact for a linear Gaussian model, and for any law of the
/// outputs where the states have no noise. Other Gaussian models have the extended Kalman filter's
/// approximation, and the rest [have none](Self::has_likelihood).
#[derive(Clone)]
pub struct Plant {
    pub(crate) passes: Arc<dyn Passes>,
    pub(crate) structure: Structure,
    pub(super) signature: Signature,
    pub(super) start: Start,
    pub(super) sharing: Option<Sharing>,
    finer: Option<Arc<Plant>>,
    rough: Option<Arc<dyn Passes>>,
}

impl Plant {
    /// Compiles the filters for `model`. Panics if it has no state or no output.
    pub fn new(model: impl System) -> Self {
        assert!(model.shape().states > 0 && model.shape().outputs > 0, "a plant needs a state and an output");
        Self {
            signature: model.signature(),
            structure: Structure::of(&model),
            rough: model.rough().map(|rough| Arc::new(rough) as _),
            passes: Arc::new(model),
            start: Start::Declared,
            sharing: None,
            finer: None,
        }
    }

    /// The same plant, which knows itself with half its integrator's step. Both must use the same random
    /// numbers.
    pub fn with_finer(self, finer: Self) -> Self {
        Self { finer: Some(Arc::new(finer)), ..self }
    }

    /// The plant with half the step, if it was [given one](Self::with_finer).
    pub fn finer(&self) -> Option<&Self> {
        self.finer.as_deref()
    }

    /// The plant of the model's [rough](System::rough) form.
    #[doc(hidden)]
    pub fn rough_plant(&self) -> Option<Self> {
        Some(Self { passes: self.rough.clone()?, rough: None, ..self.clone() })
    }

    /// The plant without a filter's initial uncertainty, so that its likelihood is the law of its own
    /// simulations.
    pub fn as_simulated(&self) -> Self {
        Self { start: Start::Simulated, ..self.clone() }
    }

    /// The plant over [joined](Record::join) records, with the joint parameters of `sharing`.
    pub fn for_records(&self, sharing: &Sharing) -> Self {
        let mut plant = self.clone();
        plant.signature.parameters = sharing.names(&self.signature.parameters);
        plant.sharing = Some(sharing.clone()).filter(|sharing| sharing.records() > 1);
        plant.finer = self.finer().map(|finer| Arc::new(finer.for_records(sharing)));
        plant
    }

    /// Whether it has a likelihood, exact or not.
    pub fn has_likelihood(&self) -> bool {
        self.structure.is_gaussian() || self.structure.has_path_likelihood(self.start)
    }

    /// Whether its outputs have a density given the states, which particle filters need.
    pub fn has_output_density(&self) -> bool {
        self.require_output_density().is_ok()
    }

    /// Each output of a simulation at `theta` without noise, driven by the record's inputs.
    pub fn free_run(&self, theta: &[f64], record: &Record) -> Result<Vec<Vec<f64>>, Failure> {
        let mut outputs = vec![Vec::new(); self.signature.outputs.len()];
        self.for_each_part(theta, record, |theta, part| {
            let all = self.passes.free_run(theta, part)?;
            outputs
                .iter_mut()
                .zip(all.chunks_exact(part.samples()))
                .for_each(|(output, run)| output.extend(run));
            Ok(())
        })?;
        Ok(outputs)
    }

    /// The mean squared error of the Kalman one-step predictor at `theta`, over all outputs.
    pub fn mean_squared_prediction_error(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        self.require_gaussian().map_err(|invalid| Failure::Other(invalid.to_string()))?;
        record.require_within(self.usual_records().and(Irregular::PARTS))?;
        let mut sum = 0.0;
        self.for_each_part(theta, record, |theta, part| {
            sum += self.passes.squared_errors(theta, part, self.start)?;
            Ok(())
        })?;
        let observed =
            |output| (0..record.samples()).filter(move |&at| record.mark(output, at) == Mark::Observed);
        Ok(sum / (0..record.shape().1).flat_map(observed).count() as f64)
    }

    #[doc(hidden)]
    pub fn passes(&self) -> &dyn Passes {
        self.passes.as_ref()
    }

    /// The number of its states.
    pub fn states(&self) -> usize {
        self.structure.states
    }

    /// The irregular records that every method on this plant takes.
    #[doc(hidden)]
    pub fn usual_records(&self) -> Irregular {
        Irregular::GAPS.and_if(self.structure.uses_times, Irregular::TIMES)
    }

    #[doc(hidden)]
    pub fn require_gaussian(&self) -> Result<(), Invalid> {
        self.structure.require_gaussian(self.start)
    }

    #[doc(hidden)]
    pub fn require_output_density(&self) -> Result<(), Invalid> {
        self.structure.require_output_density(self.start)
    }

    #[doc(hidden)]
    pub fn require_record(&self, record: &Record) -> Result<(), Failure> {
        record.require_shape(self.signature.inputs.len(), self.signature.outputs.len())?;
        record.require_within(self.usual_records().and(Irregular::CENSORING).and(Irregular::PARTS))
    }

    pub(super) fn require(&self, theta: &[f64], record: &Record) -> Result<(), Failure> {
        let (given, parameters) = (theta.len(), self.signature.parameters.len());
        if given != parameters {
            return Err(Failure::Other(format!(
                "{given} parameters were given, and the model has {parameters}"
            )));
        }
        self.require_record(record)
    }

    /// Checks the shapes, and calls `visit` with the parameters of each part of the record and that part.
    pub(super) fn for_each_part(
        &self,
        theta: &[f64],
        record: &Record,
        visit: impl FnMut(&[f64], &Record) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        self.require(theta, record)?;
        for_each_part(self.sharing.as_ref(), theta, record, visit)
    }

    /// The cheapest way to the Kalman filter's innovations.
    #[doc(hidden)]
    pub fn prediction(&self) -> Prediction {
        self.structure.prediction(self.start)
    }

    /// The logarithm of a particle filter's estimate of the likelihood.
    #[doc(hidden)]
    pub fn particle_log_likelihood(
        &self,
        theta: &[f64],
        record: &Record,
        particles: usize,
        rng: &mut Rng,
    ) -> Result<f64, Failure> {
        let mut total = 0.0;
        self.for_each_part(theta, record, |theta, part| {
            total += self.passes.particle_log_likelihood(theta, part, self.start, particles, rng)?;
            Ok(())
        })?;
        Ok(total)
    }
}

impl Simulator for Plant {
    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        let fatal = |failure: Failure| SimulationError::Fatal(failure.to_string());
        self.require(theta, record).map_err(fatal)?;
        simulate_parts(self.sharing.as_ref(), theta, record, |theta, part| {
            self.passes.simulate(theta, part, rng).map_err(fatal)
        })
    }

    fn explain_failure(&self, theta: &[f64], record: &Record, rng: &mut Rng) -> Option<String> {
        let outcome =
            self.for_each_part(theta, record, |theta, part| self.passes.find_fault(theta, part, rng));
        outcome.err().map(|fault| fault.to_string())
    }

    fn uses_times(&self) -> bool {
        self.structure.uses_times
    }

    fn batch_size(&self) -> usize {
        self.passes.simulations_at_once()
    }

    fn simulate_batch(&self, thetas: &[&[f64]], records: &mut [Record], rngs: &mut [Rng]) -> Outcomes {
        let fatal = |failure: Failure| SimulationError::Fatal(failure.to_string());
        let fit = thetas.iter().zip(&*records).all(|(theta, record)| self.require(theta, record).is_ok());
        let of_parts = |thetas: &[&[f64]], parts: &mut [Record], rngs: &mut [Rng]| {
            if self.passes.simulate_at_once(thetas, parts, rngs) {
                return vec![Ok(()); thetas.len()];
            }
            let cases = thetas.iter().zip(parts).zip(rngs);
            cases.map(|((theta, part), rng)| self.passes.simulate(theta, part, rng).map_err(fatal)).collect()
        };
        fit.then(|| simulate_batch_of_parts(self.sharing.as_ref(), thetas, records, rngs, of_parts))
            .flatten()
            .unwrap_or_else(|| simulate_in_turn(self, thetas, records, rngs))
    }
}

impl std::fmt::Debug for Plant {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Plant").field("signature", &self.signature).finish_non_exhaustive()
    }
}
