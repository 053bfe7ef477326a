//! The range in which an answer expects the record.

use rayon::prelude::*;
use ts_base::{Purpose, Record, SimulationError, Stream};

use super::content::{FitReport, PlottedAnswer};
use super::view::{BinnedView, Extremes};

/// Of 40·k − 1 simulations, the k-th lowest and the k-th highest leave 2.5% on each side.
const TAIL: usize = 40;
const MOST_SIMULATIONS: usize = 199;
/// The values that one band may simulate, unless that leaves it too few simulations.
const BUDGET: usize = 4_000_000;
/// A branch of the random streams that a fit's checks do not use.
const BRANCH: u32 = 100;

/// For each view and each of its bins, the 95% range of the bin's least and greatest values.
pub(super) struct PredictiveBand {
    pub(super) views: Vec<Vec<Extremes>>,
    /// The simulations that failed, and are left out.
    pub(super) failed: usize,
}

/// In order of time the band is that of the true values, so that it runs on through gaps and above
/// limits. Sorted values compare only with ones that have the same gaps and are censored alike.
fn simulate(
    report: &FitReport,
    theta: &[f64],
    stream: Stream,
    is_sorted: bool,
) -> Result<Record, SimulationError> {
    if is_sorted {
        return report.scenario.simulate(theta, stream);
    }
    let mut record = report.record.clone();
    report.scenario.simulator().simulate(theta, &mut record, &mut stream.rng())?;
    match record.outputs().flatten().any(|value| value.is_infinite()) {
        true => Err(SimulationError::Failed("the output overflowed".to_owned())),
        false => Ok(record),
    }
}

fn range(bins: &[Extremes]) -> Extremes {
    let rank = ((bins.len() + 1) / TAIL).saturating_sub(1);
    let lowest = |mut values: Vec<f64>| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
    let present = || bins.iter().filter(|bin| !bin.0.is_nan());
    if 2 * present().count() <= bins.len() {
        return (f64::NAN, f64::NAN);
    }
    (lowest(present().map(|bin| bin.0).collect()), -lowest(present().map(|bin| -bin.1).collect()))
}

/// From simulations at the posterior's draws, or else at the estimate; `None` if most of them fail. The
/// `views` are all sorted, or none is.
pub(super) fn band(
    report: &FitReport,
    shown: &PlottedAnswer,
    views: &[BinnedView],
) -> Option<PredictiveBand> {
    let is_sorted = views.first()?.is_sorted;
    let affordable = BUDGET / (report.record.samples() * report.record.shape().1);
    let wanted = affordable.clamp(TAIL - 1, MOST_SIMULATIONS).min(shown.answer.simulations);
    let count = ((wanted + 1) / TAIL * TAIL).checked_sub(1)?;
    let draws = shown.answer.draws;
    let one = |index: usize| {
        // Draws from a chain come in its order, so those that are used are spread over all.
        let theta = draws.get(index * draws.len() / count).map_or(shown.estimate.values(), Vec::as_slice);
        let stream = Stream::new(report.seed, Purpose::Bootstrap, index as u64).branch(BRANCH);
        match simulate(report, theta, stream, is_sorted) {
            Ok(record) => {
                Some(Some(views.iter().map(|view| view.bins(record.output(view.output))).collect()))
            }
            Err(SimulationError::Fatal(_)) => None,
            Err(_) => Some(None),
        }
    };
    let outcomes: Vec<Option<Vec<Vec<Extremes>>>> =
        (0..count).into_par_iter().map(one).collect::<Option<_>>()?;
    let simulated: Vec<_> = outcomes.into_iter().flatten().collect();
    if 2 * simulated.len() < count {
        return None;
    }
    let of_view = |view: usize| {
        let of_bin = |bin: usize| {
            range(&simulated.iter().filter_map(|views| views[view].get(bin).copied()).collect::<Vec<_>>())
        };
        (0..simulated[0][view].len()).map(of_bin).collect()
    };
    Some(PredictiveBand { views: (0..views.len()).map(of_view).collect(), failed: count - simulated.len() })
}
