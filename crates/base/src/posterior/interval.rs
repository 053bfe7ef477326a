//! Intervals that reach a bound of the prior where the posterior is high there.
//!
//! A central interval leaves a tail at either end, and so excludes a bound even where the density is highest.

use crate::Interval;

/// A tail is dense if it is shorter than this share of the interval. It is then, on average, as dense as a normal
/// law at the end of its 95% interval,
const SHARE_OF_WIDTH: f64 = 0.11;
/// provided that it is shorter than this many times the next stretch of the same mass. That rules out a narrow
/// peak beside the bound.
const TIMES_NEXT_STRETCH: f64 = 2.0;
/// A tail with less probability is none.
const LEAST_TAIL: f64 = 1e-5;

/// The share of a tail that stays outside the interval: 0 if it is dense, and 1 from twice that length on. So the
/// interval changes continuously with the posterior.
fn excluded_share(length: f64, width: f64, next_stretch: impl Fn() -> f64) -> f64 {
    let dense = SHARE_OF_WIDTH * width;
    if length < 2.0 * dense {
        let dense = dense.min(TIMES_NEXT_STRETCH * next_stretch()).max(f64::MIN_POSITIVE);
        (length / dense - 1.0).clamp(0.0, 1.0)
    } else {
        1.0
    }
}

/// Takes a `central` interval that leaves the probability `tail` on either side. One dense tail is taken in, and
/// the other is then doubled, which keeps the interval's mass. Two dense tails are both taken in.
///
/// An end that reaches its bound is infinite, so that cutting it to the prior gives that bound exactly.
pub fn reach_bounds(
    central: Interval,
    (low, high): (f64, f64),
    tail: f64,
    quantile: impl Fn(f64) -> f64,
) -> Interval {
    let Interval { lower, upper } = central;
    let below = excluded_share(lower - low, upper - lower, || quantile(2.0 * tail) - lower);
    let above = excluded_share(high - upper, upper - lower, || upper - quantile(1.0 - 2.0 * tail));
    if below == 1.0 && above == 1.0 {
        return central;
    }
    let lower_tail = tail * below * (2.0 - above);
    let upper_tail = tail * above * (2.0 - below);
    Interval {
        lower: if lower_tail < LEAST_TAIL { f64::NEG_INFINITY } else { quantile(lower_tail) },
        upper: if upper_tail < LEAST_TAIL { f64::INFINITY } else { quantile(1.0 - upper_tail) },
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::normal;

    fn interval(bounds: (f64, f64), quantile: impl Fn(f64) -> f64) -> Interval {
        reach_bounds(Interval { lower: quantile(0.025), upper: quantile(0.975) }, bounds, 0.025, &quantile)
    }

    #[test]
    fn a_truncated_normal_law_keeps_its_mass_and_reaches_a_bound_within_two_deviations() {
        for step in 0..=40 {
            let distance = 0.1 * f64::from(step);
            let below = normal::cdf(-distance);
            let Interval { lower, upper } =
                interval((-distance, 100.0), |p| normal::quantile(below + p * (1.0 - below)));
            let mass = (normal::cdf(upper) - normal::cdf(lower.max(-distance))) / (1.0 - below);
            assert!((mass - 0.95).abs() <= LEAST_TAIL, "{mass} at {distance}");
            assert_eq!(lower.is_infinite(), distance < 2.15, "{distance}");
        }
    }

    #[test]
    fn a_flat_law_reaches_both_bounds_and_narrow_peaks_reach_none() {
        assert_eq!(interval((0.0, 1.0), |p| p), Interval { lower: f64::NEG_INFINITY, upper: f64::INFINITY });
        let peaks = |p: f64| if p < 0.5 { 0.03 + 0.01 * p } else { 0.96 + 0.01 * p };
        assert_eq!(interval((0.0, 1.0), peaks), Interval { lower: peaks(0.025), upper: peaks(0.975) });
    }
}
