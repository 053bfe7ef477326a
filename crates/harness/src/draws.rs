//! Asking any estimator for draws from its posterior.

use ts_base::internal::contained;
use ts_base::{Draws, Estimate, Estimator, Prior, Purpose, Record, Stream};

/// Far from the branches that estimators take for their own work.
const BRANCH: u32 = u32::MAX;
/// For draws of derived quantities that are not those of their formulas.
const DERIVED_BRANCH: u32 = u32::MAX - 2;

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

/// The same with the prior's derived quantities after the parameters of each draw.
pub(crate) fn with_derived(
    estimator: &dyn Estimator,
    record: &Record,
    estimate: &Estimate,
    prior: &Prior,
    count: usize,
    stream: Stream,
) -> Result<Option<Draws>, String> {
    let Some(mut draws) = checked(estimator, record, estimate, count, stream)? else { return Ok(None) };
    if prior.derived().is_empty() {
        return Ok(Some(draws));
    }
    let own = contained(|| estimator.derived_draws(record, count, stream.branch(DERIVED_BRANCH)))?;
    let is_whole =
        |own: &Draws| own.len() == count && own.iter().all(|draw| draw.len() == prior.derived().len());
    match own.map_err(|failure| failure.to_string())?.filter(is_whole) {
        Some(own) => draws.iter_mut().zip(own).for_each(|(draw, derived)| draw.extend(derived)),
        None => draws.iter_mut().for_each(|draw| *draw = prior.quantities_at(draw)),
    }
    draws.iter().try_for_each(|draw| prior.check_quantities(draw)).map_err(|invalid| invalid.to_string())?;
    Ok(Some(draws))
}
