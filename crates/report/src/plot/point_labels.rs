//! Texts beside points, each where it covers nothing else.

use super::canvas::Label;
use super::figure::{Layer, Mark, Panel};
use super::marks::{Frame, Place};
use super::text::width;

const SIZE: f64 = 6.5;
/// Of the digits and capitals.
const HEIGHT: f64 = 0.75 * SIZE;
/// From a point's centre to its text, across and up.
const DISTANCE: Place = (3.5, 2.5);
/// Half the side of the square that a marker takes up.
const MARKER: f64 = 3.0;
/// Half the width of a line.
const LINE: f64 = 0.45;
/// The space that a text keeps to each side.
const CLEARANCE: f64 = 0.4;

#[derive(Clone, Copy)]
pub(super) struct Area {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) right: f64,
    pub(super) bottom: f64,
}

impl Area {
    fn about((x, y): Place, reach: f64) -> Self {
        Self { left: x - reach, top: y - reach, right: x + reach, bottom: y + reach }
    }

    fn is_clear_of(&self, others: &[Self]) -> bool {
        !others.iter().any(|other| self.touches(other))
    }

    fn touches(&self, other: &Self) -> bool {
        let across = self.left < other.right + CLEARANCE && other.left < self.right + CLEARANCE;
        across && self.top < other.bottom + CLEARANCE && other.top < self.bottom + CLEARANCE
    }

    fn holds(&self, inner: &Self) -> bool {
        self.left <= inner.left
            && inner.right <= self.right
            && self.top <= inner.top
            && inner.bottom <= self.bottom
    }
}

/// The corners about a point. The first two are clear of a curve that falls to the right.
fn candidates((x, y): Place, length: f64) -> [Area; 4] {
    let right = x + DISTANCE.0;
    let left = x - DISTANCE.0 - length;
    let above = y - DISTANCE.1 - HEIGHT;
    let below = y + DISTANCE.1;
    [(right, above), (left, below), (right, below), (left, above)].map(|(left, top)| Area {
        left,
        top,
        right: left + length,
        bottom: top + HEIGHT,
    })
}

/// Small squares that cover a line, one point (1/72 inch) apart.
fn trace(from: Place, to: Place) -> impl Iterator<Item = Area> {
    let steps = (to.0 - from.0).hypot(to.1 - from.1).ceil().max(1.0);
    (0..=steps as usize).map(move |step| {
        let share = step as f64 / steps;
        Area::about((from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)), LINE)
    })
}

/// What a layer's line and error bars cover.
fn lines_of(layer: &Layer, frame: &Frame) -> Vec<Area> {
    let mut specks = Vec::new();
    for point in &layer.points {
        if let Some((lower, upper)) = point.span {
            specks.extend(trace(frame.place(point.x, lower), frame.place(point.x, upper)));
        }
    }
    if matches!(layer.mark, Mark::Line | Mark::Curve) {
        for pair in layer.points.windows(2) {
            specks.extend(trace(frame.place(pair[0].x, pair[0].y), frame.place(pair[1].x, pair[1].y)));
        }
    }
    specks
}

/// The labels of a panel's points. They cross a line only if they must. One that would cover a marker or
/// another label is left out; the figure's CSV file has it.
pub(super) fn of_panel(panel: &Panel, frame: &Frame, inside: Area) -> Vec<Label> {
    if panel.layers.iter().all(|layer| layer.point_labels.is_empty()) {
        return Vec::new();
    }
    let lines: Vec<Area> = panel.layers.iter().flat_map(|layer| lines_of(layer, frame)).collect();
    let marked = panel.layers.iter().filter(|layer| matches!(layer.mark, Mark::Markers | Mark::Curve));
    let points = marked.flat_map(|layer| &layer.points);
    let mut taken: Vec<Area> =
        points.map(|point| Area::about(frame.place(point.x, point.y), MARKER)).collect();

    let mut labels = Vec::new();
    for (point, text) in panel.layers.iter().flat_map(|layer| layer.points.iter().zip(&layer.point_labels)) {
        let places = candidates(frame.place(point.x, point.y), width(text, SIZE));
        let free = places.into_iter().filter(|area| inside.holds(area) && area.is_clear_of(&taken));
        if let Some(area) = free.min_by_key(|area| !area.is_clear_of(&lines)) {
            labels.push(Label {
                text: text.clone(),
                size: SIZE,
                at: (area.left, area.bottom),
                turned: false,
            });
            taken.push(area);
        }
    }
    labels
}
