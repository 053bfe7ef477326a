//! The table of failures and warnings.

use std::collections::BTreeMap;

use super::study::named;
use crate::report::Report;
use crate::results::{Case, Row};
use crate::summary::Summary;
use crate::table::Table;

/// Stands in place of an estimator's name, for what is the fault of none.
const MODEL: &str = "(the model)";
/// Characters of a run's message that are shown.
const SHOWN: usize = 240;

struct Problem<'a> {
    case: Case,
    kind: &'static str,
    code: &'a str,
    /// `None` for a warning about the whole study.
    runs: Option<usize>,
    message: String,
}

/// A problem for each status and each warning among the rows, with the message of its first run.
fn tally<'a>(case: &Case, rows: &[&'a Row]) -> Vec<Problem<'a>> {
    let mut found = BTreeMap::new();
    for row in rows {
        let warnings = row.warnings.split_whitespace().map(|code| ("warning", code));
        let failure = (row.status != "ok").then_some(("failure", row.status.as_str()));
        for (kind, code) in warnings.chain(failure) {
            let problem = found.entry((kind, code)).or_insert_with(|| {
                let message = row.message.chars().take(SHOWN).collect();
                Problem { case: case.clone(), kind, code, runs: None, message }
            });
            *problem.runs.get_or_insert(0) += 1;
        }
    }
    found.into_values().collect()
}

pub(super) fn problems(report: &Report) -> Option<Table> {
    let mut found = Vec::new();
    for warning in &report.manifest.warnings {
        found.push(Problem {
            case: Case::new(MODEL, report.samples),
            kind: "warning",
            code: &warning.code,
            runs: None,
            message: warning.message.clone(),
        });
    }
    for summary in report.one_of_each_length() {
        found.extend(tally(&Case::new(MODEL, summary.case.samples), &summary.unsimulated_rows));
    }
    for Summary { case, rows, .. } in report.of_parameter(0) {
        found.extend(tally(case, rows));
    }
    if found.is_empty() {
        return None;
    }

    let caption = format!("Failures and warnings among {}.", report.scope(None));
    let cases: Vec<&Case> = found.iter().map(|problem| &problem.case).collect();
    let messages = found.iter().map(|problem| Some(problem.message.as_str()).filter(|text| !text.is_empty()));
    let table = named(Table::new("problems", &caption), report, &cases)
        .column("kind", "kind", found.iter().map(|problem| problem.kind))
        .column("code", "code", found.iter().map(|problem| problem.code))
        .column("runs", "runs", found.iter().map(|problem| problem.runs))
        .column("first_message", "first message", messages);
    Some(table)
}
