//! The headers that R and pandas write by default, which could be mistaken for a row that is short, or for a sample.

use std::collections::HashSet;

use super::rows::Row;
use crate::number::{is_number, is_value, is_word, resembles_number};
use crate::time::stamp::are_date_and_clock;

fn is_whole(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
}

/// R's `write.table` has no name above its row names, and where spaces part the cells, one name stands above a
/// date and its time. This puts an empty name above the first column.
pub(super) fn align_row_names(rows: &mut [Row]) -> Result<(), String> {
    let first = rows.iter().position(|row| row.cells.iter().any(|cell| is_value(cell)));
    let ([.., header], data) = rows.split_at_mut(first.unwrap_or(0)) else { return Ok(()) };
    let is_longer = |row: &&Row| row.fields == header.fields + 1;
    let is_one_short = header.filled() == header.fields
        && 2 * data.iter().filter(is_longer).count() > data.len()
        && data.iter().any(|row| row.cells.len() == header.fields + 1);
    let is_split_time = data.iter().all(|row| are_date_and_clock(row.cell(0), row.cell(1)));
    let mut seen = HashSet::new();
    if !is_one_short || !(is_split_time || data.iter().all(|row| seen.insert(row.cell(0)))) {
        return Ok(());
    }
    if data.iter().all(|row| is_whole(row.cell(0)) || is_word(row.cell(0))) {
        header.cells.insert(0, "");
        header.fields += 1;
    } else if data.iter().all(|row| is_word(row.cell(header.fields))) {
        let line = header.line;
        return Err(format!(
            "row {line} has a name fewer than the table has columns, and the first or the last may lack it; \
             add the name, or use --skip {line} and choose columns by number"
        ));
    }
    Ok(())
}

fn counts_from_zero(cells: &[&str]) -> bool {
    !cells.is_empty() && cells.iter().enumerate().all(|(position, cell)| *cell == position.to_string())
}

/// Whether pandas may have written these cells as floats. It never writes one as a whole number.
fn are_floats<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut numbers = cells.filter(|cell| is_number(cell)).peekable();
    numbers.peek().is_some() && !numbers.any(is_whole)
}

/// Whether the first row is the header 0, 1, … that pandas gives to columns without names.
pub(super) fn starts_with_numbered_header(rows: &[Row], notices: &mut Vec<String>) -> bool {
    let [header, data @ ..] = rows else { return false };
    let Some(next) = data.first().filter(|next| next.fields == header.fields) else { return false };
    let corner = header.cell(0);
    if !resembles_number(corner) && !is_value(corner) && counts_from_zero(&header.cells[1..]) {
        // The first cell is the name of the index, unless it is a row label; then the next row has one too.
        let is_header = corner.is_empty() || resembles_number(next.cell(0));
        if is_header {
            notices.push(format!("row {} is taken for the header that pandas writes", header.line));
        }
        return is_header;
    }
    if !counts_from_zero(&header.cells) {
        return false;
    }
    let column = |column: usize| data.iter().map(move |row| row.cell(column));
    let columns = 0..header.cells.len();
    let is_uniform =
        |at: usize| are_floats(column(at)) || column(at).filter(|cell| is_number(cell)).all(is_whole);
    let goes_on_counting = counts_from_zero(&rows.iter().map(|row| row.cell(0)).collect::<Vec<_>>());
    let is_header = columns.clone().any(|at| are_floats(column(at)))
        && columns.clone().all(is_uniform)
        && !goes_on_counting;
    let line = header.line;
    notices.push(if is_header {
        format!("row {line} is taken for the header that pandas writes; if it is a sample, use --no-header")
    } else {
        format!("row {line} is taken for a sample; if it is the header that pandas writes, use --skip {line}")
    });
    is_header
}
