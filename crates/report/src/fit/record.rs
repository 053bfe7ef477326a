//! The record inside each estimator's predictive band.

use std::ops::Range;

use ts_base::numeric::sample::{is_monotone, standard_deviation};

use super::band::band;
use super::content::{FitReport, PlottedAnswer, only_first};
use super::view::{BinnedView, Extremes, area, axis_about, raise_dots};
use crate::clock::Clock;
use crate::plot::{Figure, Layer, Mark, Panel};

/// The values that a panel shows one by one: across the page, and where each record has a panel.
pub(super) const STRIP_ROOM: usize = 1200;
const TILE_ROOM: usize = 300;
/// The samples of a long record that are also shown one by one.
pub(super) const DETAIL: usize = 200;
const MOST_PARTS: usize = 12;
/// Fewer records are shown if a figure would have more panels than this.
const MOST_PANELS: usize = 48;
/// A free run is flat if its spread is below this share of the record's.
const FLAT: f64 = 0.3;

/// Whether the model's free run is flat, as for independent samples.
fn is_flat_in_time(report: &FitReport, shown: &[PlottedAnswer]) -> bool {
    let is_flat = |(run, measured): (&Vec<f64>, &[f64])| {
        report.record.spans().all(|span| standard_deviation(&run[span]) < FLAT * standard_deviation(measured))
    };
    let has_flat_run = |shown: &PlottedAnswer| {
        let runs = shown.answer.free_run;
        !runs.is_empty() && runs.iter().zip(report.record.outputs()).all(is_flat)
    };
    report.record.shape().0 == 0 && shown.iter().any(has_flat_run)
}

/// Whether the record is a list of values by size, whose order tells nothing.
pub(super) fn is_sorted_list(report: &FitReport, shown: &[PlottedAnswer]) -> bool {
    let is_listed = |series: &[f64]| report.record.spans().all(|span| is_monotone(&series[span]));
    report.record.outputs().any(is_listed) && is_flat_in_time(report, shown)
}

/// How many of the values that were observed are inside the band, in words.
fn share_inside(report: &FitReport, view: &BinnedView, band: &[Extremes]) -> String {
    let values = view.bins(report.record.output(view.output));
    let censored = view.censored(report.record);
    let observed = || (0..censored.len()).filter(|&at| !censored[at] && !values[at].0.is_nan());
    let inside = observed().filter(|&at| (band[at].0..=band[at].1).contains(&values[at].0)).count();
    match observed().count() {
        count if count == 0 || view.is_sorted => String::new(),
        count => format!(": {inside}\u{a0}of\u{a0}{count}\u{a0}inside"),
    }
}

fn panel(
    report: &FitReport,
    shown: &PlottedAnswer,
    view: &BinnedView,
    band: Option<&[Extremes]>,
    failed: usize,
) -> Panel {
    let record = report.record;
    let (across, x) = view.across(record, &Clock::of(record, report.times));
    let line = |series: &str, mark: Mark, values: &[f64]| {
        Layer::new(series, mark, shown.style, across.iter().copied().zip(values.iter().copied())).unlisted()
    };
    let has_flat_run = is_flat_in_time(report, std::slice::from_ref(shown));
    let mut layers = Vec::new();
    layers.extend(band.map(|band| area("95% band", Mark::Band, shown.style, &across, band).unlisted()));
    layers.extend(view.measured(record, &across));
    if let Some(band) = band.filter(|_| view.is_binned()) {
        // The record's own area may hide the band.
        let (lower, upper): (Vec<f64>, Vec<f64>) = band.iter().copied().unzip();
        layers.extend([lower, upper].map(|edge| line("edge of the band", Mark::Trace, &edge)));
    }
    // The mean of some simulations of independent values would show only their noise.
    let has_line = !view.is_binned() && !view.is_sorted && !has_flat_run;
    if let Some(run) = shown.answer.free_run.get(view.output).filter(|_| has_line) {
        layers.push(line("free run", Mark::Line, &run[view.samples.clone()]));
    }
    raise_dots(&mut layers);

    let measured = &record.output(view.output)[view.samples.clone()];
    let (y, off_scale) = axis_about(&report.output_name(view.output), measured, &layers);
    let mut title = shown.label.clone();
    if record.spans().len() > 1 {
        let number = record.spans().take_while(|span| span.start <= view.samples.start).count();
        title += &format!(", record\u{a0}{number}");
    }
    let no_band =
        if shown.answer.simulations == 0 { " (no band)" } else { " (no band: the simulations failed)" };
    title += &band.map_or(no_band.to_owned(), |band| share_inside(report, view, band));
    if failed > 0 {
        title += &format!(" ({failed} simulations failed)");
    }
    Panel { title: title + off_scale, x, y, layers }
}

