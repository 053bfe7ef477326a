//! Which character parts the cells of a text table.

use super::rows::{Row, Rows, SAMPLE, SPACE, comment};
use crate::layout::Decimal;
use crate::number::{has_digit, is_absent, is_number, parse};

/// The separator that a first line such as `sep=;` names, as Excel reads it.
pub(super) fn declared(text: &str) -> Option<u8> {
    let first_line = text.lines().next()?;
    first_line.trim_matches('"').strip_prefix("sep=")?.bytes().next().filter(u8::is_ascii)
}

fn numbers(row: &Row) -> usize {
    row.cells.iter().filter(|cell| is_number(cell)).count()
}

/// Whether lines such as `17,88` stand under a single name, and so are one number each.
fn is_column_of_fractions(lines: &[&str]) -> bool {
    let name = lines.iter().rfind(|line| !has_digit(line));
    name.is_some_and(|name| !name.contains(','))
        && lines[lines.len() / 2..].iter().all(|line| parse(line.trim(), Decimal::Comma).is_some())
}

/// A tab, semicolon or bar if it splits most rows, and otherwise whichever leaves the most numbers.
pub(super) fn find(text: &str, skip: usize, decimal: Option<Decimal>) -> u8 {
    let is_telling = |line: &&str| !is_absent(line.trim().trim_matches('"')) && comment(line).is_none();
    let lines: Vec<&str> = text.lines().skip(skip).filter(is_telling).take(SAMPLE).collect();
    let later = lines[lines.len() / 2..].join("\n");
    let split = |separator: u8| Rows::new(&later, separator).filter(Row::has_content).collect::<Vec<_>>();

    let splits_most = |&separator: &u8| {
        let rows = split(separator);
        2 * rows.iter().filter(|row| row.filled() > 1 && numbers(row) > 0).count() > rows.len()
    };
    if let Some(separator) = [b'\t', b';', b'|'].into_iter().find(splits_most) {
        return separator;
    }

    let commas_are_decimal = match decimal {
        Some(Decimal::Comma) => !later.contains('"'),
        Some(Decimal::Point) => false,
        None => is_column_of_fractions(&lines),
    };
    // Among equals, one that is in the first line and in every row wins, and then the last of the list.
    let merit = |&separator: &u8| {
        let rows = split(separator);
        let cells = rows.iter().map(Row::filled).sum::<usize>().max(1);
        let per_mille = 1000 * rows.iter().map(numbers).sum::<usize>() / cells;
        let ends_rows = separator != SPACE && rows.iter().all(|row| row.fields > 1);
        (per_mille, ends_rows && lines.first().is_some_and(|line| line.contains(char::from(separator))))
    };
    let candidates = [SPACE, b'|', b'\t', b';', b','].into_iter();
    candidates.filter(|&separator| separator != b',' || !commas_are_decimal).max_by_key(merit).unwrap_or(b',')
}
