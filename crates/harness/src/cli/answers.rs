//! Answers as tables for people, and as lines of JSON.

use serde_json::{Value as Json, json};
use ts_base::{Estimate, Interval, Mixing, Signature};
use ts_report::{Table, supported_digits};

use crate::Answer;
use crate::progress::say;

/// Four significant digits.
fn rounded(value: f64) -> String {
    let exact = format!("{value:.3e}");
    match exact.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        Some(exponent @ -4..7) => format!("{value:.*}", (3 - exponent).max(0) as usize),
        _ => exact,
    }
}

/// One decimal, unless the number is huge.
fn tenths(value: f64) -> String {
    if value.abs() < 1e12 { format!("{value:.1}") } else { rounded(value) }
}

/// An unstable free run has a fit of many digits.
fn percentage(value: f64) -> String {
    if value > -1e4 { tenths(value) } else { format!("{value:.1e}") }
}

/// An answer, with the files that it is about and the names of its parameters.
#[derive(Clone, Copy)]
pub(super) struct SourcedAnswer<'a> {
    pub(super) source: &'a str,
    pub(super) signature: &'a Signature,
    pub(super) answer: &'a Answer,
}

/// What an answer says of one parameter.
pub(super) struct ParameterRow<'a> {
    of: SourcedAnswer<'a>,
    parameter: &'a str,
    estimate: Option<f64>,
    interval: Option<Interval>,
    mixing: Option<Mixing>,
    /// The codes of the warnings about this parameter, and about the whole estimate.
    pub(super) warnings: Vec<&'static str>,
}

impl ParameterRow<'_> {
    fn shown(&self, number: Option<f64>) -> Option<String> {
        number.map(|number| supported_digits(number, self.interval))
    }
}

impl<'a> SourcedAnswer<'a> {
    pub(super) fn rows(self) -> Vec<ParameterRow<'a>> {
        let estimate: Option<&Estimate> = self.answer.result.as_ref().ok();
        let warnings = self.answer.placed_warnings(self.signature);
        let row = |(at, parameter): (usize, &'a str)| {
            let mut codes = Vec::new();
            for warning in &warnings {
                let applies = warning.parameters.is_empty() || warning.parameters.contains(&at);
                if applies && !codes.contains(&warning.code) {
                    codes.push(warning.code);
                }
            }
            ParameterRow {
                of: self,
                parameter,
                estimate: estimate.and_then(|estimate| estimate.quantity(at)),
                interval: estimate.and_then(|estimate| estimate.interval(at)),
                mixing: estimate.and_then(|estimate| estimate.mixing().get(at).copied()),
                warnings: codes,
            }
        };
        self.signature.quantities().into_iter().enumerate().map(row).collect()
    }

    pub(super) fn json_line(self) -> String {
        let mut line = json!({ "source": self.source });
        if let (Json::Object(line), Json::Object(fields)) = (&mut line, self.answer.json(self.signature)) {
            line.extend(fields);
        }
        format!("{line}\n")
    }

    /// How well the estimate explains the records, as lines to go under its table.
    pub(super) fn scores(self) -> String {
        let Self { signature, answer, .. } = self;
        let mut lines = String::new();
        if let Some(rmse) = answer.estimation_rmse {
            lines += &format!("free run on the record: RMSE {}", rounded(rmse));
            for (output, percent) in signature.outputs.iter().zip(&answer.fit_percent) {
                let name = output.replace(char::is_control, " ");
                let of = if signature.outputs.len() > 1 { format!(" of {name}") } else { String::new() };
                lines.extend(percent.map(|percent| format!(", fit{of} {}%", percentage(percent))));
            }
            lines += "\n";
        }
        if let (Some(value), Some(aic), Some(bic)) = (answer.log_likelihood, answer.aic, answer.bic) {
            let kind = if answer.likelihood_is_exact == Some(false) { "approximate " } else { "" };
            lines += &format!(
                "{kind}log-likelihood {}, AIC {}, BIC {}\n",
                tenths(value),
                tenths(aic),
                tenths(bic)
            );
        }
        if let Some(rmse) = answer.validation_rmse_own_start {
            lines += &format!("validation RMSE from that record's own start: {}\n", rounded(rmse));
        }
        lines
    }

    pub(super) fn print_warning(self, code: &str, message: &str) {
        say(format_args!("warning: {}, {}: {code}: {message}", self.source, self.answer.estimator));
    }

    /// Its warnings or its failure, on standard error.
    pub(super) fn print_doubts(self) {
        for (code, message) in self.answer.warnings(self.signature) {
            self.print_warning(code, &message);
        }
        if let Err((status, message)) = &self.answer.result {
            say(format_args!("failed: {}, {}: {status}: {message}", self.source, self.answer.estimator));
        }
    }
}

