//! Figures that check the theory: consistency, normality and coverage.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use ts_base::LEVELS;

use super::parts::{error_axis, largest_shown_error, name, numbered, series, symbol, title, with_bar};
use crate::plot::{Axis, Figure, Layer, Mark, Panel, Style};
use crate::report::{Report, last_of_each_estimator};
use crate::statistics::{quantile, sorted};
use crate::summary::{Summary, coverage as covered_share};

const BINS: usize = 36;

/// Against the record length if that is swept, and otherwise against the training size.
pub(super) fn consistency(report: &Report) -> Option<Figure> {
    let by_length = report.of_parameter(0).any(|summary| summary.case.samples != report.samples);
    let position = |summary: &Summary| {
        if by_length { Some(summary.case.samples) } else { summary.case.train_size }.map(|size| size as f64)
    };
    let (x_label, against) = if by_length {
        ("record length 𝑁", "record length")
    } else {
        ("training size 𝑚", "training size")
    };
    let mut swept = false;
    let panel = |index: usize| {
        let all: Vec<&Summary> =
            report.of_parameter(index).filter(|summary| position(summary).is_some()).collect();
        let mut curves: Vec<Vec<&Summary>> = Vec::new();
        for &summary in &all {
            let key = |of: &Summary| {
                (of.case.estimator.clone(), of.case.setting.clone(), of.case.train_size.filter(|_| by_length))
            };
            match curves.iter_mut().find(|curve| key(curve[0]) == key(summary)) {
                Some(curve) => curve.push(summary),
                None => curves.push(vec![summary]),
            }
        }
        swept |= curves.iter().any(|curve| curve.len() > 1);
        let curve = |curve: &mut Vec<&Summary>| {
            curve.sort_by_key(|summary| (summary.case.samples, summary.case.train_size));
            let points =
                curve.iter().filter_map(|summary| Some(with_bar(position(summary)?, summary.mse()?)));
            let mut layer = series(report, curve, Mark::Curve, points);
            if let (false, Some(size)) = (by_length, curve[0].case.train_size) {
                // The axis shows the training size, so the legend need not.
                layer.series = layer.series.replacen(&format!(", m = {}", crate::number::count(size)), "", 1);
                layer.style = report.style(curve[curve.len() - 1].case);
            }
            layer
        };
        let mut layers: Vec<Layer> = curves.iter_mut().map(curve).collect();
        let mut guide = |label: &str, variant: usize, level: &dyn Fn(&Summary) -> Option<f64>| {
            let mut points: Vec<_> =
                all.iter().filter_map(|summary| Some((position(summary)?, level(summary)?))).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            points.dedup_by_key(|point| point.0);
            layers.extend(
                (!points.is_empty()).then(|| Layer::new(label, Mark::Line, Style::guide(variant), points)),
            );
        };
        guide("Cramér–Rao bound", 0, &|summary| summary.bound);
        for (index, reference) in report.manifest.references.iter().enumerate() {
            guide(&reference.label, index + 3, &|summary| {
                Some(reference.n_mse / summary.case.samples as f64)
            });
        }
        let parameter = &report.manifest.parameters[index];
        let y = error_axis(
            &format!("MSE of {}", name(parameter)),
            &layers,
            largest_shown_error(parameter).powi(2),
        );
        Panel {
            title: title(report, parameter),
            x: Axis::over(x_label, true, all.iter().filter_map(|summary| position(summary))),
            y,
            layers,
        }
    };
    let panels = (0..report.manifest.parameters.len()).map(panel).collect();
    let caption = format!(
        "Mean squared error against the {against}, over {}. Bars span two standard errors each way.",
        report.scope(None)
    );
    swept.then(|| Figure::new("consistency", caption, 1, panels))
}

