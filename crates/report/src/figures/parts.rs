//! The names, axes and layers that several figures use.

use crate::escape::GREEK;
use crate::plot::{Axis, Layer, Mark, Point};
use crate::report::Report;
use crate::results::Parameter;
use crate::statistics::Measured;
use crate::summary::Summary;

pub(super) const TIME: &str = "time per record (s)";

/// The italic letter that a parameter is named after, if it is one.
pub(super) fn symbol(parameter: &Parameter) -> Option<char> {
    let greek = GREEK.iter().find(|(letter, name)| {
        letter.is_lowercase() && (*name == parameter.name || letter.to_string() == parameter.name)
    });
    char::from_u32(u32::from(greek?.0) - u32::from('α') + u32::from('𝛼'))
}

pub(super) fn name(parameter: &Parameter) -> String {
    symbol(parameter).map_or_else(|| parameter.name.clone(), String::from)
}

pub(super) fn true_value(parameter: &Parameter) -> String {
    symbol(parameter).map_or_else(|| format!("true {}", parameter.name), |letter| format!("true {letter}₀"))
}

pub(super) fn estimated(parameter: &Parameter) -> String {
    symbol(parameter)
        .map_or_else(|| format!("estimated {}", parameter.name), |letter| format!("estimate {letter}\u{302}"))
}

/// The name of a figure of one parameter: with several, it ends in the parameter's number.
pub(super) fn numbered(stem: &str, report: &Report, parameter: usize) -> String {
    if report.manifest.parameters.len() > 1 { format!("{stem}-{}", parameter + 1) } else { stem.to_owned() }
}

/// A panel's title where there is one for each parameter.
pub(super) fn title(report: &Report, parameter: &Parameter) -> String {
    if report.manifest.parameters.len() > 1 { name(parameter) } else { String::new() }
}

/// A point with a bar of two standard errors each way.
pub(super) fn with_bar(x: f64, Measured { value, error }: Measured) -> Point {
    Point { x, y: value, span: Some((value - 2.0 * error, value + 2.0 * error)) }
}

/// The layer of a case, or of one case at several record lengths. Its legend counts the failed runs.
pub(super) fn series(
    report: &Report,
    summaries: &[&Summary],
    mark: Mark,
    points: impl IntoIterator<Item = Point>,
) -> Layer {
    let case = summaries[0].case;
    Layer::new(&with_failures(report.label(case), summaries), mark, report.style(case), points)
}

/// An entry of the legend, with the number of failed runs if there are any.
pub(super) fn with_failures(label: String, summaries: &[&Summary]) -> String {
    match summaries.iter().map(|summary| summary.failures).sum::<usize>() {
        0 => label,
        failures => format!("{label} ({failures} failed)"),
    }
}

/// A logarithmic axis over the layers and their bars, up to `ceiling`; wilder values go off the scale.
pub(super) fn error_axis(label: &str, layers: &[Layer], ceiling: f64) -> Axis {
    let ends = |point: &Point| {
        let (lower, upper) = point.span.unwrap_or((point.y, point.y));
        [point.y, lower.max(0.5 * point.y), upper]
    };
    let values = layers.iter().flat_map(|layer| &layer.points).flat_map(ends);
    Axis::over(label, true, values.filter(|&value| value <= ceiling))
}

/// A larger error is marked at the edge, so that one outlier does not flatten the figure.
pub(super) fn largest_shown_error(parameter: &Parameter) -> f64 {
    100.0 * (parameter.high - parameter.low)
}
