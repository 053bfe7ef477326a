//! Whether a posterior's mean lies in a valley, as told by the quantiles of one parameter.

use ts_base::{Interval, Peaks};

/// Quantiles at even steps of probability. Their spacing is the reciprocal of the density.
const STEPS: usize = 40;
/// In a valley the spacing is this many times the median one to either side.
const DEPTH: f64 = 8.0;
/// Intervals at rising levels hint at several peaks if the first has this share of the last one's width,
/// or if one is this many times as wide as the one before. A normal law has 0.26 and 1.9.
const FLAT_SHARE: f64 = 0.55;
const JUMP: f64 = 2.2;

/// A quick look at the intervals, which spares most posteriors the further quantiles.
pub(super) fn is_possible(intervals: &[Option<Interval>]) -> bool {
    let widths = || intervals.iter().flatten().map(|interval| interval.upper - interval.lower);
    let is_flat =
        widths().next().zip(widths().next_back()).is_some_and(|(first, last)| first > FLAT_SHARE * last);
    is_flat || widths().zip(widths().skip(1)).any(|(inner, outer)| outer > JUMP * inner)
}

/// The highest peak on either side of `mean` with the mass of that side, if a valley parts them there.
pub(super) fn peaks_about(mean: f64, quantile: impl Fn(f64) -> f64) -> Option<Peaks> {
    let values: Vec<f64> = (0..STEPS).map(|step| quantile((step as f64 + 0.5) / STEPS as f64)).collect();
    let (below, above) = values.split_at(values.iter().position(|&value| value > mean)?);
    let gap = above[0] - below.last()?;
    let peak = |side: &[f64]| {
        let spacing = |pair: &[f64]| pair[1] - pair[0];
        let mut pairs: Vec<&[f64]> = side.windows(2).collect();
        pairs.sort_by(|a, b| spacing(a).total_cmp(&spacing(b)));
        let densest = pairs.first()?;
        let usual = spacing(pairs[pairs.len() / 2]);
        // Equal quantiles are those of a chain that is stuck, or of too few points.
        let is_deep = usual > 0.0 && gap > DEPTH * usual;
        is_deep.then_some((0.5 * (densest[0] + densest[1]), side.len() as f64 / STEPS as f64))
    };
    Some(Peaks::heaviest([peak(below)?, peak(above)?]))
}

#[test]
fn a_valley_is_found_between_two_bands_and_not_in_a_long_tail() {
    let bands = |p: f64| if p < 0.3 { p } else { 5.0 + p };
    let peaks: Vec<_> = peaks_about(4.0, bands).unwrap().iter().collect();
    assert!((5.3..6.0).contains(&peaks[0].0) && (0.0..0.3).contains(&peaks[1].0));
    assert!((peaks[0].1 - 0.7).abs() < 1e-6);
    assert!(peaks_about(1.5, |p| (4.0 * p).floor()).is_none());
    assert!(peaks_about(5.6, bands).is_none());
    assert!(peaks_about(3.0, |p| (1.0 - p).powf(-2.0 / 3.0)).is_none());
}
