//! The statistics of one case on one parameter.

use rayon::prelude::*;
use ts_base::internal::USUAL_LEVEL;

use crate::results::{Case, Parameter, Row};
use crate::statistics::{Measured, mean, median, quantile, root_mean_square, share, sorted, variance};
use crate::worst::Runs;

/// The statistics of one case on one parameter. Those of the error are over the runs that gave an
/// estimate; a run without an interval counts as not covered. A record that could not be simulated
/// counts in `runs` and `not_simulated` alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary<'a> {
    /// The estimator and its point in the sweeps.
    pub case: &'a Case,
    /// The parameter.
    pub parameter: &'a Parameter,
    /// The number of runs.
    pub runs: usize,
    /// Runs whose record could not be simulated.
    pub not_simulated: usize,
    /// Runs in which the estimator had a record, and gave no estimate.
    pub failures: usize,
    /// Runs with a warning.
    pub warned: usize,
    /// The root mean squared error.
    pub rmse: Option<Measured>,
    /// The same of the logarithm, if the parameter's scale is logarithmic and every estimate is positive.
    pub log_rmse: Option<Measured>,
    /// The mean squared error in the region of the prior where it is largest. It needs a truth that is drawn, and
    /// about a hundred runs.
    pub worst_risk: Option<Measured>,
    /// The same of the logarithm, where there is a `log_rmse`.
    pub worst_log_risk: Option<Measured>,
    /// The mean error.
    pub bias: Option<Measured>,
    /// The variance of the error.
    pub variance: Option<Measured>,
    /// The median absolute error.
    pub median_error: Option<Measured>,
    /// The share of gross errors.
    pub gross_share: Option<Measured>,
    /// The mean Cramér–Rao bound.
    pub bound: Option<f64>,
    /// The mean predicted variance.
    pub predicted_variance: Option<f64>,
    /// The share of 95% intervals that contain the truth.
    pub coverage: Option<Measured>,
    /// The least such share among the fifths of the runs, ordered by their truth.
    pub least_coverage: Option<Measured>,
    /// That share among the twentieth of the runs with the lowest truths, which lie next to the prior's bound.
    pub low_end_coverage: Option<Measured>,
    /// The same among those with the highest truths.
    pub high_end_coverage: Option<Measured>,
    /// The share of the posterior's 95% ellipsoids that contain the truth of all parameters.
    pub joint_coverage: Option<Measured>,
    /// The mean width of the 95% intervals.
    pub width: Option<Measured>,
    /// The quartiles of the time of one estimate, failed ones included.
    pub seconds: Option<[f64; 3]>,
    /// The runs that had a record, in order.
    pub(crate) rows: Vec<&'a Row>,
    pub(crate) unsimulated_rows: Vec<&'a Row>,
    /// The quantities that bound the region of the worst risk, each with its range there.
    pub(crate) worst_place: Vec<(&'a str, f64, f64)>,
}

pub(crate) fn coverage(rows: &[&Row], level: usize) -> Option<Measured> {
    let covered = rows.iter().filter(|row| row.covered[level] == Some(true)).count();
    share(covered, rows.len()).filter(|_| rows.iter().any(|row| row.covered[level].is_some()))
}

/// At a nominal level between 0 and 1.
pub(crate) fn joint_coverage(rows: &[&Row], level: f64) -> Option<Measured> {
    let ranks = || rows.iter().filter_map(|row| row.joint_rank);
    ranks().next()?;
    share(ranks().filter(|&rank| rank < level).count(), rows.len())
}

/// Gives the summaries of one case their worst risks, which depend on the truths of all its parameters.
pub(crate) fn add_worst_risks(summaries: &mut [&mut Summary]) {
    let Some(first) = summaries.first() else { return };
    let runs: Vec<usize> = first.rows.iter().map(|row| row.run).collect();
    if !summaries.iter().all(|summary| summary.rows.iter().map(|row| &row.run).eq(&runs)) {
        return;
    }
    let drawn = || summaries.iter().filter(|summary| summary.fixed_truth().is_none());
    let names: Vec<&str> = drawn().map(|summary| summary.parameter.name.as_str()).collect();
    let truths: Vec<Vec<f64>> =
        drawn().map(|summary| summary.rows.iter().map(|row| row.truth).collect()).collect();
    summaries.par_iter_mut().for_each(|summary| summary.set_worst_risks(&names, &truths));
}

