//! What the name of a column says about it.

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
/// Names of time by themselves.
const TIME_UNITS: [&str; 25] = [
    "ns", "us", "µs", "ms", "millis", "s", "sec", "secs", "second", "seconds", "min", "minute", "minutes",
    "h", "hr", "hour", "hours", "d", "day", "days", "week", "weeks", "month", "year", "years",
];
const COUNTERS: [&str; 9] = ["id", "index", "idx", "row", "sample", "no", "nr", "k", "n"];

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

pub(super) fn is_of_time(name: &str) -> bool {
    let is_unit = |word: &String| TIME_UNITS.contains(&word.as_str());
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
    COUNTERS.contains(&bare(name).as_str())
}

/// The names that pandas and R make up for row labels.
pub(super) fn is_of_index(name: &str) -> bool {
    name.starts_with("__index_level_") || ["Unnamed: 0", "rownames", "row.names"].contains(&name)
}

pub(super) fn is_of_censoring(name: &str) -> bool {
    words(name).iter().any(|word| word == "cens" || word.starts_with("censor"))
}
