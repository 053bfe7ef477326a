//! Whether a simulator that is the user's own code takes its randomness from its seed.

use serde::{Deserialize, Serialize};
use ts_base::numeric::sample::extremes;
use ts_base::{Record, Scenario, SimulationError, Stream, Warning};

use crate::error::Error;
use crate::experiment::Experiment;

/// Draws of the parameters that are tried until two seeds give different outputs. Each takes four
/// simulations, and a sound simulator with continuous noise needs only the first.
const DRAWS: usize = 8;
/// Outputs agree within this share of their range. A library that sums in parallel rounds
/// differently each time.
const ROUNDING: f64 = 1e-9;

/// How a simulator misuses its seed, as a result folder stores it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum SeedFault {
    /// Every seed gives the same outputs.
    Ignored,
    /// One seed gives different outputs.
    NotRepeatable,
}

impl SeedFault {
    pub(crate) fn warning(self) -> Warning {
        match self {
            Self::Ignored => Warning::SeedIgnored,
            Self::NotRepeatable => Warning::NotRepeatable,
        }
    }
}

fn channels_agree(first: &[f64], second: &[f64]) -> bool {
    let (low, high) = extremes(first.iter().copied());
    let tolerance = ROUNDING * (high - low);
    first.iter().zip(second).all(|(a, b)| (a - b).abs() <= tolerance)
}

fn outputs_agree(first: &Record, second: &Record) -> bool {
    first.outputs().zip(second.outputs()).all(|(a, b)| channels_agree(a, b))
}

/// Records with the same parameters and inputs: from one seed, from another, and from the first again.
fn three_records(scenario: &Scenario, theta: &[f64], stream: Stream) -> Result<[Record; 3], SimulationError> {
    let template = scenario.simulate(theta, stream)?;
    let with_seed = |branch: u32| {
        let mut record = template.clone();
        scenario.simulator().simulate(theta, &mut record, &mut stream.branch(branch).rng())?;
        if !record.is_finite() {
            return Err(SimulationError::Failed("the output is not finite".to_owned()));
        }
        Ok(record)
    };
    Ok([with_seed(0)?, with_seed(1)?, with_seed(0)?])
}

impl Experiment {
    /// Whether the records come from a program or from Rust code, and not from our own simulation.
    pub(crate) fn has_outside_model(&self) -> bool {
        self.identity.as_ref().is_none_or(|identity| identity.get("program").is_some())
    }

    /// Tries the model of `scenario` on a few seeds, if it is outside code. The error is that of a
    /// simulator that cannot work at all.
    pub(crate) fn check_seeds(&self, scenario: &Scenario) -> Result<Option<SeedFault>, Error> {
        if !self.has_outside_model() || self.model.plant().is_some() {
            return Ok(None);
        }
        let mut fault = None;
        for draw in 0..DRAWS {
            let (theta, stream) = self.test_draw(scenario, draw);
            let [first, other, again] = match three_records(scenario, &theta, stream) {
                Ok(records) => records,
                Err(SimulationError::Fatal(reason)) => return Err(ts_base::Error::Simulator(reason).into()),
                Err(_) => continue,
            };
            if !outputs_agree(&first, &again) {
                return Ok(Some(SeedFault::NotRepeatable));
            }
            if !outputs_agree(&first, &other) {
                return Ok(None);
            }
            fault = Some(SeedFault::Ignored);
        }
        Ok(fault)
    }
}
