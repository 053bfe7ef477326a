//! Measuring and setting text in the embedded DejaVu Sans.
//!
//! Unicode's mathematical italic letters are set in the oblique face, and a combining circumflex
//! becomes a hat above the letter before it.

use std::fmt::Write;
use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId, OutlineBuilder};

pub(super) const FAMILY: &str = "DejaVu Sans";
pub(super) const UNITS_PER_EM: f64 = 2048.0;
pub(super) const FONTS: [fn() -> &'static [u8]; 2] = [dejavu::sans::regular, dejavu::sans::oblique];

static FACES: LazyLock<[Face<'static>; 2]> =
    LazyLock::new(|| FONTS.map(|font| Face::parse(font(), 0).expect("the embedded fonts are sound")));

const HAT: char = '\u{302}';
/// The first and last of each run of italic letters, and the upright letter that it starts with.
const ITALICS: [(char, char, char); 3] = [('𝐴', '𝑍', 'A'), ('𝑎', '𝑧', 'a'), ('𝛼', '𝜔', 'α')];

fn upright(character: char) -> Option<char> {
    let &(first, _, plain) = ITALICS.iter().find(|(first, last, _)| (*first..=*last).contains(&character))?;
    char::from_u32(u32::from(character) - u32::from(first) + u32::from(plain))
}

/// The text without its italics.
pub(super) fn plain(text: &str) -> String {
    text.chars().map(|character| upright(character).unwrap_or(character)).collect()
}

pub(super) fn glyph(character: char, italic: bool) -> Option<GlyphId> {
    FACES[usize::from(italic)].glyph_index(character)
}

/// In ems. A character that the font lacks is taken to be square.
pub(super) fn advance(character: char, italic: bool) -> f64 {
    let units =
        glyph(character, italic).and_then(|glyph| FACES[usize::from(italic)].glyph_hor_advance(glyph));
    units.map_or(1.0, |units| f64::from(units) / UNITS_PER_EM)
}

/// Characters in one face, and where they start, in ems to the right of and above a line's start.
pub(super) struct TextRun {
    pub(super) text: String,
    pub(super) italic: bool,
    pub(super) offset: (f64, f64),
}

/// The runs of a line, and its width in ems.
pub(super) fn shape(text: &str) -> (Vec<TextRun>, f64) {
    let (mut runs, mut hats, mut end, mut last): (Vec<TextRun>, _, _, _) = (Vec::new(), Vec::new(), 0.0, 0.0);
    for character in text.chars() {
        if character == HAT {
            let offset = (end - 0.5 * (last + advance('ˆ', false)) + 0.12, 0.2);
            hats.push(TextRun { text: "ˆ".to_owned(), italic: false, offset });
            continue;
        }
        let (character, italic) = upright(character).map_or((character, false), |letter| (letter, true));
        match runs.last_mut().filter(|run| run.italic == italic) {
            Some(run) => run.text.push(character),
            None => runs.push(TextRun { text: character.to_string(), italic, offset: (end, 0.0) }),
        }
        last = advance(character, italic);
        end += last;
    }
    runs.extend(hats);
    (runs, end)
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    shape(text).1 * size
}

/// Lines no wider than `room`, broken after a space or an underscore where there is one.
pub(super) fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    for character in crate::escape::one_line(text).chars() {
        line.push(character);
        if character != ' ' && line.chars().nth(1).is_some() && width(&line, size) > room {
            let before = line.len() - character.len_utf8();
            let rest = line.split_off(line[..before].rfind([' ', '_']).map_or(before, |at| at + 1));
            lines.push(std::mem::replace(&mut line, rest).trim_end().to_owned());
        }
    }
    lines.extend(Some(line).filter(|line| !line.is_empty()));
    lines
}

struct PathData(String);

impl PathData {
    fn command(&mut self, letter: char, numbers: &[f32]) {
        self.0.push(letter);
        numbers.iter().for_each(|number| write!(self.0, "{number} ").expect("written to memory"));
    }
}

impl OutlineBuilder for PathData {
    fn move_to(&mut self, x: f32, y: f32) {
        self.command('M', &[x, y]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.command('L', &[x, y]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.command('Q', &[x1, y1, x, y]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.command('C', &[x1, y1, x2, y2, x, y]);
    }

    fn close(&mut self) {
        self.command('Z', &[]);
    }
}

/// A glyph as SVG path data, in font units with y upwards.
pub(super) fn outline(glyph: GlyphId, italic: bool) -> String {
    let mut path = PathData(String::new());
    FACES[usize::from(italic)].outline_glyph(glyph, &mut path);
    path.0
}
