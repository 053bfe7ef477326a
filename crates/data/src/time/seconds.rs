//! From a column of times to seconds, in each way that it can be read.

use super::date::{self, Date, ORDERS};
use super::spacing::{hour_jumps, steps, usual_step};
use super::stamp::{Form, Stamps};
use super::zone::{self, Zone};
use super::{DAY, HOUR, NANOSECONDS};
use crate::columns::{Scale, Series, shown};
use crate::layout::TimeFormat;
use crate::names;

/// Jumps of an hour that are looked up in the database of time zones. A century has as many changes of the clock.
const MOST_CLOCK_CHANGES: usize = 200;

/// Something to say about a sample: its place from 0, and the words.
pub(crate) type Remark = (usize, String);

/// One way to read a column.
#[derive(Clone, Debug)]
pub(crate) struct Interpretation {
    /// It has no stamps left.
    pub(crate) series: Series,
    /// The format that was applied, if the cells needed one.
    pub(crate) format: Option<TimeFormat>,
    /// Where the times were moved from what is written, so that they run on.
    pub(crate) corrections: Vec<Remark>,
}

impl Interpretation {
    fn new(series: Series, format: Option<TimeFormat>) -> Self {
        Self { series, format, corrections: Vec::new() }
    }

    fn never_falls(&self) -> bool {
        !steps(&self.series.values).any(|step| step < 0.0)
    }

    /// Adds to the times from each of some samples on. The samples are in their order.
    fn shift(&mut self, shifts: &[(usize, f64)], remark: &str) {
        let Some(&(first, _)) = shifts.first() else { return };
        let mut shifts = shifts.iter().peekable();
        let mut total = 0.0;
        for (sample, time) in self.series.values.iter_mut().enumerate() {
            total += shifts.next_if(|(from, _)| *from == sample).map_or(0.0, |(_, shift)| *shift);
            *time += total;
        }
        self.corrections.push((first, remark.to_owned()));
    }

    /// Lets a clock run on that starts again after a `period`. Any other fall stays, to be refused.
    fn unwrap_clock(&mut self, period: f64, remark: &str) {
        let times = &self.series.values;
        if times.iter().any(|&time| time > period) {
            return;
        }
        // The step across is no longer than the others, or else short: an hour for a clock of 24.
        let longest = steps(times).fold(period / 24.0, f64::max);
        let passes = steps(times).enumerate().filter(|&(_, step)| step < 0.0 && step + period <= longest);
        self.shift(&passes.map(|(before, _)| (before + 1, period)).collect::<Vec<_>>(), remark);
    }

    /// Takes the hour out of local times that jump by one just when the clocks of some region did.
    fn undo_clock_changes(&mut self) {
        let times = &self.series.values;
        let (Some(start), Some(usual)) = (self.series.local_start, usual_step(times)) else { return };
        let is_change = |&(sample, jump): &(usize, f64)| {
            let local = |sample: usize| start.saturating_add(times[sample] as i64);
            zone::clocks_changed(local(sample - 1), local(sample), jump as i32)
        };
        let mut jumps: Vec<_> = hour_jumps(times, usual).take(MOST_CLOCK_CHANGES).collect();
        if usual < 0.9 * HOUR {
            jumps.retain(is_change);
        } else if !jumps.iter().all(is_change) {
            // Every lost sample of an hourly record is such a jump, and one of many may meet a change by chance.
            return;
        }
        self.shift(
            &jumps.iter().map(|&(sample, jump)| (sample, -jump)).collect::<Vec<_>>(),
            "the times jump by an hour just when clocks changed to or from summer time, so that hour is not \
             counted; if it should be, give the times their zone, such as +01:00",
        );
    }
}

