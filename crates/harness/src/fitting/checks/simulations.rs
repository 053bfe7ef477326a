//! Simulating records like the measured one.

use rayon::prelude::*;
use ts_base::internal::contained;
use ts_base::{Purpose, Record, Scenario, SimulationError, Stream};

/// What a set of simulations is for. Each has random streams of its own.
#[derive(Clone, Copy)]
pub(super) enum SimulationSet {
    Centre = 1,
    AtEstimate,
    AtDraws,
    Parameters,
    OpenLoop,
}

impl SimulationSet {
    pub(super) fn stream(self, seed: u64, index: usize) -> Stream {
        Stream::new(seed, Purpose::Bootstrap, index as u64).branch(self as u32)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Simulations<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) seed: u64,
}

impl Simulations<'_> {
    /// The `summary` of a record at each of `thetas`. Those that fail are left out, unless they are most.
    pub(super) fn summarise<T: Send>(
        self,
        set: SimulationSet,
        thetas: &[&[f64]],
        summary: impl Fn(Record) -> T + Sync,
    ) -> Result<Vec<T>, String> {
        let one = |(index, theta): (usize, &&[f64])| -> Result<Result<T, String>, String> {
            match contained(|| self.scenario.simulate(theta, set.stream(self.seed, index)))? {
                Ok(record) => Ok(Ok(summary(record))),
                Err(SimulationError::Fatal(cause)) => Err(cause),
                Err(error) => Ok(Err(error.to_string())),
            }
        };
        let outcomes: Vec<_> = thetas.par_iter().enumerate().map(one).collect::<Result<_, String>>()?;
        let causes: Vec<&String> = outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).collect();
        if 2 * causes.len() > thetas.len() {
            return Err(format!("{} of {} simulations failed: {}", causes.len(), thetas.len(), causes[0]));
        }
        Ok(outcomes.into_iter().flatten().collect())
    }
}
