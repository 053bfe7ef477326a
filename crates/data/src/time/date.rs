//! Dates, as text and as whole numbers.

use chrono::{NaiveDate, Weekday};

use super::scanner::{Scanner, whole};
use crate::layout::TimeFormat;

const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// Years in which a whole number such as 19580329 is taken for a date.
const COMPACT_YEARS: std::ops::RangeInclusive<u64> = 1600..=2200;
/// The orders that three numbers may have.
pub(super) const ORDERS: [TimeFormat; 3] =
    [TimeFormat::DayFirst, TimeFormat::MonthFirst, TimeFormat::YearFirst];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Date {
    /// In days since 1970.
    Known(i64),
    /// As in `04.03.2026` or `04/03/26`. The year can be `first` only if that and `third` have two digits.
    Unordered { first: u32, second: u32, third: u32, may_start_with_year: bool },
}

impl Date {
    /// In days since 1970, if it is a date in this `order`.
    pub(super) fn day(self, order: Option<TimeFormat>) -> Option<i64> {
        let (first, second, third, may_start_with_year) = match self {
            Self::Known(day) => return Some(day),
            Self::Unordered { first, second, third, may_start_with_year } => {
                (first, second, third, may_start_with_year)
            }
        };
        let (year, month, day) = match order? {
            TimeFormat::DayFirst => (third, second, first),
            TimeFormat::MonthFirst => (third, first, second),
            TimeFormat::YearFirst if may_start_with_year => (first, second, third),
            _ => return None,
        };
        days_since_1970(with_century(year), month, day)
    }
}

/// Years of two digits are 1969 to 2068, as in POSIX.
fn with_century(year: u32) -> i32 {
    year as i32
        + match year {
            0..=68 => 2000,
            69..=99 => 1900,
            _ => 0,
        }
}

pub(crate) fn days_since_1970(year: i32, month: u32, day: u32) -> Option<i64> {
    NaiveDate::from_ymd_opt(year, month, day).map(|date| date.to_epoch_days().into())
}

fn known(year: &[u8], month: u32, day: u32) -> Option<Date> {
    let year = whole(year).filter(|_| matches!(year.len(), 2 | 4))?;
    days_since_1970(with_century(year), month, day).map(Date::Known)
}

/// The place from 1 among English `names` of a word that is one of them, or its first three letters or more.
fn name(scanner: &mut Scanner, names: &str) -> Option<u32> {
    scanner.attempt(|scanner| {
        let word = Some(scanner.letters()).filter(|word| word.len() >= 3)?;
        let starts = |name: &str| {
            name.get(..word.len()).is_some_and(|start| start.as_bytes().eq_ignore_ascii_case(word))
        };
        let place = names.split(' ').position(starts)?;
        scanner.skip(b"-/., ");
        Some(place as u32 + 1)
    })
}

/// `Jan 31, 2026` or `Jan 2026`, after the month. C's `Jan 31 13:05:00 2026` loses its year, and keeps its time.
fn after_month(scanner: &mut Scanner, month: u32) -> Option<Date> {
    let first = scanner.digits();
    if first.len() == 4 {
        return known(first, month, 1);
    }
    let at_time = *scanner;
    scanner.skip(b"-/, ");
    let mut year = scanner.digits();
    if year.len() != 4 && scanner.0.starts_with(b":") {
        let (time, last) = at_time.0.split_at(at_time.0.iter().rposition(|&byte| byte == b' ')?);
        year = Some(&last[1..]).filter(|year| year.len() == 4 && year.iter().all(u8::is_ascii_digit))?;
        *scanner = Scanner(time);
    }
    known(year, month, whole(first)?)
}

