//! A date in one column, and the time of day in another.

use super::date::Date;
use super::seconds::{with_compact_dates, with_hours};
use super::spacing::steps;
use super::stamp::{Form, StampStyle, Stamps};
use super::{DAY, NANOSECONDS};
use crate::columns::{ColumnUse, Contents, Kind, Role, Scale, Series};
use crate::layout::TimeFormat;
use crate::names;

/// A column that was read for the time.
pub(crate) struct TimeColumn {
    pub(crate) column: usize,
    pub(crate) series: Result<Series, String>,
}

/// The columns on either side of a chosen time, if they may have its date or its clock.
pub(crate) fn neighbours(contents: &Contents, chosen: &[ColumnUse]) -> Vec<ColumnUse> {
    let may_be_half = |&column: &usize| {
        contents.headings.get(column).is_some_and(|heading| {
            heading.kind == Kind::Times
                || (heading.kind == Kind::Numbers && heading.is_named(names::is_of_date))
        })
    };
    let times: Vec<usize> =
        chosen.iter().filter(|request| request.role == Role::Time).map(|request| request.column).collect();
    let [time] = times[..] else { return Vec::new() };
    let is_free = |&column: &usize| chosen.iter().all(|request| request.column != column);
    let mut others: Vec<usize> = (0..contents.headings.len()).filter(may_be_half).filter(is_free).collect();
    others.retain(|_| may_be_half(&time));
    others.sort_by_key(|other| other.abs_diff(time));
    others.into_iter().take(2).map(|column| ColumnUse { column, role: Role::Time }).collect()
}

/// The date of each sample, if a column has dates alone.
fn dates(series: &Series) -> Option<Vec<Option<Date>>> {
    if let Some(stamps) = &series.stamps {
        let date = |(style, &time): (StampStyle, &f64)| match style.form {
            _ if time.is_nan() => Some(None),
            Form::Dated(date) if time == 0.0 => Some(Some(date)),
            _ => None,
        };
        return stamps.are_dated().then(|| stamps.styles().zip(&series.values).map(date).collect())?;
    }
    let Series { values, local_start, .. } = with_compact_dates(series.clone());
    let start = local_start? as f64;
    let date = |time: f64| match (start + time) / DAY {
        day if day.is_nan() => Some(None),
        day => (day.fract() == 0.0).then_some(Some(Date::Known(day as i64))),
    };
    values.into_iter().map(date).collect()
}

/// Whether a column that stands beside `dates` has their times of day, and no elapsed times.
fn is_clock_of(
    dates: &[Option<Date>],
    clock: &Series,
    format: Option<TimeFormat>,
) -> Result<bool, &'static str> {
    let Some(stamps) = clock.stamps.as_ref().filter(|stamps| !stamps.are_dated()) else { return Ok(false) };
    let is_elapsed = matches!(format, Some(TimeFormat::MinutesSeconds | TimeFormat::HoursMinutes));
    if is_elapsed || stamps.has(Form::MinutesSeconds) || dates.len() != clock.values.len() {
        return Ok(false);
    }
    let hours = with_hours(&clock.values, stamps).series;
    let has_one_date = dates.iter().flatten().all(|date| Some(date) == dates.iter().flatten().next());
    if hours.scale == Scale::Timestamps || format == Some(TimeFormat::TimeOfDay) {
        Ok(true)
    } else if has_one_date || stamps.has(Form::Duration) || hours.values.iter().any(|&time| time > DAY) {
        Ok(false)
    } else if steps(&hours.values).all(|step| step > 0.0) {
        Err(
            "may have elapsed times, or the times of day of the dates beside it; use --time-format with mm:ss or \
             hh:mm for elapsed times, or with clock for times of day",
        )
    } else {
        Ok(true)
    }
}

/// An empty date is the one above it, as where a sheet names each day once.
fn joined(dates: &[Option<Date>], example: &str, clock: &Series) -> Series {
    let mut stamps = Stamps::default();
    example.clone_into(&mut stamps.example);
    let mut day = None;
    let mut values = Vec::with_capacity(dates.len());
    let styles = clock.stamps.iter().flat_map(Stamps::styles);
    for ((date, StampStyle { form, zone }), &time) in dates.iter().zip(styles).zip(&clock.values) {
        day = date.or(day);
        stamps.push(day.map(|day| StampStyle { form: Form::Dated(day), zone }));
        let time = if form == Form::TwoFields { 60.0 * time } else { time };
        values.push(if day.is_some() && time <= DAY * NANOSECONDS { time } else { f64::NAN });
    }
    Series::of_stamps(values, stamps)
}

/// Makes one column of a clock and the nearest dates, and gives a notice of that. The user chose the first
/// `chosen` columns. If any, one of them is in the pair, which then comes first.
pub(crate) fn join(
    contents: &Contents,
    columns: &mut Vec<TimeColumn>,
    chosen: usize,
    format: Option<TimeFormat>,
) -> Result<Option<String>, String> {
    let mut pairs: Vec<(usize, usize)> =
        (0..columns.len()).flat_map(|date| (0..columns.len()).map(move |clock| (date, clock))).collect();
    pairs.retain(|&(date, clock)| date != clock && (chosen == 0 || date.min(clock) == 0));
    pairs.sort_by_key(|&(date, clock)| columns[date].column.abs_diff(columns[clock].column));
    for (date, clock) in pairs {
        let (Ok(date_series), Ok(clock_series)) = (&columns[date].series, &columns[clock].series) else {
            continue;
        };
        let is_undated = clock_series.stamps.as_ref().is_some_and(|stamps| !stamps.are_dated());
        let Some(dates) = is_undated.then(|| dates(date_series)).flatten() else { continue };
        // Dates that never repeat are times by themselves, and the clock may be a measurement, as a sunrise is.
        if clock >= chosen && dates.windows(2).all(|pair| pair[1].is_some() && pair[0] != pair[1]) {
            continue;
        }
        let [of_date, of_clock] = [date, clock].map(|place| contents.describe(columns[place].column));
        match is_clock_of(&dates, clock_series, format.or((chosen > 1).then_some(TimeFormat::TimeOfDay))) {
            Err(doubt) if chosen > 0 => return Err(format!("{of_clock} {doubt}")),
            Ok(false) | Err(_) => continue,
            Ok(true) => {}
        }
        let example = date_series.stamps.as_ref().map_or("", |stamps| &stamps.example);
        let series = Ok(joined(&dates, example, clock_series));
        columns[date.min(clock)] = TimeColumn { column: columns[clock].column, series };
        columns.remove(date.max(clock));
        return Ok(Some(format!(
            "{of_date} and {of_clock} are read together, as dates and their times of day"
        )));
    }
    if chosen > 1 {
        columns.iter().try_for_each(|column| column.series.as_ref().map(drop).map_err(String::clone))?;
        return Err("--time names two columns, which must be a date and a time of day".to_owned());
    }
    Ok(None)
}
