//! Which columns are the inputs, the outputs, the time and the marks of censoring.

use ts_base::Signature;

use super::columns::{ColumnUse, Contents, Heading, Kind, PassedOver, Role};
use super::layout::Layout;
use super::names::{self, bare, folded};

/// Columns, or variables that were passed over, that a message lists.
const LISTED: usize = 30;

fn list(items: impl Iterator<Item = String>, between: &str) -> String {
    let mut listed: Vec<String> = items.take(LISTED + 1).collect();
    if listed.len() > LISTED {
        listed[LISTED] = "…".to_owned();
    }
    listed.join(between)
}

fn explain(variable: &PassedOver) -> String {
    format!("{:?} {}", variable.name, variable.cause)
}

/// The columns, and what else may have been meant.
fn listing(contents: &Contents) -> String {
    let columns = list((0..contents.headings.len()).map(|column| contents.describe(column)), ", ");
    let mut parts =
        vec![format!("the file has {}", if columns.is_empty() { "no samples" } else { &columns })];
    let unreadable = contents.of_kind(Kind::Unreadable);
    parts.extend(unreadable.map(|column| format!("{} cannot be read as numbers", contents.describe(column))));
    let matters = |variable: &&PassedOver| variable.may_hold_samples || columns.is_empty();
    parts.extend(contents.passed_over.iter().filter(matters).map(explain));
    list(parts.into_iter(), "; ")
}

/// Whether a column with these names is the one that is wanted.
type NameRule<'a> = &'a dyn Fn(&[String]) -> bool;

/// The column of this name: exactly, or else in any letter case, or else without a unit in brackets.
fn by_name(contents: &Contents, wanted: &str) -> Result<Option<usize>, String> {
    let wanted_folded = folded(wanted);
    let rules: [NameRule; 4] = [
        &|names| names.first().is_some_and(|name| name == wanted),
        &|names| names.iter().any(|name| name == wanted),
        &|names| names.iter().any(|name| folded(name) == wanted_folded),
        &|names| names.iter().any(|name| bare(name) == wanted_folded),
    ];
    for matches in rules {
        let mut found =
            (0..contents.headings.len()).filter(|&column| matches(&contents.headings[column].names));
        let is_meant = |variable: &&PassedOver| {
            variable.may_hold_samples && matches(std::slice::from_ref(&variable.name))
        };
        match (found.next(), found.next(), contents.passed_over.iter().find(is_meant)) {
            (Some(first), Some(second), _) => {
                return Err(format!(
                    "{wanted:?} could be {} or {}; choose one by its number",
                    contents.describe(first),
                    contents.describe(second)
                ));
            }
            (Some(only), None, _) => return Ok(Some(only)),
            (None, _, Some(variable)) => return Err(explain(variable)),
            (None, _, None) => {}
        }
    }
    Ok(None)
}

/// Whether `wanted` is the variable `name`, or a part of it.
fn lies_in(wanted: &str, name: &str) -> bool {
    wanted.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '(', '{']))
}

/// The columns that an option names: one, or several with commas between them.
fn by_option(contents: &Contents, option: &str, notices: &mut Vec<String>) -> Result<Vec<usize>, String> {
    let number = option.trim().parse::<usize>().ok();
    if let Some(number) = number.filter(|number| (1..=contents.headings.len()).contains(number)) {
        if by_name(contents, option).is_ok_and(|namesake| namesake.is_some_and(|column| column + 1 != number))
        {
            let taken = contents.describe(number - 1);
            notices.push(format!("{number} means {taken}, and not the column that is named {option:?}"));
        }
        return Ok(vec![number - 1]);
    }
    if let Some(column) = by_name(contents, option)? {
        return Ok(vec![column]);
    }
    if option.contains(',') {
        return by_options(contents, option.split(','), notices);
    }
    let owners = contents.passed_over.iter().filter(|variable| lies_in(option, &variable.name));
    match owners.max_by_key(|variable| variable.name.len()) {
        Some(variable) => Err(explain(variable)),
        None => Err(format!("there is no column {option:?}; {}", listing(contents))),
    }
}

fn by_options(
    contents: &Contents,
    options: impl IntoIterator<Item = impl AsRef<str>>,
    notices: &mut Vec<String>,
) -> Result<Vec<usize>, String> {
    let mut columns = Vec::new();
    for option in options {
        columns.extend(by_option(contents, option.as_ref(), notices)?);
    }
    Ok(columns)
}

/// An input or output of the model, and its column once that is known.
struct Channel<'a> {
    role: Role,
    /// "input" or "output", which is also the name of its option.
    word: &'static str,
    name: &'a str,
    column: Option<usize>,
}

/// The model's inputs or outputs, with the columns that options or names give them.
fn channels<'a>(
    contents: &Contents,
    role: Role,
    names: &'a [String],
    given: &[usize],
) -> Result<Vec<Channel<'a>>, String> {
    let word = if role == Role::Input { "input" } else { "output" };
    if !given.is_empty() && given.len() != names.len() {
        return Err(format!(
            "--{word} names {} columns, and the model has {} {word}s",
            given.len(),
            names.len()
        ));
    }
    let mut channels = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let mut column = given.get(index).copied();
        if column.is_none() {
            column = by_name(contents, name)?;
        }
        if column.is_none() && names.len() == 1 {
            column = by_name(contents, word)?;
        }
        channels.push(Channel { role, word, name, column });
    }
    Ok(channels)
}

/// Whether a column is named as times or counters are.
fn is_axis(contents: &Contents, column: usize) -> bool {
    contents.headings[column].names.iter().any(|name| names::is_of_time(name) || names::is_of_counter(name))
}