/// `-01-31`, `-Jan-31`, `-01`, `Q1`, the week `-W05-6` or the ordinal day `-031`, after a year of four digits.
fn after_year(scanner: &mut Scanner, year: &[u8]) -> Option<Date> {
    let mark = scanner.one_of(b"-/.");
    let of_chrono = |date: NaiveDate| Date::Known(date.to_epoch_days().into());
    if scanner.one_of(b"W").is_some() {
        let (week, mut day) = scanner.digits().split_at_checked(2)?;
        if day.is_empty() && scanner.one_of(b"-").is_some() {
            day = scanner.digits();
        }
        let day = Weekday::try_from(u8::try_from(whole(day).unwrap_or(1).checked_sub(1)?).ok()?).ok()?;
        return NaiveDate::from_isoywd_opt(whole(year)? as i32, whole(week)?, day).map(of_chrono);
    }
    if scanner.one_of(b"Q").is_some() {
        return known(year, 3 * u32::from(scanner.one_of(b"1234")? - b'1') + 1, 1);
    }
    if let Some(month) = name(scanner, MONTHS) {
        return known(year, month, whole(scanner.digits())?);
    }
    let second = scanner.digits();
    match (mark?, second.len()) {
        (b'-', 3) => NaiveDate::from_yo_opt(whole(year)? as i32, whole(second)?).map(of_chrono),
        (b'-', 2) if scanner.is_done() => known(year, whole(second)?, 1),
        (mark, 1..=2) => {
            scanner.one_of(&[mark])?;
            known(year, whole(second)?, whole(scanner.digits())?)
        }
        _ => None,
    }
}

/// `-Jan-2026`, `JAN2026` or `.03.2026`, after one or two digits.
fn after_short_number(scanner: &mut Scanner, first: &[u8]) -> Option<Date> {
    let mark = scanner.one_of(b"-/.");
    let has_space = scanner.skip(b" ");
    if let Some(month) = name(scanner, MONTHS) {
        return known(scanner.digits(), month, whole(first)?);
    }
    let second = scanner.digits();
    scanner.one_of(&[mark?])?;
    if has_space {
        scanner.skip(b" ");
    }
    let third = Some(scanner.digits()).filter(|third| matches!(third.len(), 2 | 4) && second.len() <= 2)?;
    let date = Date::Unordered {
        first: whole(first)?,
        second: whole(second)?,
        third: whole(third)?,
        may_start_with_year: first.len() == 2 && third.len() == 2,
    };
    ORDERS.iter().any(|&order| date.day(Some(order)).is_some()).then_some(date)
}

/// Takes a date, with any weekday before it.
pub(super) fn parse(scanner: &mut Scanner) -> Option<Date> {
    name(scanner, WEEKDAYS);
    if let Some(month) = name(scanner, MONTHS) {
        return after_month(scanner, month);
    }
    let first = scanner.digits();
    match first.len() {
        1..=2 => after_short_number(scanner, first),
        4 => after_year(scanner, first),
        // Without a time after them, these digits are a number.
        7 if !scanner.is_done() => {
            let date = NaiveDate::from_yo_opt(whole(&first[..4])? as i32, whole(&first[4..])?)?;
            Some(Date::Known(date.to_epoch_days().into()))
        }
        8 if !scanner.is_done() => known(&first[..4], whole(&first[4..6])?, whole(&first[6..])?),
        _ => None,
    }
}

/// The seconds since 1970 of a number such as 195803, 19580329, 195803291305 or 19580329130500.
pub(super) fn compact(number: f64) -> Option<i64> {
    let digits = Some(number as u64).filter(|&digits| digits as f64 == number)?;
    let full = match digits.checked_ilog10()? + 1 {
        6 => (digits * 100 + 1) * 1_000_000,
        8 => digits * 1_000_000,
        12 => digits * 100,
        14 => digits,
        _ => return None,
    };
    let pair = |place: u32| (full / 100_u64.pow(place) % 100) as u32;
    let year = Some(full / 100_u64.pow(5)).filter(|year| COMPACT_YEARS.contains(year))?;
    let days = days_since_1970(year as i32, pair(4), pair(3))?;
    let is_valid = pair(2) < 24 && pair(1) < 60 && pair(0) < 60;
    is_valid.then_some(days * 86_400 + i64::from(3600 * pair(2) + 60 * pair(1) + pair(0)))
}
