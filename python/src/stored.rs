//! Simulations that the user already has, as a simulator that hands them out.

use pyo3::prelude::*;
use tsbench::ts_core::{Purpose, Record, Rng, Signature, SimulationError, Simulator, Stream};

use crate::arrays::Floats;
use crate::functions::Shared;
use crate::host::Host;
use crate::plain::fill;

/// The records that are fetched at a call.
const BATCH: usize = 64;

/// The counterpart of `_stored.Stored`. The records stay in Python, where they may be a file's mapping.
pub(crate) struct StoredSimulations {
    pub(crate) host: Host,
    pub(crate) signature: Signature,
    /// The parameters of each row: first those for training, and then those for calibration.
    pub(crate) thetas: Vec<Vec<f64>>,
    pub(crate) train_size: usize,
    pub(crate) fetch: Shared,
}

impl StoredSimulations {
    /// The row of a stream. No row serves two streams.
    fn row(&self, index_for: impl Fn(Purpose) -> Option<u64>) -> Option<usize> {
        let mut training = 0..self.train_size;
        let mut calibration = self.train_size..self.thetas.len();
        match index_for(Purpose::Training) {
            Some(index) => training.nth(index as usize),
            None => calibration.nth(index_for(Purpose::Calibration)? as usize),
        }
    }
}

impl Simulator for StoredSimulations {
    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn batch_size(&self) -> usize {
        BATCH
    }

    fn stored_parameters(&self, stream: Stream) -> Option<Vec<f64>> {
        self.row(|purpose| stream.index_for(purpose)).map(|row| self.thetas[row].clone())
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        self.simulate_batch(&[theta], std::slice::from_mut(record), std::slice::from_mut(rng)).remove(0)
    }

    fn simulate_batch(
        &self,
        _thetas: &[&[f64]],
        records: &mut [Record],
        rngs: &mut [Rng],
    ) -> Vec<Result<(), SimulationError>> {
        let rows: Option<Vec<usize>> =
            rngs.iter().map(|rng| self.row(|purpose| rng.index_for(purpose))).collect();
        let Some(rows) = rows else {
            let reason = "it is none of the simulations that were given".to_owned();
            return vec![Err(SimulationError::Failed(reason)); records.len()];
        };
        let fetch = self.fetch.clone();
        let fetched = self.host.ask(move |py| Floats::of(&fetch.bind(py).call1((rows,))?));
        let size = fetched.values().len() / records.len();
        for (record, values) in records.iter_mut().zip(fetched.values().chunks_exact(size)) {
            let samples = record.samples();
            fill(record, values.chunks_exact(samples));
        }
        vec![Ok(()); records.len()]
    }
}
