//! What each figure shows.

mod comparison;
mod error_by_time;
mod free_run;
mod parts;
mod ranks;
mod theory;

pub(crate) use free_run::FREE_RUN;
pub use free_run::free_run_files;

use crate::plot::Figure;
use crate::report::Report;

/// The figures that the study has the data for.
pub(crate) fn of_study(report: &Report) -> Vec<Figure> {
    let parameters = || 0..report.manifest.parameters.len();
    let figures = (parameters().map(|parameter| comparison::estimates(report, parameter)))
        .chain([theory::consistency(report)])
        .chain(parameters().map(|parameter| theory::normality(report, parameter)))
        .chain([
            comparison::times(report),
            error_by_time::figure(report),
            comparison::error_by_truth(report),
            theory::coverage(report),
            ranks::figure(report),
        ]);
    figures.flatten().collect()
}
