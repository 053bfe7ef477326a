//! The tables with a row for each pair of cases.

use rayon::prelude::*;

use super::{Cell, Table};
use crate::statistics::{RESAMPLES, mean, paired_difference};
use crate::{Report, Summary};

pub(crate) fn differences(report: &Report) -> Option<Table> {
    let mut pairs: Vec<(&Summary, &Summary)> = Vec::new();
    for focus in report.focus_by_parameter() {
        pairs.extend(
            (0..focus.len())
                .flat_map(|a| (a + 1..focus.len()).map(move |b| (a, b)))
                .map(|(a, b)| (focus[a], focus[b])),
        );
    }
    let compare = |(first, second): &(&Summary, &Summary)| {
        let partner = |run| second.rows.binary_search_by_key(&run, |row| row.run).ok();
        let both =
            first.rows.iter().filter_map(|row| Some([row.error()?, second.rows[partner(row.run)?].error()?]));
        let errors: Vec<[f64; 2]> = both.collect();
        (errors.len(), paired_difference(&errors, report.manifest.seed))
    };
    let results: Vec<_> = pairs.par_iter().map(compare).collect();
    let better = pairs.iter().zip(&results).map(|((first, second), (_, difference))| match (*difference)? {
        [_, _, upper] if upper < 0.0 => Some(report.label(first.case)),
        [_, lower, _] if lower > 0.0 => Some(report.label(second.case)),
        _ => Some("not resolved".to_owned()),
    });
    let caption = format!(
        "RMSE of A less RMSE of B over {}, on the runs in which both gave an estimate. The 95% intervals come from {RESAMPLES} bootstrap resamples of those runs, without a correction for the number of pairs.",
        report.scope(Some(report.samples))
    );
    (!pairs.is_empty()).then(|| {
        Table::new("differences", &caption)
            .column("a", "A", pairs.iter().map(|pair| report.label(pair.0.case)))
            .column("b", "B", pairs.iter().map(|pair| report.label(pair.1.case)))
            .column("parameter", "parameter", pairs.iter().map(|pair| pair.0.parameter.name.as_str()))
            .shown_if(report.manifest.parameters.len() > 1)
            .column("runs", "runs", results.iter().map(|result| result.0))
            .column("rmse_difference", "difference [95% interval]", results.iter().map(|result| result.1))
            .column("better", "better", better)
    })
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
