//! Numbers as people and old programs write them.

use super::layout::Decimal;

/// What stands for a value that is absent, in any letter case.
const MISSING: [&str; 15] = [
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "-nan",
    "+nan",
    "nan(ind)",
    "-nan(ind)",
    "1.#qnan",
    "-1.#ind",
    "nat",
    "null",
    "none",
    "\\n",
];
const INFINITE: [&str; 5] = ["inf", "+inf", "-inf", "infinity", "-infinity"];
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"];

pub(super) fn starts_with_spreadsheet_error(text: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error))
}

/// Whether a cell says that there is no value. An empty one says nothing.
pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell is empty, or says that there is no value.
#[inline]
pub(super) fn is_absent(cell: &str) -> bool {
    cell.is_empty() || is_missing(cell)
}

pub(super) fn has_digit(cell: &str) -> bool {
    cell.bytes().any(|byte| byte.is_ascii_digit())
}

/// Whether a cell holds the result of a calculation that went wrong.
pub(super) fn is_not_finite(cell: &str) -> bool {
    INFINITE.iter().any(|word| word.eq_ignore_ascii_case(cell)) || starts_with_spreadsheet_error(cell)
}

/// Whether a cell belongs in a column of numbers.
pub(super) fn is_value(cell: &str) -> bool {
    is_number(cell) || is_missing(cell) || is_not_finite(cell)
}

pub(super) fn is_word(cell: &str) -> bool {
    !(cell.is_empty() || is_value(cell))
}

/// Whether a cell is written like `12.5 V`, `<0.1` or `$3`, or is a number.
pub(super) fn resembles_number(cell: &str) -> bool {
    let rest = cell.trim_start_matches(|character: char| !character.is_alphanumeric());
    rest.starts_with(|character: char| character.is_ascii_digit())
}

/// 1 for true and 0 for false.
pub(super) fn truth_value(cell: &str) -> Option<f64> {
    let position = ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(cell));
    position.map(|position| position as f64)
}

/// Whether a cell is a number with either decimal mark.
pub(super) fn is_number(cell: &str) -> bool {
    parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma)).is_some()
}

/// The digits of a whole part, which may be grouped in thousands by `mark`, spaces or apostrophes.
fn ungrouped(whole: &str, mark: char) -> Option<String> {
    let groups: Vec<&str> = whole.split([mark, '\'', '’', '\u{a0}', '\u{202f}', '\u{2009}']).collect();
    let leads = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    let regular = groups.len() == 1 || (leads && groups[1..].iter().all(|group| group.len() == 3));
    Some(groups.concat()).filter(|digits| regular && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The value of a finite number as programs write it, without allocating.
#[inline]
pub(super) fn plain(cell: &str, decimal: Decimal) -> Option<f64> {
    const LONGEST: usize = 32;
    let value: f64 = match decimal {
        Decimal::Point => fast_float2::parse(cell).ok()?,
        Decimal::Comma if cell.len() > LONGEST || cell.ends_with(',') => return None,
        Decimal::Comma => {
            let mut pointed = [0; LONGEST];
            for (copy, byte) in pointed.iter_mut().zip(cell.bytes()) {
                *copy = match byte {
                    b'.' => return None,
                    b',' => b'.',
                    _ => byte,
                };
            }
            fast_float2::parse(&pointed[..cell.len()]).ok()?
        }
    };
    value.is_finite().then_some(value)
}

/// The value of a cell. It may be infinite, if its exponent is too large.
pub(super) fn parse(cell: &str, decimal: Decimal) -> Option<f64> {
    if let Some(value) = plain(cell, decimal) {
        return Some(value);
    }
    if !has_digit(cell) {
        return None;
    }
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let cell = cell.replace('−', "-");
    let (sign, rest) = cell.split_at(usize::from(cell.starts_with(['+', '-'])));
    // Fortran writes D for E, and drops the letter before an exponent of three digits.
    let bare = rest.rfind(['+', '-']).filter(|&at| at + 4 == rest.len() && rest[..at].contains(mark));
    let (mantissa, exponent) =
        rest.split_once(['e', 'E', 'd', 'D']).or(bare.map(|at| rest.split_at(at))).unwrap_or((rest, "0"));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    // Nobody groups thousands in front of an exponent.
    if mantissa.ends_with(',') || (mantissa != rest && whole.contains(other)) {
        return None;
    }
    // Plain spaces group thousands only in front of a decimal mark; otherwise they part two numbers.
    let whole = if fraction.is_empty() { whole.to_owned() } else { whole.replace(' ', "\u{a0}") };
    format!("{sign}{}.{fraction}e{exponent}", ungrouped(&whole, other)?).parse().ok()
}
