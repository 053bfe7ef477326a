//! The statistics that `auto` chooses from. They depend on the records' size, gaps and times, and never on the model.

use ts_base::{Irregular, Scenario};

use super::tuning::CANDIDATES;
use crate::compress::{
    Arx, BlockMeans, FilterBank, FirstStage, Raw, Shape, Start, Statistic, Step, Transform,
};

/// Candidates of one family tell much the same, so only its best is tried beside other features.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Family {
    Projections,
    Response,
    Distribution,
    ShortMemory,
    LongMemory,
    Transformed,
    Volatility,
    /// Few enough features for a mixture. The density network is not tried on them.
    ForMixture,
}

/// The quicker come first. Each statistic's own transform follows the `given` one.
pub(super) fn candidates(scenario: &Scenario, given: &Transform) -> Vec<(Family, Statistic)> {
    let mut candidates: Vec<(Family, Statistic)> = Vec::new();
    for (family, statistic, steps) in kinds(scenario) {
        let statistic = statistic.with_transform(Transform::new(&[given.steps(), steps].concat()));
        if suits(scenario, &statistic) && candidates.iter().all(|(_, other)| *other != statistic) {
            candidates.push((family, statistic));
        }
    }
    candidates
}

fn suits(scenario: &Scenario, statistic: &Statistic) -> bool {
    let stage = FirstStage::from(statistic.clone());
    let features = stage.check_summary(scenario.pattern(), scenario.samples(), scenario.shape());
    features.is_ok_and(|count| count <= CANDIDATES.max_features * scenario.pattern().pools())
}

const AS_IT_IS: &[Step] = &[];
/// For outputs that are positive, and for counts. Where a logarithm fails, the candidate is dropped.
const LOGARITHMS: [&[Step]; 2] = [&[Step::Log], &[Step::Log1p]];

fn kinds(scenario: &Scenario) -> Vec<(Family, Statistic, &'static [Step])> {
    let (inputs, outputs) = scenario.shape();
    let values = scenario.samples() * outputs;
    let shortest = scenario.pattern().parts.iter().copied().min().unwrap_or(scenario.samples());
    let mut kinds = Vec::new();

    for steps in [AS_IT_IS].into_iter().chain(LOGARITHMS) {
        if values > CANDIDATES.block_means {
            let count =
                (CANDIDATES.block_means / outputs / scenario.pattern().parts.len().max(1)).clamp(1, shortest);
            kinds.push((Family::Response, BlockMeans::new(count).into(), steps));
        }
        if values <= CANDIDATES.max_raw_values {
            kinds.push((Family::Response, Raw::default().into(), steps));
        }
    }
    if inputs > 0 && scenario.samples() * (inputs + outputs) <= CANDIDATES.max_raw_values {
        kinds.push((Family::Response, Raw { inputs: true, ..Raw::default() }.into(), AS_IT_IS));
    }

    kinds.push((Family::Distribution, bank(scenario, 0, None, Start::Mean), AS_IT_IS));
    for steps in [AS_IT_IS, &[Step::Log], &[Step::Difference]] {
        let bands = Shape::default().bands.min(scenario.samples()).min(CANDIDATES.block_means / outputs);
        kinds.push((Family::Distribution, Shape::new(bands).into(), steps));
    }

    for (lags, start) in [(2, Start::Mean), (5, Start::Rest), (5, Start::Mean), (12, Start::Mean)] {
        kinds.push((Family::ShortMemory, bank(scenario, lags, Some(0), start), AS_IT_IS));
    }
    for (filters, start) in [(4, Start::Mean), (7, Start::Rest), (7, Start::Mean), (7, Start::Fitted)] {
        kinds.push((Family::LongMemory, bank(scenario, filters, None, start), AS_IT_IS));
    }
    kinds.push((Family::LongMemory, bank(scenario, 5, None, Start::Rest), &[Step::Difference]));
    for steps in LOGARITHMS {
        kinds.push((Family::Transformed, bank(scenario, 5, None, Start::Mean), steps));
    }
    for steps in [&[Step::Square][..], &[Step::LogSize], &[Step::Difference, Step::LogSize]] {
        kinds.push((Family::Volatility, bank(scenario, 5, None, Start::Mean), steps));
    }
    if scenario.prior().dimension() <= CANDIDATES.mixture_max_parameters
        && scenario.irregular() == Irregular::NONE
    {
        let lags = (CANDIDATES.mixture_max_coefficients / (outputs * (inputs + outputs)))
            .min(CANDIDATES.mixture_arx_order);
        let arx = Arx { log_variance: true, ..Arx::new(lags, if inputs > 0 { lags } else { 0 }, 1) };
        kinds.push((Family::ForMixture, arx.into(), AS_IT_IS));
    }
    kinds
}

/// A bank with as many of the `wanted` filters as the record can determine, and a candidate may have.
fn bank(scenario: &Scenario, wanted: usize, memory: Option<usize>, start: Start) -> Statistic {
    let (inputs, outputs) = scenario.shape();
    let channels = inputs + outputs;
    let determined =
        scenario.samples() / scenario.pattern().pools() / (CANDIDATES.samples_per_filter * channels);
    let affordable = CANDIDATES.max_features / 3 / (channels * outputs);
    let filters = wanted.min(determined.max(1)).min(affordable);
    let irregular = scenario.irregular();
    let usual = FilterBank::new(filters);
    let frequencies =
        usual.frequencies.min(2 * filters).min(CANDIDATES.max_features / 3 / (outputs * (3 * inputs + 1)));
    let uneven = filters > 0 && (irregular.contains(Irregular::TIMES) || irregular.contains(Irregular::GAPS));
    // A single filter is a delay, whatever the memory.
    let memory = if filters <= 1 { Some(0) } else { memory };
    FilterBank { memory, frequencies, start, uneven, ..usual }.into()
}
