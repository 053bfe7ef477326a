//! One date, time or duration as text, and a column of them.

use super::date::{self, Date};
use super::scanner::{Scanner, whole};
use super::zone::{self, Zone};
use super::{DAY, HOUR, MINUTE, NANOSECONDS};
use crate::columns::shown;
use crate::names::seconds_in;
use crate::number::is_absent;

/// How a time is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// With a date, or a date alone.
    Dated(Date),
    /// Surely a time of day: `1:05 PM`, `13:05Z`, `T13:05`.
    TimeOfDay,
    /// `13:05:00`, a time of day or an elapsed time.
    ThreeFields,
    /// `13:05`, which may start with hours or minutes. Its value is that of minutes.
    TwoFields,
    /// `13:05.2`, which can only start with minutes.
    MinutesSeconds,
    /// `0 days 00:15:00`, `PT15M` or `15 min`.
    Duration,
}

/// All that a cell says beside its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StampStyle {
    pub(super) form: Form,
    pub(super) zone: Option<Zone>,
}

/// Fields such as `13:05:09.25`.
struct Fields {
    first: u32,
    second: u32,
    third: Option<u32>,
    /// In billionths of the last field.
    fraction: Option<u32>,
}

impl Fields {
    fn new(first: &[u8], second: &[u8], third: Option<&[u8]>, fraction: Option<u32>) -> Option<Self> {
        // A leap second is the 60th.
        let third = third.map_or(Some(None), |third| whole(third).filter(|&third| third <= 60).map(Some))?;
        Some(Self {
            first: whole(first)?,
            second: whole(second).filter(|&second| second < 60)?,
            third,
            fraction,
        })
    }

    fn with_colons(scanner: &mut Scanner) -> Option<Self> {
        let first = scanner.digits();
        scanner.one_of(b":")?;
        let second = scanner.digits();
        let third = scanner.one_of(b":").map(|_| scanner.digits());
        // Some loggers put a colon before their milliseconds.
        let milliseconds = |scanner: &mut Scanner| {
            scanner.one_of(b":")?;
            Some(whole(Some(scanner.digits()).filter(|digits| digits.len() == 3)?)? * 1_000_000)
        };
        let fraction = scanner.fraction().or_else(|| scanner.attempt(milliseconds));
        Self::new(first, second, third, fraction)
    }

    /// `13.05.09`, `13-05-09`, `130509`, `1305` or `13`, which are times only after a date or a `T`.
    fn without_colons(scanner: &mut Scanner) -> Option<Self> {
        let digits = scanner.digits();
        let marked = scanner.attempt(|scanner| {
            let mark = scanner.one_of(b".-")?;
            let second = scanner.digits();
            scanner.one_of(&[mark])?;
            Self::new(digits, second, Some(scanner.digits()), scanner.fraction())
        });
        marked.or_else(|| match digits.len() {
            1..=2 => Self::new(digits, b"0", None, None),
            4 => Self::new(&digits[..2], &digits[2..], None, scanner.fraction()),
            6 => Self::new(&digits[..2], &digits[2..4], Some(&digits[4..]), scanner.fraction()),
            _ => None,
        })
    }

    /// In nanoseconds, with the last field in seconds.
    fn ending_in_seconds(&self) -> f64 {
        let leading = 60.0 * f64::from(self.first) + f64::from(self.second);
        let seconds = self.third.map_or(leading, |third| 60.0 * leading + f64::from(third));
        seconds * NANOSECONDS + f64::from(self.fraction.unwrap_or(0))
    }

    /// In nanoseconds, with the first field in hours.
    fn starting_with_hours(&self) -> f64 {
        self.ending_in_seconds() * if self.third.is_some() { 1.0 } else { 60.0 }
    }
}

/// The nanoseconds since midnight, and the zone, from the `fields` and all that follows them.
fn time_of_day(mut fields: Fields, mut rest: Scanner) -> Option<(f64, Option<Zone>)> {
    let is_afternoon = rest.word("pm") || rest.word("p.m.");
    if is_afternoon || rest.word("am") || rest.word("a.m.") {
        let hours = Some(fields.first).filter(|hours| (1..=12).contains(hours))?;
        fields.first = hours % 12 + if is_afternoon { 12 } else { 0 };
    }
    let zone = if rest.is_done() { None } else { Some(zone::parse(rest)?) };
    (fields.first <= 24).then(|| (fields.starting_with_hours(), zone))
}

