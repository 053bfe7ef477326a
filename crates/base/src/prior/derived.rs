//! Functions of the parameters, which are estimated and reported like them.

use serde::{Deserialize, Serialize};

use crate::expression::is_name;
use crate::numeric::sample::{average, extremes};
use crate::{Formula, Invalid, limits};

pub(super) const KEY: &str = "derived";

/// A named function of a prior's parameters, and of the derived quantities before it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "StoredDerived", into = "StoredDerived")]
pub struct Derived {
    name: String,
    formula: Formula,
    /// Each name that the formula uses, with its position among the parameters and the derived quantities.
    variables: Vec<(String, usize)>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredDerived {
    name: String,
    text: String,
    variables: Vec<(String, usize)>,
}

impl From<Derived> for StoredDerived {
    fn from(derived: Derived) -> Self {
        Self { text: derived.text().to_owned(), name: derived.name, variables: derived.variables }
    }
}

impl TryFrom<StoredDerived> for Derived {
    type Error = Invalid;

    fn try_from(StoredDerived { name, text, variables }: StoredDerived) -> Result<Self, Invalid> {
        let key = key_of(&name);
        Invalid::unless_at_most(&key, variables.len(), limits::PARAMETERS + limits::DERIVED, "names")?;
        let names: Vec<&String> = variables.iter().map(|(name, _)| name).collect();
        Ok(Self { formula: Formula::parse(&key, &text, &names)?, name, variables })
    }
}

fn key_of(name: &str) -> String {
    format!("{KEY}.{name}")
}

impl Derived {
    /// The text may use the `known` names.
    pub(super) fn parse(name: &str, text: &str, known: &[&str]) -> Result<Self, Invalid> {
        let key = key_of(name);
        Invalid::unless(is_name(name), &key, "so named", "named by letters, digits and `_`")?;
        let formula = Formula::parse(&key, text, known)?;
        let used = (0..known.len()).filter(|&position| formula.uses(position));
        let variables = used.map(|position| (known[position].to_owned(), position)).collect();
        Self::try_from(StoredDerived { name: name.to_owned(), text: text.to_owned(), variables })
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its formula, as it was written.
    pub fn text(&self) -> &str {
        self.formula.text()
    }

    pub(super) fn key(&self) -> String {
        key_of(&self.name)
    }

    pub(crate) fn positions(&self) -> impl Iterator<Item = usize> {
        self.variables.iter().map(|&(_, position)| position)
    }

    /// The same under another name, in a prior that has quantity j at `places[j]`.
    pub(crate) fn moved(&self, name: String, places: &[usize]) -> Self {
        let variables = self.variables.iter().map(|(name, position)| (name.clone(), places[*position]));
        Self { name, formula: self.formula.clone(), variables: variables.collect() }
    }

    /// `earlier` has the parameters, and the derived quantities before this.
    pub(super) fn evaluate(&self, earlier: &[f64]) -> f64 {
        let values: Vec<f64> = self.positions().map(|position| earlier[position]).collect();
        self.formula.evaluate(&values)
    }
}

/// Where a derived quantity lies, over draws from the prior.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extent {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
    /// Whether it is positive, and its logarithm is less skewed than itself.
    pub is_logarithmic: bool,
}

fn skewness(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let mean = average(values.clone());
    let moment = |order: i32| average(values.clone().map(|value| (value - mean).powi(order)));
    moment(3) / moment(2).powf(1.5)
}

impl Extent {
    /// A logarithm is preferred only if it removes this much skewness, which is more than sampling makes.
    const SKEWNESS_GAIN: f64 = 0.1;

    #[doc(hidden)]
    pub fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let (low, high) = extremes(values.clone());
        let as_it_is = skewness(values.clone().map(|value| value / high)).abs();
        let is_logarithmic =
            low > 0.0 && skewness(values.map(f64::ln)).abs() + Self::SKEWNESS_GAIN < as_it_is;
        Self { low, high, is_logarithmic }
    }
}
