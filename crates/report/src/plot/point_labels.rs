//! Texts beside points, each where it covers nothing else.

use super::canvas::Label;
use super::figure::{Mark, Panel};
use super::marks::{Frame, Place};
use super::text::width;

const SIZE: f64 = 6.5;
/// Of the digits and capitals.
const HEIGHT: f64 = 0.75 * SIZE;
/// From a point's centre to its text, across and up.
const DISTANCE: Place = (3.5, 2.5);
/// Half the side of the square that a marker takes up.
const MARKER: f64 = 3.0;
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
    fn of_marker((x, y): Place) -> Self {
        Self { left: x - MARKER, top: y - MARKER, right: x + MARKER, bottom: y + MARKER }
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

/// The labels of a panel's points. One that has no room is left out; the figure's CSV file has it.
pub(super) fn of_panel(panel: &Panel, frame: &Frame, inside: Area) -> Vec<Label> {
    let marked = panel.layers.iter().filter(|layer| matches!(layer.mark, Mark::Markers | Mark::Curve));
    let points = marked.flat_map(|layer| &layer.points);
    let mut taken: Vec<Area> = points.map(|point| Area::of_marker(frame.place(point.x, point.y))).collect();
    let mut labels = Vec::new();
    for layer in &panel.layers {
        for (point, text) in layer.points.iter().zip(&layer.point_labels) {
            let is_free = |area: &Area| inside.holds(area) && !taken.iter().any(|other| area.touches(other));
            let places = candidates(frame.place(point.x, point.y), width(text, SIZE));
            if let Some(area) = places.into_iter().find(is_free) {
                labels.push(Label {
                    text: text.clone(),
                    size: SIZE,
                    at: (area.left, area.bottom),
                    turned: false,
                });
                taken.push(area);
            }
        }
    }
    labels
}
