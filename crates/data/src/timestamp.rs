//! Dates and times of day, as text.

use chrono::{Datelike, NaiveDate};

use super::columns::{NANOSECONDS, SECONDS_A_DAY, Scale, Series, shown};

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// Years in which a whole number such as 19580329 is taken for a date.
const COMPACT_YEARS: std::ops::RangeInclusive<u64> = 1600..=2200;

/// How to read a date that ends in its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

/// Times of different forms cannot be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Local,
    Zoned,
    TimeOfDay,
    Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Stamp {
    nanoseconds: i128,
    form: Form,
}

/// What is left of a cell.
struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|byte| wanted(byte)).count());
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_digit)
    }

    fn one_of(&mut self, marks: &[u8]) -> Option<u8> {
        let (&mark, rest) =
            self.0.split_first().filter(|(first, _)| marks.iter().any(|mark| mark == *first))?;
        self.0 = rest;
        Some(mark)
    }

    fn word(&mut self, word: &str) -> bool {
        let rest = self.0.trim_ascii_start();
        let found = rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        if found {
            self.0 = &rest[word.len()..];
        }
        found
    }
}

fn whole(digits: &[u8]) -> Option<u32> {
    let value = || digits.iter().fold(0, |value, digit| 10 * value + u32::from(digit - b'0'));
    (1..=9).contains(&digits.len()).then(value)
}

fn day_number(year: u32, month: u32, day: u32) -> Option<i64> {
    NaiveDate::from_ymd_opt(year as i32, month, day).map(|date| i64::from(date.num_days_from_ce()))
}

/// `2026-01-31`, `2026-01`, `20260131T`, `31-Jan-2026`, or `31/01/2026` in a known `order`, as a count of days.
fn date(scanner: &mut Scanner, order: Option<Order>) -> Option<i64> {
    let first = scanner.digits();
    if first.len() == 8 && scanner.0.starts_with(b"T") {
        return day_number(whole(&first[..4])?, whole(&first[4..6])?, whole(&first[6..])?);
    }
    let mark = scanner.one_of(b"-/. ")?;
    let month_name = scanner.take_while(u8::is_ascii_alphabetic);
    let second = scanner.digits();
    if first.len() == 4 && mark == b'-' && second.len() == 2 && scanner.0.is_empty() {
        return day_number(whole(first)?, whole(second)?, 1);
    }
    scanner.one_of(&[mark])?;
    let third = scanner.digits();
    match (first.len(), third.len(), order) {
        (1..=2, 4, _) if second.is_empty() => {
            let start = month_name.get(..3)?;
            let month = MONTHS.iter().position(|month| start.eq_ignore_ascii_case(month.as_bytes()))?;
            day_number(whole(third)?, month as u32 + 1, whole(first)?)
        }
        _ if mark == b' ' || !month_name.is_empty() => None,
        (4, 1..=2, _) => day_number(whole(first)?, whole(second)?, whole(third)?),
        (1..=2, 4, Some(Order::DayFirst)) => day_number(whole(third)?, whole(second)?, whole(first)?),
        (1..=2, 4, Some(Order::MonthFirst)) => day_number(whole(third)?, whole(first)?, whole(second)?),
        _ => None,
    }
}

/// `13:05`, `13:05:09.25`, `1:05 PM`, or after a date `130509`, in nanoseconds.
fn time_of_day(scanner: &mut Scanner, after_date: bool) -> Option<i128> {
    let first = scanner.digits();
    let (hours, minutes, seconds) = if scanner.one_of(b":").is_some() {
        let minutes = scanner.digits();
        (first, minutes, scanner.one_of(b":").map(|_| scanner.digits()))
    } else if after_date && matches!(first.len(), 4 | 6) {
        (&first[..2], &first[2..4], Some(&first[4..]).filter(|seconds| !seconds.is_empty()))
    } else {
        return None;
    };
    let mut fraction = 0;
    if seconds.is_some() && scanner.one_of(b".,").is_some() {
        let digits = scanner.digits();
        let kept = &digits[..digits.len().min(9)];
        fraction = whole(kept)? * 10_u32.pow(9 - kept.len() as u32);
    }
    let mut hours = whole(hours)?;
    let afternoon = scanner.word("pm");
    if afternoon || scanner.word("am") {
        hours = (1..=12).contains(&hours).then_some(hours % 12 + if afternoon { 12 } else { 0 })?;
    }
    let minutes = whole(minutes)?;
    let seconds = seconds.map_or(Some(0), whole)?;
    let is_valid = (hours <= 24 || !after_date) && minutes < 60 && seconds <= 60;
    let total = 3600 * i128::from(hours) + i128::from(60 * minutes.min(60) + seconds.min(60));
    is_valid.then_some(total * NANOSECONDS + i128::from(fraction))
}

/// `Z`, `UTC`, `+01`, `+0100` or `+01:00`, in seconds ahead of UTC.
fn offset(scanner: &mut Scanner) -> Option<i64> {
    if scanner.word("z") || scanner.word("utc") || scanner.word("gmt") {
        return Some(0);
    }
    scanner.one_of(b" ");
    let sign = if scanner.one_of(b"+-")? == b'-' { -1 } else { 1 };
    let (hours, mut minutes) = scanner.digits().split_at_checked(2)?;
    if minutes.is_empty() && scanner.one_of(b":").is_some() {
        minutes = scanner.digits();
    }
    let minutes = if minutes.is_empty() { 0 } else { whole(minutes).filter(|&minutes| minutes < 60)? };
    Some(sign * i64::from(3600 * whole(hours)? + 60 * minutes))
}

