//! Where the data of a text table start, and what their columns are called.

use super::Heading;
use super::delimited::Row;
use super::number::{is_missing, is_number};

/// The shape of a table, judged from its first rows.
pub(super) struct Structure {
    pub(super) headings: Vec<Heading>,
    pub(super) named: bool,
    /// The line of the last row above the data, or 0.
    pub(super) last_title: usize,
    /// The line of the first row of data.
    pub(super) first_line: usize,
}

fn is_word(cell: &str) -> bool {
    !(cell.is_empty() || is_number(cell) || is_missing(cell))
}

/// The usual number of cells in a row with numbers, and the columns that mostly hold numbers.
fn profile(rows: &[Row]) -> Option<(usize, Vec<usize>)> {
    let with_numbers: Vec<&Row> =
        rows.iter().filter(|row| row.cells.iter().any(|cell| is_number(cell))).collect();
    let later = &with_numbers[with_numbers.len() / 2..];
    let mut widths: Vec<usize> = later.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let width = *widths.get(widths.len() / 2)?;
    let is_numeric = |&column: &usize| {
        let cells = later.iter().map(|row| row.cell(column));
        2 * cells.filter(|cell| is_number(cell) || is_missing(cell)).count() >= later.len()
    };
    Some((width, (0..width).filter(is_numeric).collect::<Vec<_>>()))
        .filter(|(_, numeric)| !numeric.is_empty())
}

/// `comments` are the comment lines, split like rows. Rows are `aligned` if a separator keeps the
/// place of an empty cell, as spaces do not.
pub(super) fn structure(
    rows: &[Row],
    comments: &[Row],
    aligned: bool,
    notices: &mut Vec<String>,
) -> Option<Structure> {
    let (width, numeric) = profile(rows)?;
    let is_header = |row: &&Row| {
        let clean = numeric.iter().all(|&column| row.cell(column).is_empty() || is_word(row.cell(column)));
        clean && is_word(row.cell(numeric[numeric.len() - 1])) && (aligned || row.cells.len() == width)
    };
    // "Sample time, 4" above a table of dates and values has a number in the right place too.
    let has_digit = |row: &Row| row.cell(0).contains(|character: char| character.is_ascii_digit());
    let dated = rows.last().is_some_and(has_digit);
    let is_complete =
        |row: &Row| numeric.iter().all(|&column| is_number(row.cell(column))) && (has_digit(row) || !dated);
    let preamble = &rows[..rows.iter().position(is_complete).unwrap_or(rows.len())];

    let mut headers: Vec<&Row> = preamble.iter().filter(is_header).collect();
    let may_be_data =
        |row: &Row| numeric.iter().any(|&column| is_number(row.cell(column)) || is_missing(row.cell(column)));
    let is_title = |row: &Row| !may_be_data(row) || (row.cells.len() != width && is_word(row.cell(0)));
    let first = match headers.last() {
        Some(header) => rows
            .iter()
            .find(|row| row.line > header.line && (may_be_data(row) || row.cells.len() > 1 || width == 1)),
        None => rows.iter().find(|row| !is_title(row)),
    };
    let first_line = first?.line;
    let named = !headers.is_empty();
    if !named {
        headers.extend(comments.iter().filter(|comment| comment.line < first_line).rfind(is_header));
    }
    // The fullest row has the names, and the others, such as units, are aliases.
    let fullness = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
    if width == 1 {
        headers.reverse();
    }
    headers.sort_by_key(|row| std::cmp::Reverse(fullness(row)));
    let titles: Vec<usize> = rows.iter().map(|row| row.line).take_while(|&line| line < first_line).collect();
    if titles.len() > usize::from(named) {
        let lines: Vec<String> = titles.iter().map(usize::to_string).collect();
        notices.push(format!("taken for titles, names or units, not data: row {}", lines.join(", ")));
    }

    let heading = |column: usize| Heading {
        names: headers
            .iter()
            .map(|row| row.cell(column).to_owned())
            .filter(|name| !name.is_empty())
            .collect(),
        numeric: numeric.contains(&column),
    };
    let count = headers.first().map_or(0, |names| names.cells.len()).max(width);
    let last_title = titles.last().copied().unwrap_or(0);
    Some(Structure { headings: (0..count).map(heading).collect(), named, last_title, first_line })
}
