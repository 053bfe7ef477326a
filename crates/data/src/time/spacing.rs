//! Whether times are evenly spaced.

use super::{DAY, HOUR};

/// Steps within this share of their mean are even, whatever made them differ.
const JITTER: f64 = 0.01;
/// Rounding explains no more than this share of a step. A lost sample shows as a third or more.
const MOST_ROUNDING: f64 = 0.3;
/// Times whose digits show how they were rounded, or whose steps show the usual one.
const INSPECTED: usize = 1000;

pub(super) fn steps(times: &[f64]) -> impl Iterator<Item = f64> {
    times.windows(2).map(|pair| pair[1] - pair[0])
}

/// Of one time or more.
pub(super) fn mean_step(times: &[f64]) -> f64 {
    (times[times.len() - 1] - times[0]) / (times.len() - 1).max(1) as f64
}

/// The mean step of times whose steps are all within 1% of it.
pub fn even_step(times: &[f64]) -> Option<f64> {
    let mean = (!times.is_empty()).then(|| mean_step(times))?;
    steps(times).all(|step| mean > 0.0 && (step - mean).abs() <= JITTER * mean).then_some(mean)
}

/// The median of the first steps, if it is positive and at least half of them are near it.
pub(super) fn usual_step(times: &[f64]) -> Option<f64> {
    let mut first: Vec<f64> = steps(times).filter(|step| !step.is_nan()).take(INSPECTED).collect();
    first.sort_by(f64::total_cmp);
    let median = *first.get(first.len().checked_sub(1)? / 2)?;
    let near = first.iter().filter(|&&step| (step - median).abs() <= MOST_ROUNDING * median).count();
    (median > 0.0 && 2 * near > first.len()).then_some(median)
}

/// The samples whose step is the `usual` one and an hour more or less, with that hour and its sign.
pub(super) fn hour_jumps(times: &[f64], usual: f64) -> impl Iterator<Item = (usize, f64)> {
    let is_hour = move |excess: f64| (excess.abs() - HOUR).abs() <= MOST_ROUNDING * usual.min(HOUR);
    let jumps =
        steps(times).map(move |step| step - usual).enumerate().filter(move |&(_, excess)| is_hour(excess));
    jumps.map(|(before, excess)| (before + 1, HOUR.copysign(excess)))
}

/// The unit of the last digit, whether the times were cut to decimals, significant digits or single precision.
fn resolution(times: &[f64]) -> f64 {
    let mut most_digits = 1;
    let mut last_place = 0;
    let mut first_place = i32::MIN;
    let spread = times.iter().step_by(times.len().div_ceil(INSPECTED));
    for time in spread.chain(times.iter().rev().take(INSPECTED)) {
        let written = format!("{:e}", time.abs());
        let Some((mantissa, exponent)) = written.split_once('e') else { continue };
        let digits = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
        let place: i32 = exponent.parse().unwrap_or_default();
        most_digits = most_digits.max(digits);
        last_place = last_place.min(place + 1 - digits);
        first_place = first_place.max(place);
    }
    // Whole numbers that end in zeros were not rounded to tens.
    let printed = 10_f64.powi(last_place.max(first_place.saturating_add(1 - most_digits)).min(0));
    let is_single = times.iter().all(|&time| f64::from(time as f32) == time);
    let epsilon = if is_single { f64::from(f32::EPSILON) } else { f64::EPSILON };
    printed.max(epsilon * times.iter().fold(0.0, |largest, time| time.abs().max(largest)))
}

/// Whether times rise in equal steps, as far as their digits can show.
pub(super) fn is_even(times: &[f64]) -> bool {
    if even_step(times).is_some() {
        return true;
    }
    let mean_step = mean_step(times);
    let worst_step = steps(times).fold(0.0, |worst, step| (step - mean_step).abs().max(worst));
    // Rounding moves each time by half a unit at most, and its errors do not add up.
    let unit = resolution(times).min(MOST_ROUNDING * mean_step);
    let drift = |(sample, time): (usize, &f64)| (time - times[0] - sample as f64 * mean_step).abs();
    worst_step < unit * (1.0 - 1e-6)
        && times.iter().enumerate().map(drift).all(|drift| drift <= unit * (1.0 + 1e-6))
}

/// Months and quarters differ in length, and a series of them is even all the same.
pub(super) fn follows_calendar(seconds: &[f64]) -> bool {
    let all_within =
        |days: std::ops::RangeInclusive<f64>| steps(seconds).all(|step| days.contains(&(step / DAY).round()));
    all_within(28.0..=31.0) || all_within(89.0..=92.0)
}
