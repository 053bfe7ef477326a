//! Figures that set the estimators side by side at one record length.

use super::parts::{
    TIME, error_axis, estimated, largest_shown_error, name, numbered, series, title, true_value,
};
use crate::plot::{Axis, Figure, Layer, Mark, Panel, Style};
use crate::report::Report;
use crate::statistics::{box_plot, mean, root_mean_square};
use crate::summary::Summary;

/// The prior's range, or as much of it as the truths need.
fn truth_axis(summary: &Summary) -> Axis {
    Axis::over(
        &true_value(summary.parameter),
        summary.parameter.log,
        summary.rows.iter().map(|row| row.truth),
    )
}

pub(super) fn estimates(report: &Report, parameter: usize) -> Option<Figure> {
    let focus = report.focus(parameter);
    let (first, parameter_name) =
        (focus.first().filter(|first| first.fixed_truth().is_none())?, &focus[0].parameter.name);
    let (x, log) = (truth_axis(first), first.parameter.log);
    let [low, high] = x.ends();
    let reach = if log {
        [low / (high / low).powf(0.1), high * (high / low).powf(0.1)]
    } else {
        [1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low]
    };
    let y = Axis::over(&estimated(first.parameter), log, reach);
    let panel = |summary: &&Summary| {
        let (label, points) = (
            report.label(summary.case),
            summary.rows.iter().map(|row| (row.truth, row.estimate.unwrap_or(f64::NAN))),
        );
        let layers = vec![
            Layer::new("estimate = truth", Mark::Line, Style::guide(1), [(low, low), (high, high)])
                .unlisted(),
            Layer::new(&label, Mark::Cloud, report.style(summary.case), points).unlisted(),
        ];
        Panel { title: label, x: x.clone(), y: y.clone(), layers }
    };
    let caption = format!(
        "Estimated against true {parameter_name} in {}. The dashed line is equality. Arrowheads mark estimates off the scale, and crosses on the lower edge mark failed runs.",
        report.scope(Some(report.samples))
    );
    Some(Figure::new(
        &numbered("estimates", report, parameter),
        caption,
        2,
        focus.iter().map(panel).collect(),
    ))
}

pub(super) fn times(report: &Report) -> Option<Figure> {
    let (mut names, mut layers) = (Vec::new(), Vec::new());
    for summary in report.focus(0) {
        let Some(found) = box_plot(&summary.times()) else { continue };
        let (label, style, row) =
            (report.label(summary.case), report.style(summary.case), -(names.len() as f64));
        layers.push(
            Layer::new(&label, Mark::Cloud, style, found.outliers.iter().map(|&time| (time, row))).unlisted(),
        );
        layers.push(Layer::new(&label, Mark::Box, style, found.marks.map(|time| (time, row))).unlisted());
        names.push(label);
    }
    let x = Axis::over(TIME, true, layers.iter().flat_map(|layer| &layer.points).map(|point| point.x));
    let caption = format!(
        "Time from one raw record of N = {} samples to its estimate, on one thread. Boxes span the quartiles, with the median in black. Whiskers reach the farthest time within 1.5 interquartile ranges, and points are the times beyond.",
        report.samples
    );
    (!names.is_empty()).then(|| {
        Figure::new(
            "times",
            caption,
            1,
            vec![Panel { title: String::new(), x, y: Axis::rows(names), layers }],
        )
    })
}

pub(super) fn error_by_truth(report: &Report) -> Option<Figure> {
    let parts = (report.manifest.runs / 40).clamp(2, 20);
    let panel = |focus: Vec<&Summary>| {
        let layer = |summary: &&Summary| {
            let points = summary.by_truth(parts).into_iter().filter_map(|rows| {
                let (truths, errors): (Vec<f64>, Vec<_>) =
                    rows.iter().map(|row| (row.truth, row.error())).unzip();
                Some(
                    (
                        mean(&truths)?.value,
                        root_mean_square(&errors.into_iter().flatten().collect::<Vec<_>>())?.value,
                    )
                        .into(),
                )
            });
            series(report, &[summary], Mark::Curve, points)
        };
        let (parameter, layers): (_, Vec<Layer>) = (focus[0].parameter, focus.iter().map(layer).collect());
        let y = error_axis(&format!("RMSE of {}", name(parameter)), &layers, largest_shown_error(parameter));
        Panel { title: title(report, parameter), x: truth_axis(focus[0]), y, layers }
    };
    let panels: Vec<Panel> =
        report.focus_by_parameter().filter(|focus| focus[0].fixed_truth().is_none()).map(panel).collect();
    let caption = format!(
        "RMSE against the true value, over {}. Each point holds one of {parts} equal parts of the runs.",
        report.scope(Some(report.samples))
    );
    (!panels.is_empty()).then(|| Figure::new("error-by-truth", caption, 1, panels))
}
