//! The coverage of joint regions.

use ts_base::LEVELS;

use super::study::{named, percent};
use crate::report::Report;
use crate::results::Case;
use crate::summary::{Summary, joint_coverage};
use crate::table::Table;

fn without_draws(summary: &Summary) -> usize {
    summary.rows.iter().filter(|row| row.joint_rank.is_none()).count()
}

/// Of one parameter, the intervals say it all.
pub(crate) fn regions(report: &Report) -> Option<Table> {
    let summaries: Vec<&Summary> =
        report.of_parameter(0).filter(|summary| summary.joint_coverage.is_some()).collect();
    let parameters = report.manifest.parameters.iter().filter(|parameter| parameter.formula.is_none());
    if summaries.is_empty() || parameters.count() == 1 {
        return None;
    }
    let caption = format!(
        "The percentage of runs in which the ellipsoid that holds a share of the posterior's draws contains the truth of all parameters, over {}. A run without draws counts as not covered.",
        report.scope(None)
    );
    let cases: Vec<&Case> = summaries.iter().map(|summary| summary.case).collect();
    let mut table = named(Table::new("regions", &caption), report, &cases);
    for level in LEVELS {
        let nominal = (100.0 * level).round();
        let covered = summaries.iter().map(|summary| percent(joint_coverage(&summary.rows, level)));
        table = table.column(&format!("joint_{nominal}_percent"), &format!("{nominal}% region"), covered);
    }
    Some(table.column("without_draws", "no draws", summaries.iter().map(|summary| without_draws(summary))))
}
