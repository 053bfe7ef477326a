//! The tables with a row for each pair of cases.

use rayon::prelude::*;

use crate::report::Report;
use crate::results::Row;
use crate::statistics::{RESAMPLES, mean, paired_difference};
use crate::summary::Summary;
use crate::table::{Cell, Table};

/// Two cases on one parameter.
struct Pair<'a> {
    first: &'a Summary<'a>,
    second: &'a Summary<'a>,
}

/// The first RMSE less the second, and what follows from it.
#[derive(Default)]
struct Comparison {
    runs: usize,
    /// With the ends of its interval.
    difference: Option<[f64; 3]>,
    better: Option<String>,
}

impl Pair<'_> {
    /// Over the runs in which both have an `error`.
    fn compare(&self, report: &Report, error: fn(&Row) -> Option<f64>) -> Comparison {
        let both = |row: &&Row| {
            let partner = self.second.rows.binary_search_by_key(&row.run, |other| other.run).ok()?;
            Some([error(row)?, error(self.second.rows[partner])?])
        };
        let errors: Vec<[f64; 2]> = self.first.rows.iter().filter_map(both).collect();
        let difference = paired_difference(&errors, report.manifest.seed);
        let better = difference.map(|[_, lower, upper]| match (lower > 0.0, upper < 0.0) {
            (_, true) => report.label(self.first.case),
            (true, _) => report.label(self.second.case),
            _ => "not resolved".to_owned(),
        });
        Comparison { runs: errors.len(), difference, better }
    }

    fn compare_logarithms(&self, report: &Report) -> Comparison {
        match self.first.log_rmse.and(self.second.log_rmse) {
            Some(_) => self.compare(report, Row::log_error),
            None => Comparison::default(),
        }
    }
}

pub(crate) fn differences(report: &Report) -> Option<Table> {
    let mut pairs = Vec::new();
    for focus in report.focus_by_parameter() {
        for (index, first) in focus.iter().enumerate() {
            pairs.extend(focus[index + 1..].iter().map(|second| Pair { first, second }));
        }
    }
    if pairs.is_empty() {
        return None;
    }
    let plain: Vec<_> = pairs.par_iter().map(|pair| pair.compare(report, Row::error)).collect();
    let logarithmic: Vec<_> = pairs.par_iter().map(|pair| pair.compare_logarithms(report)).collect();

    let mut caption = format!(
        "RMSE of A less RMSE of B over {}, on the runs in which both gave an estimate. The 95% intervals come from {RESAMPLES} bootstrap resamples of those runs, without a correction for the number of pairs.",
        report.scope(Some(report.samples))
    );
    if logarithmic.iter().any(|found| found.difference.is_some()) {
        caption += " For a parameter on a logarithmic scale, read the columns of ln.";
    }
    let table = Table::new("differences", &caption)
        .column("a", "A", pairs.iter().map(|pair| report.label(pair.first.case)))
        .column("b", "B", pairs.iter().map(|pair| report.label(pair.second.case)))
        .column("parameter", "parameter", pairs.iter().map(|pair| pair.first.parameter.name.as_str()))
        .shown_if(report.manifest.parameters.len() > 1)
        .column("runs", "runs", plain.iter().map(|found| found.runs))
        .column("rmse_difference", "difference [95% interval]", plain.iter().map(|found| found.difference))
        .column("better", "better", plain.iter().map(|found| found.better.clone()))
        .column("log_rmse_difference", "difference of ln", logarithmic.iter().map(|found| found.difference))
        .column("log_better", "better in ln", logarithmic.iter().map(|found| found.better.clone()));
    Some(table)
}

pub(crate) fn break_even(report: &Report) -> Option<Table> {
    let focus = report.focus(0);
    let timed = || focus.iter().filter_map(|summary| Some((summary.case, mean(&summary.times())?.value)));
    let mut rows = Vec::new();
    for (case, own) in timed() {
        let Some(training) = &case.training else { continue };
        let rivals = timed().filter(|(rival, _)| rival.training.is_none());
        rows.extend(rivals.map(|(rival, time)| (case, rival, training.core_seconds, time - own)));
    }
    let records = |&(_, _, cost, saved): &(_, _, f64, f64)| {
        if saved > 0.0 { Cell::Number((cost / saved).ceil()) } else { "never".into() }
    };
    let caption = format!(
        "Records of {} samples after which training has paid for itself: its elapsed time multiplied by its threads, over the mean time saved on each record.",
        report.samples
    );
    (!rows.is_empty()).then(|| {
        Table::new("break-even", &caption)
            .column("estimator", "estimator", rows.iter().map(|row| report.label(row.0)))
            .column("rival", "rival", rows.iter().map(|row| report.label(row.1)))
            .column("training_core_seconds", "training (core-s)", rows.iter().map(|row| row.2))
            .column("saved_us", "saved (µs)", rows.iter().map(|row| row.3 * 1e6))
            .column("records", "records", rows.iter().map(records))
    })
}
