//! A Monte Carlo test of many statistics at once (Westfall and Young, 1993).
//!
//! Each statistic is scored by its distance from the median, in units of the distance from there to the
//! 5% or 95% quantile on its side. The threshold is a high quantile of each simulation's largest score,
//! so it allows for the number of statistics and for their dependence.

use ts_base::numeric::sample;

use super::statistics::Statistic;

const TAIL: f64 = 0.05;
/// One in this many records from the simulations' law passes the threshold. With fewer simulations than
/// this, it is one in their number plus one.
const RARITY: usize = 200;
/// The least threshold, for simulations that hardly vary.
const LEAST_THRESHOLD: f64 = 1.5;

/// A statistic of the record that is significantly outside the simulations' range.
#[derive(Clone, Copy, Debug)]
pub(super) struct Excess {
    /// Its position among the statistics.
    pub(super) index: usize,
    pub(super) statistic: Statistic,
    /// Positive above the simulations, and negative below.
    pub(super) score: f64,
    /// The range of nine simulations in ten.
    pub(super) usual: (f64, f64),
}

fn sorted_finite(values: impl Iterator<Item = f64>) -> Vec<f64> {
    sample::sorted(values.filter(|value| value.is_finite()))
}

/// The nearest order statistic.
fn quantile(sorted: &[f64], level: f64) -> f64 {
    let position = (level * sorted.len().saturating_sub(1) as f64).round() as usize;
    sorted.get(position).copied().unwrap_or(f64::NAN)
}

/// The score of each value among them all; 0 for one that is undefined.
fn scores(values: &[f64]) -> Vec<f64> {
    let sorted = sorted_finite(values.iter().copied());
    let median = quantile(&sorted, 0.5);
    // A discrete statistic may have that quantile at its median. The distance to its extreme is then the unit.
    let unit = |level: f64, extreme: f64| {
        let distance = (quantile(&sorted, level) - median).abs();
        if distance > 0.0 { distance } else { (quantile(&sorted, extreme) - median).abs() }
    };
    let below = unit(TAIL, 0.0);
    let above = unit(1.0 - TAIL, 1.0);
    let score = |&value: &f64| (value - median) / if value < median { below } else { above };
    values.iter().map(score).map(|score| if score.is_finite() { score } else { 0.0 }).collect()
}

/// The statistics in which `measured` is beyond the `simulated` records.
pub(super) fn excesses(measured: &[Statistic], simulated: &[Vec<Statistic>]) -> Vec<Excess> {
    let mut largest = vec![0.0_f64; simulated.len()];
    let mut candidates = Vec::new();
    for (index, &statistic) in measured.iter().enumerate() {
        let values = || simulated.iter().map(|statistics| statistics[index].value);
        // The record is scored together with the simulations, so that all are treated alike.
        let pooled = values().chain([statistic.value]).map(|value| statistic.kind.comparable(value));
        let scores = scores(&pooled.collect::<Vec<_>>());
        for (largest, score) in largest.iter_mut().zip(&scores) {
            *largest = largest.max(score.abs());
        }
        let sorted = sorted_finite(values());
        let usual = (quantile(&sorted, TAIL), quantile(&sorted, 1.0 - TAIL));
        candidates.push(Excess { index, statistic, score: scores[simulated.len()], usual });
    }
    largest.sort_by(|a, b| b.total_cmp(a));
    let rank = ((simulated.len() + 1) / RARITY).saturating_sub(1);
    let threshold = largest.get(rank).map_or(f64::INFINITY, |score| score.max(LEAST_THRESHOLD));
    candidates.retain(|candidate| candidate.score.abs() > threshold);
    candidates
}
