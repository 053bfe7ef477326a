//! Draws from the posteriors of measured records.

use sha2::{Digest, Sha256};
use ts_base::{Estimator, Prior, Record, Warning};

use super::answer::Answer;
use crate::draws;

/// The draws from each posterior that a report shows.
const SHOWN_DRAWS: usize = 1000;

/// Different records get independent draws by it, and a record gets the same wherever it stands.
fn number_of(record: &Record) -> u64 {
    let mut hasher = Sha256::new();
    for value in record.inputs().chain(record.outputs()).flatten().filter(|value| !value.is_nan()) {
        hasher.update(value.to_le_bytes());
    }
    let digest = hasher.finalize();
    u64::from_le_bytes(std::array::from_fn(|byte| digest[byte]))
}

/// Gives an answer its draws, or a warning that says why there are none.
pub(super) fn add_draws(
    answer: &mut Answer,
    estimator: &dyn Estimator,
    record: &Record,
    prior: &Prior,
    count: usize,
    seed: u64,
) {
    let Ok(estimate) = &answer.result else { return };
    match draws::with_derived(
        estimator,
        record,
        estimate,
        prior,
        count,
        draws::stream(seed, number_of(record)),
    ) {
        Ok(draws) => answer.draws = draws,
        Err(cause) => answer.findings.push((Warning::DrawsFailed, cause)),
    }
}

/// Keeps draws for a report, which are the same whether or not others were asked for.
pub(super) fn keep_shown_draws(answer: &mut Answer, estimator: &dyn Estimator, record: &Record, seed: u64) {
    let Ok(estimate) = &answer.result else { return };
    let found = draws::checked(estimator, record, estimate, SHOWN_DRAWS, draws::stream(seed, 0));
    answer.shown_draws = found.ok().flatten().unwrap_or_default();
}