/// For each group of views, a panel for each estimator and view. The groups share their simulations.
fn panels<const N: usize>(
    report: &FitReport,
    shown: &[PlottedAnswer],
    groups: [&[BinnedView]; N],
) -> [Vec<Panel>; N] {
    let views = groups.concat();
    let mut panels = [const { Vec::new() }; N];
    for shown in shown {
        let band = band(report, shown, &views);
        let failed = band.as_ref().map_or(0, |band| band.failed);
        let mut bands = band.iter().flat_map(|band| &band.views).map(Vec::as_slice);
        for (panels, views) in panels.iter_mut().zip(groups) {
            panels.extend(views.iter().map(|view| panel(report, shown, view, bands.next(), failed)));
        }
    }
    panels
}

/// Where the simulations' parameters come from.
fn source(shown: &[PlottedAnswer]) -> String {
    let without: Vec<&str> = shown
        .iter()
        .filter(|shown| shown.answer.draws.is_empty())
        .map(|shown| shown.label.as_str())
        .collect();
    match without.len() {
        0 => "draws from the posterior".to_owned(),
        count if count == shown.len() => "the estimate".to_owned(),
        _ => format!("draws from the posterior, or else at the estimate ({})", without.join(", ")),
    }
}

fn middle(span: &Range<usize>) -> Range<usize> {
    let start = span.start + (span.len() - DETAIL) / 2;
    start..start + DETAIL
}

/// The record in order of time, a detail if it is long, and its sorted values if the model is flat in time.
pub(super) fn figures(report: &FitReport, shown: &[PlottedAnswer]) -> Vec<Figure> {
    let outputs = report.shown_outputs();
    let all_parts = report.record.spans().len();
    let most_parts = (MOST_PANELS / (shown.len() * outputs.len())).clamp(1, MOST_PARTS);
    let parts: Vec<_> = report.record.spans().take(most_parts).collect();
    let room = if parts.len() > 1 { TILE_ROOM } else { STRIP_ROOM };
    let views = |spans: &[Range<usize>]| -> Vec<BinnedView> {
        let of_output = |output| spans.iter().map(move |span| BinnedView::new(output, span.clone(), room));
        outputs.clone().flat_map(of_output).collect()
    };
    let whole = views(&parts);
    let long = parts.iter().find(|span| span.len() > room);
    let source = source(shown);
    let mut ending = only_first(parts.len(), all_parts, "records");
    if long.is_some() {
        ending += " The samples are taken in groups: the dark area reaches from each group's least value to its \
                   greatest, and the band holds those.";
    }

    let mut figures = Vec::new();
    if !is_sorted_list(report, shown) {
        let detail = views(long.map(middle).as_slice());
        let [whole, detail] = panels(report, shown, [&whole, &detail]);
        let caption = format!(
            "The record inside each estimator's predictive band, which holds 95% of simulations with noise at \
             {source}. A line in colour is the free run at the estimate.{ending}"
        );
        figures.push(match parts.len() {
            1 => Figure::strips("record", caption, whole),
            2 => Figure::new("record", caption, 1, whole),
            _ => Figure::new("record", caption, 2, whole),
        });
        let caption =
            format!("{DETAIL} samples from the middle of the record, with the band and the free run.");
        figures.push(Figure::strips("record-detail", caption, detail));
    }
    if is_flat_in_time(report, shown) {
        let sorted: Vec<BinnedView> = whole.into_iter().map(BinnedView::sorted).collect();
        let [sorted] = panels(report, shown, [&sorted]);
        let caption = format!(
            "The record's values in order of size. At each rank the band holds 95% of simulations at {source}, \
             with the same gaps and censored alike.{ending}"
        );
        figures.push(Figure::new("distribution", caption, if parts.len() > 2 { 2 } else { 1 }, sorted));
    }
    figures
}
