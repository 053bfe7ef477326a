//! The page and the appendix of a fit.

use ts_base::Mark;

use super::content::{FitReport, MOST_ESTIMATORS, MOST_OUTPUTS, only_first};
use crate::appendix;
use crate::error::Error;
use crate::escape::xml;
use crate::html::{self, FAILURES, FIGURES, TABLES, banner, figure_sections, table_section};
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
        let failure = answer.failure.map(|(status, cause)| ("Failure", status, cause));
        let warnings =
            answer.warnings.iter().map(|warning| ("Warning", warning.code, warning.message.as_str()));
        for (kind, code, message) in failure.into_iter().chain(warnings) {
            let heading = format!("{kind} of {} ({code}):", answer.estimator);
            found.push((heading, format!("{}.", message.trim_end_matches('.'))));
        }
    }
    found
}

pub(super) fn page(report: &FitReport, figures: &[Figure], tables: &[Table]) -> Result<String, Error> {
    let mut opening = format!("<p>{}</p>\n", xml(&introduction(report)));
    if let Some(command) = report.command {
        opening += &format!("<p>To reproduce it:</p>\n<pre>{}</pre>\n", xml(command));
    }
    let banners: String =
        problems(report).iter().map(|(heading, message)| banner(heading, message)).collect();
    let sections = [
        (TABLES, tables.iter().map(table_section).collect()),
        (FAILURES, if banners.is_empty() { format!("<p>{NO_PROBLEMS}</p>") } else { banners }),
        (FIGURES, figure_sections(figures)?),
    ];
    Ok(html::page(report.name, &opening, sections, ("The model and the estimators", &report.settings)))
}

pub(super) fn appendix(report: &FitReport, figures: &[Figure], tables: &[Table]) -> String {
    let paragraph = |(heading, message): &(String, String)| {
        format!("\\smallskip\\noindent\\textbf{{{}}} {}\n\n", breakable(heading), breakable(message))
    };
    let paragraphs: String = problems(report).iter().map(paragraph).collect();
    let problems = if paragraphs.is_empty() { format!("{NO_PROBLEMS}\n\n") } else { paragraphs };
    let opening = format!("{}\n\n{problems}", breakable(&introduction(report)));
    appendix::document(report.name, &opening, figures, tables)
}
