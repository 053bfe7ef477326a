//! Whether the model at an estimate gives records like the measured one.
//!
//! Simulations at the estimate leave out its error. Those at draws from its uncertainty overstate that
//! error where the draws lack correlations, so that a good fit would look too good. A statistic therefore
//! counts only if it is beyond both sets, on the same side.

use ts_base::Record;
use ts_base::numeric::sample::{average, is_monotone, present, standard_deviation};

use super::contrast::{Excess, excesses};
use super::simulations::{SimulationSet, Simulations};
use super::statistics::{ComparedPart, TestStatistics};

/// The simulations whose mean the residuals are taken from.
const CENTRE_SIMULATIONS: usize = 32;
/// That mean counts as flat if its standard deviation over time is below this share of a simulation's.
const FLAT: f64 = 0.5;

pub(super) enum Comparison {
    /// What differs, the furthest first; nothing if the record is like the simulations.
    Compared(Vec<Excess>),
    /// Every simulation is the same, so nothing says how far a record may be from them.
    NoNoise,
}

fn centre(records: &[Record], output: usize) -> Vec<f64> {
    let at = |sample: usize| average(records.iter().map(|record| record.output(output)[sample]));
    (0..records[0].samples()).map(at).collect()
}

/// Whether the record is a list of values by size, where the model's mean is flat in time.
fn is_sorted_list(record: &Record, centres: &[Vec<f64>], simulated: &[Record]) -> bool {
    let is_listed = |output: usize| {
        let usual_spread = average(simulated.iter().map(|record| standard_deviation(record.output(output))));
        record.spans().all(|span| {
            is_monotone(&record.output(output)[span.clone()])
                && standard_deviation(&centres[output][span]) < FLAT * usual_spread
        })
    };
    (0..centres.len()).any(is_listed)
}

fn have_same_outputs(first: &Record, second: &Record) -> bool {
    first.outputs().zip(second.outputs()).all(|(a, b)| present(a).eq(present(b)))
}

/// Compares `record` with a simulation at each of the `draws`, and with as many at the `estimate`.
pub(super) fn compare(
    simulations: Simulations,
    record: &Record,
    estimate: &[f64],
    draws: &[Vec<f64>],
    scope: ComparedPart,
) -> Result<Comparison, String> {
    let first =
        simulations.summarise(SimulationSet::Centre, &[estimate; CENTRE_SIMULATIONS], |record| record)?;
    if first.iter().all(|other| have_same_outputs(other, &first[0])) {
        return Ok(Comparison::NoNoise);
    }
    let centres: Vec<_> = (0..record.shape().1).map(|output| centre(&first, output)).collect();
    let scope = if is_sorted_list(record, &centres, &first) { ComparedPart::Unordered } else { scope };
    drop(first);

    let statistics = TestStatistics { centres, scope };
    let measured = statistics.measure(record);
    let beyond = |set: SimulationSet, thetas: Vec<&[f64]>| {
        let simulated = simulations.summarise(set, &thetas, |record| statistics.measure(&record));
        simulated.map(|simulated| excesses(&measured, &simulated))
    };
    let at_estimate = beyond(SimulationSet::AtEstimate, vec![estimate; draws.len()])?;
    if at_estimate.is_empty() {
        return Ok(Comparison::Compared(at_estimate));
    }
    let mut found = beyond(SimulationSet::AtDraws, draws.iter().map(Vec::as_slice).collect())?;
    found.retain(|excess| {
        at_estimate.iter().any(|other| other.index == excess.index && other.score * excess.score > 0.0)
    });
    found.sort_by(|a, b| b.score.abs().total_cmp(&a.score.abs()));
    Ok(Comparison::Compared(found))
}
