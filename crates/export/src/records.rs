//! Records to check an export on.

use ts_base::{Estimator, Invalid, Purpose, Record, Scenario, SimulationError, Stream};
use ts_core::TsEstimator;

use crate::Error;

/// The records of a check, unless they would have more than so many values.
const RECORDS: usize = 1000;
const MOST_VALUES: usize = 10_000_000;

/// The length of record `index` of `count`, which span the estimator's lengths in equal ratios.
fn length_at(estimator: &TsEstimator, index: usize, count: usize) -> usize {
    let (shortest, longest) = estimator.lengths().into_inner();
    let share = (index as f64 + 0.5) / count as f64;
    (shortest as f64 * (longest as f64 / shortest as f64).powf(share)).round() as usize
}

/// Up to 1000 records from the estimator's prior and at its lengths, given its scenario at each length.
/// Simulations that fail are left out.
pub fn simulations(
    estimator: &TsEstimator,
    scenario_at: impl Fn(usize) -> Result<Scenario, Invalid>,
) -> Result<Vec<Record>, Error> {
    let signature = estimator.signature();
    let values = estimator.samples() * (signature.inputs.len() + signature.outputs.len());
    let count = (MOST_VALUES / values).clamp(1, RECORDS);
    let mut records = Vec::new();
    for index in 0..count {
        let scenario = scenario_at(length_at(estimator, index, count))?;
        let is_same = scenario.signature() == signature && scenario.prior() == estimator.prior();
        let found = "of another model or prior than the estimator's";
        Invalid::unless(is_same, "experiment", found, "the one that it was trained on")?;
        let stream = Stream::new(estimator.provenance().seed, Purpose::Test, index as u64);
        match scenario.simulate(&scenario.draw_parameters(stream), stream) {
            Ok(record) => records.push(record),
            Err(SimulationError::Failed(_)) => {}
            Err(fatal) => {
                return Err(Invalid::new("model", format_args!("stopped by: {fatal}"), "able to run").into());
            }
        }
    }
    Ok(records)
}

/// Records of coloured noise, for an estimator whose model is not at hand. They have a positive offset only if
/// the estimator needs one.
pub(crate) fn made_up(estimator: &TsEstimator, count: usize) -> Result<Vec<Record>, Error> {
    const POLE: f64 = 0.5;
    const OFFSET: f64 = 10.0;
    let signature = estimator.signature();
    let record = |index: usize, offset: f64| {
        let mut rng = Stream::new(0, Purpose::Test, index as u64).rng();
        let mut channel = |_: &String| {
            let mut state = 0.0;
            let next = |_| {
                state = POLE * state + rng.normal();
                offset + state
            };
            (0..length_at(estimator, index, count)).map(next).collect::<Vec<f64>>()
        };
        let inputs: Vec<_> = signature.inputs.iter().map(&mut channel).collect();
        let outputs: Vec<_> = signature.outputs.iter().map(&mut channel).collect();
        Record::new(&inputs, &outputs)
    };
    let offset = if estimator.estimate(&record(0, 0.0)?).is_ok() { 0.0 } else { OFFSET };
    (0..count).map(|index| Ok(record(index, offset)?)).collect()
}
