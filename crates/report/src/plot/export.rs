//! A figure's drawing and its files.

use ts_base::internal::Files;

use super::canvas::Drawing;
use super::figure::{Arrangement, Figure, Layer, Mark, Panel};
use super::{layout, text, triangle};
use crate::error::Error;
use crate::escape::spreadsheet_text;
use crate::files::csv_bytes;

pub(crate) const FIGURE_COLUMNS: [&str; 8] =
    ["panel", "series", "element", "x", "y", "lower", "upper", "label"];
const BOX_MARKS: [&str; 5] = ["lower_whisker", "lower_quartile", "median", "upper_quartile", "upper_whisker"];

fn text_field(text: &str) -> String {
    spreadsheet_text(&text::plain(text)).into_owned()
}

fn number_field(value: f64) -> String {
    // Adding 0 takes the sign off −0.
    if value.is_nan() { String::new() } else { format!("{:.6e}", value + 0.0) }
}

fn row_of_point(panel: &Panel, layer: &Layer, index: usize) -> Vec<String> {
    let point = layer.points[index];
    let element = match layer.mark {
        Mark::Box => BOX_MARKS[index],
        Mark::Bars(_) => "bar",
        Mark::Line | Mark::Trace => "line",
        Mark::Band | Mark::Envelope => "band",
        _ if point.y.is_nan() => "failed",
        _ => "point",
    };
    let (lower, upper) = point.span.unwrap_or((f64::NAN, f64::NAN));
    let mut row = [&panel.title, &layer.series, element].map(text_field).to_vec();
    row.extend([point.x, point.y, lower, upper].map(number_field));
    row.push(text_field(layer.point_labels.get(index).map_or("", String::as_str)));
    row
}

impl Figure {
    pub(crate) fn draw(&self, figure_width: f64) -> Result<Drawing, Error> {
        match self.arrangement {
            Arrangement::Triangle(size) => triangle::draw(&self.panels, size, figure_width),
            Arrangement::Tiles(_) | Arrangement::Strips => layout::draw(self, figure_width),
        }
    }

    /// Every point that is drawn, at its true position.
    fn csv(&self) -> Vec<u8> {
        let mut rows = vec![FIGURE_COLUMNS.map(str::to_owned).to_vec()];
        for panel in &self.panels {
            for layer in &panel.layers {
                rows.extend((0..layer.points.len()).map(|index| row_of_point(panel, layer, index)));
            }
        }
        csv_bytes(rows)
    }

    /// `NAME.svg`, `NAME.pdf` and `NAME.csv`, each after the `prefix`.
    pub(crate) fn files(&self, prefix: &str) -> Result<Files, Error> {
        let drawing = self.draw(self.width)?;
        let files =
            [("svg", drawing.svg("glyph").into_bytes()), ("pdf", drawing.pdf()?), ("csv", self.csv())];
        Ok(files.map(|(extension, bytes)| (format!("{prefix}{}.{extension}", self.name), bytes)).into())
    }
}
