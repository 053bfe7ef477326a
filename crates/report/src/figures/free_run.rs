//! Simulated outputs over measured ones.

use ts_base::Record;
use ts_base::internal::Files;
use ts_base::numeric::sample::{extremes, present};

use crate::clock::Clock;
use crate::error::Error;
use crate::plot::{Axis, Figure, Layer, Mark, Panel, Style};

pub(crate) const FREE_RUN: &str = "free-run";

/// The figure of each output of the `measured` record, under what each estimator's model simulates for it. A
/// simulation of `None` has failed.
#[doc(hidden)]
pub fn free_run_files(
    outputs: &[String],
    measured: &Record,
    simulated: &[(&str, Option<&[Vec<f64>]>)],
) -> Result<Files, Error> {
    let clock = Clock::of(measured, measured.times());
    let line = |label: &str, style, series: &[f64]| {
        let points = series.iter().enumerate().map(|(sample, &value)| (clock.at(sample), value));
        Layer::new(label, Mark::Line, style, points)
    };
    let panel = |(output, (name, series)): (usize, (&String, &[f64]))| {
        let (low, high) = extremes(present(series));
        let near = |value: &f64| (2.0 * low - high..=2.0 * high - low).contains(value);
        let mut layers = vec![line("measured", Style::guide(0), series)];
        for (index, (estimator, outputs)) in simulated.iter().enumerate() {
            let series = outputs.and_then(|outputs| outputs.get(output)).map_or(&[][..], Vec::as_slice);
            let label = match series.iter().filter(|value| !near(value)).count() {
                _ if series.is_empty() => format!("{estimator} (failed)"),
                0 => (*estimator).to_owned(),
                wild => format!("{estimator} ({wild} samples off scale)"),
            };
            layers.push(line(&label, Style::of(index, index % 3 + 1), series));
        }
        let y = Axis::over(
            name,
            false,
            layers.iter().flat_map(|layer| &layer.points).map(|point| point.y).filter(near),
        );
        Panel { title: String::new(), x: clock.axis(0..series.len()), y, layers }
    };
    let panels: Vec<Panel> = outputs.iter().zip(measured.outputs()).enumerate().map(panel).collect();
    if panels.is_empty() {
        Ok(Files::new())
    } else {
        Figure::new(FREE_RUN, String::new(), 1, panels).files("")
    }
}
