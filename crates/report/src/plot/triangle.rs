//! Placing the lower triangle of a matrix of square panels, with ticks and names on its outer edges.

use plotters::style::BLACK;

use super::axis::Axis;
use super::canvas::{Drawing, Label};
use super::figure::Panel;
use super::layout::{GAP, LABEL, LEADING, Labels, TICK, with_legend};
use super::marks::{Frame, HAIRLINE, Pen};
use super::text::{width, wrap};
use crate::error::Error;

const LONGEST_SIDE: f64 = 125.0;
/// The least distance between two ticks.
const TICK_ROOM: f64 = 12.0;
/// A guess at the margin, from which the ticks and the names' lines are found.
const USUAL_MARGIN: f64 = 55.0;

struct Triangle<'a> {
    panels: &'a [Panel],
    size: usize,
    /// The ticks of each parameter, which its column and its row share.
    ticks: Vec<Vec<(f64, String)>>,
    names: Vec<Vec<String>>,
    /// The room for ticks' labels, and for those and the names together.
    tick_margin: f64,
    margin: f64,
    left: f64,
    side: f64,
}

fn side(figure_width: f64, margin: f64, size: usize) -> f64 {
    ((figure_width - margin) / size as f64 - GAP).min(LONGEST_SIDE)
}

fn ticks(axis: &Axis, side: f64) -> Vec<(f64, String)> {
    let place = |value: f64| side * axis.position(value) / (axis.range.1 - axis.range.0);
    axis.fitting_ticks(|pair| place(pair[1].0) - place(pair[0].0) > TICK_ROOM.max(0.17 * side))
}

impl<'a> Triangle<'a> {
    fn new(panels: &'a [Panel], size: usize, figure_width: f64) -> Self {
        let axes = || panels[panels.len() - size..].iter().map(|panel| &panel.x);
        let usual_side = side(figure_width, USUAL_MARGIN, size);
        let ticks: Vec<_> = axes().map(|axis| ticks(axis, usual_side)).collect();
        let names: Vec<_> = axes().map(|axis| wrap(&axis.label, LABEL, usual_side)).collect();
        let widest = ticks.iter().flatten().map(|tick| width(&tick.1, TICK)).fold(0.0, f64::max);
        let tick_margin = widest + 2.0 * GAP;
        let margin = tick_margin + LEADING * names.iter().map(Vec::len).max().unwrap_or(1) as f64;
        let side = side(figure_width, margin, size);
        let left = 0.5 * (figure_width + margin - size as f64 * (side + GAP));
        Self { panels, size, ticks, names, tick_margin, margin, left, side }
    }

    fn draw(&self, index: usize, pen: &Pen, labels: &mut Labels) -> Result<(), Error> {
        let row = ((8 * index + 1).isqrt() - 1) / 2;
        let column = index - row * (row + 1) / 2;
        let left = self.left + column as f64 * (self.side + GAP);
        let top = GAP + row as f64 * (self.side + GAP);
        let (right, bottom) = (left + self.side, top + self.side);
        let panel = &self.panels[index];
        let frame = Frame::new(panel, (left, top), (right, bottom));

        let is_lowest = row + 1 == self.size;
        for (value, text) in &self.ticks[column] {
            let x = frame.place(*value, 0.0).0;
            pen.stroke(&[(x, bottom), (x, bottom + 2.0)], BLACK, HAIRLINE)?;
            // Held inside the panel's width, so that it cannot touch a neighbour's.
            let at = (x.clamp(left + 2.0, right - 2.0) + 2.5, bottom + GAP + width(text, TICK));
            labels.all.extend(is_lowest.then(|| Label { text: text.clone(), size: TICK, at, turned: true }));
        }
        if is_lowest {
            let below = (0.5 * (left + right), bottom + self.tick_margin + LABEL - 1.0);
            labels.add(&self.names[column], LABEL, below, 0.5);
        }
        for (value, text) in self.ticks[row].iter().filter(|_| column < row) {
            let y = frame.place(0.0, *value).1;
            pen.stroke(&[(left - 2.0, y), (left, y)], BLACK, HAIRLINE)?;
            if column == 0 {
                let at = (left - GAP, y.clamp(top + 2.0, bottom - 2.0) + 2.5);
                labels.add(std::slice::from_ref(text), TICK, at, 1.0);
            }
        }
        if column == 0 && row > 0 {
            labels.add_turned(&self.names[row], (left - self.margin + LABEL + 1.0, 0.5 * (top + bottom)));
        }
        pen.rectangle((left, top), (right, bottom), None, BLACK)?;
        panel.layers.iter().try_for_each(|layer| pen.layer(&frame, layer))
    }
}

pub(super) fn draw(panels: &[Panel], size: usize, figure_width: f64) -> Result<Drawing, Error> {
    let triangle = Triangle::new(panels, size, figure_width);
    let end = size as f64 * (triangle.side + GAP) + triangle.margin + GAP;
    with_legend(panels, figure_width, end, |index, pen, labels| triangle.draw(index, pen, labels))
}
