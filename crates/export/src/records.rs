//! Records to check an export on.

use ts_base::{Estimator, Invalid, Purpose, Record, Rng, Scenario, SimulationError, Stream};
use ts_core::TsEstimator;

use crate::Error;

/// The records of a check, unless they would have more than so many values.
const RECORDS: usize = 1000;
const MOST_VALUES: usize = 10_000_000;
/// However long the records, this many are tried for a made-up one, so that one of them is positive.
const FEWEST_CANDIDATES: usize = 10;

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

/// Coloured noise with a random pole and size, which the first input drives in the outputs. Half of these records
/// have positive outputs.
fn random_record(estimator: &TsEstimator, samples: usize, rng: &mut Rng) -> Result<Record, Invalid> {
    let mut size_within = |decades: f64| 10f64.powf(decades * (2.0 * rng.uniform() - 1.0));
    let (scale, noise, gain) = (size_within(3.0), 0.3 * size_within(1.0), size_within(1.0));
    let pole = rng.uniform();
    let is_positive = rng.uniform() < 0.5;
    let signature = estimator.signature();
    let inputs: Vec<Vec<f64>> =
        signature.inputs.iter().map(|_| (0..samples).map(|_| rng.normal()).collect()).collect();
    let output = |_: &String| {
        let mut state = 0.0;
        let next = |sample: usize| {
            let value = state + noise * rng.normal();
            state = pole * value + (1.0 - pole) * gain * inputs.first().map_or(0.0, |input| input[sample]);
            scale * if is_positive { value.clamp(-30.0, 30.0).exp() } else { value }
        };
        (0..samples).map(next).collect::<Vec<f64>>()
    };
    let outputs: Vec<_> = signature.outputs.iter().map(output).collect();
    Record::new(&inputs, &outputs)
}

/// Records for an estimator whose model is not at hand. An estimate beyond the prior is moved to its bound, and
/// then shows no fault of the C. So each is the one of many random records that leaves most parameters inside.
pub(crate) fn made_up(estimator: &TsEstimator, count: usize) -> Result<Vec<Record>, Error> {
    let signature = estimator.signature();
    let parameters_inside = |record: &Record| {
        let estimate = estimator.estimate(record).ok()?;
        let bounded = estimate.values().iter().zip(estimator.prior().bounds());
        Some(bounded.filter(|&(&value, (low, high))| low < value && value < high).count())
    };
    let best = |index: usize| {
        let samples = length_at(estimator, index, count);
        let values = samples * (signature.inputs.len() + signature.outputs.len());
        let mut rng = Stream::new(0, Purpose::Test, index as u64).rng();
        let mut best = random_record(estimator, samples, &mut rng)?;
        let mut most = parameters_inside(&best);
        for _ in 0..(MOST_VALUES / values).clamp(FEWEST_CANDIDATES, RECORDS) {
            if most == Some(signature.parameters.len()) {
                break;
            }
            let candidate = random_record(estimator, samples, &mut rng)?;
            let inside = parameters_inside(&candidate);
            if inside > most {
                (best, most) = (candidate, inside);
            }
        }
        Ok(best)
    };
    (0..count).map(best).collect()
}
