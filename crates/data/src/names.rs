//! What the name of a column says about it.

use crate::layout::TimeFormat;

/// The mean Gregorian year, in seconds.
pub(super) const YEAR: f64 = 31_556_952.0;

/// Words that make a name one of time, wherever they stand in it.
const TIME_WORDS: [&str; 14] = [
    "time",
    "times",
    "timestamp",
    "datetime",
    "date",
    "elapsed",
    "epoch",
    "tout",
    "zeit",
    "datum",
    "tid",
    "temps",
    "tiempo",
    "fecha",
];
/// Names of time by themselves, and their seconds.
const TIME_UNITS: [(&str, f64); 10] = [
    ("ns", 1e-9),
    ("us µs", 1e-6),
    ("ms millis", 1e-3),
    ("s sec secs second seconds", 1.0),
    ("min minute minutes", 60.0),
    ("h hr hour hours", 3600.0),
    ("d day days", 86_400.0),
    ("week weeks", 604_800.0),
    ("month", YEAR / 12.0),
    ("year years", YEAR),
];
const ROW_NUMBERS: [&str; 5] = ["index", "idx", "row", "sample", "k"];
/// These may number the rows, or be something else.
const OTHER_COUNTERS: [&str; 4] = ["id", "no", "nr", "n"];
/// Symbols of units other than those of time. Each may have a prefix.
const SYMBOLS: &str = "m g s A K mol cd V W J N Pa Hz F H T S Ω Ohm ohm l L M bar rad deg degC C rpm psi dB Nm Wh Ah \
                       ppm in ft lb px UTC hh mm ss yyyy dd";

/// In lower case, with single spaces.
pub(super) fn folded(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Folded, and without a unit in brackets.
pub(super) fn bare(name: &str) -> String {
    folded(name.split(['(', '[']).next().unwrap_or(name))
}

/// `timeStamp (ms)` has the words `time`, `stamp` and `ms`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower_case = false;
    for character in name.chars() {
        if after_lower_case && character.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphabetic() { character } else { ' ' });
        after_lower_case = character.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// The seconds in a unit of time.
pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    TIME_UNITS
        .iter()
        .find(|(names, _)| names.split(' ').any(|name| name == unit))
        .map(|&(_, seconds)| seconds)
}

/// The seconds in the unit that ends a name such as `time_ms` or `t (min)`.
pub(super) fn time_unit(name: &str) -> Option<f64> {
    seconds_in(words(name).last()?)
}

/// Whether one of a column's names shows this format, as `time (mm:ss)` or `dd.mm.yyyy` does.
pub(super) fn shows_format(names: &[String], format: TimeFormat) -> bool {
    let shows = |name: &String| {
        let words = words(name);
        let has = |first: &[&str], second: &[&str]| {
            words
                .windows(2)
                .any(|pair| first.contains(&pair[0].as_str()) && second.contains(&pair[1].as_str()))
        };
        let has_hours = has(&["h", "hh"], &["m", "mm", "min"]);
        let starts_with_year = has(&["yy", "yyyy"], &["mm"]);
        match format {
            TimeFormat::MinutesSeconds => has(&["m", "mm", "min"], &["s", "ss", "sec"]) && !has_hours,
            TimeFormat::HoursMinutes | TimeFormat::TimeOfDay => has_hours,
            TimeFormat::DayFirst => has(&["dd", "tt"], &["mm"]) && !starts_with_year,
            TimeFormat::MonthFirst => has(&["mm"], &["dd"]) && !starts_with_year,
            TimeFormat::YearFirst => starts_with_year,
            TimeFormat::ExcelDays => false,
        }
    };
    names.iter().any(shows)
}

/// Whether a cell is written as units are: `s`, `[V]`, `1/min`, `kg·m^2`, `%` or `-`.
pub(super) fn is_unit(cell: &str) -> bool {
    let is_symbol = |part: &str| SYMBOLS.split(' ').any(|symbol| symbol == part);
    let is_known = |part: &str| {
        is_symbol(part)
            || part
                .strip_prefix(['p', 'n', 'u', 'µ', 'μ', 'm', 'c', 'd', 'h', 'k', 'M', 'G'])
                .is_some_and(is_symbol)
            || seconds_in(&part.to_lowercase()).is_some()
    };
    let is_amount = cell.starts_with(|first: char| first.is_ascii_digit()) && !cell.starts_with("1/");
    let mut parts =
        cell.split(|character: char| !character.is_alphabetic()).filter(|part| !part.is_empty()).peekable();
    ["-", "%", "°"].contains(&cell)
        || matches!(cell.as_bytes(), [b'[', .., b']'] | [b'(', .., b')'])
        || (parts.peek().is_some() && parts.all(is_known) && !is_amount)
}

pub(super) fn is_of_date(name: &str) -> bool {
    words(name).iter().any(|word| ["date", "datum", "fecha", "day"].contains(&word.as_str()))
}

pub(super) fn is_of_time(name: &str) -> bool {
    let is_unit = |word: &String| seconds_in(word).is_some();
    match words(name).as_slice() {
        words if words.iter().any(|word| TIME_WORDS.contains(&word.as_str())) => true,
        // A capital T alone is a temperature, and S, H and D are anything.
        [only] if only.chars().count() == 1 => name.trim() == "t",
        [only] => is_unit(only),
        [first, unit] => first == "t" && is_unit(unit),
        _ => false,
    }
}

pub(super) fn is_of_counter(name: &str) -> bool {
    is_of_row_number(name) || OTHER_COUNTERS.contains(&bare(name).as_str())
}

pub(super) fn is_of_row_number(name: &str) -> bool {
    ROW_NUMBERS.contains(&bare(name).as_str())
}

/// The names that pandas and R make up for row labels.
pub(super) fn is_of_index(name: &str) -> bool {
    name.starts_with("__index_level_") || ["Unnamed: 0", "rownames", "row.names"].contains(&name)
}

pub(super) fn is_of_censoring(name: &str) -> bool {
    words(name).iter().any(|word| word == "cens" || word.starts_with("censor"))
}
