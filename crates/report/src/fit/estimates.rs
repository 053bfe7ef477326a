//! The estimates and their intervals, side by side.

use ts_base::numeric::sample::extremes;

use super::content::{FitReport, PlottedAnswer, only_first, shortened};
use crate::plot::{Axis, Figure, Layer, Mark, Panel};

const MOST_PARAMETERS: usize = 24;
/// Positive values that differ by more than this factor get a logarithmic axis.
const WIDE_RATIO: f64 = 50.0;
/// Heights in points: of a page's panels, of an estimator's row, and of the text about a panel.
const PAGE: usize = 540;
const ROW: usize = 24;
const SURROUNDINGS: usize = 45;

/// The estimate, and the ends of its interval.
pub(super) fn values(shown: &PlottedAnswer, parameter: usize) -> impl Iterator<Item = f64> {
    let value = shown.estimate.quantity(parameter);
    let ends = value
        .and_then(|_| shown.estimate.interval(parameter))
        .map(|interval| [interval.lower, interval.upper]);
    ends.into_iter().flatten().chain(value)
}

pub(super) fn parameter_axis(report: &FitReport, parameter: usize, values: &[f64]) -> Axis {
    let (low, high) = extremes(values.iter().copied());
    let is_logarithmic =
        report.scenario.prior().distributions().nth(parameter).is_some_and(|law| law.is_logarithmic());
    let log = is_logarithmic && low > 0.0 && high > WIDE_RATIO * low;
    Axis::over(&shortened(report.signature().quantities()[parameter]), log, values.iter().copied())
}

fn panel(report: &FitReport, shown: &[PlottedAnswer], parameter: usize) -> Panel {
    let mut layers = Vec::new();
    for (row, shown) in shown.iter().enumerate() {
        let height = -(row as f64);
        let Some(value) = shown.estimate.quantity(parameter) else { continue };
        if let Some(interval) = shown.estimate.interval(parameter) {
            let ends = [(interval.lower, height), (interval.upper, height)];
            layers.push(Layer::new(&shown.label, Mark::Line, shown.style, ends).unlisted());
        }
        let estimate = [(value, height)];
        layers.push(Layer::new(&shown.label, Mark::Markers, shown.style, estimate).unlisted());
    }
    let all: Vec<f64> = shown.iter().flat_map(|shown| values(shown, parameter)).collect();
    let y = Axis::rows(shown.iter().map(|shown| shown.label.clone()).collect());
    Panel { title: String::new(), x: parameter_axis(report, parameter, &all), y, layers }
}

/// One estimate needs no figure.
pub(super) fn figure(report: &FitReport, shown: &[PlottedAnswer]) -> Option<Figure> {
    let parameters = report.signature().quantities().len();
    let panels = (0..parameters.min(MOST_PARAMETERS)).map(|parameter| panel(report, shown, parameter));
    let caption = format!(
        "The estimates with their 95% intervals.{}",
        only_first(MOST_PARAMETERS, parameters, "parameters")
    );
    let rows = PAGE / (ROW * shown.len() + SURROUNDINGS);
    (shown.len() > 1).then(|| Figure::new("estimates", caption, 1, panels.collect()).with_rows_per_page(rows))
}
