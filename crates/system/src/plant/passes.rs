//! Every pass over one record, compiled for a model and hidden behind one trait.

use ts_base::{Failure, Record, Rng};

use super::augmented::{Augmentation, Filtered};
use super::innovations::{Innovations, LogLikelihood, SquaredErrors};
use super::invariant::Matrices;
use super::particles::liu_west::LiuWest;
use super::pass::{Prediction, Start};
use super::path::Trace;
use super::{extended, particles, path, predictor, sensitivity, simulation, unscented};
use crate::likelihood::Residuals;
use crate::system::System;

/// The passes, for records and parameters of the right shape.
pub trait Passes: Send + Sync {
    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), Failure>;
    fn find_fault(&self, theta: &[f64], record: &Record, rng: &mut Rng) -> Result<(), Failure>;
    fn simulations_at_once(&self) -> usize;
    fn simulate_at_once(&self, thetas: &[&[f64]], records: &mut [Record], rngs: &mut [Rng]) -> bool;
    fn free_run(&self, theta: &[f64], record: &Record) -> Result<Vec<f64>, Failure>;
    fn trace(
        &self,
        theta: &[f64],
        record: &Record,
        from: Option<&[f64]>,
        samples: usize,
    ) -> Result<Trace, Failure>;
    fn constrain(&self, state: &mut [f64]);
    fn normal_scores(&self, theta: &[f64], record: &Record, scores: &mut Residuals) -> Result<(), Failure>;
    fn matrices(&self, by: Prediction, thetas: &[&[f64]], record: &Record) -> Option<Matrices>;
    fn squared_errors(&self, theta: &[f64], record: &Record, start: Start) -> Result<f64, Failure>;
    fn innovations(
        &self,
        by: Prediction,
        theta: &[f64],
        record: &Record,
        all: &mut Innovations,
    ) -> Result<(), Failure>;
    fn error_derivatives(&self, theta: &[f64], record: &Record) -> Option<Vec<Innovations>>;
    fn gaussian_log_likelihood(&self, by: Prediction, theta: &[f64], record: &Record)
    -> Result<f64, Failure>;
    fn log_densities(&self, theta: &[f64], record: &Record, terms: &mut Vec<f64>) -> Result<(), Failure>;
    fn particle_log_likelihood(
        &self,
        theta: &[f64],
        record: &Record,
        start: Start,
        count: usize,
        rng: &mut Rng,
    ) -> Result<f64, Failure>;
    fn extended(&self, augmentation: &Augmentation, record: &Record) -> Result<Filtered, Failure>;
    fn unscented(&self, augmentation: &Augmentation, record: &Record) -> Result<Filtered, Failure>;
    fn liu_west(&self, settings: &LiuWest, record: &Record, rng: &mut Rng) -> Result<Filtered, Failure>;
}

impl<M: System> Passes for M {
    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), Failure> {
        simulation::simulate(self, theta, record, rng)
    }

    fn find_fault(&self, theta: &[f64], record: &Record, rng: &mut Rng) -> Result<(), Failure> {
        simulation::find_fault(self, theta, record, rng)
    }

    fn simulations_at_once(&self) -> usize {
        self.batches().map_or(1, |model| model.batch_size())
    }

    fn simulate_at_once(&self, thetas: &[&[f64]], records: &mut [Record], rngs: &mut [Rng]) -> bool {
        self.batches().is_some_and(|model| model.simulate_batch(thetas, records, rngs))
    }

    fn free_run(&self, theta: &[f64], record: &Record) -> Result<Vec<f64>, Failure> {
        Ok(self.trace(theta, record, None, record.samples())?.outputs)
    }

    fn trace(
        &self,
        theta: &[f64],
        record: &Record,
        from: Option<&[f64]>,
        samples: usize,
    ) -> Result<Trace, Failure> {
        path::trace(self, theta, record, from, samples)
    }

    fn constrain(&self, state: &mut [f64]) {
        System::constrain(self, state);
    }

    fn normal_scores(&self, theta: &[f64], record: &Record, scores: &mut Residuals) -> Result<(), Failure> {
        path::normal_scores(self, theta, record, scores)
    }

    fn matrices(&self, by: Prediction, thetas: &[&[f64]], record: &Record) -> Option<Matrices> {
        Matrices::read(self, by, thetas, record)
    }

    fn squared_errors(&self, theta: &[f64], record: &Record, start: Start) -> Result<f64, Failure> {
        let mut squares = SquaredErrors::default();
        predictor::run(self, theta, record, start, &mut squares)?;
        Ok(squares.sum)
    }

    fn innovations(
        &self,
        by: Prediction,
        theta: &[f64],
        record: &Record,
        all: &mut Innovations,
    ) -> Result<(), Failure> {
        all.reset(record.samples(), self.shape().outputs);
        match by {
            Prediction::Filter(start) => predictor::run(self, theta, record, start, all),
            Prediction::Path => path::errors(self, theta, record, all),
        }
    }

    fn error_derivatives(&self, theta: &[f64], record: &Record) -> Option<Vec<Innovations>> {
        sensitivity::of_errors(self, theta, record)
    }

    fn gaussian_log_likelihood(
        &self,
        by: Prediction,
        theta: &[f64],
        record: &Record,
    ) -> Result<f64, Failure> {
        buffers!(memory: 3 * self.shape().outputs);
        let mut sum = LogLikelihood::new(memory);
        match by {
            Prediction::Filter(start) => predictor::run(self, theta, record, start, &mut sum)?,
            Prediction::Path => path::errors(self, theta, record, &mut sum)?,
        }
        sum.total()
    }

    fn log_densities(&self, theta: &[f64], record: &Record, terms: &mut Vec<f64>) -> Result<(), Failure> {
        path::log_densities(self, theta, record, terms)
    }

    fn particle_log_likelihood(
        &self,
        theta: &[f64],
        record: &Record,
        start: Start,
        count: usize,
        rng: &mut Rng,
    ) -> Result<f64, Failure> {
        particles::likelihood::run(self, theta, record, start, count, rng)
    }

    fn extended(&self, augmentation: &Augmentation, record: &Record) -> Result<Filtered, Failure> {
        extended::run(self, augmentation, record)
    }

    fn unscented(&self, augmentation: &Augmentation, record: &Record) -> Result<Filtered, Failure> {
        unscented::run(self, augmentation, record)
    }

    fn liu_west(&self, settings: &LiuWest, record: &Record, rng: &mut Rng) -> Result<Filtered, Failure> {
        settings.run(self, record, rng)
    }
}
