//! The tables with a row for each case.

use crate::number::Rounded;
use crate::report::Report;
use crate::results::{Case, Parameter, Timing};
use crate::statistics::Measured;
use crate::summary::Summary;
use crate::table::Table;

const MICRO: f64 = 1e6;

pub(super) fn percent(share: Option<Measured>) -> Option<Measured> {
    share.map(|share| share.times(100.0))
}

fn varies<T: PartialEq>(values: impl Iterator<Item = T>) -> bool {
    values.collect::<Vec<_>>().windows(2).any(|pair| pair[0] != pair[1])
}

/// The columns that say which case a row is about. Those that never change are left to the caption.
pub(super) fn named(table: Table, report: &Report, cases: &[&Case]) -> Table {
    let all = || report.summaries().iter().map(|summary| summary.case);
    table
        .column("estimator", "estimator", cases.iter().map(|case| case.estimator.as_str()))
        .column("samples", "N", cases.iter().map(|case| case.samples))
        .shown_if(varies(all().map(|case| case.samples)))
        .column("train_size", "m", cases.iter().map(|case| case.train_size))
        .shown_if(varies(all().filter_map(|case| case.train_size)))
        .column(
            "setting",
            "setting",
            cases.iter().map(|case| Some(case.setting.as_str()).filter(|text| !text.is_empty())),
        )
}

pub(super) fn by_parameter(name: &str, caption: &str, report: &Report) -> Table {
    let summaries = report.summaries();
    let cases: Vec<&Case> = summaries.iter().map(|summary| summary.case).collect();
    named(Table::new(name, caption), report, &cases)
        .column("parameter", "parameter", summaries.iter().map(|summary| summary.parameter.name.as_str()))
        .shown_if(report.manifest.parameters.len() > 1)
}

/// What the derived quantities are, if there are any.
fn formulas(report: &Report) -> String {
    let formula =
        |parameter: &Parameter| Some(format!("{} = {}", parameter.name, parameter.formula.as_ref()?));
    let all: Vec<String> = report.manifest.parameters.iter().filter_map(formula).collect();
    if all.is_empty() { String::new() } else { format!(" Derived: {}.", all.join("; ")) }
}

/// Which RMSE to read, where there are two.
fn advice_on_logarithms(report: &Report) -> String {
    let on_log_scale = report.manifest.parameters.iter().filter(|parameter| parameter.log);
    let names: Vec<&str> = on_log_scale.map(|parameter| parameter.name.as_str()).collect();
    if names.is_empty() {
        return String::new();
    }
    let mut advice = format!(
        " For {}, on a logarithmic scale, rank estimators by the RMSE of ln, which is about the relative error. The plain RMSE is ruled by the largest values, and penalises an estimator that learns the logarithm.",
        names.join(", ")
    );
    let is_undefined =
        |summary: &Summary| summary.parameter.log && summary.rmse.is_some() && summary.log_rmse.is_none();
    if report.summaries().iter().any(is_undefined) {
        advice += " An estimator with an estimate that is not positive has no RMSE of ln.";
    }
    advice
}

pub(crate) fn accuracy(report: &Report) -> Table {
    let limit = |parameter: &Parameter| {
        format!("{} in {}", Rounded::plain(parameter.gross_error).for_people(), parameter.name)
    };
    let limits: Vec<String> = report.manifest.parameters.iter().map(limit).collect();
    let caption = format!(
        "Errors over {}, each ± one Monte Carlo standard error. Gross errors exceed {}. Failed runs gave no estimate and are in no other column.{}{}",
        report.scope(None),
        limits.join(", "),
        formulas(report),
        advice_on_logarithms(report)
    );
    let all = || report.summaries().iter();
    by_parameter("accuracy", &caption, report)
        .column("rmse", "RMSE", all().map(|summary| summary.rmse))
        .column("bias", "bias", all().map(|summary| summary.bias))
        .column("median_error", "median error", all().map(|summary| summary.median_error))
        .column("gross_percent", "gross (%)", all().map(|summary| percent(summary.gross_share)))
        .column("failures", "failed", all().map(|summary| summary.failures))
        .column("not_simulated", "not simulated", all().map(|summary| summary.not_simulated))
        .shown_if(all().any(|summary| summary.not_simulated > 0))
        .column("log_rmse", "RMSE of ln", all().map(|summary| summary.log_rmse))
}

pub(crate) fn efficiency(report: &Report) -> Table {
    let caption = format!(
        "Mean squared error and variance times N, over {}. Predicted is the asymptotic variance, and efficiency is the Cramér–Rao bound over the MSE; a biased estimator can exceed 1.",
        report.scope(None)
    );
    let all = || report.summaries().iter().map(|summary| (summary, summary.case.samples as f64));
    by_parameter("efficiency", &caption, report)
        .column("n_mse", "N·MSE", all().map(|(summary, n)| summary.mse().map(|mse| mse.times(n))))
        .column(
            "n_variance",
            "N·variance",
            all().map(|(summary, n)| summary.variance.map(|variance| variance.times(n))),
        )
        .column(
            "n_predicted_variance",
            "N·predicted",
            all().map(|(summary, n)| summary.predicted_variance.map(|variance| variance * n)),
        )
        .column("n_bound", "N·bound", all().map(|(summary, n)| summary.bound.map(|bound| bound * n)))
        .column("efficiency", "efficiency", all().map(|(summary, _)| summary.efficiency()))
}

