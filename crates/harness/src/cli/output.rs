//! What the commands print.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;

use serde_json::{Value as Json, json};
use ts_core::{Estimate, Mixing, Signature, Warning};
use ts_report::Table;

use crate::watch::Reason;
use crate::{Answer, Error, Layout, Reading, read_record};

/// Writes to standard output. A reader that has stopped listening is no error.
pub(super) fn print(text: impl Display) -> Result<(), Error> {
    match write!(std::io::stdout(), "{text}").and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line of progress, or a note, to standard error.
pub(super) fn notify(line: &str) {
    eprintln!("{line}");
}

/// Reads a record, and passes the reader's notices on.
pub(super) fn read_aloud(path: &Path, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    let reading = read_record(path, signature, layout)?;
    reading.notices.iter().for_each(|notice| eprintln!("note: {}: {notice}", path.display()));
    Ok(reading)
}

/// Six significant digits.
fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// An answer, with the files that it is about and the names of its parameters.
pub(super) struct Sourced<'a> {
    pub(super) source: String,
    pub(super) signature: &'a Signature,
    pub(super) answer: Answer,
}

/// What an answer says of one parameter.
struct Row<'a> {
    of: &'a Sourced<'a>,
    parameter: &'a str,
    estimate: Option<f64>,
    lower: Option<f64>,
    upper: Option<f64>,
    mixing: Option<Mixing>,
}

impl Row<'_> {
    fn r_hat(&self) -> Option<f64> {
        self.mixing.map(|mixing| mixing.r_hat)
    }

    fn effective_size(&self) -> Option<f64> {
        self.mixing.map(|mixing| mixing.effective_size)
    }

    fn json(&self) -> Json {
        let mut json = json!({ "estimate": self.estimate, "lower": self.lower, "upper": self.upper });
        if let Some(mixing) = self.mixing {
            json["r_hat"] = json!(mixing.r_hat);
            json["effective_size"] = json!(mixing.effective_size);
        }
        json
    }
}

impl Sourced<'_> {
    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let estimate = self.answer.result.as_ref().ok();
        self.signature.parameters.iter().enumerate().map(move |(j, parameter)| {
            let interval = estimate.and_then(|estimate| estimate.interval(j));
            Row {
                of: self,
                parameter,
                estimate: estimate.map(|estimate| estimate.values()[j]),
                lower: interval.map(|interval| interval.lower),
                upper: interval.map(|interval| interval.upper),
                mixing: estimate.and_then(|estimate| estimate.mixing().get(j).copied()),
            }
        })
    }

    fn warning_codes(&self) -> Option<String> {
        let mut codes: Vec<_> =
            self.answer.warnings(self.signature).into_iter().map(|(code, _)| code).collect();
        codes.dedup();
        (!codes.is_empty()).then(|| codes.join(" "))
    }

    /// The estimate's own warnings come first, and `several-modes` has its peaks.
    fn warnings_json(&self) -> Vec<Json> {
        let warning = |(code, message): Reason| json!({ "code": code, "message": message });
        let mut warnings: Vec<Json> = self.answer.warnings(self.signature).into_iter().map(warning).collect();
        for (json, warning) in warnings.iter_mut().zip(self.answer.result.iter().flat_map(Estimate::warnings))
        {
            if let Warning::SeveralModes { parameter, peaks } = warning {
                json["parameter"] = json!(self.signature.parameters.get(*parameter));
                json["peaks"] =
                    peaks.iter().map(|(value, share)| json!({ "value": value, "share": share })).collect();
            }
        }
        warnings
    }

    fn json(&self) -> Json {
        let parameter = |row: Row| (row.parameter.to_owned(), row.json());
        json!({
            "source": self.source,
            "estimator": self.answer.estimator,
            "status": self.answer.status(),
            "parameters": Json::from_iter(self.rows().map(parameter)),
            "warnings": self.warnings_json(),
            "validation_rmse": self.answer.validation_rmse,
            "message": self.answer.result.as_ref().err().map(|(_, message)| message),
        })
    }

    fn print_doubts(&self) {
        let Self { source, signature, answer } = self;
        for (code, message) in answer.warnings(signature) {
            eprintln!("warning: {source}, {}: {code}: {message}", answer.estimator);
        }
        if let Err((status, message)) = &answer.result {
            eprintln!("failed: {source}, {}: {status}: {message}", answer.estimator);
        }
    }
}

/// Prints a JSON line for each answer, or one table. Warnings and failures go to standard error too.
pub(super) fn print_answers(answers: &[Sourced], as_json: bool) -> Result<(), Error> {
    answers.iter().for_each(Sourced::print_doubts);
    if as_json || answers.is_empty() {
        return answers.iter().try_for_each(|answer| print(format_args!("{}\n", answer.json())));
    }
    let rows: Vec<Row> = answers.iter().flat_map(Sourced::rows).collect();
    let several = answers.iter().any(|answer| answer.source != answers[0].source);
    let table = Table::new("", "")
        .column("", "source", rows.iter().map(|row| several.then(|| row.of.source.clone())))
        .column("", "estimator", rows.iter().map(|row| row.of.answer.estimator.as_str()))
        .column("", "parameter", rows.iter().map(|row| row.parameter))
        .column("", "estimate", rows.iter().map(|row| row.estimate.map(rounded)))
        .column("", "95% from", rows.iter().map(|row| row.lower.map(rounded)))
        .column("", "to", rows.iter().map(|row| row.upper.map(rounded)))
        .column("", "R-hat", rows.iter().map(|row| row.r_hat().map(|value| format!("{value:.3}"))))
        .column(
            "",
            "effective size",
            rows.iter().map(|row| row.effective_size().map(|size| format!("{size:.0}"))),
        )
        .column("", "validation RMSE", rows.iter().map(|row| row.of.answer.validation_rmse.map(rounded)))
        .column("", "status", rows.iter().map(|row| row.of.answer.status()))
        .column("", "warnings", rows.iter().map(|row| row.of.warning_codes()));
    print(table)
}

/// The error for a record that gave no estimate: wrong input if the record is at fault.
pub(super) fn no_estimate((status, message): &Reason) -> Error {
    let message = format!("no estimate: {message}");
    if ["too-short", "wrong-shape", "not-positive", "non-finite", "unsupported-record"].contains(status) {
        Error::Input(message)
    } else {
        Error::Failed(message)
    }
}
