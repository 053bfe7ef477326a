//! The residuals' correlations with their own past and with the inputs.

use rayon::prelude::*;
use ts_base::Record;
use ts_base::numeric::sample::{mean, present};

use super::content::{FitReport, PlottedAnswer, only_first, shortened};
use super::view::run_errors;
use crate::plot::{Axis, Figure, Layer, Mark, Panel, Style};

const MOST_LAGS: usize = 25;
/// A record has lags up to this share of its longest part.
const SAMPLES_PER_LAG: usize = 4;
const MOST_INPUTS: usize = 3;
/// The half-width of the 99% interval of N(0, 1).
const HALF_WIDTH: f64 = 2.576;

/// A series with mean 0 and a sum of squares of 1, which is 0 in its gaps.
struct Normalised {
    values: Vec<f64>,
    is_present: Vec<bool>,
    count: f64,
}

/// A correlation, and its variance if the two series are white and independent.
#[derive(Clone, Copy)]
struct Correlation {
    value: f64,
    variance: f64,
}

impl Normalised {
    /// `None` for a constant series.
    fn of(series: &[f64]) -> Option<Self> {
        let first = present(series).next()?;
        present(series).find(|&value| value != first)?;
        let count = present(series).count() as f64;
        let mean = mean(series);
        let norm = present(series).map(|value| (value - mean).powi(2)).sum::<f64>().sqrt();
        let scaled = |value: &f64| if value.is_nan() { 0.0 } else { (value - mean) / norm };
        let is_present = series.iter().map(|value| !value.is_nan()).collect();
        norm.is_normal().then(|| Self { values: series.iter().map(scaled).collect(), is_present, count })
    }

    /// With `other` as it was `lag` samples earlier, in the same part of the record.
    fn correlation(&self, other: &Self, lag: isize, record: &Record) -> Correlation {
        let (later, earlier) = if lag >= 0 { (self, other) } else { (other, self) };
        let lag = lag.unsigned_abs();
        let mut value = 0.0;
        let mut pairs = 0;
        for span in record.spans().filter(|span| span.len() > lag) {
            let (now, before) = (span.start + lag..span.end, span.start..span.end - lag);
            let products = later.values[now.clone()].iter().zip(&earlier.values[before.clone()]);
            value += products.map(|(a, b)| a * b).sum::<f64>();
            let marks = later.is_present[now].iter().zip(&earlier.is_present[before]);
            pairs += marks.filter(|(a, b)| **a & **b).count();
        }
        Correlation { value, variance: pairs as f64 / (self.count * other.count) }
    }

    fn correlations(&self, other: &Self, lags: &[isize], record: &Record) -> Vec<Correlation> {
        lags.par_iter().map(|&lag| self.correlation(other, lag, record)).collect()
    }
}

fn residuals(record: &Record, shown: &PlottedAnswer, output: usize) -> Option<Normalised> {
    if let Some(one_step) = shown.answer.residuals.get(output) {
        return Normalised::of(one_step);
    }
    Normalised::of(&run_errors(record, output, shown.answer.free_run.get(output)?))
}

/// The correlations' curve, and the two edges of their band, whose variance is `inflation` times theirs.
fn layers(
    shown: &PlottedAnswer,
    lags: &[isize],
    found: &[Correlation],
    inflation: f64,
    edges: Style,
) -> [Layer; 3] {
    let points = |height: &dyn Fn(&Correlation) -> f64| -> Vec<(f64, f64)> {
        let with_pairs = lags.iter().zip(found).filter(|(_, found)| found.variance > 0.0);
        with_pairs.map(|(&lag, found)| (lag as f64, height(found))).collect()
    };
    let edge = |sign: f64| {
        let points = points(&|found| sign * HALF_WIDTH * (inflation * found.variance).sqrt());
        Layer::new(&format!("99% band of {}", shown.label), Mark::Line, edges, points).unlisted()
    };
    [edge(-1.0), edge(1.0), Layer::new(&shown.label, Mark::Curve, shown.style, points(&|found| found.value))]
}

