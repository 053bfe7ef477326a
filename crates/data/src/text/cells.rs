//! From the cells of one column to its values.

use crate::columns::{Series, shown};
use crate::layout::Decimal;
use crate::number::{is_absent, is_not_finite, is_number, parse, plain, truth_value};
use crate::time::stamp::Stamps;

/// What some cells show of their decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct MarkEvidence {
    /// Cells that are numbers only with a point.
    points: usize,
    /// Cells that are numbers only with a comma.
    commas: usize,
    /// Whether one has both marks, which shows that thousands are grouped.
    grouped: bool,
    /// Whether one has neither, as 963 has beside a grouped 1.120.
    unmarked: bool,
}

impl MarkEvidence {
    pub(super) fn add(&mut self, cell: &str) {
        if cell.bytes().any(|byte| byte == b'.' || byte == b',') {
            let by_point = parse(cell, Decimal::Point).is_some();
            let by_comma = parse(cell, Decimal::Comma).is_some();
            self.points += usize::from(by_point && !by_comma);
            self.commas += usize::from(by_comma && !by_point);
            self.grouped |= (by_point || by_comma) && cell.contains('.') && cell.contains(',');
        } else if !self.unmarked {
            self.unmarked = is_number(cell);
        }
    }

    pub(super) fn mark(self) -> Option<Decimal> {
        let commoner = if self.commas > self.points { Decimal::Comma } else { Decimal::Point };
        (self.points + self.commas > 0).then_some(commoner)
    }
}

/// How the numbers of a column are written.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    pub(super) decimal: Decimal,
    /// Whether a point may be the decimal mark as well as group thousands.
    pub(super) point_in_doubt: bool,
    comma_in_doubt: bool,
}

impl Notation {
    pub(super) fn stated(decimal: Decimal) -> Self {
        Self { decimal, point_in_doubt: false, comma_in_doubt: false }
    }

    /// From the column's own cells, or else from those of the whole table, or else from the separator.
    pub(super) fn inferred(column: MarkEvidence, table: MarkEvidence, separator: u8) -> Self {
        let known = column.mark().or(table.mark());
        let decimal = known.unwrap_or(if separator == b';' { Decimal::Comma } else { Decimal::Point });
        let may_group_by_points = known.is_none() && separator != b',' && column.unmarked;
        Self {
            decimal,
            point_in_doubt: (decimal == Decimal::Comma && !column.grouped) || may_group_by_points,
            comma_in_doubt: decimal == Decimal::Point && !column.grouped,
        }
    }

    #[inline]
    fn value(self, cell: &str) -> Result<f64, String> {
        match plain(cell, self.decimal) {
            Some(value) if !(self.point_in_doubt && cell.contains('.')) => Ok(value),
            _ => self.unusual_value(cell),
        }
    }

    fn unusual_value(self, cell: &str) -> Result<f64, String> {
        if is_absent(cell) {
            return Ok(f64::NAN);
        }
        let in_doubt =
            (self.point_in_doubt && cell.contains('.')) || (self.comma_in_doubt && cell.contains(','));
        let cause = match truth_value(cell).or_else(|| parse(cell, self.decimal)) {
            Some(_) if in_doubt => {
                "may have a decimal mark or group thousands; use --decimal point or --decimal comma"
            }
            Some(value) if value.is_finite() => return Ok(value),
            None if is_number(cell) => "has another decimal mark than the rest",
            None if !is_not_finite(cell) => "is not a number",
            _ => "is not finite",
        };
        Err(format!("{} {cause}", shown(cell)))
    }
}

/// Reads the cells of one column. A missing value is NaN.
pub(super) enum CellReader {
    Numbers(Notation),
    Times(Stamps),
}

impl CellReader {
    #[inline]
    pub(super) fn value(&mut self, cell: &str) -> Result<f64, String> {
        match self {
            Self::Numbers(notation) => notation.value(cell),
            Self::Times(stamps) => stamps.add(cell),
        }
    }

    pub(super) fn notation(&self) -> Option<Notation> {
        match self {
            Self::Numbers(notation) => Some(*notation),
            Self::Times(_) => None,
        }
    }

    /// From all the `values` that it gave.
    pub(super) fn series(self, values: Vec<f64>) -> Series {
        match self {
            Self::Numbers(_) => Series::of_numbers(values),
            Self::Times(stamps) => Series::of_stamps(values, stamps),
        }
    }
}
