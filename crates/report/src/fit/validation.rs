//! Each estimate's free runs over the validation record.

use ts_base::Record;

use super::content::{FitReport, PlottedAnswer};
use super::record::{DETAIL, STRIP_ROOM};
use super::view::{BinnedView, area, axis_about, raise_dots, run_errors};
use crate::clock::Clock;
use crate::plot::{Axis, Figure, Layer, Mark, Panel};

fn runs(report: &FitReport, record: &Record, shown: &PlottedAnswer, view: &BinnedView) -> Option<Panel> {
    let (across, x) = view.across(record, &Clock::of(record, report.validation_times));
    let line = |series: &str, variant: usize, run: &[Vec<f64>]| {
        let points = across.iter().copied().zip(run[view.output][view.samples.clone()].iter().copied());
        Layer::new(series, Mark::Line, shown.style.varied(variant), points).unlisted()
    };
    let mut layers = view.measured(record, &across);
    layers.push(line("free run", 0, shown.answer.validation?.0));
    layers.extend(shown.answer.own_start_validation.map(|(run, _)| line("from its own start", 1, run)));
    raise_dots(&mut layers);
    let measured = &record.output(view.output)[view.samples.clone()];
    let (y, off_scale) = axis_about(&report.output_name(view.output), measured, &layers);
    Some(Panel { title: format!("{}{off_scale}", shown.label), x, y, layers })
}

fn errors(report: &FitReport, record: &Record, shown: &PlottedAnswer, view: &BinnedView) -> Option<Panel> {
    let bins = view.bins(&run_errors(record, view.output, &shown.answer.validation?.0[view.output]));
    let (across, x) = view.across(record, &Clock::of(record, report.validation_times));
    let label = format!("error of {}", report.output_name(view.output));
    let y = Axis::over(&label, false, bins.iter().flat_map(|&(low, high)| [low, high]));
    let layers = vec![area("error", Mark::Envelope, shown.style, &across, &bins).unlisted()];
    Some(Panel { title: shown.label.clone(), x, y, layers })
}

/// The runs would hide a long record, so only its start is shown with them, and all of their errors.
pub(super) fn figures(report: &FitReport, shown: &[PlottedAnswer]) -> Vec<Figure> {
    let Some(record) = report.validation else { return Vec::new() };
    let panels =
        |samples: usize, panel: fn(&FitReport, &Record, &PlottedAnswer, &BinnedView) -> Option<Panel>| {
            let views =
                || report.shown_outputs().map(|output| BinnedView::new(output, 0..samples, STRIP_ROOM));
            let of_estimator = |shown| views().filter_map(move |view| panel(report, record, shown, &view));
            shown.iter().flat_map(of_estimator).collect::<Vec<Panel>>()
        };
    let mut lines = "with each estimate's free run from the model's initial state".to_owned();
    if shown.iter().any(|shown| shown.answer.own_start_validation.is_some()) {
        lines += " and, dashed, from the record's own";
    }
    let samples = record.spans().next().map_or(0, |span| span.len());
    if samples <= STRIP_ROOM {
        let caption = format!("The validation record, {lines}.");
        return vec![Figure::strips("validation", caption, panels(samples, runs))];
    }
    let of_start = format!("The first {DETAIL} samples of the validation record, {lines}.");
    let of_errors = "The validation record less each estimate's free run, from the least to the greatest error in \
                     each group of samples.";
    vec![
        Figure::strips("validation", of_start, panels(DETAIL, runs)),
        Figure::strips("validation-errors", of_errors.to_owned(), panels(samples, errors)),
    ]
}