impl<'a> Summary<'a> {
    pub(crate) fn new(case: &'a Case, parameter: &'a Parameter, mut rows: Vec<&'a Row>) -> Self {
        rows.sort_by_key(|row| row.run);
        let runs = rows.len();
        let (unsimulated_rows, rows): (Vec<&Row>, Vec<&Row>) =
            rows.into_iter().partition(|row| row.status == Row::NOT_SIMULATED);
        let column =
            |pick: fn(&Row) -> Option<f64>| rows.iter().filter_map(|row| pick(row)).collect::<Vec<_>>();
        let errors = column(Row::error);
        let log_errors = column(Row::log_error);
        let has_logarithms = parameter.log && log_errors.len() == errors.len();
        let times = sorted(column(|row| row.seconds));
        let sizes = sorted(errors.iter().map(|error| error.abs()));
        let mut summary = Self {
            case,
            parameter,
            runs,
            not_simulated: unsimulated_rows.len(),
            failures: rows.len() - errors.len(),
            warned: rows.iter().filter(|row| !row.warnings.is_empty()).count(),
            rmse: root_mean_square(&errors),
            log_rmse: root_mean_square(&log_errors).filter(|_| has_logarithms),
            worst_risk: None,
            worst_log_risk: None,
            worst_place: Vec::new(),
            bias: mean(&errors),
            variance: variance(&errors),
            median_error: median(&sizes),
            gross_share: share(
                sizes.iter().filter(|&&size| size > parameter.gross_error).count(),
                sizes.len(),
            ),
            bound: mean(&column(|row| row.bound)).map(|mean| mean.value),
            predicted_variance: mean(&column(|row| row.predicted_variance)).map(|mean| mean.value),
            coverage: coverage(&rows, USUAL_LEVEL),
            least_coverage: None,
            low_end_coverage: None,
            high_end_coverage: None,
            joint_coverage: joint_coverage(&rows, ts_base::LEVELS[USUAL_LEVEL]),
            width: mean(&column(|row| Some(row.upper? - row.lower?))),
            seconds: quantile(&times, 0.5)
                .map(|middle| [0.25, 0.5, 0.75].map(|at| quantile(&times, at).unwrap_or(middle))),
            rows,
            unsimulated_rows,
        };
        if summary.coverage.is_some() && summary.fixed_truth().is_none() {
            let covered = |part: &Vec<&Row>| coverage(part, USUAL_LEVEL).or(share(0, part.len()));
            let fifths = summary.by_truth(5);
            summary.least_coverage =
                fifths.iter().filter_map(covered).min_by(|a, b| a.value.total_cmp(&b.value));
            let twentieths = summary.by_truth(20).into_iter().filter(|_| summary.rows.len() >= 20);
            let shares: Vec<_> = twentieths.filter_map(|part| covered(&part)).collect();
            summary.low_end_coverage = shares.first().copied();
            summary.high_end_coverage = shares.last().copied();
        }
        summary
    }

    /// Each of the quantities of these `names` has a truth for each row.
    fn set_worst_risks(&mut self, names: &[&'a str], truths: &[Vec<f64>]) {
        let runs = |error: fn(&Row) -> Option<f64>| Runs {
            truths,
            errors: self.rows.iter().map(|row| error(row)).collect(),
        };
        let plain = runs(Row::error);
        self.worst_log_risk = self.log_rmse.and_then(|_| runs(Row::log_error).worst_risk());
        self.worst_risk = plain.worst_risk();
        self.worst_place =
            plain.place().into_iter().map(|(index, low, high)| (names[index], low, high)).collect();
    }

    /// The mean squared error.
    pub fn mse(&self) -> Option<Measured> {
        self.rmse.map(Measured::squared)
    }

    /// The bound as a share of the mean squared error. A biased estimator can exceed 1.
    pub fn efficiency(&self) -> Option<Measured> {
        let mse = self.mse().filter(|mse| mse.value.is_normal())?;
        let value = self.bound? / mse.value;
        Some(Measured { value, error: value * (mse.error / mse.value) })
    }

    /// The truth, if all runs have the same.
    pub(crate) fn fixed_truth(&self) -> Option<f64> {
        let mut truths = self.rows.iter().chain(&self.unsimulated_rows).map(|row| row.truth);
        let first = truths.next()?;
        truths.all(|truth| truth == first).then_some(first)
    }

    /// The runs in equal parts, from the lowest truths up.
    pub(crate) fn by_truth(&self, parts: usize) -> Vec<Vec<&'a Row>> {
        let mut rows = self.rows.clone();
        rows.sort_by(|a, b| a.truth.total_cmp(&b.truth));
        (0..parts)
            .map(|part| rows[part * rows.len() / parts..(part + 1) * rows.len() / parts].to_vec())
            .collect()
    }

    pub(crate) fn times(&self) -> Vec<f64> {
        sorted(self.rows.iter().filter_map(|row| row.seconds))
    }
}
