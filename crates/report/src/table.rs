//! One table in every format.

use std::ops::Range;
use std::path::Path;

use ts_base::Interval;
use ts_base::internal::{Files, Guard, Receipt};
use unicode_width::UnicodeWidthStr;

use crate::error::Error;
use crate::escape::{self, spreadsheet_text};
use crate::files::{csv_bytes, is_table};
use crate::number::{Rounded, supported_digits};
use crate::statistics::Measured;

/// In LaTeX, a column with text longer than this wraps.
const LONG_TEXT: usize = 30;
pub(crate) const LATEX_OPENING: &str = r"% Needs \usepackage{booktabs} and \usepackage[T1]{fontenc}.";

/// An entry of a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// Nothing.
    Empty,
    /// Text, which stays text in every format.
    Text(String),
    /// A whole number.
    Count(usize),
    /// A number, shown to three digits.
    Number(f64),
    /// A value, rounded to what its standard error supports. CSV adds a column `…_se`.
    Measured(Measured),
    /// A value and the ends of its 95% interval. CSV adds the columns `…_lower` and `…_upper`.
    Interval([f64; 3]),
    /// The same for an interval that may be lopsided or absent.
    Estimate(f64, Option<Interval>),
    /// A number, and the power of ten of its last digit.
    Rounded(f64, i32),
}

