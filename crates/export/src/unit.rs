//! A stretch of C under construction: its sizes, its tables, its code, and the stack that it needs.

use std::fmt::Display;

use crate::{Error, Precision, tokens};

/// The text of a file in the folder `c`.
macro_rules! template {
    ($path:literal) => {
        include_str!(concat!("../c/", $path))
    };
}
pub(crate) use template;

const LINE_WIDTH: usize = 110;
/// Of a `size_t` or a pointer, on the widest target.
pub(crate) const WORD_BYTES: usize = 8;

pub(crate) struct Unit {
    pub(crate) precision: Precision,
    sizes: Vec<(&'static str, usize)>,
    tables: String,
    code: String,
    included: Vec<&'static str>,
    /// The bytes of its tables, on a 32-bit target.
    pub(crate) table_bytes: usize,
    /// The bytes of arrays that stay on the stack, and the most of any function with a frame of its own.
    lasting_stack: usize,
    largest_frame: usize,
}

/// Entries between commas, on lines of the usual width.
fn wrapped(entries: &[String], indent: usize) -> String {
    let mut text = String::new();
    let mut width = LINE_WIDTH;
    for entry in entries {
        if width + entry.len() + 2 > LINE_WIDTH {
            text += &format!("\n{:1$}", "", indent - 1);
            width = indent - 1;
        }
        text += &format!(" {entry},");
        width += entry.len() + 2;
    }
    text
}

/// The braces of an array and all within them.
pub(crate) fn braced(entries: &[String], indent: usize) -> String {
    let is_short = entries.iter().map(|entry| entry.len() + 2).sum::<usize>() < LINE_WIDTH / 2;
    if is_short {
        return format!("{{{}}}", entries.join(", "));
    }
    format!("{{{}\n{:indent$}}}", wrapped(entries, indent + 4), "")
}

impl Unit {
    pub(crate) fn new(precision: Precision) -> Self {
        Self {
            precision,
            sizes: Vec::new(),
            tables: String::new(),
            code: String::new(),
            included: Vec::new(),
            table_bytes: 0,
            lasting_stack: 0,
            largest_frame: 0,
        }
    }

    /// Defines a macro as the greatest size that is asked of it.
    pub(crate) fn define(&mut self, name: &'static str, size: usize) {
        match self.sizes.iter_mut().find(|(known, _)| *known == name) {
            Some((_, known)) => *known = size.max(*known),
            None => self.sizes.push((name, size)),
        }
    }

    /// The size of a macro so far; 0 if it is not defined.
    pub(crate) fn size(&self, name: &str) -> usize {
        self.sizes.iter().find(|(known, _)| *known == name).map_or(0, |&(_, size)| size)
    }

    pub(crate) fn constant(&mut self, name: &str, number: f64) -> Result<(), Error> {
        self.tables += &format!("#define {name} {}\n", self.precision.literal(number)?);
        Ok(())
    }

    fn literals(&mut self, numbers: &[f64]) -> Result<Vec<String>, Error> {
        self.table_bytes += numbers.len() * self.precision.bytes();
        numbers.iter().map(|&number| self.precision.literal(number)).collect()
    }

    pub(crate) fn table(&mut self, name: &str, numbers: &[f64]) -> Result<(), Error> {
        let entries = self.literals(numbers)?;
        self.tables += &format!("static const real {name}[{}] = {};\n", entries.len(), braced(&entries, 0));
        Ok(())
    }

    /// A table of two dimensions.
    pub(crate) fn matrix(&mut self, name: &str, rows: &[Vec<f64>]) -> Result<(), Error> {
        let width = rows.first().map_or(0, Vec::len);
        self.tables += &format!("static const real {name}[{}][{width}] = {{\n", rows.len());
        for row in rows {
            let entries = self.literals(row)?;
            self.tables += &format!("    {},\n", braced(&entries, 4));
        }
        self.tables += "};\n";
        Ok(())
    }

    /// A table of another type than `real`, whose entries take so many bytes.
    pub(crate) fn typed_table(&mut self, (kind, bytes): (&str, usize), name: &str, entries: &[impl Display]) {
        let entries: Vec<String> = entries.iter().map(ToString::to_string).collect();
        self.table_bytes += entries.len() * bytes;
        self.tables += &format!("static const {kind} {name}[{}] = {};\n", entries.len(), braced(&entries, 0));
    }

    /// Appends those of the templates that it does not have yet.
    pub(crate) fn include(&mut self, templates: &[&'static str]) {
        for template in templates {
            if !self.included.contains(template) {
                self.included.push(template);
                self.append(template);
            }
        }
    }

    /// Appends C that is written for doubles.
    pub(crate) fn append(&mut self, code: &str) {
        self.code += &format!("\n{}", self.precision.convert(code));
    }

    /// Appends a unit whose names all get a suffix. It is called from here, beside any others.
    pub(crate) fn embed(&mut self, title: &str, other: &Self, suffix: &str) {
        self.code +=
            &format!("\n/* ======== {title} ======== */\n{}", tokens::set_apart(&other.text(), suffix));
        self.table_bytes += other.table_bytes;
        self.largest_frame = self.largest_frame.max(other.stack_bytes());
    }

    /// Counts reals and words that stay on the stack during all of the unit's work.
    pub(crate) fn keep_on_stack(&mut self, reals: usize, words: usize) {
        self.lasting_stack += reals * self.precision.bytes() + words * WORD_BYTES;
    }

    /// Counts the arrays of a function with a frame of its own, and of all that it calls.
    pub(crate) fn add_frame(&mut self, reals: usize, words: usize) {
        self.largest_frame = self.largest_frame.max(reals * self.precision.bytes() + words * WORD_BYTES);
    }

    pub(crate) fn stack_bytes(&self) -> usize {
        self.lasting_stack + self.largest_frame
    }

    pub(crate) fn text(&self) -> String {
        let sizes: String =
            self.sizes.iter().map(|(name, size)| format!("#define {name} {size}\n")).collect();
        let pieces = [&sizes, &self.tables].into_iter().filter(|piece| !piece.is_empty());
        pieces.map(|piece| format!("\n{piece}")).collect::<String>() + &self.code
    }
}

/// The types of tables that do not hold reals, each with its bytes on a 32-bit target.
pub(crate) const FLAGS: (&str, usize) = ("bool", 1);
pub(crate) const COUNTS: (&str, usize) = ("size_t", 4);
pub(crate) const FIXED_POINT: (&str, usize) = ("unsigned long long", 8);
