//! Reading a stored estimator so that no field can be overlooked.

use std::cell::RefCell;
use std::collections::HashMap;

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Error;

/// What became of a field.
#[derive(Clone, Copy, PartialEq)]
enum Visit {
    /// Its own fields have to be visited too.
    Entered,
    /// Nothing in it bears on an estimate.
    Skipped,
}

/// An estimator's file, with the fields that have been visited, by their addresses.
pub(crate) struct EstimatorFile {
    root: Value,
    visits: RefCell<HashMap<*const Value, Visit>>,
}

/// A place in the file.
#[derive(Clone)]
pub(crate) struct Node<'a> {
    stored: &'a EstimatorFile,
    value: &'a Value,
    path: String,
}

fn joined(path: &str, key: &str) -> String {
    if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") }
}

impl EstimatorFile {
    pub(crate) fn new(root: Value) -> Self {
        Self { root, visits: RefCell::default() }
    }

    pub(crate) fn root(&self) -> Node<'_> {
        Node { stored: self, value: &self.root, path: String::new() }
    }
}

impl<'a> Node<'a> {
    fn child(&self, value: &'a Value, path: String) -> Self {
        Self { stored: self.stored, value, path }
    }

    fn mark(&self, value: &Value, visit: Visit) {
        self.stored.visits.borrow_mut().insert(value, visit);
    }

    /// The refusal of what stands here.
    pub(crate) fn unknown(&self) -> Error {
        Error::Unsupported(format!("`{}`, which this release's C does not have", self.path))
    }

    /// The same, with the value.
    pub(crate) fn unknown_value(&self) -> Error {
        let value: String = self.value.to_string().chars().take(60).collect();
        Error::Unsupported(format!("`{}` = {value}, which this release's C does not have", self.path))
    }

    /// A field, unless it is left out or null.
    pub(crate) fn optional(&self, key: &str) -> Option<Self> {
        let value = self.value.get(key)?;
        self.mark(value, Visit::Entered);
        (!value.is_null()).then(|| self.child(value, joined(&self.path, key)))
    }

    pub(crate) fn field(&self, key: &str) -> Result<Self, Error> {
        let missing = || Error::Unsupported(format!("an estimator without `{}`", joined(&self.path, key)));
        self.optional(key).ok_or_else(missing)
    }

    /// Passes over fields that bear on no estimate.
    pub(crate) fn skip(&self, keys: &[&str]) {
        keys.iter().filter_map(|key| self.value.get(key)).for_each(|value| self.mark(value, Visit::Skipped));
    }

    /// What stands here. Any fields in it still have to be visited.
    pub(crate) fn value<T: DeserializeOwned>(&self) -> Result<T, Error> {
        T::deserialize(self.value).map_err(|_| self.unknown_value())
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, key: &str) -> Result<T, Error> {
        self.field(key)?.value()
    }

    /// The entries of a list; none for anything else.
    pub(crate) fn items(&self) -> Vec<Self> {
        let values = self.value.as_array().into_iter().flatten().enumerate();
        values.map(|(index, value)| self.child(value, format!("{}[{index}]", self.path))).collect()
    }

    /// The entries of a list that may be left out.
    pub(crate) fn list(&self, key: &str) -> Result<Vec<Self>, Error> {
        match self.optional(key) {
            Some(list) if !list.value.is_array() => Err(list.unknown_value()),
            list => Ok(list.map_or_else(Vec::new, |list| list.items())),
        }
    }

    /// The kind of `{"kind": contents}` or of `"kind"`, and its contents.
    pub(crate) fn variant(&self) -> Result<(&'a str, Self), Error> {
        if let Some(kind) = self.value.as_str() {
            return Ok((kind, self.child(self.value, joined(&self.path, kind))));
        }
        let first = self.value.as_object().and_then(|fields| fields.keys().next());
        let kind = first.ok_or_else(|| self.unknown_value())?;
        Ok((kind, self.field(kind)?))
    }

    /// The rows of an affine map, each with its bias in front.
    pub(crate) fn affine(&self) -> Result<Vec<Vec<f64>>, Error> {
        let weights: Vec<Vec<f64>> = self.get("weights")?;
        let biases: Vec<f64> = self.get("biases")?;
        Ok(biases.iter().zip(&weights).map(|(bias, row)| [&[*bias], &row[..]].concat()).collect())
    }

    /// Refuses the first field here that nothing has read or skipped.
    pub(crate) fn require_visited(&self) -> Result<(), Error> {
        for (key, value) in self.value.as_object().into_iter().flatten() {
            let field = self.child(value, joined(&self.path, key));
            let visit = self.stored.visits.borrow().get(&std::ptr::from_ref(value)).copied();
            if visit.ok_or_else(|| field.unknown())? == Visit::Entered {
                field.require_visited()?;
            }
        }
        let is_flat = self.value.as_array().is_none_or(|items| items.iter().all(Value::is_number));
        if is_flat { Ok(()) } else { self.items().iter().try_for_each(Self::require_visited) }
    }
}