/// Whether the file has something besides the `spare` columns that the user may have had in mind.
fn has_other_candidate(contents: &Contents, spare: &[usize]) -> bool {
    let is_vacant = |heading: &Heading| heading.kind == Kind::Empty && !heading.names.is_empty();
    contents.passed_over.iter().any(|variable| variable.may_hold_samples)
        || contents.of_kind(Kind::Unreadable).next().is_some()
        || (contents.headings.iter().any(is_vacant) && spare.iter().any(|&column| is_axis(contents, column)))
}

/// Gives the channels that have no column those that are left, if there is no other way to read the file.
fn fill_by_position(
    contents: &Contents,
    channels: &mut [Channel],
    reserved: &[usize],
    notices: &mut Vec<String>,
) -> Result<(), String> {
    let numeric: Vec<usize> =
        contents.of_kind(Kind::Numbers).filter(|column| !reserved.contains(column)).collect();
    let is_spare = |&column: &usize| channels.iter().all(|channel| channel.column != Some(column));
    let spare: Vec<usize> = numeric.iter().copied().filter(is_spare).collect();
    let open: Vec<&mut Channel> = channels.iter_mut().filter(|channel| channel.column.is_none()).collect();
    let is_clear = spare.len() == open.len()
        && (!contents.named || numeric.len() == 1)
        && !has_other_candidate(contents, &spare);
    if !(open.is_empty() || is_clear) {
        let ask = |channel: &&mut Channel| format!("the {0} {1} (use --{0})", channel.word, channel.name);
        let questions = list(open.iter().map(ask), " or ");
        return Err(format!("it is not clear which column is {questions}; {}", listing(contents)));
    }
    for (channel, column) in open.into_iter().zip(spare) {
        channel.column = Some(column);
        if is_axis(contents, column) {
            notices.push(format!(
                "{} is taken for the {} {}, though it is named like a time or a counter",
                contents.describe(column),
                channel.word,
                channel.name
            ));
        }
    }
    Ok(())
}

fn check_distinct(contents: &Contents, requests: &[ColumnUse]) -> Result<(), String> {
    for (at, later) in requests.iter().enumerate() {
        // Time may drive the model too, and one column may censor several outputs.
        let clashes = |earlier: &ColumnUse| {
            let roles = (earlier.role, later.role);
            earlier.column == later.column
                && !matches!(roles, (Role::Input, Role::Time) | (Role::Censored, Role::Censored))
        };
        if requests[..at].iter().any(clashes) {
            return Err(format!(
                "{} is chosen twice; use --input and --output",
                contents.describe(later.column)
            ));
        }
    }
    Ok(())
}

fn notice_unused_censoring(contents: &Contents, requests: &[ColumnUse], notices: &mut Vec<String>) {
    for column in contents.of_kind(Kind::Numbers) {
        let is_unused =
            requests.iter().all(|request| request.column != column && request.role != Role::Censored);
        if is_unused && contents.headings[column].is_named(names::is_of_censoring) {
            notices.push(format!(
                "{} is not used, so every value counts as exact; if 1 marks a censored value, use --censored {}",
                contents.describe(column),
                column + 1
            ));
        }
    }
}

/// The columns of the inputs, the outputs, the time, and each output's marks of censoring, in that order.
pub(super) fn choose(
    contents: &Contents,
    signature: &Signature,
    layout: &Layout,
    notices: &mut Vec<String>,
) -> Result<Vec<ColumnUse>, String> {
    let time = by_options(contents, &layout.time, notices)?;
    if time.len() > 2 {
        return Err(format!(
            "--time names {} columns, and takes one, or a date and a time of day",
            time.len()
        ));
    }
    let censored = by_options(contents, &layout.censored, notices)?;
    if !censored.is_empty() && censored.len() != signature.outputs.len() {
        return Err(format!(
            "--censored names {} columns, and the model has {} outputs; name one for each",
            censored.len(),
            signature.outputs.len()
        ));
    }
    let inputs = by_options(contents, &layout.inputs, notices)?;
    let outputs = by_options(contents, &layout.outputs, notices)?;
    let mut all = channels(contents, Role::Input, &signature.inputs, &inputs)?;
    all.extend(channels(contents, Role::Output, &signature.outputs, &outputs)?);
    fill_by_position(contents, &mut all, &[time.as_slice(), &censored].concat(), notices)?;

    let mut requests: Vec<ColumnUse> = all
        .iter()
        .filter_map(|channel| Some(ColumnUse { column: channel.column?, role: channel.role }))
        .collect();
    requests.extend(time.into_iter().map(|column| ColumnUse { column, role: Role::Time }));
    requests.extend(censored.into_iter().map(|column| ColumnUse { column, role: Role::Censored }));
    check_distinct(contents, &requests)?;
    notice_unused_censoring(contents, &requests, notices);
    Ok(requests)
}

/// As [`choose`], but a file of an input and an output has an output too.
pub(super) fn choose_ignoring_input(
    contents: &Contents,
    signature: &Signature,
    layout: &Layout,
    notices: &mut Vec<String>,
) -> Result<Vec<ColumnUse>, String> {
    choose(contents, signature, layout, notices).or_else(|error| {
        let driven = Signature::new(&[], &["u".to_owned()], &signature.outputs);
        let mut requests = choose(contents, &driven, layout, notices).map_err(|_| error)?;
        let input = contents.describe(requests.remove(0).column);
        notices.push(format!("{input} is taken for an input, and passed over"));
        Ok(requests)
    })
}
