//! What is known about the parameters before any data.

mod constraints;
mod derived;
mod distribution;
mod family;
mod quantities;
mod truncated;
mod written;

use serde::{Deserialize, Serialize};

use crate::{Invalid, Rng, limits};
use constraints::{Condition, ConstraintGroup, Laws};
pub use derived::{Derived, Extent};
pub use distribution::Distribution;
pub use truncated::Truncated;

/// Draws after which constraints count as impossible to meet. Checked ones take about 10⁴ at most.
const MAX_REJECTIONS: usize = 10_000_000;

/// Priors over named parameters, independent but for their constraints. Parameter vectors follow
/// its order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "StoredPrior", into = "StoredPrior")]
pub struct Prior {
    names: Vec<String>,
    distributions: Vec<Distribution>,
    groups: Vec<ConstraintGroup>,
    derived: Vec<Derived>,
}

impl Prior {
    /// Checks that the names differ and that each distribution is proper.
    pub fn new<N: Into<String>>(
        parameters: impl IntoIterator<Item = (N, Distribution)>,
    ) -> Result<Self, Invalid> {
        let (names, distributions): (Vec<String>, Vec<Distribution>) =
            parameters.into_iter().map(|(name, law)| (name.into(), law)).unzip();
        Invalid::unless(!names.is_empty(), "prior", "empty", "over at least one parameter")?;
        Invalid::unless_at_most("prior", names.len(), limits::PARAMETERS, "parameters")?;
        for (index, (name, distribution)) in names.iter().zip(&distributions).enumerate() {
            Invalid::unless(!names[..index].contains(name), name, "given twice", "given once")?;
            distribution.check(name)?;
        }
        Ok(Self { names, distributions, groups: Vec::new(), derived: Vec::new() })
    }

    /// The prior given that each condition, such as `a > b`, holds too. Conditions that leave next to
    /// nothing of it are refused.
    pub fn with_constraints(self, conditions: &[impl AsRef<str>]) -> Result<Self, Invalid> {
        Invalid::unless_at_most(constraints::KEY, conditions.len(), limits::CONSTRAINTS, "constraints")?;
        let names: Vec<&str> = self.names().collect();
        let parsed = conditions.iter().map(|text| Condition::parse(text.as_ref(), &names));
        let parsed = parsed.collect::<Result<_, _>>()?;
        self.with_conditions(parsed)
    }

    /// The same with the constraints of `other` once for each of `places`, which says where each
    /// parameter of `other` stands here.
    pub(crate) fn with_constraints_of(self, other: &Self, places: &[Vec<usize>]) -> Result<Self, Invalid> {
        let moved = places.iter().flat_map(|places| other.conditions().map(|each| each.moved(places)));
        self.with_conditions(moved.collect())
    }

    fn with_conditions(mut self, conditions: Vec<Condition>) -> Result<Self, Invalid> {
        for condition in conditions {
            let known = condition.positions().all(|position| position < self.dimension());
            Invalid::unless(known, constraints::KEY, condition.text(), "about the prior's parameters")?;
            constraints::add(&mut self.groups, condition);
        }
        self.check_fixed(constraints::KEY, &[])?;
        Ok(self)
    }

    fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.groups.iter().flat_map(|group| &group.conditions)
    }

    /// The number of parameters.
    pub fn dimension(&self) -> usize {
        self.names.len()
    }

    /// The parameters' names.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The parameters' distributions, before any constraints.
    pub fn distributions(&self) -> impl ExactSizeIterator<Item = Distribution> {
        self.distributions.iter().copied()
    }

    /// The bounds of each parameter, without a copy of its law.
    #[inline]
    #[doc(hidden)]
    pub fn bounds(&self) -> impl Iterator<Item = (f64, f64)> {
        self.distributions.iter().map(Distribution::range)
    }

    /// The constraints, as they were written.
    pub fn constraints(&self) -> impl Iterator<Item = &str> {
        self.conditions().map(Condition::text)
    }

    /// The position of a parameter, or an error for the setting `key` that lists the names.
    pub fn position(&self, key: &str, name: &str) -> Result<usize, Invalid> {
        self.names().position(|known| known == name).ok_or_else(|| {
            Invalid::new(
                key,
                format_args!("given for `{name}`"),
                format_args!("for one of the parameters: {}", self.names.join(", ")),
            )
        })
    }

    /// Whether constraints between the parameters cut a part from the prior.
    pub fn is_constrained(&self) -> bool {
        !self.groups.is_empty()
    }

    #[inline]
    #[doc(hidden)]
    pub fn meets_constraints(&self, theta: &[f64]) -> bool {
        self.groups.iter().all(|group| group.holds(theta))
    }

    /// Whether `theta` is within the bounds and meets the constraints.
    pub fn allows(&self, theta: &[f64]) -> bool {
        let is_within =
            |(law, value): (Distribution, &f64)| (law.bounds().0..=law.bounds().1).contains(value);
        theta.len() == self.dimension()
            && self.distributions().zip(theta).all(is_within)
            && self.meets_constraints(theta)
    }

    /// The logarithm of the density, up to a constant; −∞ where the prior does not [allow](Self::allows) it.
    pub fn log_density(&self, theta: &[f64]) -> f64 {
        if !self.allows(theta) {
            return f64::NEG_INFINITY;
        }
        self.distributions().zip(theta).map(|(law, &value)| law.log_density(value)).sum()
    }

    /// One parameter vector.
    pub fn sample(&self, rng: &mut Rng) -> Vec<f64> {
        self.sample_given(&[], rng).expect("the constraints were checked with the prior")
    }

    /// Refuses, as the setting `key`, values of some parameters that break the constraints or leave
    /// next to nothing for the others. The values may be outside their bounds.
    pub fn check_fixed(&self, key: &str, fixed: &[Option<f64>]) -> Result<(), Invalid> {
        let laws = Laws { distributions: &self.distributions, fixed };
        self.groups.iter().try_for_each(|group| group.check_share(key, &laws))
    }

    /// One parameter vector that has the `fixed` values. It is `None` only for values that
    /// [`check_fixed`](Self::check_fixed) refuses.
    pub fn sample_given(&self, fixed: &[Option<f64>], rng: &mut Rng) -> Option<Vec<f64>> {
        let laws = Laws { distributions: &self.distributions, fixed };
        let mut theta: Vec<f64> = (0..self.dimension()).map(|parameter| laws.draw(parameter, rng)).collect();
        for group in &self.groups {
            let mut attempts = 0..MAX_REJECTIONS;
            while !group.holds(&theta) {
                attempts.next()?;
                group.redraw(&laws, &mut theta, rng);
            }
        }
        Some(theta)
    }

    /// A parameter vector as `name = value, …`.
    pub fn describe(&self, theta: &[f64]) -> String {
        let pairs: Vec<_> =
            self.names().zip(theta).map(|(name, value)| format!("{name} = {value}")).collect();
        pairs.join(", ")
    }
}

impl TryFrom<Vec<(String, Distribution)>> for Prior {
    type Error = Invalid;

    fn try_from(parameters: Vec<(String, Distribution)>) -> Result<Self, Invalid> {
        Self::new(parameters)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "the prior is malformed")]
enum StoredPrior {
    Independent(Vec<(String, Distribution)>),
    Constrained {
        parameters: Vec<(String, Distribution)>,
        constraints: Vec<Condition>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        derived: Vec<Derived>,
    },
}

impl From<Prior> for StoredPrior {
    fn from(prior: Prior) -> Self {
        let constraints: Vec<Condition> = prior.conditions().cloned().collect();
        let parameters = prior.names.into_iter().zip(prior.distributions).collect();
        if constraints.is_empty() && prior.derived.is_empty() {
            Self::Independent(parameters)
        } else {
            Self::Constrained { parameters, constraints, derived: prior.derived }
        }
    }
}

impl TryFrom<StoredPrior> for Prior {
    type Error = Invalid;

    fn try_from(stored: StoredPrior) -> Result<Self, Invalid> {
        match stored {
            StoredPrior::Independent(parameters) => Self::new(parameters),
            StoredPrior::Constrained { parameters, constraints, derived } => {
                let mut prior = Self::new(parameters)?.with_conditions(constraints)?;
                derived.into_iter().try_for_each(|each| prior.add_derived(each))?;
                Ok(prior)
            }
        }
    }
}
