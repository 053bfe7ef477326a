//! Which columns are the inputs and the outputs.

use ts_core::Signature;

use super::{Columns, Layout};

fn folded(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

fn listing(columns: &dyn Columns) -> String {
    let count = columns.headings().len();
    let listed: Vec<String> = (0..count.min(30)).map(|column| columns.describe(column)).collect();
    format!("the file has {}{}", listed.join(", "), if count > listed.len() { ", …" } else { "" })
}

/// The column of this name: exactly, or else in any letter case, or else without a unit in brackets.
fn by_name(columns: &dyn Columns, wanted: &str) -> Result<Option<usize>, String> {
    let bare = |name: &str| folded(name.split(['(', '[']).next().unwrap_or(name));
    let rules: [&dyn Fn(&str) -> bool; 3] =
        [&|name| name == wanted, &|name| folded(name) == folded(wanted), &|name| {
            bare(name) == folded(wanted)
        }];
    for matches in rules {
        let mut found = (0..columns.headings().len())
            .filter(|&column| columns.headings()[column].names.iter().any(|name| matches(name)));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => {
                return Err(format!(
                    "{wanted:?} could be {} or {}; choose one by its number",
                    columns.describe(first),
                    columns.describe(second)
                ));
            }
            (Some(only), None) => return Ok(Some(only)),
            _ => {}
        }
    }
    Ok(None)
}

/// The columns that an option names: one, or several with commas between them.
fn by_option(columns: &dyn Columns, option: &str) -> Result<Vec<usize>, String> {
    let number =
        option.trim().parse::<usize>().ok().filter(|number| (1..=columns.headings().len()).contains(number));
    match number.map_or_else(|| by_name(columns, option), |number| Ok(Some(number - 1)))? {
        Some(column) => Ok(vec![column]),
        None if option.contains(',') => Ok(option
            .split(',')
            .map(|part| by_option(columns, part))
            .collect::<Result<Vec<_>, _>>()?
            .concat()),
        None => Err(format!("there is no column {option:?}; {}", listing(columns))),
    }
}

/// The columns of the inputs, then of the outputs.
pub(super) fn choose(
    columns: &dyn Columns,
    signature: &Signature,
    layout: &Layout,
) -> Result<Vec<usize>, String> {
    let (mut chosen, mut open) = (Vec::new(), Vec::new());
    for (kind, names, options) in
        [("input", &signature.inputs, &layout.inputs), ("output", &signature.outputs, &layout.outputs)]
    {
        let given =
            options.iter().map(|option| by_option(columns, option)).collect::<Result<Vec<_>, _>>()?.concat();
        if !given.is_empty() && given.len() != names.len() {
            return Err(format!(
                "--{kind} names {} columns, and the model has {} {kind}s",
                given.len(),
                names.len()
            ));
        }
        for (index, name) in names.iter().enumerate() {
            let column = match given.get(index) {
                Some(&column) => Some(column),
                None => {
                    by_name(columns, name)?.or(if names.len() == 1 { by_name(columns, kind)? } else { None })
                }
            };
            open.extend(column.is_none().then(|| format!("the {kind} {name} (use --{kind})")));
            chosen.push(column);
        }
    }
    let numeric: Vec<usize> =
        (0..columns.headings().len()).filter(|&column| columns.headings()[column].numeric).collect();
    let spare: Vec<usize> =
        numeric.iter().copied().filter(|&column| !chosen.contains(&Some(column))).collect();
    let by_position = spare.len() == open.len() && (!columns.is_named() || numeric.len() == 1);
    if !(open.is_empty() || by_position) {
        return Err(format!("it is not clear which column is {}; {}", open.join(" or "), listing(columns)));
    }
    let mut spare = spare.into_iter();
    let chosen: Vec<usize> =
        chosen.into_iter().filter_map(|column| column.or_else(|| spare.next())).collect();
    match (1..chosen.len()).find(|&at| chosen[..at].contains(&chosen[at])) {
        Some(at) => {
            Err(format!("{} is chosen twice; use --input and --output", columns.describe(chosen[at])))
        }
        None => Ok(chosen),
    }
}
