//! Drawing layers with plotters.

use std::cell::RefCell;
use std::collections::HashSet;

use plotters::coord::types::RangedCoordf64;
use plotters::coord::{CoordTranslate, Shift};
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use ts_base::numeric::sample::extremes;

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
/// The diameter of a dot among very many, and among up to `SOME_DOTS` solid ones.
const GRAIN: f64 = 1.2;
const LARGE_GRAIN: f64 = 1.7;
const SOME_DOTS: usize = 300;
/// A line of more points is drawn through the extremes of each column of this width, and without dashes.
const LONG_LINE: usize = 4000;
const COLUMN: f64 = 0.5;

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

pub(super) struct Pen<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    /// Elements that plotters cannot make. These lie under all others,
    ground: RefCell<String>,
    /// and these over them.
    cover: RefCell<String>,
}

impl Pen<'_> {
    /// The SVG elements that `draw` makes on a figure of this size.
    pub(super) fn record(
        (width, height): Place,
        draw: impl FnOnce(&Pen) -> Result<(), Error>,
    ) -> Result<String, Error> {
        let mut svg = String::new();
        let (ground, cover) = {
            let area = SVGBackend::with_string(&mut svg, (pixels(width), pixels(height))).into_drawing_area();
            let pen = Pen { area, ground: RefCell::default(), cover: RefCell::default() };
            draw(&pen)?;
            drawn(pen.area.present())?;
            (pen.ground.take(), pen.cover.take())
        };
        let elements = svg.split_once('>').and_then(|(_, rest)| rest.rsplit_once("</svg>"));
        Ok(ground + &elements.map_or("", |(elements, _)| elements).replace(" opacity=\"1\"", "") + &cover)
    }

    pub(super) fn stroke(&self, places: &[Place], colour: RGBColor, width: f64) -> Result<(), Error> {
        let path: Vec<_> = places.iter().copied().map(pixel).collect();
        drawn(self.area.draw(&PathElement::new(path, colour.stroke_width(pixels(width)))))
    }

    fn line(&self, places: &[Place], style: Style) -> Result<(), Error> {
        let Some((dash, gap)) = style.dash() else { return self.stroke(places, style.colour, LINE) };
        let path: Vec<_> = places.iter().copied().map(pixel).collect();
        drawn(self.area.draw(&DashedPathElement::new(
            path,
            pixels(dash),
            pixels(gap),
            style.colour.stroke_width(pixels(LINE)),
        )))
    }

    fn fill(&self, (x, y): Place, corners: &[Place], colour: RGBColor) -> Result<(), Error> {
        let corners: Vec<_> = corners.iter().map(|corner| pixel((x + corner.0, y + corner.1))).collect();
        drawn(self.area.draw(&Polygon::new(corners, colour.filled())))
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
        let (style, ends) = (layer.style, [(left, y), (right, y)]);
        let marker = || self.marker((0.5 * (left + right), y), style);
        match layer.mark {
            Mark::Line => self.line(&ends, style),
            Mark::Trace => self.stroke(&ends, style.colour, HAIRLINE),
            Mark::Curve => self.line(&ends, style).and_then(|()| marker()),
            Mark::Band => self.rectangle((left, y - 2.5), (right, y + 2.5), Some(style.pale()), style.pale()),
            Mark::Envelope => self.stroke(&ends, style.colour, 5.0),
            Mark::Dots => self.fill((0.5 * (left + right), y), &style.marker(DOT), style.colour),
            _ => marker(),
        }
    }

    pub(super) fn layer(&self, frame: &Frame, layer: &Layer) -> Result<(), Error> {
        let (style, valid) = (layer.style, layer.points.iter().filter(|point| !point.y.is_nan()));
        let places: Vec<Place> = valid.map(|point| frame.place(point.x, point.y)).collect();
        match (layer.mark, places.as_slice()) {
            (Mark::Line | Mark::Trace, _) if layer.points.len() > LONG_LINE => self.long_line(frame, layer),
            (Mark::Line | Mark::Trace, _) => self.broken_line(frame, layer),
            (Mark::Band, _) => self.area(frame, layer, style.pale()),
            (Mark::Envelope, _) => self.area(frame, layer, style.colour),
            (Mark::Dust | Mark::Dots, _) => {
                self.dots(frame, layer);
                Ok(())
            }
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
                _ if layer.mark == Mark::Trace => self.stroke(&places, style.colour, HAIRLINE)?,
                _ => self.line(&places, style)?,
            }
        }
        Ok(())
    }

    /// Draws the least and the greatest value in each column of pixels. Only a gap that fills a column breaks the line.
    fn long_line(&self, frame: &Frame, layer: &Layer) -> Result<(), Error> {
        let column = |point: &Point| (frame.place(point.x, 0.0).0 / COLUMN) as i64;
        let ends = |points: &[Point]| {
            let (low, high) = extremes(points.iter().map(|point| point.y));
            (!low.is_nan()).then(|| [low, high].map(|end| frame.place(points[0].x, end)))
        };
        let columns: Vec<_> = layer.points.chunk_by(|a, b| column(a) == column(b)).map(ends).collect();
        columns.split(Option::is_none).filter(|stretch| !stretch.is_empty()).try_for_each(|stretch| {
            let places: Vec<Place> = stretch.iter().flatten().flatten().copied().collect();
            self.stroke(&places, layer.style.colour, HAIRLINE)
        })
    }

    /// Fills between the ends of the points' bars, with a break at each point that has none. Its outline keeps it visible where it is thin.
    fn area(&self, frame: &Frame, layer: &Layer, colour: RGBColor) -> Result<(), Error> {
        for stretch in layer.points.split(|point| point.span.is_none()).filter(|stretch| !stretch.is_empty())
        {
            let bars = || stretch.iter().filter_map(|point| Some((point.x, point.span?)));
            let mut outline: Vec<Place> = bars().map(|(x, (lower, _))| frame.place(x, lower)).collect();
            outline.extend(bars().rev().map(|(x, (_, upper))| frame.place(x, upper)));
            self.fill((0.0, 0.0), &outline, colour)?;
            self.stroke(&outline, colour, HAIRLINE)?;
        }
        Ok(())
    }

    /// One path of tiny strokes with round ends, since an element for each dot is slow to convert.
    fn dots(&self, frame: &Frame, layer: &Layer) {
        let is_inside = |point: &&Point| frame.panel.x.contains(point.x) && frame.panel.y.contains(point.y);
        let grain = |point: &Point| {
            let (x, y) = pixel(frame.place(point.x, point.y));
            format!("M{x} {y}h1")
        };
        let path: String = layer.points.iter().filter(is_inside).map(grain).collect();
        let RGBColor(red, green, blue) = layer.style.colour;
        let (elements, opacity, diameter) = match layer.mark {
            Mark::Dust => (&self.ground, 0.5, GRAIN),
            _ => (&self.cover, 1.0, if layer.points.len() > SOME_DOTS { GRAIN } else { LARGE_GRAIN }),
        };
        elements.borrow_mut().push_str(&format!(
            "<path fill=\"none\" stroke=\"#{red:02X}{green:02X}{blue:02X}\" stroke-opacity=\"{opacity}\" \
             stroke-width=\"{}\" stroke-linecap=\"round\" d=\"{path}\"/>\n",
            pixels(diameter)
        ));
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