fn dated(nanoseconds: &[f64], stamps: &Stamps, order: Option<TimeFormat>) -> Result<Interpretation, Remark> {
    const SECOND: i128 = NANOSECONDS as i128;
    let mut series = Series::new(vec![f64::NAN; nanoseconds.len()], Scale::Timestamps);
    let mut first = None;
    let mut previous = i128::MIN;
    for (style, samples) in stamps.runs() {
        let Form::Dated(date) = style.form else { continue };
        let no_date = || {
            (
                samples.start,
                "its day, month and year are not in the order of the others, or of --time-format".to_owned(),
            )
        };
        let midnight = i128::from(date.day(order).ok_or_else(no_date)?) * DAY as i128 * SECOND;
        for sample in samples.filter(|&sample| !nanoseconds[sample].is_nan()) {
            let local = midnight + i128::from(nanoseconds[sample] as i64);
            let in_utc = |offset: i32| local - i128::from(offset) * SECOND;
            previous = match style.zone {
                Some(Zone::Offset(offset)) => in_utc(offset),
                Some(Zone::Region(region)) => {
                    let offsets = zone::offsets(region, local.div_euclid(SECOND) as i64);
                    let earliest = offsets.earliest().map(in_utc).filter(|&time| time > previous);
                    let skipped = || (sample, format!("the clocks of {region} skipped this time"));
                    earliest.or(offsets.latest().map(in_utc)).ok_or_else(skipped)?
                }
                Some(Zone::Unknown(_)) | None => local,
            };
            series.values[sample] = (previous - *first.get_or_insert(previous)) as f64 / NANOSECONDS;
        }
        series.local_start =
            first.filter(|_| style.zone.is_none()).map(|first| first.div_euclid(SECOND) as i64);
    }
    Ok(Interpretation::new(series, order))
}

/// The orders of day, month and year in which every date is one.
fn of_dates(
    nanoseconds: &[f64],
    stamps: &Stamps,
    format: Option<TimeFormat>,
) -> Result<Vec<Interpretation>, Remark> {
    let is_unordered =
        stamps.runs().any(|(style, _)| matches!(style.form, Form::Dated(Date::Unordered { .. })));
    let orders = match format.filter(|format| ORDERS.contains(format)) {
        _ if !is_unordered => vec![None],
        Some(order) => vec![Some(order)],
        None => ORDERS.map(Some).to_vec(),
    };
    let (mut found, mut faults) = (Vec::new(), Vec::new());
    for order in orders {
        dated(nanoseconds, stamps, order).map_or_else(|fault| faults.push(fault), |one| found.push(one));
    }
    if let Some(latest) = faults.into_iter().max().filter(|_| found.is_empty()) {
        return Err(latest);
    }
    // A log that runs through midnight in one order would stop for a month at just that time in another.
    let longest_within_days =
        stamps.runs().flat_map(|(_, samples)| steps(&nanoseconds[samples])).fold(0.0, f64::max) / NANOSECONDS;
    let runs_on = |one: &Interpretation| {
        steps(&one.series.values).all(|step| (0.0..=2.0 * longest_within_days).contains(&step))
    };
    if found.len() > 1 && found.iter().any(runs_on) {
        found.retain(runs_on);
    }
    Ok(found)
}

fn undated(nanoseconds: &[f64], stamps: &Stamps, format: TimeFormat) -> Interpretation {
    let mut seconds = vec![f64::NAN; nanoseconds.len()];
    for (style, samples) in stamps.runs() {
        let has_hours = style.form == Form::TwoFields && format != TimeFormat::MinutesSeconds;
        let factor = if has_hours { 60.0 } else { 1.0 };
        let offset = if let Some(Zone::Offset(offset)) = style.zone { f64::from(offset) } else { 0.0 };
        samples.for_each(|sample| seconds[sample] = factor * nanoseconds[sample] - offset * NANOSECONDS);
    }
    let is_clock = format == TimeFormat::TimeOfDay;
    let origin = seconds.iter().copied().find(|time| is_clock && !time.is_nan()).unwrap_or(0.0);
    seconds.iter_mut().for_each(|time| *time = (*time - origin) / NANOSECONDS);
    let scale = if is_clock { Scale::Timestamps } else { Scale::Durations };
    let mut found = Interpretation::new(Series::new(seconds, scale), Some(format));
    match format {
        TimeFormat::TimeOfDay => found.unwrap_clock(DAY, "the clock is taken to pass midnight"),
        TimeFormat::MinutesSeconds => found.unwrap_clock(HOUR, "the minutes are taken to pass a whole hour"),
        _ => {}
    }
    found
}

/// Hours without a date are elapsed if no clock shows them, or if they start in hour 0 and pass no midnight.
pub(super) fn with_hours(nanoseconds: &[f64], stamps: &Stamps) -> Interpretation {
    let elapsed = undated(nanoseconds, stamps, TimeFormat::HoursMinutes);
    let clock = undated(nanoseconds, stamps, TimeFormat::TimeOfDay);
    let mut times = elapsed.series.values.iter().filter(|time| !time.is_nan());
    let starts_early =
        times.clone().next().is_some_and(|&first| first < HOUR) && clock.corrections.is_empty();
    let is_elapsed =
        starts_early || times.any(|time| !(0.0..=DAY).contains(time)) || stamps.has(Form::Duration);
    if is_elapsed && !stamps.has(Form::TimeOfDay) { elapsed } else { clock }
}

