//! The posteriors: each parameter alone, and each pair.

use ts_base::numeric::sample::sorted;

use super::content::{FitReport, PlottedAnswer, only_first};
use super::estimates::{parameter_axis, values};
use crate::plot::{Axis, Figure, Layer, Mark, Panel};

const MOST_PARAMETERS: usize = 10;
/// The dots of one estimator in all panels together, at most.
const MOST_DOTS: usize = 12_000;
/// The share of the draws that an axis may leave out at each end.
const TAIL: f64 = 0.002;
const BINS: usize = 20;

/// The range of a parameter's draws, without their furthest.
fn bulk(shown: &PlottedAnswer, parameter: usize) -> Option<[f64; 2]> {
    let values = sorted(shown.answer.draws.iter().map(|draw| draw[parameter]));
    let skipped = (TAIL * values.len() as f64) as usize;
    Some([*values.get(skipped)?, values[values.len() - 1 - skipped]])
}

fn axis(report: &FitReport, shown: &[PlottedAnswer], parameter: usize) -> Axis {
    let mut all: Vec<f64> = shown.iter().filter_map(|shown| bulk(shown, parameter)).flatten().collect();
    all.extend(shown.iter().flat_map(|shown| values(shown, parameter)));
    parameter_axis(report, parameter, &all)
}

/// The outline of a histogram whose bins look equally wide on the axis, and whose highest is 1.
fn histogram(shown: &PlottedAnswer, parameter: usize, axis: &Axis) -> Option<Vec<(f64, f64)>> {
    let [low, high] = bulk(shown, parameter)?;
    let edge = |bin: usize| axis.between(low, high, bin as f64 / BINS as f64);
    let edges: Vec<f64> = (0..=BINS).map(edge).collect();
    let mut counts = [0_usize; BINS];
    for draw in shown.answer.draws.iter().filter(|draw| (low..=high).contains(&draw[parameter])) {
        counts[edges[1..BINS].partition_point(|&edge| edge <= draw[parameter])] += 1;
    }
    let highest = *counts.iter().max()? as f64;
    let top = |bin: usize| [edges[bin], edges[bin + 1]].map(|edge| (edge, counts[bin] as f64 / highest));
    Some([(low, 0.0)].into_iter().chain((0..BINS).flat_map(top)).chain([(high, 0.0)]).collect())
}

fn alone(shown: &[PlottedAnswer], parameter: usize, x: &Axis) -> Panel {
    let layer = |shown: &PlottedAnswer| match histogram(shown, parameter, x) {
        Some(outline) => Layer::new(&shown.label, Mark::Line, shown.style, outline),
        None => {
            let estimate = shown.estimate.values()[parameter];
            Layer::new(&shown.label, Mark::Line, shown.style.varied(1), [(estimate, 0.0), (estimate, 1.0)])
        }
    };
    let y = Axis::over("", false, [0.0, 1.05]).starting_at_zero();
    Panel { title: x.label().to_owned(), x: x.clone(), y, layers: shown.iter().map(layer).collect() }
}

/// An estimate without a posterior, with its two intervals.
fn cross(shown: &PlottedAnswer, across: usize, up: usize) -> Vec<Layer> {
    let (x, y) = (shown.estimate.values()[across], shown.estimate.values()[up]);
    let level = shown.estimate.interval(across).map(|interval| [(interval.lower, y), (interval.upper, y)]);
    let upright = shown.estimate.interval(up).map(|interval| [(x, interval.lower), (x, interval.upper)]);
    let bars =
        level.into_iter().chain(upright).map(|ends| Layer::new(&shown.label, Mark::Trace, shown.style, ends));
    bars.chain([Layer::new(&shown.label, Mark::Markers, shown.style, [(x, y)])]).collect()
}

fn pair(shown: &[PlottedAnswer], across: usize, up: usize, axes: &[Axis], dots: usize) -> Panel {
    let layers = |shown: &PlottedAnswer| match shown.answer.draws {
        [] => cross(shown, across, up),
        draws => {
            let thinned = draws.iter().step_by(draws.len().div_ceil(dots));
            vec![Layer::new(
                &shown.label,
                Mark::Dust,
                shown.style,
                thinned.map(|draw| (draw[across], draw[up])),
            )]
        }
    };
    let (x, y) = (axes[across].clone(), axes[up].clone());
    let title = format!("{} against {}", y.label(), x.label());
    Panel { title, x, y, layers: shown.iter().flat_map(layers).collect() }
}

/// `None` if no estimator has a posterior.
pub(super) fn figure(report: &FitReport, shown: &[PlottedAnswer]) -> Option<Figure> {
    let without = shown.iter().filter(|shown| shown.answer.draws.is_empty()).count();
    if without == shown.len() {
        return None;
    }
    let parameters = report.signature().parameters.len();
    let size = parameters.min(MOST_PARAMETERS);
    let axes: Vec<Axis> = (0..size).map(|parameter| axis(report, shown, parameter)).collect();
    let dots = MOST_DOTS / (size * (size - 1) / 2).max(1);
    let mut panels = Vec::new();
    for row in 0..size {
        panels.extend((0..row).map(|column| pair(shown, column, row, &axes, dots)));
        panels.push(alone(shown, row, &axes[row]));
    }
    let mut caption =
        "Draws from the posteriors: a histogram of each parameter, scaled to its peak".to_owned();
    caption += if size > 1 { ", and each pair as dots." } else { "." };
    if without > 0 {
        caption += " A method without a posterior has a dashed line at its estimate";
        caption += if size > 1 { ", and a cross of its 95% intervals." } else { "." };
    }
    if size > 1 {
        caption +=
            " The draws of TS have correlations only from a density network, a mixture or a refinement.";
    }
    caption += &only_first(size, parameters, "parameters");
    Some(Figure::triangle("posterior", caption, size, panels))
}
