//! A finished drawing, as SVG and as PDF.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use svg2pdf::usvg;

use super::text::{self, FAMILY, TextRun, UNITS_PER_EM};
use crate::error::Error;
use crate::escape::xml;

/// plotters counts in whole pixels, so there are this many to a point.
pub(super) const RESOLUTION: f64 = 20.0;

static FONTS: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| {
    let mut fonts = usvg::fontdb::Database::new();
    text::FONTS.iter().for_each(|font| fonts.load_font_data(font().to_vec()));
    Arc::new(fonts)
});

/// One line of text.
pub(super) struct Label {
    pub(super) text: String,
    pub(super) size: f64,
    /// The start of the baseline.
    pub(super) at: (f64, f64),
    /// Whether it reads from the bottom up.
    pub(super) turned: bool,
}

pub(crate) struct Drawing {
    pub(super) size: (f64, f64),
    /// The SVG elements that plotters drew.
    pub(super) shapes: String,
    pub(super) labels: Vec<Label>,
}

fn text_element(run: &TextRun, attributes: &str) -> String {
    let (x, y) = (run.offset.0 * UNITS_PER_EM, -run.offset.1 * UNITS_PER_EM);
    let style = if run.italic { " font-style=\"oblique\"" } else { "" };
    format!(
        "<text x=\"{x:.0}\" y=\"{y:.0}\" xml:space=\"preserve\"{style}{attributes}>{}</text>",
        xml(&run.text)
    )
}

impl Drawing {
    /// The document, with each run of text written by `set` in font units.
    fn document(&self, mut set: impl FnMut(&TextRun) -> String) -> String {
        let label = |Label { text, size, at: (x, y), turned }: &Label| {
            let (turn, scale) = (if *turned { " rotate(-90)" } else { "" }, size / UNITS_PER_EM);
            let runs: String = text::shape(text).0.iter().map(&mut set).collect();
            format!("<g transform=\"translate({x:.2} {y:.2}){turn} scale({scale:.7})\">{runs}</g>\n")
        };
        let (labels, (width, height)): (String, _) = (self.labels.iter().map(label).collect(), self.size);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}pt\" height=\"{height}pt\" viewBox=\"0 0 {width} {height}\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
             <g transform=\"scale({})\" stroke-linejoin=\"round\">{}</g>\n\
             <g font-family=\"{FAMILY}, sans-serif\" font-size=\"{UNITS_PER_EM}\">\n{labels}</g>\n",
            RESOLUTION.recip(),
            self.shapes
        )
    }

    /// Letters are outlines, which need no font, under invisible text for searching and copying.
    /// Text that the embedded font lacks is left to the viewer's. Identifiers start with `prefix`.
    pub(crate) fn svg(&self, prefix: &str) -> String {
        let mut outlines = BTreeMap::new();
        let document = self.document(|run| {
            let (mut uses, mut x) = (String::new(), run.offset.0);
            for character in run.text.chars() {
                let Some(glyph) = text::glyph(character, run.italic) else { return text_element(run, "") };
                let id = format!("{prefix}-{}{}", if run.italic { "i" } else { "" }, glyph.0);
                uses += &format!(
                    "<use xlink:href=\"#{id}\" x=\"{:.0}\" y=\"{:.0}\"/>",
                    x * UNITS_PER_EM,
                    -run.offset.1 * UNITS_PER_EM
                );
                outlines.entry(id).or_insert_with(|| text::outline(glyph, run.italic));
                x += text::advance(character, run.italic);
            }
            uses + &text_element(run, " fill-opacity=\"0\"")
        });
        let path = |(id, data)| format!("<path id=\"{id}\" transform=\"scale(1 -1)\" d=\"{data}\"/>\n");
        format!("{document}<defs>\n{}</defs>\n</svg>\n", outlines.into_iter().map(path).collect::<String>())
    }

    /// Vector graphics, with the letters in use embedded as a font.
    pub(crate) fn pdf(&self) -> Result<Vec<u8>, Error> {
        let svg = self.document(|run| text_element(run, " font-kerning=\"none\"")) + "</svg>";
        let options = usvg::Options { fontdb: FONTS.clone(), dpi: 72.0, ..Default::default() };
        let tree = usvg::Tree::from_str(&svg, &options).map_err(|error| Error::Drawing(error.to_string()))?;
        svg2pdf::to_pdf(&tree, Default::default(), Default::default())
            .map_err(|error| Error::Drawing(error.to_string()))
    }
}
