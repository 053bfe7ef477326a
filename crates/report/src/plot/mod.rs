//! Figures as data, and their files. Lengths are in points.
//!
//! plotters draws the marks and maps the coordinates. Text is set here from an embedded font, so
//! that it can be measured and wrapped, and looks the same on every machine.

mod axis;
mod canvas;
mod export;
mod figure;
mod layout;
mod marks;
mod point_labels;
mod style;
mod text;
mod triangle;

pub(crate) use axis::Axis;
pub(crate) use export::FIGURE_COLUMNS;
pub(crate) use figure::{Figure, Layer, Mark, ONE_COLUMN, Panel, Point};
pub(crate) use style::Style;
