//! Drawing layers with plotters.

use std::collections::HashSet;

use plotters::coord::types::RangedCoordf64;
use plotters::coord::{CoordTranslate, Shift};
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::canvas::RESOLUTION;
use super::figure::{Layer, Mark, Panel, Point};
use super::style::Style;
use crate::error::Error;

/// A place on the figure, from its top left corner.
pub(super) type Place = (f64, f64);

const LINE: f64 = 0.9;
pub(super) const HAIRLINE: f64 = 0.5;
const MARKER: f64 = 2.2;
const DOT: f64 = 0.8;

fn pixel((x, y): Place) -> (i32, i32) {
    ((x * RESOLUTION).round() as i32, (y * RESOLUTION).round() as i32)
}

fn pixels(length: f64) -> u32 {
    (length * RESOLUTION) as u32
}

fn drawn(result: Result<(), impl ToString>) -> Result<(), Error> {
    result.map_err(|error| Error::Drawing(error.to_string()))
}

/// Maps a panel's data to the figure.
pub(super) struct Frame<'a> {
    panel: &'a Panel,
    coordinates: Cartesian2d<RangedCoordf64, RangedCoordf64>,
}

impl<'a> Frame<'a> {
    pub(super) fn new(panel: &'a Panel, top_left: Place, bottom_right: Place) -> Self {
        let ((left, top), (right, bottom)) = (pixel(top_left), pixel(bottom_right));
        let [x, y] = [&panel.x, &panel.y].map(|axis| axis.range.0..axis.range.1);
        Self { panel, coordinates: Cartesian2d::new(x, y, (left..right, bottom..top)) }
    }

    pub(super) fn place(&self, x: f64, y: f64) -> Place {
        let (x, y) = self.coordinates.translate(&(self.panel.x.position(x), self.panel.y.position(y)));
        (f64::from(x) / RESOLUTION, f64::from(y) / RESOLUTION)
    }
}

pub(super) struct Pen<'a>(DrawingArea<SVGBackend<'a>, Shift>);