macro_rules! cell_from {
    ($($kind:ty => $variant:ident),*) => {$(
        impl From<$kind> for Cell {
            fn from(value: $kind) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

cell_from!(&str => Text, String => Text, usize => Count, f64 => Number, Measured => Measured, [f64; 3] => Interval);

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    fn rounded(&self) -> Option<Rounded> {
        match *self {
            Self::Empty | Self::Text(_) | Self::Count(_) => None,
            Self::Number(value) => Some(Rounded::plain(value)),
            Self::Measured(measured) => Some(Rounded::measured(measured)),
            Self::Interval(values) => Some(Rounded::supported(&values, (values[2] - values[1]) / 4.0)),
            Self::Estimate(value, interval) => Some(Rounded::within(value, interval)),
            Self::Rounded(value, place) => Some(Rounded::at(&[value], place)),
        }
    }

    pub(crate) fn text(&self) -> String {
        match self {
            Self::Text(text) => escape::one_line(text),
            Self::Count(count) => count.to_string(),
            &Self::Estimate(value, Some(interval)) => {
                let [value, lower, upper] = [value, interval.lower, interval.upper]
                    .map(|number| Rounded::within(number, Some(interval)).for_people());
                format!("{value} [{lower}, {upper}]")
            }
            _ => self.rounded().map_or_else(|| "–".to_owned(), |rounded| rounded.for_people()),
        }
    }

    /// The number to sort by.
    pub(crate) fn value(&self) -> Option<f64> {
        match *self {
            Self::Empty | Self::Text(_) => None,
            Self::Count(count) => Some(count as f64),
            Self::Number(value) | Self::Measured(Measured { value, .. }) | Self::Interval([value, ..]) => {
                Some(value)
            }
            Self::Estimate(value, _) | Self::Rounded(value, _) => Some(value),
        }
    }

    fn suffixes(&self) -> &'static [&'static str] {
        match self {
            Self::Measured(_) => &["", "_se"],
            Self::Interval(_) | Self::Estimate(..) => &["", "_lower", "_upper"],
            _ => &[""],
        }
    }

    fn field(&self, part: usize) -> String {
        match (self, part) {
            (Self::Text(text), 0) => spreadsheet_text(text).into_owned(),
            (Self::Count(count), 0) => count.to_string(),
            (&Self::Estimate(_, Some(interval)), 1) => supported_digits(interval.lower, Some(interval)),
            (&Self::Estimate(_, Some(interval)), 2) => supported_digits(interval.upper, Some(interval)),
            _ => self.rounded().map(|rounded| rounded.for_programs(part)).unwrap_or_default(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    key: String,
    pub(crate) title: String,
    pub(crate) cells: Vec<Cell>,
}

impl Column {
    pub(crate) fn is_text(&self) -> bool {
        self.cells.iter().all(|cell| cell.value().is_none())
    }

    fn width(&self) -> usize {
        self.cells.iter().map(|cell| cell.text().width()).fold(self.title.width(), usize::max)
    }
}

/// A table that can be written as Markdown, booktabs LaTeX and CSV, and displays as aligned text.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) name: String,
    pub(crate) caption: String,
    columns: Vec<Column>,
}

impl Table {
    /// A table without columns. `name` is the stem of its files.
    pub fn new(name: &str, caption: &str) -> Self {
        Self { name: name.to_owned(), caption: caption.to_owned(), columns: Vec::new() }
    }

    /// Adds a column, headed `key` in CSV and `title` elsewhere. Only CSV keeps an empty column.
    pub fn column<C: Into<Cell>>(
        mut self,
        key: &str,
        title: &str,
        cells: impl IntoIterator<Item = C>,
    ) -> Self {
        let cells = cells.into_iter().map(Into::into).collect();
        self.columns.push(Column { key: key.to_owned(), title: title.to_owned(), cells });
        let rows = self.columns.iter().map(|column| column.cells.len()).max().unwrap_or(0);
        self.columns.iter_mut().for_each(|column| column.cells.resize(rows, Cell::Empty));
        self
    }

    /// Keeps the last column for CSV alone, unless `shown`.
    pub(crate) fn shown_if(mut self, shown: bool) -> Self {
        self.columns.last_mut().filter(|_| !shown).into_iter().for_each(|column| column.title.clear());
        self
    }

    pub(crate) fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    pub(crate) fn shown(&self) -> impl Iterator<Item = &Column> {
        self.columns
            .iter()
            .filter(|column| !column.title.is_empty() && column.cells.iter().any(|cell| *cell != Cell::Empty))
    }

    /// The titles, or one row, joined by `separator`.
    fn line(
        &self,
        row: Option<usize>,
        separator: &str,
        format: impl Fn(usize, &Column, &str) -> String,
    ) -> String {
        let text = |column: &Column| row.map_or_else(|| column.title.clone(), |row| column.cells[row].text());
        self.shown()
            .enumerate()
            .map(|(at, column)| format(at, column, &text(column)))
            .collect::<Vec<_>>()
            .join(separator)
    }

    /// The table and its caption as Markdown.
    pub fn markdown(&self) -> String {
        let line = |row| format!("| {} |\n", self.line(row, " | ", |_, _, text| escape::markdown(text)));
        let rule =
            self.line(None, "|", |_, column, _| if column.is_text() { "---" } else { "--:" }.to_owned());
        let body: String = (0..self.rows()).map(Some).map(line).collect();
        format!("{}|{rule}|\n{body}\n{}\n", line(None), escape::markdown(&self.caption))
    }

    pub(crate) fn latex(&self, rows: Range<usize>) -> String {
        let long: Vec<bool> =
            self.shown().map(|column| column.is_text() && column.width() > LONG_TEXT).collect();
        let layout = self.line(None, "", |at, column, _| {
            if long[at] {
                "p{4.5cm}"
            } else if column.is_text() {
                "l"
            } else {
                "r"
            }
            .to_owned()
        });
        let cell = |at: usize, _: &Column, text: &str| match long[at] {
            true => format!("\\parbox[t]{{4.5cm}}{{\\raggedright\\strut {}\\strut}}", breakable(text)),
            false => escape::latex(text),
        };
        let line = |row| format!("{} \\\\\n", self.line(row, " & ", cell));
        let body: String = rows.map(Some).map(line).collect();
        format!(
            "\\begin{{tabular}}{{{layout}}}\n\\toprule\n{}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}%\n",
            line(None)
        )
    }

    fn csv(&self) -> Vec<u8> {
        let fields = self.columns.iter().flat_map(|column| {
            let suffixes =
                column.cells.iter().map(Cell::suffixes).max_by_key(|all| all.len()).unwrap_or(&[""]);
            suffixes
                .iter()
                .enumerate()
                .map(move |(part, suffix)| (column, part, format!("{}{suffix}", column.key)))
        });
        let fields: Vec<_> = fields.collect();
        let rows = (0..self.rows())
            .map(|row| fields.iter().map(|(column, part, _)| column.cells[row].field(*part)).collect());
        csv_bytes([fields.iter().map(|field| field.2.clone()).collect()].into_iter().chain(rows))
    }

    /// `NAME.md`, `NAME.tex` and `NAME.csv`, each after the `prefix`.
    pub(crate) fn files(&self, prefix: &str) -> Files {
        let latex = format!("{LATEX_OPENING}\n{}", self.latex(0..self.rows()));
        let files = [("md", self.markdown().into_bytes()), ("tex", latex.into_bytes()), ("csv", self.csv())];
        files.map(|(extension, bytes)| (format!("{prefix}{}.{extension}", self.name), bytes)).into()
    }

    /// Writes `NAME.md`, `NAME.tex` and `NAME.csv` into a folder. They replace an earlier table's, and no other
    /// file.
    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        Ok(Guard::new(Receipt::Checksums(".tsbench-tables"), is_table)
            .add_to_folder(folder, &self.files(""))?)
    }
}

/// LaTeX in which a word too long for its column can break.
pub(crate) fn breakable(text: &str) -> String {
    let word = |word: &str| {
        let characters: Vec<char> = word.chars().collect();
        let pieces = characters.chunks(if characters.len() > 20 { 4 } else { 20 });
        pieces
            .map(|piece| escape::latex(&piece.iter().collect::<String>()))
            .collect::<Vec<_>>()
            .join("\\allowbreak{}")
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let layout: Vec<_> = self.shown().map(|column| (column.width(), column.is_text())).collect();
        let pad = |at: usize, _: &Column, text: &str| {
            let padding = " ".repeat(layout[at].0 - text.width());
            if layout[at].1 { format!("{text}{padding}") } else { format!("{padding}{text}") }
        };
        let mut rows = [None].into_iter().chain((0..self.rows()).map(Some));
        rows.try_for_each(|row| writeln!(formatter, "{}", self.line(row, "  ", pad).trim_end()))
    }
}
