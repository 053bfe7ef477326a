//! Time zones, and the changes to and from summer time.

use chrono::{DateTime, MappedLocalTime, Offset, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};

use super::scanner::{Scanner, whole};

/// Hours ahead of UTC, for zones whose name changes with the season.
const ABBREVIATIONS: [(&str, i32); 16] = [
    ("WET", 0),
    ("BST WEST CET MEZ", 1),
    ("CEST MESZ EET", 2),
    ("EEST", 3),
    ("AEST", 10),
    ("AEDT", 11),
    ("NZST", 12),
    ("NZDT", 13),
    ("ADT", -3),
    ("AST EDT", -4),
    ("EST CDT", -5),
    ("CST MDT", -6),
    ("MST PDT", -7),
    ("PST AKDT", -8),
    ("AKST", -9),
    ("HST", -10),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Zone {
    /// Seconds ahead of UTC.
    Offset(i32),
    /// A name such as `Europe/Stockholm`, whose offset depends on the date.
    Region(Tz),
    /// An abbreviation that is not known. Its offset cancels if a whole column has it.
    Unknown([u8; 5]),
}

/// `+01`, `+0100` or `+01:00`, in seconds.
fn offset(scanner: &mut Scanner) -> Option<i32> {
    let sign = if scanner.word("−") || scanner.one_of(b"+-")? == b'-' { -1 } else { 1 };
    let digits = scanner.digits();
    let (hours, mut minutes) =
        digits.split_at(if digits.len() > 2 { digits.len() - 2 } else { digits.len() });
    if minutes.is_empty() && scanner.one_of(b":").is_some() {
        minutes = scanner.digits();
    }
    let minutes = if minutes.is_empty() { 0 } else { whole(minutes).filter(|&minutes| minutes < 60)? };
    Some(sign * (3600 * whole(hours).filter(|&hours| hours < 24)? + 60 * minutes) as i32)
}

fn named(text: &[u8]) -> Option<Zone> {
    let name = str::from_utf8(text).ok()?.trim_matches([' ', '[', ']', '(', ')']);
    if name.contains('/') {
        return name.parse().ok().map(Zone::Region);
    }
    if let Some((_, hours)) =
        ABBREVIATIONS.iter().find(|(names, _)| names.split(' ').any(|known| known == name))
    {
        return Some(Zone::Offset(3600 * hours));
    }
    let mut letters = [0; 5];
    letters.get_mut(..name.len())?.copy_from_slice(name.as_bytes());
    (name.len() >= 3 && name.bytes().all(|byte| byte.is_ascii_uppercase())).then_some(Zone::Unknown(letters))
}

/// The zone that ends a timestamp. A name after an offset adds nothing to it.
pub(super) fn parse(mut scanner: Scanner) -> Option<Zone> {
    let is_utc = ["utc", "gmt", "z"].iter().any(|word| scanner.word(word));
    scanner.skip(b" ");
    match scanner.attempt(offset).or(is_utc.then_some(0)) {
        Some(offset) => {
            let rest = scanner.0.trim_ascii_start();
            let is_remark = matches!(rest, [] | [b'(', .., b')'] | [b'[', .., b']']) || named(rest).is_some();
            is_remark.then_some(Zone::Offset(offset))
        }
        None => named(scanner.0),
    }
}

/// The seconds by which a region is ahead of UTC when its clocks show `local`, in seconds since 1970. There
/// are two in the hour that autumn repeats, and none in the hour that spring skips.
pub(super) fn offsets(region: Tz, local: i64) -> MappedLocalTime<i32> {
    let Some(time) = DateTime::from_timestamp(local, 0) else { return MappedLocalTime::None };
    region.offset_from_local_datetime(&time.naive_utc()).map(|offset| offset.fix().local_minus_utc())
}

/// Whether the clocks of some region were put forward by `shift` seconds between two local times.
pub(super) fn clocks_changed(before: i64, after: i64, shift: i32) -> bool {
    let shift_in = |region: Tz| Some(offsets(region, after).latest()? - offsets(region, before).earliest()?);
    TZ_VARIANTS.iter().any(|&region| shift_in(region) == Some(shift))
}