pub(crate) fn intervals(report: &Report) -> Option<Table> {
    let all = || report.summaries().iter();
    let fifths = " The worst fifth is the least coverage among the fifths of the runs, ordered by their true value. The low and the high end are the first and the last twentieth, next to the bounds of the prior.";
    let caption = format!(
        "Coverage and mean width of the 95% intervals over {}. A run without an interval counts as not covered.{}",
        report.scope(None),
        if all().any(|summary| summary.least_coverage.is_some()) { fifths } else { "" }
    );
    all().any(|summary| summary.coverage.is_some()).then(|| {
        by_parameter("intervals", &caption, report)
            .column("coverage_percent", "coverage (%)", all().map(|summary| percent(summary.coverage)))
            .column(
                "least_coverage_percent",
                "worst fifth (%)",
                all().map(|summary| percent(summary.least_coverage)),
            )
            .column("width", "width", all().map(|summary| summary.width))
            .column("low_end_percent", "low end (%)", all().map(|summary| percent(summary.low_end_coverage)))
            .column(
                "high_end_percent",
                "high end (%)",
                all().map(|summary| percent(summary.high_end_coverage)),
            )
    })
}

/// What a reader must know about where a case's times come from; nothing for this run on this machine.
fn origin(report: &Report, case: &Case) -> Option<String> {
    let note = |timing: &Timing| {
        let notes = [
            timing.earlier.then(|| format!("an earlier run ({})", timing.started)),
            timing.disturbed.then(|| "beside an estimator that hung".to_owned()),
            timing.cluster.then(|| "a cluster job".to_owned()),
            (timing.machine != report.manifest.machine)
                .then(|| format!("another machine: {}, {}", timing.machine.host, timing.machine.cpu)),
        ];
        Some(notes.into_iter().flatten().collect::<Vec<_>>().join(", ")).filter(|note| !note.is_empty())
    };
    let notes: Vec<String> = case.timings.iter().filter_map(note).collect();
    let share = if notes.len() < case.timings.len() { "partly " } else { "" };
    (!notes.is_empty()).then(|| format!("{share}{}", notes.join("; ")))
}

fn with_times(table: Table, summaries: &[&Summary]) -> Table {
    let quartile =
        |k: usize| summaries.iter().map(move |summary| summary.seconds.map(|seconds| seconds[k] * MICRO));
    table
        .column("median_us", "median (µs)", quartile(1))
        .column("lower_quartile_us", "25% (µs)", quartile(0))
        .column("upper_quartile_us", "75% (µs)", quartile(2))
        .column(
            "training_seconds",
            "training (s)",
            summaries.iter().map(|summary| Some(summary.case.training.as_ref()?.seconds)),
        )
}

pub(crate) fn times(report: &Report) -> Table {
    let summaries: Vec<&Summary> = report.of_parameter(0).collect();
    let cases: Vec<&Case> = summaries.iter().map(|summary| summary.case).collect();
    let caption = format!(
        "Time from one raw record to its estimate, on one thread of {}, and the elapsed time of training. The ratio is to the median of {} at the same N.",
        report.manifest.machine, cases[0].estimator
    );
    let ratio = |summary: &&Summary| {
        let first = summaries.iter().find(|first| first.case.samples == summary.case.samples)?;
        Some(summary.seconds?[1] / first.seconds?[1]).filter(|ratio| ratio.is_finite())
    };
    with_times(named(Table::new("times", &caption), report, &cases), &summaries)
        .column("ratio", "ratio", summaries.iter().map(ratio))
        .column("measured_in", "measured in", cases.iter().map(|case| origin(report, case)))
}

/// Accuracy, coverage and time side by side, for the terminal.
pub(crate) fn overview(report: &Report) -> Table {
    let summaries: Vec<&Summary> = report.summaries().iter().collect();
    let table = accuracy(report).column(
        "",
        "covered (%)",
        summaries.iter().map(|summary| Some(100.0 * summary.coverage?.value)),
    );
    with_times(table, &summaries)
}

/// Lines of an experiment file, for one cell.
fn on_one_line(settings: &str) -> String {
    settings.replace("[\n    ", "[").replace("\n    ", " ").replace(",\n]", "]").replace('\n', "; ")
}

pub(crate) fn training(report: &Report) -> Option<Table> {
    let (cases, trained): (Vec<&Case>, Vec<_>) = report
        .of_parameter(0)
        .filter_map(|summary| Some((summary.case, summary.case.training.as_ref()?)))
        .unzip();
    let caption = "The second stage of each trained estimator, and its training and calibration simulations.";
    (!cases.is_empty()).then(|| {
        named(Table::new("training", caption), report, &cases)
            .column(
                "second_stage",
                "second stage",
                trained.iter().map(|training| training.second_stage.as_str()),
            )
            .column("simulations", "simulations", trained.iter().map(|training| training.simulations))
            .column("failed", "failed", trained.iter().map(|training| training.failed))
            .column(
                "picked",
                "picked by auto",
                trained.iter().map(|training| training.picked.as_deref().map(on_one_line)),
            )
    })
}
