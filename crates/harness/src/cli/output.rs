//! What the commands print.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;

use serde_json::{Value as Json, json};
use ts_core::{Estimate, Record, Signature};
use ts_report::Table;

use crate::study::watch::Reason;
use crate::{Error, Layout, read_record};

/// Writes to standard output. A reader that has stopped listening is no error.
pub(super) fn print(text: impl Display) -> Result<(), Error> {
    match write!(std::io::stdout(), "{text}").and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Reads a record, and passes the reader's notices on.
pub(super) fn read_aloud(path: &Path, signature: &Signature, layout: &Layout) -> Result<Record, Error> {
    let reading = read_record(path, signature, layout)?;
    reading.notices.iter().for_each(|notice| eprintln!("note: {}: {notice}", path.display()));
    Ok(reading.record)
}

/// Six significant digits.
fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// What one estimator made of one file.
pub(super) struct Answer<'a> {
    pub(super) source: &'a Path,
    pub(super) estimator: &'a str,
    pub(super) signature: &'a Signature,
    pub(super) result: Result<Estimate, Reason>,
    pub(super) validation_rmse: Option<f64>,
    /// Warnings that are not the estimator's own.
    pub(super) remarks: Vec<Reason>,
}

impl Answer<'_> {
    fn status(&self) -> &str {
        self.result.as_ref().map_or_else(|(status, _)| *status, |_| "ok")
    }

    fn warnings(&self) -> Vec<Reason> {
        let own = self
            .result
            .iter()
            .flat_map(Estimate::warnings)
            .map(|warning| (warning.code(), warning.message(self.signature)));
        own.chain(self.remarks.iter().cloned()).collect()
    }

    /// The name of each parameter, with its estimate and the ends of its interval.
    fn parameters(&self) -> impl Iterator<Item = (&str, [Option<f64>; 3])> {
        self.signature.parameters.iter().enumerate().map(|(j, name)| {
            let estimate = self.result.as_ref().ok();
            let (lower, upper) = estimate
                .and_then(|estimate| estimate.interval(j))
                .map(|interval| (interval.lower, interval.upper))
                .unzip();
            (name.as_str(), [estimate.map(|estimate| estimate.values()[j]), lower, upper])
        })
    }

    fn json(&self) -> Json {
        let parameter = |(name, [estimate, lower, upper]): (_, [Option<f64>; 3])| {
            (name, json!({ "estimate": estimate, "lower": lower, "upper": upper }))
        };
        let warning = |(code, message): &Reason| json!({ "code": code, "message": message });
        json!({
            "source": self.source.to_string_lossy(),
            "estimator": self.estimator,
            "status": self.status(),
            "parameters": Json::from_iter(self.parameters().map(parameter)),
            "warnings": Json::from_iter(self.warnings().iter().map(warning)),
            "validation_rmse": self.validation_rmse,
            "message": self.result.as_ref().err().map(|(_, message)| message),
        })
    }
}

/// Prints a JSON line for each answer, or one table. Warnings and failures go to standard error too.
pub(super) fn print_answers(answers: &[Answer], as_json: bool) -> Result<(), Error> {
    for answer in answers {
        let failure = answer.result.as_ref().err().map(|reason| ("failed", reason.clone()));
        for (kind, (code, message)) in
            answer.warnings().into_iter().map(|warning| ("warning", warning)).chain(failure)
        {
            eprintln!("{kind}: {}, {}: {code}: {message}", answer.source.display(), answer.estimator);
        }
    }
    if as_json || answers.is_empty() {
        return answers.iter().try_for_each(|answer| print(format_args!("{}\n", answer.json())));
    }
    let rows: Vec<_> = answers
        .iter()
        .flat_map(|answer| answer.parameters().map(move |(name, values)| (answer, name, values)))
        .collect();
    let several = answers.iter().any(|answer| answer.source != answers[0].source);
    let numbers = |k: usize| rows.iter().map(move |(_, _, values)| values[k].map(rounded));
    let codes = |answer: &Answer| {
        let mut codes: Vec<_> = answer.warnings().into_iter().map(|(code, _)| code).collect();
        codes.dedup();
        (!codes.is_empty()).then(|| codes.join(" "))
    };
    let table = Table::new("", "")
        .column(
            "",
            "source",
            rows.iter().map(|(answer, ..)| several.then(|| answer.source.display().to_string())),
        )
        .column("", "estimator", rows.iter().map(|(answer, ..)| answer.estimator))
        .column("", "parameter", rows.iter().map(|(_, name, _)| *name))
        .column("", "estimate", numbers(0))
        .column("", "95% from", numbers(1))
        .column("", "to", numbers(2))
        .column("", "validation RMSE", rows.iter().map(|(answer, ..)| answer.validation_rmse.map(rounded)))
        .column("", "status", rows.iter().map(|(answer, ..)| answer.status()))
        .column("", "warnings", rows.iter().map(|(answer, ..)| codes(answer)));
    print(table)
}

/// The error for a record that gave no estimate: wrong input if the record is at fault.
pub(super) fn no_estimate((status, message): &Reason) -> Error {
    let message = format!("no estimate: {message}");
    if ["too-short", "wrong-shape", "not-positive", "non-finite"].contains(status) {
        Error::Input(message)
    } else {
        Error::Failed(message)
    }
}
