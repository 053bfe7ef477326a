//! Noticing a column of uneven times that the user did not choose.

use super::columns::{Contents, Kind, Request, Role, SECONDS_A_DAY, Scale, Series};
use super::names;
use super::timestamp::with_compact_dates;

/// Steps within this share of their mean are even, whatever made them differ.
const JITTER: f64 = 0.01;
/// Rounding explains no more than this share of a step. A lost sample shows as a third or more.
const MOST_ROUNDING: f64 = 0.3;
/// This share of a clock's steps go one way. The rest may be repeats and restarts.
const ONE_WAY: f64 = 0.75;
/// A column without a name must rise over this many samples to look like time.
const FEWEST_UNNAMED: usize = 5;
/// Times whose digits show how they were rounded.
const INSPECTED: usize = 1000;
const MOST_SUSPECTS: usize = 16;

fn is_called_time(contents: &Contents, column: usize) -> bool {
    let heading = &contents.headings[column];
    heading.kind == Kind::Times || heading.names.iter().any(|name| names::is_of_time(name))
}

/// The columns that are not chosen and may be the time. There are none if the time is chosen.
pub(super) fn suspects(contents: &Contents, chosen: &[Request]) -> Vec<Request> {
    if chosen.iter().any(|request| request.role == Role::Time) {
        return Vec::new();
    }
    let is_suspect = |&column: &usize| match contents.headings[column].kind {
        Kind::Times | Kind::Index => true,
        Kind::Numbers => is_called_time(contents, column) || (column == 0 && !contents.named),
        Kind::Words | Kind::Empty | Kind::Unreadable => false,
    };
    (0..contents.headings.len())
        .filter(|&column| chosen.iter().all(|request| request.column != column))
        .filter(is_suspect)
        .take(MOST_SUSPECTS)
        .map(|column| Request { column, role: Role::Time })
        .collect()
}

fn steps(times: &[f64]) -> impl Iterator<Item = f64> {
    times.windows(2).map(|pair| pair[1] - pair[0])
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
fn is_even(times: &[f64]) -> bool {
    let mean_step = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    let worst_step = steps(times).fold(0.0, |worst, step| (step - mean_step).abs().max(worst));
    if worst_step <= JITTER * mean_step {
        return true;
    }
    // Rounding moves each time by half a unit at most, and its errors do not add up.
    let unit = resolution(times).min(MOST_ROUNDING * mean_step);
    let drift = |(sample, time): (usize, &f64)| (time - times[0] - sample as f64 * mean_step).abs();
    worst_step < unit * (1.0 - 1e-6)
        && times.iter().enumerate().map(drift).all(|drift| drift <= unit * (1.0 + 1e-6))
}

/// Months and quarters differ in length, and a series of them is even all the same.
fn follows_calendar(seconds: &[f64]) -> bool {
    let all_within = |days: std::ops::RangeInclusive<f64>| {
        steps(seconds).all(|step| days.contains(&(step / SECONDS_A_DAY as f64).round()))
    };
    all_within(28.0..=31.0) || all_within(89.0..=92.0)
}

/// How the times of a suspect depart from even steps, if they are times and do.
fn fault(contents: &Contents, column: usize, series: Series) -> Option<String> {
    let mut series = series;
    series.values.retain(|time| time.is_finite());
    let Series { values: times, scale } = with_compact_dates(series);
    let count = times.len().checked_sub(1).filter(|&count| count > 1)?;
    let rising = steps(&times).filter(|&step| step > 0.0).count();
    let falling = steps(&times).filter(|&step| step < 0.0).count();
    let is_most = |steps: usize| steps as f64 >= ONE_WAY * count as f64;

    let looks_like_time = if scale != Scale::AsWritten || is_called_time(contents, column) {
        is_most(rising) || is_most(falling) || (falling == 0 && 2 * rising > count)
    } else {
        let counts_rows =
            contents.headings[column].kind == Kind::Index && times.iter().all(|time| time.fract() == 0.0);
        rising == count && times.len() >= FEWEST_UNNAMED && !counts_rows
    };
    if !looks_like_time || is_even(&times) || (scale == Scale::Timestamps && follows_calendar(&times)) {
        return None;
    }
    if is_most(falling) {
        return Some("runs backwards".to_owned());
    }
    let rounded = |step: f64| format!("{step:.3e}").parse().unwrap_or(step);
    let shortest: f64 = rounded(steps(&times).fold(f64::INFINITY, f64::min));
    let longest: f64 = rounded(steps(&times).fold(f64::NEG_INFINITY, f64::max));
    let unit = if scale == Scale::AsWritten { "" } else { " seconds" };
    Some(format!("has uneven steps, from {shortest} to {longest}{unit}"))
}

/// The notice for a suspect that is uneven. One of another `length` than the record is not its time.
pub(super) fn judge(
    contents: &Contents,
    column: usize,
    series: Result<Series, String>,
    length: usize,
    notices: &mut Vec<String>,
) -> Option<String> {
    let series = match series {
        Ok(series) if series.values.len() == length => series,
        Err(cause) if is_called_time(contents, column) => {
            notices.push(format!("the samples are taken as evenly spaced, which cannot be checked: {cause}"));
            return None;
        }
        _ => return None,
    };
    let fault = fault(contents, column, series)?;
    let is_plain = |name: &&String| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|part| part.is_alphanumeric() || "_.".contains(part))
    };
    let option = contents.headings[column].names.first().filter(is_plain).cloned();
    Some(format!(
        "{} looks like time and {fault}, but the samples are taken as evenly spaced and in order; use --time {}",
        contents.describe(column),
        option.unwrap_or_else(|| (column + 1).to_string())
    ))
}
