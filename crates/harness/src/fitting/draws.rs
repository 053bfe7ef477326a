//! Draws from the posteriors of measured records, and their file.

use std::path::Path;

use sha2::{Digest, Sha256};
use ts_base::{Estimator, Prior, Record, Signature, Warning};

use super::answer::Answer;
use crate::folder::write_file;
use crate::{Error, draws, frames};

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

fn why_no_draws(answer: &Answer) -> &'static str {
    if answer.result.is_err() {
        "there is no estimate"
    } else if answer.has_finding(Warning::DrawsFailed) {
        "its draws failed"
    } else {
        "the method gives no posterior"
    }
}

/// Writes the draws of labelled answers atomically: as Parquet if the file's name ends in .parquet, and
/// otherwise as CSV. With a `heading`, a first column of that name has the labels. Each answer without
/// draws is named to `notify`.
pub fn write_draws(
    path: &Path,
    signature: &Signature,
    heading: Option<&str>,
    answers: &[(&str, &Answer)],
    notify: &dyn Fn(&str),
) -> Result<(), Error> {
    let mut rows: Vec<(&str, &[f64])> = Vec::new();
    for &(label, answer) in answers {
        match &answer.draws {
            Some(draws) => rows.extend(draws.iter().map(|draw| (label, draw.as_slice()))),
            None => {
                notify(&format!("note: {} has no draws of {label}: {}", path.display(), why_no_draws(answer)))
            }
        }
    }
    let names = signature.quantities();
    if let Some((label, _)) = rows.iter().find(|(_, draw)| draw.len() != names.len()) {
        return Err(Error::Input(format!("the draws of {label} are of other parameters")));
    }
    let bytes = frames::of_draws(&rows, heading, &names).and_then(|frame| frames::for_file(frame, path));
    write_file(path, &bytes.map_err(|error| Error::writing(path, error))?)
}