fn announced_time_of_day(mut scanner: Scanner) -> Option<(f64, Option<Zone>)> {
    let fields = scanner.attempt(Fields::with_colons).or_else(|| Fields::without_colons(&mut scanner))?;
    time_of_day(fields, scanner)
}

fn dated(mut scanner: Scanner) -> Option<(f64, StampStyle)> {
    let form = Form::Dated(date::parse(&mut scanner)?);
    let (nanoseconds, zone) = match scanner.skip(b"Tt _,:") {
        true => announced_time_of_day(scanner)?,
        false => scanner.is_done().then_some((0.0, None))?,
    };
    Some((nanoseconds, StampStyle { form, zone }))
}

/// A number without a sign, times a billion.
fn billionths(scanner: &mut Scanner) -> Option<f64> {
    Some(f64::from(whole(scanner.digits())?) * NANOSECONDS + f64::from(scanner.fraction().unwrap_or(0)))
}

/// ISO 8601's `P1DT2H30M`, after its `P`, in nanoseconds. Years and months have no fixed length.
fn iso_duration(mut scanner: Scanner) -> Option<f64> {
    let mut total = None;
    let mut is_after_t = false;
    while !scanner.is_done() {
        is_after_t |= scanner.one_of(b"T").is_some();
        let amount = billionths(&mut scanner)?;
        let unit = match (scanner.one_of(b"WDHMS")?, is_after_t) {
            (b'W', false) => 7.0 * DAY,
            (b'D', false) => DAY,
            (b'H', true) => HOUR,
            (b'M', true) => MINUTE,
            (b'S', true) => 1.0,
            _ => return None,
        };
        *total.get_or_insert(0.0) += amount * unit;
    }
    total
}

/// `15 min`, or `1 days 00:15:00` as pandas and Python write it, in nanoseconds. There the days alone have a `sign`.
fn duration_with_unit(mut scanner: Scanner, sign: f64) -> Option<f64> {
    let amount = billionths(&mut scanner)?;
    scanner.skip(b" ");
    // A single letter may be any unit, or a label such as `2d`.
    let unit =
        str::from_utf8(scanner.letters()).ok().filter(|unit| unit.len() > 1 || ["s", "h"].contains(unit))?;
    let unit = seconds_in(unit).filter(|&unit| unit <= 7.0 * DAY)?;
    let has_hours = unit == DAY && scanner.skip(b", +");
    let hours = if has_hours { Fields::with_colons(&mut scanner)?.starting_with_hours() } else { 0.0 };
    scanner.is_done().then_some(sign * amount * unit + hours)
}

fn undated(mut scanner: Scanner) -> Option<(f64, StampStyle)> {
    let of_day = |(nanoseconds, zone)| (nanoseconds, StampStyle { form: Form::TimeOfDay, zone });
    // `T12` is the name of a thermometer.
    if scanner.0.len() > 4 && scanner.one_of(b"T").is_some() {
        return announced_time_of_day(scanner).map(of_day);
    }
    let sign = if scanner.one_of(b"+-") == Some(b'-') { -1.0 } else { 1.0 };
    let (nanoseconds, form) = if scanner.one_of(b"P").is_some() {
        (sign * iso_duration(scanner)?, Form::Duration)
    } else if let Some(fields) = scanner.attempt(Fields::with_colons) {
        let form = match (fields.third, fields.fraction) {
            _ if !scanner.is_done() => {
                return time_of_day(fields, scanner).filter(|_| sign > 0.0).map(of_day);
            }
            (Some(_), _) => Form::ThreeFields,
            (None, Some(_)) => Form::MinutesSeconds,
            (None, None) => Form::TwoFields,
        };
        (sign * fields.ending_in_seconds(), form)
    } else {
        (duration_with_unit(scanner, sign)?, Form::Duration)
    };
    Some((nanoseconds, StampStyle { form, zone: None }))
}