fn panel(title: String, lags: &[isize], layers: Vec<Layer>) -> Option<Panel> {
    let heights = layers.iter().flat_map(|layer| &layer.points).map(|point| point.y);
    let y = Axis::over("correlation", false, heights);
    let x = Axis::over("lag in samples", false, lags.iter().map(|&lag| lag as f64).chain([0.0]));
    layers.iter().any(|layer| !layer.points.is_empty()).then_some(Panel { title, x, y, layers })
}

fn caption(report: &FitReport, shown: &[PlottedAnswer]) -> String {
    let of_free_runs: Vec<&str> = (shown.iter().filter(|shown| shown.answer.residuals.is_empty()))
        .map(|shown| shown.label.as_str())
        .collect();
    let coloured =
        "errors of the free run, which are correlated even for a right model if its states have noise";
    let kind = match of_free_runs.len() {
        0 => "errors of one-step prediction, in standard deviations".to_owned(),
        count if count == shown.len() => coloured.to_owned(),
        _ => format!("errors of one-step prediction; for {} they are {coloured}", of_free_runs.join(", ")),
    };
    let inputs = report.record.shape().0;
    let of_inputs = " At a positive lag the input is the earlier: a correlation there points to missing dynamics, \
                     and one at a negative lag to feedback.";
    format!(
        "Correlations of the residuals, with dashed 99% bands. The residuals are {kind}.{}{}",
        if inputs > 0 { of_inputs } else { "" },
        only_first(MOST_INPUTS, inputs, "inputs")
    )
}

pub(super) fn figure(report: &FitReport, shown: &[PlottedAnswer]) -> Figure {
    let record = report.record;
    let longest = record.spans().map(|span| span.len()).max().unwrap_or(0);
    let reach = (longest / SAMPLES_PER_LAG).min(MOST_LAGS) as isize;
    let own_lags: Vec<isize> = (1..=reach).collect();
    let input_lags: Vec<isize> = (-reach..=reach).collect();
    let with_autocorrelations = |series: Normalised| {
        let autocorrelations = series.correlations(&series, &own_lags, record);
        (series, autocorrelations)
    };
    let inputs: Vec<_> = record
        .inputs()
        .take(MOST_INPUTS)
        .map(|input| Normalised::of(input).map(with_autocorrelations))
        .collect();

    let mut panels = Vec::new();
    for output in report.shown_outputs().filter(|_| reach > 0) {
        let mut own = Vec::new();
        let mut crossed = vec![Vec::new(); inputs.len()];
        for shown in shown {
            let Some((residuals, autocorrelations)) =
                residuals(record, shown, output).map(with_autocorrelations)
            else {
                continue;
            };
            own.extend(layers(shown, &own_lags, &autocorrelations, 1.0, Style::guide(1)));
            for (crossed, input) in crossed.iter_mut().zip(&inputs) {
                let Some((input, of_input)) = input else { continue };
                // Bartlett: two autocorrelated series have larger chance correlations than white ones.
                // The sum is noisy, so it may only widen the band.
                let shared: f64 = autocorrelations.iter().zip(of_input).map(|(a, b)| a.value * b.value).sum();
                let inflation = 1.0 + 2.0 * shared.max(0.0);
                let found = residuals.correlations(input, &input_lags, record);
                crossed.extend(layers(shown, &input_lags, &found, inflation, shown.style.varied(1)));
            }
        }
        let name = report.output_name(output);
        panels.extend(panel(format!("residuals of {name} with their own past"), &own_lags, own));
        for (layers, input) in crossed.into_iter().zip(&report.signature().inputs) {
            panels.extend(panel(
                format!("residuals of {name} with {}", shortened(input)),
                &input_lags,
                layers,
            ));
        }
    }
    Figure::new("residuals", caption(report, shown), 1, panels)
}
