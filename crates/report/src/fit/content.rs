//! What the report of a fit is made from.

use serde_json::Value as Json;
use ts_base::{Estimate, Record, Scenario, Signature, Warning};

use crate::plot::Style;

/// The most estimators and outputs in the figures. The tables have all.
pub(super) const MOST_ESTIMATORS: usize = 12;
pub(super) const MOST_OUTPUTS: usize = 6;
/// The most characters of a name in a figure or a column's title.
const LONGEST_NAME: usize = 28;

/// A [`Warning`] in words.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FitWarning {
    /// The name by which programs know it.
    pub code: &'static str,
    /// The cause, and what to try.
    pub message: String,
    /// The positions of the parameters that it concerns; none if it concerns the whole estimate.
    pub parameters: Vec<usize>,
}

impl FitWarning {
    /// A warning in the names of `signature`, with any `evidence` for it.
    pub fn of(warning: Warning, signature: &Signature, evidence: &str) -> Self {
        Self::new(
            warning.code(),
            warning.message_with(signature, evidence),
            Vec::from_iter(warning.parameter()),
        )
    }

    /// A warning about these parameters.
    pub fn new(code: &'static str, message: String, parameters: Vec<usize>) -> Self {
        Self { code, message, parameters }
    }
}

/// What one estimator made of the record. A list of series has one for each output, or is empty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitAnswer<'a> {
    /// The estimator's name.
    pub estimator: &'a str,
    /// The estimate, if there is one.
    pub estimate: Option<&'a Estimate>,
    /// Otherwise the status, and its cause in words.
    pub failure: Option<(&'a str, &'a str)>,
    /// All that casts doubt on the estimate.
    pub warnings: Vec<FitWarning>,
    /// Draws from the posterior, if the method has one.
    pub draws: &'a [Vec<f64>],
    /// How many times the model may be simulated for the predictive band. Under 39 there is no band.
    pub simulations: usize,
    /// The simulation without noise on the record.
    pub free_run: &'a [Vec<f64>],
    /// Its error.
    pub rmse: Option<f64>,
    /// For each output, 100·(1 − ‖error‖/‖output − mean‖).
    pub fit_percent: &'a [Option<f64>],
    /// The one-step residuals, with NaN where there is none. Without them those of the free run are shown.
    pub residuals: Vec<Vec<f64>>,
    /// The log-likelihood at the estimate.
    pub log_likelihood: Option<f64>,
    /// Akaike's criterion.
    pub aic: Option<f64>,
    /// Schwarz's criterion.
    pub bic: Option<f64>,
    /// The free run on the validation record, and its RMSE.
    pub validation: Option<(&'a [Vec<f64>], f64)>,
    /// The same from that record's own starting state.
    pub own_start_validation: Option<(&'a [Vec<f64>], f64)>,
}

/// The answers to one record, from which tables, figures, a page and an appendix are made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitReport<'a> {
    /// The experiment's name.
    pub name: &'a str,
    /// The version of tsbench.
    pub version: &'a str,
    /// The seed of the fit, and of the band's simulations.
    pub seed: u64,
    /// The command that gives the same fit, if there is one.
    pub command: Option<&'a str>,
    /// The experiment, with every default filled in.
    pub settings: Json,
    /// What a reader must know of the model, as sentences.
    pub notes: Vec<String>,
    /// The times to draw the record at; its own unless set.
    pub times: Option<&'a [f64]>,
    /// The validation record.
    pub validation: Option<&'a Record>,
    /// The times to draw that at.
    pub validation_times: Option<&'a [f64]>,
    /// An answer for each estimator.
    pub answers: Vec<FitAnswer<'a>>,
    pub(super) scenario: &'a Scenario,
    pub(super) record: &'a Record,
}

/// An answer with an estimate, as the figures know it.
pub(super) struct PlottedAnswer<'a> {
    pub(super) label: String,
    pub(super) style: Style,
    pub(super) estimate: &'a Estimate,
    pub(super) answer: &'a FitAnswer<'a>,
}

/// A long name loses its middle, since names that are alike tend to differ at the end.
pub(super) fn shortened(name: &str) -> String {
    let characters: Vec<char> = name.chars().collect();
    if characters.len() <= LONGEST_NAME {
        return name.to_owned();
    }
    let start = &characters[..LONGEST_NAME / 2];
    let end = &characters[characters.len() + 1 - LONGEST_NAME / 2..];
    start.iter().chain(&['…']).chain(end).collect()
}

/// The end of a caption, if a figure shows only some of its `things`.
pub(super) fn only_first(shown: usize, all: usize, things: &str) -> String {
    if shown < all { format!(" Only the first {shown} of {all} {things} are shown.") } else { String::new() }
}

impl<'a> FitReport<'a> {
    /// A report without answers yet. `scenario` is [like](Scenario::like) `record`.
    pub fn new(name: &'a str, scenario: &'a Scenario, record: &'a Record) -> Self {
        Self {
            name,
            version: env!("CARGO_PKG_VERSION"),
            seed: 1,
            command: None,
            settings: Json::Null,
            notes: Vec::new(),
            times: record.times(),
            validation: None,
            validation_times: None,
            answers: Vec::new(),
            scenario,
            record,
        }
    }

    pub(super) fn signature(&self) -> &Signature {
        self.scenario.signature()
    }

    pub(super) fn shown_outputs(&self) -> std::ops::Range<usize> {
        0..self.record.shape().1.min(MOST_OUTPUTS)
    }

    pub(super) fn output_name(&self, output: usize) -> String {
        shortened(&self.signature().outputs[output])
    }

    /// Each keeps its colour and marker in every figure.
    pub(super) fn shown(&self) -> Vec<PlottedAnswer<'_>> {
        let numbered = self.answers.iter().enumerate();
        let shown = numbered.filter_map(|(index, answer)| {
            let estimate = answer.estimate?;
            Some(PlottedAnswer {
                label: shortened(answer.estimator),
                style: Style::of(index, 0),
                estimate,
                answer,
            })
        });
        shown.take(MOST_ESTIMATORS).collect()
    }
}