/// The histogram and the Q–Q plot of one case.
fn normality_panels(report: &Report, summary: &Summary) -> Option<[Panel; 2]> {
    let root = (summary.case.samples as f64).sqrt();
    let errors = sorted(summary.rows.iter().filter_map(|row| Some(root * row.error()?)));
    let (law_name, dash, variance) = match summary.predicted_variance {
        Some(variance) => ("predicted normal law", 0, variance),
        None => ("normal law of the measured variance", 2, summary.variance?.value),
    };
    let deviation = Some(root * variance.sqrt()).filter(|deviation| (1e-100..1e100).contains(deviation))?;
    let (law, count, bias) =
        (Normal::new(0.0, deviation).ok()?, errors.len() as f64, root * summary.bias?.value);
    let scaled = match symbol(summary.parameter) {
        Some(letter) => format!("√𝑁 ({letter}\u{302} − {letter}₀)"),
        None => format!("√𝑁 × error in {}", summary.parameter.name),
    };
    let (lower, upper) = (quantile(&errors, 0.25)?, quantile(&errors, 0.75)?);
    let usual = errors
        .iter()
        .copied()
        .filter(|error| (lower - 4.0 * (upper - lower)..=upper + 4.0 * (upper - lower)).contains(error));
    let x = Axis::over(&scaled, false, usual.chain([-3.6 * deviation, 3.6 * deviation]));
    let ([low, high], label, style) = (x.ends(), report.label(summary.case), report.style(summary.case));

    let step = (high - low) / BINS as f64;
    let below = |edge: f64| errors.partition_point(|&error| error < low + edge * step) as f64;
    let bars: Vec<_> = (0..BINS)
        .map(|bin| bin as f64)
        .map(|bin| (low + (bin + 0.5) * step, (below(bin + 1.0) - below(bin)) / (count * step)))
        .collect();
    let y = Axis::over("density", false, bars.iter().map(|bar| bar.1).chain([0.0, law.pdf(0.0)]))
        .starting_at_zero();
    let curve = (0..=200).map(|k| low + (high - low) * f64::from(k) / 200.0).map(|at| (at, law.pdf(at)));
    let layers = vec![
        Layer::new(&label, Mark::Bars(step), style, bars).unlisted(),
        Layer::new(law_name, Mark::Line, Style::guide(dash), curve),
        Layer::new("measured mean", Mark::Line, Style::guide(1), y.ends().map(|end| (bias, end))),
    ];
    let histogram = Panel { title: label.clone(), x: x.clone(), y, layers };

    let expected = Axis::over(
        "quantile of the normal law",
        false,
        [-3.6 * deviation, 3.6 * deviation, law.inverse_cdf(0.5 / count), law.inverse_cdf(1.0 - 0.5 / count)],
    );
    let points =
        errors.iter().enumerate().map(|(rank, &error)| (law.inverse_cdf((rank as f64 + 0.5) / count), error));
    let failed = std::iter::repeat_n((0.0, f64::NAN), summary.failures);
    let layers = vec![
        Layer::new(
            law_name,
            Mark::Line,
            Style::guide(dash),
            [-3.6, 3.6].map(|z| (z * deviation, z * deviation)),
        ),
        Layer::new(&label, Mark::Cloud, style, points.chain(failed)).unlisted(),
    ];
    Some([histogram, Panel { title: label, x: expected, y: x, layers }])
}

pub(super) fn normality(report: &Report, parameter: usize) -> Option<Figure> {
    let shown = last_of_each_estimator(&report.focus(parameter));
    shown[0].fixed_truth()?;
    let panels: Vec<Panel> =
        shown.iter().filter_map(|summary| normality_panels(report, summary)).flatten().collect();
    let caption = format!(
        "Histogram and Q–Q plot of √N times the error in {}, over {}. The normal law has mean 0, so a bias shows as a shift.",
        shown[0].parameter.name,
        report.scope(Some(report.samples))
    );
    (!panels.is_empty()).then(|| Figure::new(&numbered("normality", report, parameter), caption, 1, panels))
}

pub(super) fn coverage(report: &Report) -> Option<Figure> {
    let panel = |focus: Vec<&Summary>| {
        let layer = |summary: &&Summary| {
            let point = |(k, level): (usize, &f64)| {
                Some(with_bar(100.0 * level, covered_share(&summary.rows, k)?.times(100.0)))
            };
            series(report, &[summary], Mark::Curve, LEVELS.iter().enumerate().filter_map(point))
        };
        let mut layers: Vec<Layer> =
            focus.iter().map(layer).filter(|layer| !layer.points.is_empty()).collect();
        let measured = layers.iter().flat_map(|layer| &layer.points).map(|point| point.y);
        let y = Axis::over("measured coverage (%)", false, measured.chain([48.0, 100.0]));
        layers.push(Layer::new("nominal", Mark::Line, Style::guide(1), [(48.0, 48.0), (100.0, 100.0)]));
        Panel {
            title: title(report, focus[0].parameter),
            x: Axis::over("nominal coverage (%)", false, [48.0, 100.0]),
            y,
            layers,
        }
    };
    let panels: Vec<Panel> =
        report.focus_by_parameter().map(panel).filter(|panel| panel.layers.len() > 1).collect();
    let caption = format!(
        "Measured against nominal coverage of the intervals, over {}. Bars span two standard errors each way. A run without an interval counts as not covered.",
        report.scope(Some(report.samples))
    );
    (!panels.is_empty()).then(|| Figure::new("coverage", caption, 1, panels))
}