fn of_undated(nanoseconds: &[f64], stamps: &Stamps, format: Option<TimeFormat>) -> Vec<Interpretation> {
    let in_minutes = || undated(nanoseconds, stamps, TimeFormat::MinutesSeconds);
    match format.filter(|format| !ORDERS.contains(format) && *format != TimeFormat::ExcelDays) {
        _ if stamps.has(Form::Duration) => {
            vec![Interpretation { format: None, ..with_hours(nanoseconds, stamps) }]
        }
        Some(format) => vec![undated(nanoseconds, stamps, format)],
        None if stamps.has(Form::MinutesSeconds) => vec![in_minutes()],
        None if stamps.has(Form::TwoFields) => vec![in_minutes(), with_hours(nanoseconds, stamps)],
        None => vec![with_hours(nanoseconds, stamps)],
    }
}

/// Takes numbers for dates without hyphens if every one of them is such a date.
pub(super) fn with_compact_dates(series: Series) -> Series {
    let is_date = |&value: &f64| value.is_nan() || date::compact(value).is_some();
    if series.scale != Scale::AsWritten || !series.values.iter().all(is_date) {
        return series;
    }
    Series::of_ticks(series.values.into_iter().map(date::compact), NANOSECONDS, Scale::Timestamps)
}

/// Whether numbers may be Excel's dates of 1982 to 2064, a day apart or less.
pub(crate) fn resemble_excel_days(times: &[f64]) -> bool {
    times.iter().all(|time| (30_000.0..60_000.0).contains(time))
        && usual_step(times).is_some_and(|step| step <= 1.0)
}

/// Numbers as times: days of Excel if the `format` says so, dates without hyphens if all are, or else themselves.
pub(crate) fn of_numbers(series: Series, format: Option<TimeFormat>) -> Series {
    const EXCEL_DAYS_TO_1970: f64 = 25_569.0;
    if series.scale != Scale::AsWritten || format != Some(TimeFormat::ExcelDays) {
        return with_compact_dates(series);
    }
    let milliseconds =
        |days: f64| days.is_finite().then(|| ((days - EXCEL_DAYS_TO_1970) * DAY * 1e3).round() as i64);
    Series::of_ticks(series.values.into_iter().map(milliseconds), 1e6, Scale::Timestamps)
}

/// The ways to read a column with these `names` that give different seconds. There is at least one.
pub(super) fn interpretations(
    series: Series,
    names: &[String],
    format: Option<TimeFormat>,
) -> Result<Vec<Interpretation>, Remark> {
    let mut found = match &series.stamps {
        None => vec![Interpretation::new(series, None)],
        Some(stamps) if stamps.are_dated() => of_dates(&series.values, stamps, format)?,
        Some(stamps) => of_undated(&series.values, stamps, format),
    };
    found.iter_mut().for_each(Interpretation::undo_clock_changes);
    let is_named = |one: &Interpretation| one.format.is_some_and(|format| names::shows_format(names, format));
    let preferences: [&dyn Fn(&Interpretation) -> bool; 2] = [&is_named, &Interpretation::never_falls];
    for is_preferred in preferences {
        if found.len() > 1 && found.iter().any(is_preferred) {
            found.retain(is_preferred);
        }
    }
    let bits = |one: &Interpretation| one.series.values.iter().map(|time| time.to_bits()).collect::<Vec<_>>();
    found.dedup_by(|later, earlier| bits(later) == bits(earlier));
    Ok(found)
}

/// The one way to read a column.
pub(crate) fn only_interpretation(
    series: Series,
    names: &[String],
    format: Option<TimeFormat>,
) -> Result<Interpretation, Remark> {
    let example = shown(series.stamps.as_ref().map_or("", |stamps| &stamps.example));
    let first = series.values.iter().position(|value| !value.is_nan()).unwrap_or(0);
    let mut found = interpretations(series, names, format)?;
    let doubt = match found[0].format {
        _ if found.len() == 1 => return Ok(found.remove(0)),
        Some(TimeFormat::MinutesSeconds) => {
            "may be minutes and seconds, or hours and minutes; use --time-format with mm:ss or hh:mm for elapsed \
             times, or with clock for times of day"
        }
        _ => "leaves its day, month or year in doubt; use --time-format with dmy, mdy or ymd",
    };
    Err((first, format!("{example} {doubt}")))
}
