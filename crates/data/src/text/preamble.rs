//! Where the data of a text table start, and what their columns are called.

use super::rows::Row;
use crate::columns::{Contents, Heading, Kind};
use crate::names;
use crate::number::{
    has_digit, is_absent, is_missing, is_number, is_value, is_word, resembles_number, truth_value,
};
use crate::time::stamp::is_timestamp;

/// The names and kinds of a table's columns, and the lines above its data.
pub(super) struct Preamble {
    pub(super) contents: Contents,
    /// The line of the last row above the data, or 0.
    pub(super) last_title: usize,
    /// The line of the first row of data.
    pub(super) first_line: usize,
}

/// What a row of data looks like.
struct RowProfile {
    /// The usual number of cells.
    width: usize,
    /// The columns that mostly hold numbers. There is at least one.
    numeric: Vec<usize>,
    /// Whether the first cell has a digit, as a number or a date has.
    starts_with_digit: bool,
    /// Whether a separator keeps the place of an empty cell, as spaces do not.
    aligned: bool,
}

impl RowProfile {
    fn of(rows: &[Row], aligned: bool) -> Option<Self> {
        let with_numbers: Vec<&Row> =
            rows.iter().filter(|row| row.cells.iter().any(|cell| is_number(cell))).collect();
        let later = &with_numbers[with_numbers.len() / 2..];
        let mut widths: Vec<usize> = later.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let width = *widths.get(widths.len() / 2)?;
        let is_numeric = |&column: &usize| {
            2 * later.iter().filter(|row| is_value(row.cell(column))).count() >= later.len()
        };
        let numeric: Vec<usize> = (0..width).filter(is_numeric).collect();
        let starts_with_digit = has_digit(rows.last()?.cell(0));
        (!numeric.is_empty()).then_some(Self { width, numeric, starts_with_digit, aligned })
    }

    fn numeric_cells<'a>(&self, row: &Row<'a>) -> impl Iterator<Item = &'a str> {
        self.numeric.iter().map(|&column| row.cell(column))
    }

    fn is_header(&self, row: &Row) -> bool {
        let names_last = self.numeric_cells(row).last().is_some_and(is_word);
        // pandas has no name above its index, which may be the only column without gaps.
        let names_others = self.numeric == [0] && row.cell(0).is_empty() && is_word(row.cell(1));
        (names_last || names_others)
            && !self.numeric_cells(row).any(is_value)
            && (self.aligned || row.cells.len() == self.width)
    }

    /// "Sample time, 4" above a table of dates and values has a number in the right place too.
    fn is_complete(&self, row: &Row) -> bool {
        self.numeric_cells(row).all(is_number) && (has_digit(row.cell(0)) || !self.starts_with_digit)
    }

    fn may_be_data(&self, row: &Row) -> bool {
        self.numeric_cells(row).any(is_value)
    }

    /// The first row of data, which may have gaps.
    fn first_sample<'r, 'a>(&self, rows: &'r [Row<'a>], header: Option<&Row>) -> Option<&'r Row<'a>> {
        let Some(header) = header else {
            let is_setting = |row: &Row| row.cells.len() != self.width && is_word(row.cell(0));
            let is_dated = |row: &Row| row.fields >= self.width && is_timestamp(row.cell(0));
            return rows.iter().find(|row| (self.may_be_data(row) && !is_setting(row)) || is_dated(row));
        };
        let is_sample = |row: &Row| {
            self.may_be_data(row) || row.cells.len() > 1 || self.width == 1 || is_timestamp(row.cell(0))
        };
        rows.iter().find(|row| row.line > header.line && is_sample(row))
    }
}

/// Whether a row has units, of which some are the number 1: `s,1,1`. `next` is the row below it.
fn has_units(row: &Row, next: &Row) -> bool {
    let is_reading = |cell: &str| is_number(cell) || is_timestamp(cell);
    row.cells.iter().zip(&next.cells).any(|(cell, below)| names::is_unit(cell) && is_reading(below))
        && row.cells.iter().all(|&cell| cell == "1" || !is_reading(cell))
}