pub(super) fn table(rows: &[ParameterRow]) -> Table {
    let several = rows.iter().any(|row| row.of.source != rows[0].of.source);
    let mixings = || rows.iter().map(|row| row.mixing);
    Table::new("", "")
        .column("", "source", rows.iter().map(|row| several.then_some(row.of.source)))
        .column("", "estimator", rows.iter().map(|row| row.of.answer.estimator.as_str()))
        .column("", "parameter", rows.iter().map(|row| row.parameter))
        .column("", "estimate", rows.iter().map(|row| row.shown(row.estimate)))
        .column("", "95% from", rows.iter().map(|row| row.shown(row.interval.map(|interval| interval.lower))))
        .column("", "to", rows.iter().map(|row| row.shown(row.interval.map(|interval| interval.upper))))
        .column("", "R-hat", mixings().map(|mixing| mixing.map(|mixing| format!("{:.3}", mixing.r_hat))))
        .column("", "effective size", mixings().map(|mixing| Some(format!("{:.0}", mixing?.effective_size))))
        .column("", "validation RMSE", rows.iter().map(|row| row.of.answer.validation_rmse.map(rounded)))
        .column("", "status", rows.iter().map(|row| row.of.answer.status()))
        .column(
            "",
            "warnings",
            rows.iter().map(|row| (!row.warnings.is_empty()).then(|| row.warnings.join(" "))),
        )
}

/// A table whose widths are fixed beforehand, so that the rows of each record can be printed as they come.
pub(super) struct RunningTable {
    source_width: usize,
    parameter_width: usize,
}

impl RunningTable {
    pub(super) fn new(sources: &[String], signature: &Signature) -> Self {
        fn width<'a>(title: &'a str, cells: impl Iterator<Item = &'a str>) -> usize {
            cells.chain([title]).map(|cell| cell.chars().count()).max().unwrap_or_default()
        }
        Self {
            source_width: width("source", sources.iter().map(String::as_str)),
            parameter_width: width("parameter", signature.quantities().into_iter()),
        }
    }

    fn line(&self, cells: [&str; 8], estimator_width: usize) -> String {
        let Self { source_width, parameter_width } = self;
        let [source, estimator, parameter, estimate, from, to, status, warnings] =
            cells.map(|cell| cell.replace(char::is_control, " "));
        let line = format!(
            "{source:source_width$}  {estimator:estimator_width$}  {parameter:parameter_width$}  {estimate:>10}  \
             {from:>10}  {to:>10}  {status:6}  {warnings}"
        );
        format!("{}\n", line.trim_end())
    }

    /// The rows of an answer, under the titles if it is the first.
    pub(super) fn lines(&self, sourced: SourcedAnswer, is_first: bool) -> String {
        let SourcedAnswer { source, answer, .. } = sourced;
        let titles = ["source", "estimator", "parameter", "estimate", "95% from", "to", "status", "warnings"];
        let width = answer.estimator.chars().count().max(titles[1].len());
        let mut lines = if is_first { self.line(titles, width) } else { String::new() };
        for row in sourced.rows() {
            let numbers =
                [row.estimate, row.interval.map(|ends| ends.lower), row.interval.map(|ends| ends.upper)];
            let [estimate, from, to] =
                &numbers.map(|number| row.shown(number).unwrap_or_else(|| "–".to_owned()));
            let warnings = &row.warnings.join(" ");
            lines += &self.line(
                [source, &answer.estimator, row.parameter, estimate, from, to, answer.status(), warnings],
                width,
            );
        }
        lines
    }
}
