//! Showing the answers of a fit as they arrive.
//!
//! A later answer can give an earlier one `estimators-disagree`. People are then shown its rows again. A
//! program reads one line for each estimator, so those lines are held until they can no longer change.

use super::answers::{ParameterRow, SourcedAnswer, table};
use super::output::print;
use crate::progress::say;
use crate::timeout::Reason;
use crate::{Error, Fit};

/// What has been shown of an answer.
struct ShownAnswer {
    warnings: Vec<Reason>,
    /// The number of codes on each row.
    codes: Vec<usize>,
}

impl ShownAnswer {
    fn of(sourced: SourcedAnswer) -> Self {
        let codes = sourced.rows().iter().map(|row| row.warnings.len()).collect();
        Self { warnings: sourced.answer.warnings(sourced.signature), codes }
    }
}

pub(super) struct Arrivals {
    source: String,
    as_json: bool,
    /// Whether lines of JSON wait for the end, as they do if there will be several.
    holds_lines: bool,
    shown: Vec<ShownAnswer>,
    /// Standard output that fails stops no estimator.
    failure: Option<Error>,
}

impl Arrivals {
    pub(super) fn new(source: String, as_json: bool, estimators: usize) -> Self {
        Self { source, as_json, holds_lines: as_json && estimators > 1, shown: Vec::new(), failure: None }
    }

    /// Prints the warnings that the `earlier` answers have gained, and gives the rows that have changed.
    fn amend<'a>(shown: &[ShownAnswer], earlier: &[SourcedAnswer<'a>]) -> Vec<ParameterRow<'a>> {
        let mut changed = Vec::new();
        for (shown, sourced) in shown.iter().zip(earlier) {
            let warnings = sourced.answer.warnings(sourced.signature);
            for (code, message) in warnings.iter().filter(|warning| !shown.warnings.contains(warning)) {
                sourced.print_warning(code, message);
            }
            let rows = sourced.rows().into_iter().zip(&shown.codes);
            changed.extend(rows.filter(|(row, codes)| row.warnings.len() != **codes).map(|(row, _)| row));
        }
        changed
    }

    /// Shows the last answer, and what it has changed in the others.
    pub(super) fn show(&mut self, fit: &Fit) {
        let sourced = |answer| SourcedAnswer { source: &self.source, signature: &fit.signature, answer };
        let answers: Vec<SourcedAnswer> = fit.answers.iter().map(sourced).collect();
        let Some((&last, earlier)) = answers.split_last() else { return };
        last.print_doubts();
        let changed = Self::amend(&self.shown, earlier);
        self.shown = answers.iter().copied().map(ShownAnswer::of).collect();

        let gap = if earlier.is_empty() { "" } else { "\n" };
        let mut text = format!("{gap}{}{}", table(&last.rows()), last.scores());
        if !changed.is_empty() {
            text += &format!("\nthese earlier rows now have a further warning:\n{}", table(&changed));
        }
        if self.holds_lines {
            say(text.trim_end());
        } else if let Err(error) = print(if self.as_json { last.json_line() } else { text }) {
            self.failure.get_or_insert(error);
        }
    }

    /// Prints the lines that were held.
    pub(super) fn finish(&mut self, fit: &Fit) -> Result<(), Error> {
        for answer in fit.answers.iter().filter(|_| self.holds_lines) {
            print(SourcedAnswer { source: &self.source, signature: &fit.signature, answer }.json_line())?;
        }
        self.failure.take().map_or(Ok(()), Err)
    }
}
