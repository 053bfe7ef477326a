//! Numbers as people and old programs write them.

use super::Decimal;

/// What stands for a value that is absent, in lower case.
const MISSING: [&str; 11] =
    ["na", "n/a", "nan", "-nan", "null", "none", "inf", "+inf", "-inf", "infinity", "-infinity"];
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"];

pub(super) fn starts_with_spreadsheet_error(text: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error))
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) || starts_with_spreadsheet_error(cell)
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

/// The value of a cell. It may be infinite, if its exponent is too large.
pub(super) fn parse(cell: &str, decimal: Decimal) -> Option<f64> {
    let is_plain = |byte: u8| {
        byte.is_ascii_digit() || b"+-eE".contains(&byte) || (byte == b'.' && decimal == Decimal::Point)
    };
    if let Some(value) = cell.bytes().all(is_plain).then(|| cell.parse().ok()).flatten() {
        return Some(value);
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

/// What some cells show of their decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    /// Cells that are numbers only with a point, and only with a comma.
    points: usize,
    commas: usize,
    /// Whether one has both marks, which shows that thousands are grouped.
    grouped: bool,
    /// Whether one has neither, as 963 has beside a grouped 1.120.
    pub(super) unmarked: bool,
}

impl Evidence {
    pub(super) fn add(&mut self, cell: &str) {
        if cell.contains(['.', ',']) {
            let (point, comma) =
                (parse(cell, Decimal::Point).is_some(), parse(cell, Decimal::Comma).is_some());
            self.points += usize::from(point && !comma);
            self.commas += usize::from(comma && !point);
            self.grouped |= (point || comma) && cell.contains('.') && cell.contains(',');
        } else {
            self.unmarked = true;
        }
    }

    pub(super) fn mark(self) -> Option<Decimal> {
        (self.points + self.commas > 0).then_some(if self.commas > self.points {
            Decimal::Comma
        } else {
            Decimal::Point
        })
    }

    /// Whether reading a cell with `decimal` takes its other mark for thousands on no evidence.
    pub(super) fn is_doubtful(self, cell: &str, decimal: Decimal) -> bool {
        !self.grouped && cell.contains(if decimal == Decimal::Point { ',' } else { '.' })
    }
}
