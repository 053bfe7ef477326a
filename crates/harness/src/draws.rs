//! Asking any estimator for draws from its posterior.

use ts_core::{Draws, Estimate, Estimator, Purpose, Record, Stream};

use crate::error::contained;

/// Far from the branches that estimators take for their own work.
const BRANCH: u32 = u32::MAX;

/// The stream for the draws of one record.
pub(crate) fn stream(seed: u64, record: u64) -> Stream {
    Stream::new(seed, Purpose::Estimation, record).branch(BRANCH)
}

/// `count` finite draws, or why there are none; `None` from a method without a posterior.
pub(crate) fn checked(
    estimator: &dyn Estimator,
    record: &Record,
    estimate: &Estimate,
    count: usize,
    stream: Stream,
) -> Result<Option<Draws>, String> {
    let outcome = contained(|| estimator.draws(record, estimate, count, stream))?;
    let Some(draws) = outcome.map_err(|failure| failure.to_string())? else { return Ok(None) };
    let is_sound =
        |draw: &Vec<f64>| draw.len() == estimate.values().len() && draw.iter().all(|value| value.is_finite());
    if draws.len() != count || !draws.iter().all(is_sound) {
        return Err(format!(
            "the estimator did not give {count} draws with a finite value for each parameter"
        ));
    }
    Ok(Some(draws))
}
