//! A TOML file whose values remember their lines, so that every mistake can name one.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};
use ts_base::Invalid;

use crate::Error;

pub(super) type Value<'i> = Spanned<DeValue<'i>>;

/// serde's names for types, and ours.
const PLAIN_WORDS: [(&str, &str); 9] = [
    ("expected usize", "expected a whole number, 0 or more"),
    ("expected u64", "expected a whole number, 0 or more"),
    ("expected u32", "expected a whole number, 0 or more"),
    ("expected f64", "expected a number"),
    ("unknown field", "unknown key"),
    ("missing field", "missing key"),
    ("unknown variant", "unknown value"),
    ("a sequence", "a list"),
    ("invalid type: sequence", "invalid type: list"),
];

pub(super) struct Document<'i> {
    pub(super) path: &'i Path,
    pub(super) text: &'i str,
}

impl<'i> Document<'i> {
    pub(super) fn root(&self) -> Result<Value<'i>, Error> {
        let table = DeTable::parse(self.text).map_err(|error| self.toml_error(&error, 0..0))?;
        Ok(Spanned::new(table.span(), DeValue::Table(table.into_inner())))
    }

    pub(super) fn error(&self, span: Range<usize>, message: impl Display) -> Error {
        let line = self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
        let excerpt: String =
            self.text.lines().nth(line).unwrap_or_default().trim().chars().take(120).collect();
        Error::Input(format!("{}, line {}: {message}\n    {excerpt}", self.path.display(), line + 1))
    }

    fn toml_error(&self, error: &toml::de::Error, otherwise: Range<usize>) -> Error {
        let message = PLAIN_WORDS
            .iter()
            .fold(error.message().to_owned(), |message, (theirs, ours)| message.replace(theirs, ours));
        self.error(error.span().unwrap_or(otherwise), message)
    }

    /// The error at the line of the setting's key in the first of `scopes` that has it.
    pub(super) fn locate(&self, scopes: &[&Value], invalid: &Invalid) -> Error {
        let path: Vec<&str> = invalid.key.split('.').collect();
        let found = (1..=path.len())
            .rev()
            .find_map(|length| scopes.iter().find_map(|scope| search(scope, &path[..length])));
        self.error(found.unwrap_or(scopes[0]).span(), invalid)
    }

    pub(super) fn read<T: DeserializeOwned>(&self, value: &Value<'i>) -> Result<T, Error> {
        T::deserialize(ValueDeserializer::from(value.clone()))
            .map_err(|error| self.toml_error(&error, value.span()))
    }

    /// Turns `"name"` and `{ tag = "name", … }` into `{ name = { … } }`, the form of an enum in
    /// which serde keeps the lines.
    pub(super) fn untag(&self, tag: &str, value: &mut Value<'i>) -> Result<(), Error> {
        let name = if value.get_ref().is_str() { Some(value.clone()) } else { take(value, tag) };
        let name =
            name.and_then(|name| Some(Spanned::new(name.span(), name.get_ref().as_str()?.to_owned().into())));
        let name = name.ok_or_else(|| {
            self.error(value.span(), format_args!("expected a table with a `{tag}` in quotes"))
        })?;
        let settings =
            if value.get_ref().is_table() { value.get_ref().clone() } else { DeValue::Table(DeTable::new()) };
        *value.get_mut() = DeValue::Table(DeTable::from_iter([(name, Spanned::new(value.span(), settings))]));
        Ok(())
    }
}

/// The value at `path`, here or in any table within.
fn search<'v, 'i>(scope: &'v Value<'i>, path: &[&str]) -> Option<&'v Value<'i>> {
    path.iter().try_fold(scope, |value, key| value.get_ref().get(*key)).or_else(|| match scope.get_ref() {
        DeValue::Table(table) => table.values().find_map(|value| search(value, path)),
        DeValue::Array(items) => items.iter().find_map(|value| search(value, path)),
        _ => None,
    })
}

pub(super) fn table_of<'v, 'i>(value: &'v mut Value<'i>) -> Option<&'v mut DeTable<'i>> {
    if let DeValue::Table(table) = value.get_mut() { Some(table) } else { None }
}

pub(super) fn entry<'v, 'i>(table: &'v mut Value<'i>, key: &str) -> Option<&'v mut Value<'i>> {
    table_of(table)?.get_mut(key)
}

pub(super) fn take<'i>(table: &mut Value<'i>, key: &str) -> Option<Value<'i>> {
    table_of(table)?.remove(key)
}

/// The items of a list. A value that is none becomes a list of one.
pub(super) fn listed<'v, 'i>(value: &'v mut Value<'i>) -> &'v mut [Value<'i>] {
    if !value.get_ref().is_array() {
        *value.get_mut() = DeValue::Array([value.clone()].into_iter().collect());
    }
    if let DeValue::Array(items) = value.get_mut() { items } else { &mut [] }
}
