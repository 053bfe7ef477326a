//! What each figure shows.

mod comparison;
mod free_run;
mod theory;

pub use free_run::write_free_run;

use crate::escape::GREEK;
use crate::plot::{Axis, Figure, Layer, Mark, Point};
use crate::{Measured, Parameter, Report, Summary};

/// The figures that the study has the data for.
pub(crate) fn of_study(report: &Report) -> Vec<Figure> {
    let parameters = || 0..report.manifest.parameters.len();
    let figures = (parameters().map(|parameter| comparison::estimates(report, parameter)))
        .chain([theory::consistency(report)])
        .chain(parameters().map(|parameter| theory::normality(report, parameter)))
        .chain([
            comparison::times(report),
            comparison::error_by_time(report),
            comparison::error_by_truth(report),
            theory::coverage(report),
        ]);
    figures.flatten().collect()
}

/// The italic letter that a parameter is named after, if it is one.
fn symbol(parameter: &Parameter) -> Option<char> {
    let greek = GREEK.iter().find(|(letter, name)| {
        letter.is_lowercase() && (*name == parameter.name || letter.to_string() == parameter.name)
    });
    char::from_u32(u32::from(greek?.0) - u32::from('α') + u32::from('𝛼'))
}

fn name(parameter: &Parameter) -> String {
    symbol(parameter).map_or_else(|| parameter.name.clone(), String::from)
}

fn true_value(parameter: &Parameter) -> String {
    symbol(parameter).map_or_else(|| format!("true {}", parameter.name), |letter| format!("true {letter}₀"))
}

fn estimated(parameter: &Parameter) -> String {
    symbol(parameter)
        .map_or_else(|| format!("estimated {}", parameter.name), |letter| format!("estimate {letter}\u{302}"))
}

/// The name of a figure of one parameter: with several, it ends in the parameter's number.
fn numbered(stem: &str, report: &Report, parameter: usize) -> String {
    if report.manifest.parameters.len() > 1 { format!("{stem}-{}", parameter + 1) } else { stem.to_owned() }
}

/// A panel's title where there is one for each parameter.
fn title(report: &Report, parameter: &Parameter) -> String {
    if report.manifest.parameters.len() > 1 { name(parameter) } else { String::new() }
}

/// A point with a bar of two standard errors each way.
fn with_bar(x: f64, Measured { value, error }: Measured) -> Point {
    Point { x, y: value, span: Some((value - 2.0 * error, value + 2.0 * error)) }
}

/// The layer of a case, or of one case at several record lengths. Its legend counts the failed runs.
fn series(
    report: &Report,
    summaries: &[&Summary],
    mark: Mark,
    points: impl IntoIterator<Item = Point>,
) -> Layer {
    let (case, failures) =
        (summaries[0].case, summaries.iter().map(|summary| summary.failures).sum::<usize>());
    let label =
        if failures > 0 { format!("{} ({failures} failed)", report.label(case)) } else { report.label(case) };
    Layer::new(&label, mark, report.style(case), points)
}

/// A logarithmic axis over the layers and their bars, up to `ceiling`; wilder values go off the scale.
fn error_axis(label: &str, layers: &[Layer], ceiling: f64) -> Axis {
    let ends = |point: &Point| {
        let (lower, upper) = point.span.unwrap_or((point.y, point.y));
        [point.y, lower.max(0.5 * point.y), upper]
    };
    let values = layers.iter().flat_map(|layer| &layer.points).flat_map(ends);
    Axis::over(label, true, values.filter(|&value| value <= ceiling))
}

/// An error above this is wild.
fn wild(parameter: &Parameter) -> f64 {
    100.0 * (parameter.high - parameter.low)
}
