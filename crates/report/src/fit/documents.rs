//! The page and the appendix of a fit.

use rayon::prelude::*;
use ts_base::Mark;

use super::content::{FitReport, MOST_ESTIMATORS, MOST_OUTPUTS, only_first};
use crate::appendix::{PREAMBLE, figure_float, table_floats};
use crate::error::Error;
use crate::escape::xml;
use crate::html::{figure_section, table_section};
use crate::plot::Figure;
use crate::table::{Table, breakable};

const NO_PROBLEMS: &str = "No estimator failed, and none raised a warning.";

/// What was fitted, and what a reader must know of it.
fn introduction(report: &FitReport) -> String {
    let record = report.record;
    let mut text = format!("A fit by tsbench {} with the seed {}, to ", report.version, report.seed);
    text += &match record.spans().len() {
        1 => format!("a record of {} samples.", record.samples()),
        parts => format!("{parts} records of {} samples in all.", record.samples()),
    };
    for (mark, name) in [(Mark::Missing, "Missing"), (Mark::Censored, "Censored")] {
        let of_output = |output| (0..record.samples()).filter(|&at| record.mark(output, at) == mark).count();
        let count: usize = (0..record.shape().1).map(of_output).sum();
        if count > 0 {
            text += &format!(" {name} values: {count}.");
        }
    }
    let estimates = report.answers.iter().filter(|answer| answer.estimate.is_some()).count();
    text += &only_first(MOST_ESTIMATORS, estimates, "estimators");
    text += &only_first(MOST_OUTPUTS, record.shape().1, "outputs");
    report.notes.iter().fold(text.replace("are shown", "are in the figures"), |text, note| text + " " + note)
}

/// A heading and a message for each failure and warning.
fn problems(report: &FitReport) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for answer in &report.answers {
        let problem = |kind: &str, code: &str, message: &str| {
            (
                format!("{kind} of {} ({code}):", answer.estimator),
                format!("{}.", message.trim_end_matches('.')),
            )
        };
        found.extend(answer.failure.map(|(status, cause)| problem("Failure", status, cause)));
        found
            .extend(answer.warnings.iter().map(|warning| problem("Warning", warning.code, &warning.message)));
    }
    found
}

pub(super) fn page(report: &FitReport, figures: &[Figure], tables: &[Table]) -> Result<String, Error> {
    let banner = |(heading, message): &(String, String)| {
        format!("<p class=\"warning\"><strong>{}</strong> {}</p>\n", xml(heading), xml(message))
    };
    let banners: String = problems(report).iter().map(banner).collect();
    let command = |command| format!("<p>To reproduce it:</p>\n<pre>{}</pre>\n", xml(command));
    Ok(format!(
        include_str!("../page/fit.html"),
        name = xml(report.name),
        style = include_str!("../page/style.css"),
        script = include_str!("../page/sort.js"),
        introduction = xml(&introduction(report)),
        command = report.command.map(command).unwrap_or_default(),
        tables = tables.iter().map(table_section).collect::<String>(),
        problems = if banners.is_empty() { format!("<p>{NO_PROBLEMS}</p>") } else { banners },
        figures = figures.par_iter().map(figure_section).collect::<Result<String, _>>()?,
        settings = xml(&format!("{:#}", report.settings)),
    ))
}

pub(super) fn appendix(report: &FitReport, figures: &[Figure], tables: &[Table]) -> String {
    let paragraph = |(heading, message): &(String, String)| {
        format!("\\smallskip\\noindent\\textbf{{{}}} {}\n\n", breakable(heading), breakable(message))
    };
    let paragraphs: String = problems(report).iter().map(paragraph).collect();
    format!(
        "{PREAMBLE}\\section{{{}}}\n\n{}\n\n{}{}{}\\end{{document}}\n",
        breakable(report.name),
        breakable(&introduction(report)),
        if paragraphs.is_empty() { format!("{NO_PROBLEMS}\n\n") } else { paragraphs },
        tables.iter().map(table_floats).collect::<String>(),
        figures.iter().map(figure_float).collect::<String>(),
    )
}