impl Pen<'_> {
    /// The SVG elements that `draw` makes on a figure of this size.
    pub(super) fn record(
        (width, height): Place,
        draw: impl FnOnce(&Pen) -> Result<(), Error>,
    ) -> Result<String, Error> {
        let mut svg = String::new();
        {
            let pen =
                Pen(SVGBackend::with_string(&mut svg, (pixels(width), pixels(height))).into_drawing_area());
            draw(&pen)?;
            drawn(pen.0.present())?;
        }
        let elements = svg.split_once('>').and_then(|(_, rest)| rest.rsplit_once("</svg>"));
        Ok(elements.map_or("", |(elements, _)| elements).replace(" opacity=\"1\"", ""))
    }

    pub(super) fn stroke(&self, places: &[Place], colour: RGBColor, width: f64) -> Result<(), Error> {
        let path: Vec<_> = places.iter().copied().map(pixel).collect();
        drawn(self.0.draw(&PathElement::new(path, colour.stroke_width(pixels(width)))))
    }

    fn line(&self, places: &[Place], style: Style) -> Result<(), Error> {
        let Some((dash, gap)) = style.dash() else { return self.stroke(places, style.colour, LINE) };
        let path: Vec<_> = places.iter().copied().map(pixel).collect();
        drawn(self.0.draw(&DashedPathElement::new(
            path,
            pixels(dash),
            pixels(gap),
            style.colour.stroke_width(pixels(LINE)),
        )))
    }

    fn fill(&self, (x, y): Place, corners: &[Place], colour: RGBColor) -> Result<(), Error> {
        let corners: Vec<_> = corners.iter().map(|corner| pixel((x + corner.0, y + corner.1))).collect();
        drawn(self.0.draw(&Polygon::new(corners, colour.filled())))
    }

    pub(super) fn rectangle(
        &self,
        (left, top): Place,
        (right, bottom): Place,
        fill: Option<RGBColor>,
        edge: RGBColor,
    ) -> Result<(), Error> {
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        fill.map_or(Ok(()), |fill| self.fill((0.0, 0.0), &corners, fill))?;
        self.stroke(&corners, edge, HAIRLINE)
    }

    /// The earlier variants of a sweep have hollow markers, each of its own size.
    fn marker(&self, place: Place, style: Style) -> Result<(), Error> {
        let radius = MARKER * [1.0, 1.0, 1.45, 0.7, 1.9][style.variant];
        self.fill(place, &style.marker(radius), style.colour)?;
        if style.variant == 0 { Ok(()) } else { self.fill(place, &style.marker(radius - 0.8), WHITE) }
    }

    /// A layer's sample in the legend, from `left` to `right`.
    pub(super) fn key(&self, layer: &Layer, (left, y): Place, right: f64) -> Result<(), Error> {
        if matches!(layer.mark, Mark::Line | Mark::Curve) {
            self.line(&[(left, y), (right, y)], layer.style)?;
        }
        if layer.mark == Mark::Line { Ok(()) } else { self.marker((0.5 * (left + right), y), layer.style) }
    }

    pub(super) fn layer(&self, frame: &Frame, layer: &Layer) -> Result<(), Error> {
        let (style, valid) = (layer.style, layer.points.iter().filter(|point| !point.y.is_nan()));
        let places: Vec<Place> = valid.map(|point| frame.place(point.x, point.y)).collect();
        match (layer.mark, places.as_slice()) {
            (Mark::Line, _) => self.broken_line(frame, layer),
            (Mark::Curve, _) => self.line(&places, style).and_then(|()| self.points(frame, layer)),
            (Mark::Bars(width), _) => layer.points.iter().filter(|bar| bar.y > 0.0).try_for_each(|bar| {
                let corners =
                    (frame.place(bar.x - 0.5 * width, bar.y), frame.place(bar.x + 0.5 * width, 0.0));
                self.rectangle(corners.0, corners.1, Some(style.pale()), style.colour)
            }),
            (Mark::Box, &[first, (lower, y), (median, _), (upper, _), last]) => {
                self.stroke(&[first, last], style.colour, LINE)?;
                self.rectangle((lower, y - 4.0), (upper, y + 4.0), Some(style.pale()), style.colour)?;
                let ticks = [(first.0, 2.2, style.colour), (last.0, 2.2, style.colour), (median, 4.0, BLACK)];
                ticks.iter().try_for_each(|&(x, half, colour)| {
                    self.stroke(&[(x, y - half), (x, y + half)], colour, LINE)
                })
            }
            _ => self.points(frame, layer),
        }
    }

    /// A line stops at each gap, and a value that stands alone between gaps is a dot.
    fn broken_line(&self, frame: &Frame, layer: &Layer) -> Result<(), Error> {
        let style = layer.style;
        for stretch in layer.points.split(|point| point.y.is_nan()) {
            let places: Vec<Place> = stretch.iter().map(|point| frame.place(point.x, point.y)).collect();
            match places[..] {
                [] => {}
                [alone] => self.fill(alone, &style.marker(DOT), style.colour)?,
                _ => self.line(&places, style)?,
            }
        }
        Ok(())
    }

    /// A failed run is a cross on the lower edge, and a point off the scale is an arrowhead on its edge.
    fn points(&self, frame: &Frame, layer: &Layer) -> Result<(), Error> {
        let (Panel { x: across, y: up, .. }, style) = (frame.panel, layer.style);
        let (dot, mut inked) = (style.marker(DOT), HashSet::new());
        for &Point { x, y, span } in &layer.points {
            let (place, inside) = (frame.place(x, y), across.contains(x) && up.contains(y));
            // A point that another would hide only makes the file larger.
            if !inked.insert(((2.0 * place.0) as i32, (2.0 * place.1) as i32, inside, y.is_nan())) {
                continue;
            }
            if let Some((lower, upper)) = span.filter(|span| inside && span.0 <= span.1) {
                self.stroke(&[frame.place(x, lower), frame.place(x, upper)], style.colour, LINE)?;
            }
            if y.is_nan() {
                let arm = |slope: f64| [(place.0 - 1.8, place.1 - slope), (place.0 + 1.8, place.1 + slope)];
                [1.8, -1.8].iter().try_for_each(|&slope| self.stroke(&arm(slope), BLACK, HAIRLINE))?;
            } else if !inside {
                let outwards = if up.position(y) == up.range.1 { -1.0 } else { 1.0 };
                let head = [(-2.0, -1.6), (0.0, 1.6), (2.0, -1.6)]
                    .map(|(x, y)| (place.0 + x, place.1 + outwards * (y - 1.6)));
                self.stroke(&head, if layer.mark == Mark::Cloud { BLACK } else { style.colour }, LINE)?;
            } else if layer.mark == Mark::Cloud {
                self.fill(place, &dot, style.colour)?;
            } else {
                self.marker(place, style)?;
            }
        }
        Ok(())
    }
}
