//! Turning an estimator with a `sweep` into one for each combination of values.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::MAX_CASES;
use super::document::{Document, Value, table_of, take};
use crate::Error;

/// An estimator's table with one value of each swept setting.
#[derive(Clone)]
pub(super) struct Variant<'i> {
    pub(super) table: Value<'i>,
    /// `key=value` for each of them but the training size, which has a column of its own.
    pub(super) settings: Vec<String>,
}

/// The dotted path and the list of each swept setting.
fn axes<'i>(path: &str, value: &Value<'i>, found: &mut Vec<(String, Value<'i>)>) {
    match value.get_ref() {
        DeValue::Table(table) => {
            table.iter().for_each(|(key, value)| axes(&format!("{path}.{}", key.get_ref()), value, found))
        }
        _ => found.push((path.trim_start_matches('.').to_owned(), value.clone())),
    }
}

/// Sets the value at `path`, in which a number counts the items of a list from 1.
fn assign<'i>(mut target: &mut Value<'i>, path: &str, value: &Value<'i>) -> Option<()> {
    let spanned = |inner| Spanned::new(value.span(), inner);
    let key = |name: &str| Spanned::new(value.span(), name.to_owned().into());
    for step in path.split('.') {
        if target.get_ref().is_str() {
            *target = spanned(DeValue::Table(DeTable::from_iter([(key("kind"), target.clone())])));
        }
        target = match target.get_ref().is_array() {
            true => super::document::listed(target).get_mut(step.parse::<usize>().ok()?.checked_sub(1)?)?,
            false => {
                table_of(target)?.entry(key(step)).or_insert_with(|| spanned(DeValue::Table(DeTable::new())))
            }
        };
    }
    *target = value.clone();
    Some(())
}

pub(super) fn expand<'i>(document: &Document<'i>, mut table: Value<'i>) -> Result<Vec<Variant<'i>>, Error> {
    let mut swept = Vec::new();
    take(&mut table, "sweep").iter().for_each(|sweep| axes("", sweep, &mut swept));
    let size = swept
        .iter()
        .map(|(_, list)| list.get_ref().as_array().map_or(1, |values| values.len()))
        .fold(1, usize::saturating_mul);
    if size > MAX_CASES {
        return Err(document.error(
            swept[0].1.span(),
            format_args!("the sweep has {size} combinations, and the limit is {MAX_CASES}"),
        ));
    }
    let mut variants = vec![Variant { table, settings: Vec::new() }];
    for (path, list) in &swept {
        let wrong = |message: &str| document.error(list.span(), message);
        let values = list.get_ref().as_array().filter(|values| !(values.is_empty() || path.is_empty()));
        let values = values.ok_or_else(|| {
            wrong("`sweep` must give each setting a list of values, as in sweep.train_size = [100, 1000]")
        })?;
        let mut longer = Vec::new();
        for (variant, value) in
            variants.iter().flat_map(|variant| values.iter().map(move |value| (variant, value)))
        {
            let mut variant = variant.clone();
            assign(&mut variant.table, path, value).ok_or_else(|| {
                wrong(&format!("`{path}` is no setting of this estimator; items of a list count from 1"))
            })?;
            let written = document.text[value.span()]
                .trim_matches('"')
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ");
            variant.settings.extend((path != "train_size").then(|| format!("{path}={written}")));
            longer.push(variant);
        }
        variants = longer;
    }
    Ok(variants)
}