fn days_to_nanoseconds(days: i64) -> i128 {
    i128::from(days * SECONDS_A_DAY) * NANOSECONDS
}

fn dated(cell: &str, order: Option<Order>) -> Option<Stamp> {
    let mut scanner = Scanner(cell.as_bytes());
    let mut stamp = Stamp { nanoseconds: days_to_nanoseconds(date(&mut scanner, order)?), form: Form::Local };
    if !scanner.take_while(|byte| matches!(byte, b'T' | b't' | b' ' | b'_')).is_empty() {
        stamp.nanoseconds += time_of_day(&mut scanner, true)?;
        if !scanner.0.is_empty() {
            stamp.nanoseconds -= i128::from(offset(&mut scanner)?) * NANOSECONDS;
            stamp.form = Form::Zoned;
        }
    }
    scanner.0.is_empty().then_some(stamp)
}

/// A time of day, or a duration as pandas writes it: `0 days 00:00:01.5`.
fn undated(cell: &str) -> Option<Stamp> {
    let mut scanner = Scanner(cell.as_bytes());
    let days = whole(scanner.digits())?;
    let stamp = if scanner.word("days") {
        let rest = if scanner.one_of(b" ").is_some() { time_of_day(&mut scanner, false)? } else { 0 };
        Stamp { nanoseconds: days_to_nanoseconds(days.into()) + rest, form: Form::Duration }
    } else {
        scanner = Scanner(cell.as_bytes());
        Stamp { nanoseconds: time_of_day(&mut scanner, false)?, form: Form::TimeOfDay }
    };
    scanner.0.is_empty().then_some(stamp)
}

/// Whether a cell is a date or a time, even one that leaves its day or its century in doubt.
pub(super) fn is_timestamp(cell: &str) -> bool {
    let has_short_year = || {
        let parts: Vec<&str> = cell.split(' ').next().unwrap_or(cell).split(['/', '.', '-']).collect();
        let is_short =
            |part: &&str| matches!(part.len(), 1 | 2) && part.bytes().all(|byte| byte.is_ascii_digit());
        parts.len() == 3 && parts.iter().all(is_short)
    };
    let in_order = |order| dated(cell, Some(order)).is_some();
    in_order(Order::DayFirst) || in_order(Order::MonthFirst) || undated(cell).is_some() || has_short_year()
}

/// Whether a date can be read only once the order of day and month is known.
pub(super) fn needs_order(cell: &str) -> bool {
    dated(cell, None).is_none() && undated(cell).is_none() && is_timestamp(cell)
}

/// The order that a date shows by having a day past the 12th.
pub(super) fn order_of(cell: &str) -> Option<Order> {
    match (dated(cell, Some(Order::DayFirst)), dated(cell, Some(Order::MonthFirst))) {
        (Some(_), None) => Some(Order::DayFirst),
        (None, Some(_)) => Some(Order::MonthFirst),
        _ => None,
    }
}

/// Turns the timestamps of one column into seconds.
#[derive(Clone, Debug)]
pub(super) struct Clock {
    order: Option<Order>,
    first: Option<Stamp>,
}

impl Clock {
    pub(super) fn new(order: Option<Order>) -> Self {
        Self { order, first: None }
    }

    pub(super) fn seconds(&mut self, cell: &str) -> Result<f64, String> {
        let Some(stamp) = dated(cell, self.order).or_else(|| undated(cell)) else {
            let cause = if is_timestamp(cell) {
                "leaves its day, month or year in doubt"
            } else {
                "is no valid time"
            };
            return Err(format!("{} {cause}; write times as 2026-01-31 or 2026-01-31T13:05:00", shown(cell)));
        };
        let first = *self.first.get_or_insert(stamp);
        if stamp.form != first.form {
            return Err(format!(
                "{} and the first time must both have a date and a time zone, or lack them",
                shown(cell)
            ));
        }
        let origin = if stamp.form == Form::Duration { 0 } else { first.nanoseconds };
        Ok((stamp.nanoseconds - origin) as f64 / NANOSECONDS as f64)
    }

    pub(super) fn scale(&self) -> Scale {
        match self.first {
            Some(Stamp { form: Form::Duration, .. }) => Scale::Durations,
            _ => Scale::Timestamps,
        }
    }
}

/// The seconds of a number such as 195803, 19580329, 195803291305 or 19580329130500.
fn compact(number: f64) -> Option<i64> {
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
    let days = day_number(year as u32, pair(4), pair(3))?;
    let is_valid = pair(2) < 24 && pair(1) < 60 && pair(0) < 60;
    is_valid.then_some(days * SECONDS_A_DAY + i64::from(3600 * pair(2) + 60 * pair(1) + pair(0)))
}

/// Takes times for dates without hyphens if every one of them is such a date.
pub(super) fn with_compact_dates(series: Series) -> Series {
    if series.scale != Scale::AsWritten || !series.values.iter().all(|&value| compact(value).is_some()) {
        return series;
    }
    Series::of_ticks(series.values.into_iter().map(compact), NANOSECONDS as f64, Scale::Timestamps)
}
