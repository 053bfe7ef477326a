//! Checking an estimator before the length of its records is known.

use ts_base::{Invalid, Scenario, limits};

use super::{EstimatorSpec, Experiment};

/// Each length that is tried is this share of the one before.
const SHRINKAGE: f64 = 0.9;

/// Passes an estimator that suits the `longest` scenario, or TS that suits a shorter one: `raw` and
/// `learned` stages grow with their records.
pub(super) fn check(
    spec: &EstimatorSpec,
    longest: &Scenario,
    experiment: &Experiment,
) -> Result<(), Invalid> {
    let Err(mut fault) = spec.check(&experiment.model, longest) else { return Ok(()) };
    let mut samples = limits::SAMPLES;
    while samples > 1 && spec.training().is_some() {
        samples = (samples as f64 * SHRINKAGE) as usize;
        let Ok(scenario) = experiment.any_scenario(samples) else { break };
        match spec.check(&experiment.model, &scenario) {
            Ok(()) => return Ok(()),
            // Where the first stage suits the length, the real mistake shows.
            Err(invalid) if invalid.key != "first_stage" => fault = invalid,
            Err(_) => {}
        }
    }
    Err(fault)
}
