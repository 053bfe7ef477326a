//! Error against time, in which an estimator that is swept over a setting is a curve.

use super::parts::{TIME, error_axis, largest_shown_error, name, series, title, with_bar, with_failures};
use crate::plot::{Axis, Figure, Layer, Mark, Panel, Point, Style};
use crate::report::{MOST_IN_FOCUS, Report};
use crate::results::Case;
use crate::summary::Summary;

/// The time axis reaches this factor past the slowest case.
const ROOM_FOR_LABEL: f64 = 1.5;

#[derive(Clone, Debug, PartialEq)]
struct Setting {
    key: String,
    value: String,
}

/// The parts of `key=value, …`. A comma within a list or a table separates nothing.
fn split_settings(text: &str) -> Vec<Setting> {
    let mut depth = 0;
    let is_separator = move |character: char| {
        match character {
            '[' | '{' => depth += 1,
            ']' | '}' => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0
    };
    let setting = |part: &str| {
        let (key, value) = part.split_once('=').unwrap_or(("setting", part));
        Setting { key: key.trim().to_owned(), value: value.trim().to_owned() }
    };
    text.split(is_separator).filter(|part| !part.is_empty()).map(setting).collect()
}

/// The training size and the swept settings.
fn settings_of(case: &Case) -> Vec<Setting> {
    let size = case.train_size.map(|size| Setting { key: "m".to_owned(), value: size.to_string() });
    size.into_iter().chain(split_settings(&case.setting)).collect()
}

/// Cases of one estimator that differ in one setting alone.
struct Curve<'a> {
    label: String,
    summaries: Vec<&'a Summary<'a>>,
    /// Each one's value of that setting.
    values: Vec<String>,
}

/// The curves of one estimator: along the last setting that varies, for each combination of the others.
fn curves_of<'a>(summaries: &[&'a Summary<'a>]) -> Vec<Curve<'a>> {
    let all: Vec<Vec<Setting>> = summaries.iter().map(|summary| settings_of(summary.case)).collect();
    let mut curves: Vec<Curve> = Vec::new();
    for (&summary, settings) in summaries.iter().zip(&all) {
        let varies = |setting: &&Setting| all.iter().any(|others| !others.contains(setting));
        let mut varying: Vec<&Setting> = settings.iter().filter(varies).collect();
        let along = varying.pop();

        let mut words = vec![summary.case.estimator.clone()];
        words.extend(varying.iter().map(|setting| format!("{} = {}", setting.key, setting.value)));
        words.extend(along.map(|setting| format!("by {}", setting.key)));
        let label = words.join(", ");
        let value = along.map(|setting| setting.value.clone()).unwrap_or_default();
        match curves.iter_mut().find(|curve| curve.label == label) {
            Some(curve) => {
                curve.summaries.push(summary);
                curve.values.push(value);
            }
            None => curves.push(Curve { label, summaries: vec![summary], values: vec![value] }),
        }
    }
    curves
}

fn point(summary: &Summary) -> Option<Point> {
    Some(with_bar(summary.seconds?[1], summary.rmse?))
}

impl Curve<'_> {
    /// Numbers are joined in their order, and other values as they were written.
    fn layer(&self, report: &Report, variant: usize) -> Layer {
        if let [only] = self.summaries[..] {
            return series(report, &[only], Mark::Markers, point(only));
        }
        let valued = self.summaries.iter().zip(&self.values);
        let mut points: Vec<(Point, &String)> =
            valued.filter_map(|(summary, value)| Some((point(summary)?, value))).collect();
        let as_number = |value: &str| {
            let digits = value.replace(|character: char| character == '_' || character.is_whitespace(), "");
            digits.parse().unwrap_or(f64::INFINITY)
        };
        points.sort_by(|a, b| as_number(a.1).total_cmp(&as_number(b.1)));

        let label = with_failures(self.label.clone(), &self.summaries);
        let style = report.style(self.summaries[0].case).varied(variant);
        let mut layer = Layer::new(&label, Mark::Curve, style, points.iter().map(|(point, _)| *point));
        layer.point_labels = points.iter().map(|&(_, value)| value.clone()).collect();
        layer
    }
}

/// A layer for each curve. If they are too many, each estimator keeps its last.
fn layers(report: &Report, summaries: &[&Summary]) -> Vec<Layer> {
    let estimators = summaries.chunk_by(|a, b| a.case.estimator == b.case.estimator);
    let curves: Vec<Vec<Curve>> = estimators.map(curves_of).collect();
    let crowded = curves.iter().map(Vec::len).sum::<usize>() > MOST_IN_FOCUS;
    let mut layers = Vec::new();
    for own in &curves {
        let first = if crowded { own.len() - 1 } else { 0 };
        layers.extend((first..own.len()).map(|index| own[index].layer(report, own.len() - 1 - index)));
    }
    layers
}

/// The RMSE that nothing beats: the posterior mean's over the prior, or the bound at a fixed truth.
/// A posterior that failed or did not converge in some run is no floor.
fn floor(summaries: &[&Summary]) -> Option<(&'static str, f64)> {
    if summaries[0].fixed_truth().is_some() {
        let bound = summaries.iter().find_map(|summary| summary.bound)?;
        return Some(("Cramér–Rao bound", bound.sqrt()));
    }
    let is_exact = |summary: &&&Summary| {
        let converged = summary.rows.iter().all(|row| !row.warnings.contains("not-converged"));
        summary.case.is_floor && summary.failures == 0 && converged
    };
    let errors = summaries.iter().filter(is_exact).filter_map(|summary| Some(summary.rmse?.value));
    Some(("posterior floor", errors.reduce(f64::min)?))
}

fn panel(report: &Report, parameter: usize, x: &Axis) -> Panel {
    let summaries = report.at_chosen_length(parameter);
    let mut layers = layers(report, &summaries);
    if let Some((label, level)) = floor(&summaries) {
        layers.push(Layer::new(label, Mark::Line, Style::guide(1), x.ends().map(|end| (end, level))));
    }
    let parameter = summaries[0].parameter;
    let y = error_axis(&format!("RMSE of {}", name(parameter)), &layers, largest_shown_error(parameter));
    Panel { title: title(report, parameter), x: x.clone(), y, layers }
}

pub(super) fn figure(report: &Report) -> Option<Figure> {
    let summaries = report.at_chosen_length(0);
    let medians: Vec<f64> = summaries.iter().filter_map(|summary| Some(summary.seconds?[1])).collect();
    if medians.is_empty() {
        return None;
    }
    let with_room = medians.iter().flat_map(|&median| [median, ROOM_FOR_LABEL * median]);
    let x = Axis::over(&format!("median {TIME}"), true, with_room);
    let panels: Vec<Panel> =
        (0..report.manifest.parameters.len()).map(|parameter| panel(report, parameter, &x)).collect();
    let mut caption = format!(
        "RMSE against the median time per record, over {}. Bars span two standard errors each way.",
        report.scope(Some(report.samples))
    );
    if panels[0].layers.iter().any(|layer| layer.mark == Mark::Curve) {
        caption += " A curve joins the values of a swept setting, which stand beside its points.";
    }
    Some(Figure::new("error-by-time", caption, 1, panels))
}

#[test]
fn a_comma_within_a_value_separates_no_settings() {
    let settings = split_settings("hidden=[16, 16], stage={ kind = 'arx', na = 2 }, starts=5");
    let values: Vec<&str> = settings.iter().map(|setting| setting.value.as_str()).collect();
    assert_eq!(values, ["[16, 16]", "{ kind = 'arx', na = 2 }", "5"]);
}
