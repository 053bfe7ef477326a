//! Times that meet a model which counts samples.

use ts_base::Invalid;

/// Steps within this share of their mean are even.
const JITTER: f64 = 0.01;

/// The step of times that are evenly spaced.
pub(crate) fn even_step(times: &[f64]) -> Option<f64> {
    let span = times.last()? - times.first()?;
    let mean = span / (times.len() - 1).max(1) as f64;
    let is_even = |pair: &[f64]| mean > 0.0 && (pair[1] - pair[0] - mean).abs() <= JITTER * mean;
    times.windows(2).all(is_even).then_some(mean)
}

/// The note with which a model that counts samples drops even times, or the error for uneven ones.
pub(crate) fn dropping_note(key: &str, times: &[f64]) -> Result<String, Invalid> {
    let allowed = "evenly spaced, since the model counts samples. Write it in continuous time, or put the \
                   samples on an even grid and leave the missing outputs empty, or leave the times out if \
                   they do not matter";
    let step = even_step(times).ok_or_else(|| Invalid::new(key, "uneven", allowed))?;
    Ok(format!("the model counts samples, so the times are not used; one sample is {step} of their units"))
}
