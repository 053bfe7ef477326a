//! Checking an estimator before the length of its records is known.

use ts_base::{Invalid, Scenario, limits};

use super::method::Contender;

/// Each length that is tried is this share of the one before.
const SHRINKAGE: f64 = 0.9;

/// Passes an estimator that suits the `longest` scenario, or TS that suits a shorter one: `raw` and
/// `learned` stages grow with their records.
pub(super) fn check(
    contender: &Contender,
    longest: &Scenario,
    at_length: impl Fn(usize) -> Result<Scenario, Invalid>,
) -> Result<(), Invalid> {
    let Err(mut fault) = contender.check(longest) else { return Ok(()) };
    let mut samples = limits::SAMPLES;
    while samples > 1 && contender.training().is_some() {
        samples = (samples as f64 * SHRINKAGE) as usize;
        let Ok(scenario) = at_length(samples) else { break };
        match contender.check(&scenario) {
            Ok(()) => return Ok(()),
            // Where the first stage suits the length, the real mistake shows.
            Err(invalid) if invalid.key != "first_stage" => fault = invalid,
            Err(_) => {}
        }
    }
    Err(fault)
}