/// The nanoseconds of a cell, which count from midnight if it has a date. A day's worth is exact in a float.
fn parse(cell: &str) -> Option<(f64, StampStyle)> {
    let scanner = Scanner(cell.as_bytes());
    dated(scanner).or_else(|| undated(scanner))
}

/// Whether a cell is a date, a time or a duration, even one that can be read in several ways.
pub(crate) fn is_timestamp(cell: &str) -> bool {
    parse(cell).is_some()
}

/// Whether one cell is a date at midnight, and the other a time without a date.
pub(crate) fn are_date_and_clock(date: &str, clock: &str) -> bool {
    matches!(parse(date), Some((0.0, StampStyle { form: Form::Dated(_), .. })))
        && parse(clock).is_some_and(|(_, style)| !style.is_dated())
}

impl StampStyle {
    pub(super) fn is_dated(self) -> bool {
        matches!(self.form, Form::Dated(_))
    }

    /// Why a time in this style cannot be compared with one in the `first`, if so.
    fn clash(self, first: Self) -> Option<&'static str> {
        let is_unknown = |style: Self| matches!(style.zone, Some(Zone::Unknown(_)));
        if self.is_dated() != first.is_dated() || self.zone.is_some() != first.zone.is_some() {
            Some("and the first time must both have a date and a time zone, or lack them")
        } else if (is_unknown(self) || is_unknown(first)) && self.zone != first.zone {
            Some(
                "is in another time zone than the first, and their difference is not known; write offsets such as +01:00",
            )
        } else {
            None
        }
    }
}

/// The styles of a column's cells. Their values are kept apart, as those of numbers are.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stamps {
    /// The first cell that has a value, for messages.
    pub(super) example: String,
    /// Each run of cells in one style, with the number of cells up to its end. A missing cell has any style.
    runs: Vec<(StampStyle, usize)>,
    cells: usize,
}

impl Stamps {
    /// For so many `cells` in a binary type for times of day.
    pub(crate) fn of_times_of_day(cells: usize) -> Self {
        let runs = vec![(StampStyle { form: Form::ThreeFields, zone: None }, cells)];
        Self { example: String::new(), runs, cells }
    }

    /// Adds a cell, and gives its nanoseconds, or NaN if it is missing.
    pub(crate) fn add(&mut self, cell: &str) -> Result<f64, String> {
        if is_absent(cell) {
            self.push(None);
            return Ok(f64::NAN);
        }
        let advice = "write times as 2026-01-31 or 2026-01-31T13:05:00";
        let (nanoseconds, style) =
            parse(cell).ok_or_else(|| format!("{} is no valid time; {advice}", shown(cell)))?;
        match self.runs.first().map(|&(first, _)| style.clash(first)) {
            None => cell.clone_into(&mut self.example),
            Some(Some(clash)) => return Err(format!("{} {clash}", shown(cell))),
            Some(None) => {}
        }
        self.push(Some(style));
        Ok(nanoseconds)
    }

    pub(super) fn push(&mut self, style: Option<StampStyle>) {
        self.cells += 1;
        match self.runs.last_mut() {
            Some((last, end)) if style.is_none_or(|style| style == *last) => *end = self.cells,
            _ => self.runs.extend(style.map(|style| (style, self.cells))),
        }
    }

    /// Each run's style and its cells. There are none if every cell is missing.
    pub(super) fn runs(&self) -> impl Iterator<Item = (StampStyle, std::ops::Range<usize>)> {
        let starts = std::iter::once(0).chain(self.runs.iter().map(|&(_, end)| end));
        self.runs.iter().zip(starts).map(|(&(style, end), start)| (style, start..end))
    }

    /// The style of each cell.
    pub(super) fn styles(&self) -> impl Iterator<Item = StampStyle> {
        self.runs().flat_map(|(style, cells)| cells.map(move |_| style))
    }

    pub(super) fn has(&self, form: Form) -> bool {
        self.runs.iter().any(|(style, _)| style.form == form)
    }

    pub(super) fn are_dated(&self) -> bool {
        self.runs.first().is_some_and(|(style, _)| style.is_dated())
    }
}
