//! A stretch of one output as a panel shows it: in bins, so that a record of any length stays small.

use std::ops::Range;

use ts_base::numeric::sample::{extremes, present, sorted};
use ts_base::{Mark as Known, Record};

use crate::clock::Clock;
use crate::plot::{Axis, Layer, Mark, Point, Style};

/// The most values that are drawn as large markers.
const FEW: usize = 40;
/// A bin holds at least this many samples, or else one.
const LEAST_BIN: usize = 3;
/// An axis follows simulations this many times the measured range beyond that range.
const REACH: f64 = 3.0;

/// The least and the greatest value of a bin, or NaN twice if it has none.
pub(super) type Extremes = (f64, f64);

#[derive(Clone, Debug)]
pub(super) struct BinnedView {
    pub(super) output: usize,
    /// Within one part of the record.
    pub(super) samples: Range<usize>,
    /// Whether the values stand in order of size, without their gaps, and not in order of time.
    pub(super) is_sorted: bool,
    /// The values in each bin.
    bin: usize,
}

impl BinnedView {
    /// With at most `room` values one by one.
    pub(super) fn new(output: usize, samples: Range<usize>, room: usize) -> Self {
        let bin = if samples.len() > room { (LEAST_BIN * samples.len()).div_ceil(room) } else { 1 };
        Self { output, samples, is_sorted: false, bin }
    }

    pub(super) fn sorted(self) -> Self {
        Self { is_sorted: true, ..self }
    }

    pub(super) fn is_binned(&self) -> bool {
        self.bin > 1
    }

    /// The samples with a value, from the least value to the greatest.
    fn ranked(&self, series: &[f64]) -> Vec<usize> {
        let mut samples: Vec<usize> = self.samples.clone().filter(|&at| !series[at].is_nan()).collect();
        samples.sort_by(|&a, &b| series[a].total_cmp(&series[b]));
        samples
    }

    /// The bins of the whole `series` of the output.
    pub(super) fn bins(&self, series: &[f64]) -> Vec<Extremes> {
        let values = &series[self.samples.clone()];
        let bins_of = |values: &[f64]| values.chunks(self.bin).map(|bin| extremes(present(bin))).collect();
        if self.is_sorted { bins_of(&sorted(present(values))) } else { bins_of(values) }
    }

    /// Where each bin of the `record` stands, and the axis.
    pub(super) fn across(&self, record: &Record, clock: &Clock) -> (Vec<f64>, Axis) {
        let middles = |count: usize| {
            (0..count).step_by(self.bin).map(move |first| (first + count.min(first + self.bin) - 1) / 2)
        };
        if !self.is_sorted {
            let times = middles(self.samples.len()).map(|at| clock.at(self.samples.start + at));
            return (times.collect(), clock.axis(self.samples.clone()));
        }
        let count = present(&record.output(self.output)[self.samples.clone()]).count();
        let shares = middles(count).map(|rank| (rank as f64 + 0.5) / count as f64);
        (shares.collect(), Axis::over("share of the values below", false, [0.0, 1.0]))
    }

    /// Whether each value is censored, in the view's order. A bin of several is not marked.
    pub(super) fn censored(&self, record: &Record) -> Vec<bool> {
        let samples = match self.is_sorted {
            _ if self.is_binned() => Vec::new(),
            true => self.ranked(record.output(self.output)),
            false => self.samples.clone().collect(),
        };
        samples.into_iter().map(|sample| record.mark(self.output, sample) == Known::Censored).collect()
    }

    /// The measured values, whose bins stand at `across`.
    pub(super) fn measured(&self, record: &Record, across: &[f64]) -> Vec<Layer> {
        let bins = self.bins(record.output(self.output));
        if self.is_binned() {
            return vec![area("measured", Mark::Envelope, Style::guide(0), across, &bins)];
        }
        let censored = self.censored(record);
        let points = |wanted: bool| -> Vec<(f64, f64)> {
            let chosen = (0..bins.len()).filter(|&at| censored[at] == wanted && !bins[at].0.is_nan());
            chosen.map(|at| (across[at], bins[at].0)).collect()
        };
        let mark = if bins.len() > FEW { Mark::Dots } else { Mark::Markers };
        let observed = Layer::new("measured", mark, Style::guide(0), points(false));
        let limits = Layer::new("censored: above this", Mark::Markers, Style::censored(), points(true));
        [observed, limits].into_iter().filter(|layer| !layer.points.is_empty()).collect()
    }
}

/// An output less its simulation; NaN where it was not observed.
pub(super) fn run_errors(record: &Record, output: usize, run: &[f64]) -> Vec<f64> {
    let error = |sample: usize| match record.mark(output, sample) {
        Known::Observed => record.output(output)[sample] - run[sample],
        _ => f64::NAN,
    };
    (0..record.samples()).map(error).collect()
}

/// A layer that fills each bin from its least value to its greatest.
pub(super) fn area(series: &str, mark: Mark, style: Style, across: &[f64], bins: &[Extremes]) -> Layer {
    let point =
        |(&x, &bin): (&f64, &Extremes)| Point { x, y: f64::NAN, span: (bin.0 <= bin.1).then_some(bin) };
    Layer::new(series, mark, style, across.iter().zip(bins).map(point))
}

/// Moves single values in front of the lines, which would hide them.
pub(super) fn raise_dots(layers: &mut [Layer]) {
    layers.sort_by_key(|layer| layer.mark == Mark::Markers);
}

/// An axis over the `measured` values, and over those of the layers that are not far from them. With it
/// comes the end of the panel's title, which says if some are.
pub(super) fn axis_about(name: &str, measured: &[f64], layers: &[Layer]) -> (Axis, &'static str) {
    let (low, high) = extremes(present(measured));
    let reach = if high > low { REACH * (high - low) } else { f64::INFINITY };
    let is_far = |value: &f64| *value < low - reach || *value > high + reach;
    let ends = |point: &Point| point.span.map_or([point.y; 2], Into::into);
    let values = || layers.iter().flat_map(|layer| &layer.points).flat_map(ends);
    let remark = if values().any(|value| is_far(&value)) { " (partly off scale)" } else { "" };
    (Axis::over(name, false, values().filter(|value| !is_far(value))), remark)
}
