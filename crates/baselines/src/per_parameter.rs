//! Settings that have a value for each parameter.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use ts_base::{Invalid, Prior};

/// One number for all parameters, or one for each that is named.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or a table of numbers by parameter name")]
#[non_exhaustive]
pub enum PerParameter {
    /// The same for all.
    All(f64),
    /// By name. Those left out keep the default.
    Named(BTreeMap<String, f64>),
}

impl From<f64> for PerParameter {
    fn from(value: f64) -> Self {
        Self::All(value)
    }
}

/// A setting's value for each parameter, where it has one.
pub(crate) fn resolve(
    key: &str,
    setting: Option<&PerParameter>,
    prior: &Prior,
) -> Result<Vec<Option<f64>>, Invalid> {
    let mut values = vec![None; prior.dimension()];
    match setting {
        None => {}
        Some(PerParameter::All(value)) => values.fill(Some(*value)),
        Some(PerParameter::Named(named)) => {
            for (name, &value) in named {
                values[prior.position(key, name)?] = Some(value);
            }
        }
    }
    values.iter().flatten().try_for_each(|value| Invalid::unless(value.is_finite(), key, value, "finite"))?;
    Ok(values)
}