fn kind_of(data: &[Row], column: usize) -> Kind {
    let cells: Vec<&str> = data.iter().map(|row| row.cell(column)).filter(|cell| !is_absent(cell)).collect();
    let mostly =
        |test: &dyn Fn(&str) -> bool| 2 * cells.iter().filter(|cell| test(cell)).count() >= cells.len();
    if cells.is_empty() {
        let says_missing = data.iter().any(|row| is_missing(row.cell(column)));
        if says_missing { Kind::Numbers } else { Kind::Empty }
    } else if mostly(&|cell| is_value(cell) || truth_value(cell).is_some()) {
        Kind::Numbers
    } else if mostly(&is_timestamp) {
        Kind::Times
    } else if mostly(&resembles_number) || cells.iter().any(|cell| is_number(cell)) {
        Kind::Unreadable
    } else {
        Kind::Words
    }
}

fn heading(headers: &[&Row], data: &[Row], column: usize) -> Heading {
    let above = headers.iter().map(|row| row.cell(column));
    let names: Vec<String> =
        above.filter(|name| !name.is_empty()).map(|name| name.replace("\"\"", "\"")).collect();
    // A row of units may have a dash below the empty name of an index.
    let is_index = match names.iter().find(|name| *name != "-") {
        Some(name) => names::is_of_index(name),
        None => column == 0 && !headers.is_empty(),
    };
    let kind = match kind_of(data, column) {
        Kind::Numbers | Kind::Unreadable if is_index => Kind::Index,
        kind => kind,
    };
    Heading { names, kind }
}

/// `comments` are the comment lines, split like rows. With `numbered`, the first row is pandas' header.
pub(super) fn preamble(
    rows: &[Row],
    comments: &[Row],
    aligned: bool,
    numbered: bool,
    notices: &mut Vec<String>,
) -> Option<Preamble> {
    let profile = RowProfile::of(&rows[usize::from(numbered)..], aligned)?;
    let mut headers: Vec<&Row> = if numbered {
        vec![&rows[0]]
    } else {
        rows.iter().take_while(|row| !profile.is_complete(row)).filter(|row| profile.is_header(row)).collect()
    };
    // Under the name of a single column, `<0.1` is a bad value and no unit.
    let is_bad_value = |cell: &str| cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic);
    if profile.width == 1 && headers.len() > 1 {
        headers.pop_if(|row| is_bad_value(row.cell(0)));
    }
    let mut first_line = profile.first_sample(rows, headers.last().copied())?.line;
    let mut units = None;
    if let [first, next, ..] = &rows[rows.partition_point(|row| row.line < first_line)..]
        && !headers.is_empty()
        && has_units(first, next)
    {
        let cells = first.cells.iter().map(|&cell| if is_word(cell) { cell } else { "" }).collect();
        units = Some(Row { cells, ..Row::default() });
        first_line = next.line;
    }
    let (titles, data) = rows.split_at(rows.partition_point(|row| row.line < first_line));
    if titles.len() > usize::from(!headers.is_empty()) {
        let lines: Vec<String> = titles.iter().map(|row| row.line.to_string()).collect();
        notices.push(format!("taken for titles, names or units, not data: row {}", lines.join(", ")));
    }

    let named = headers.iter().any(|row| row.cells.iter().any(|cell| is_word(cell)));
    if headers.is_empty() {
        headers
            .extend(comments.iter().rfind(|comment| comment.line < first_line && profile.is_header(comment)));
    }
    // The fullest row has the names, and the others, such as units, are aliases.
    if profile.width == 1 {
        headers.reverse();
    }
    headers.sort_by_key(|row| std::cmp::Reverse(row.filled()));

    // Without a header, a last column that is mostly gaps still shows by its separator.
    let is_kept = |&width: &usize| headers.is_empty() && data.iter().all(|row| row.fields >= width);
    let widest = data.iter().map(|row| row.cells.len()).max().filter(is_kept);
    let count = profile.width.max(widest.or(headers.first().map(|names| names.cells.len())).unwrap_or(0));
    headers.extend(&units);
    let headings = (0..count).map(|column| heading(&headers, data, column)).collect();
    Some(Preamble {
        contents: Contents { headings, passed_over: Vec::new(), named },
        last_title: titles.last().map_or(0, |row| row.line),
        first_line,
    })
}
