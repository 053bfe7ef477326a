//! Conditions between parameters, and drawing parameters that meet them.

use serde::{Deserialize, Serialize};

use super::Distribution;
use crate::{Formula, Invalid, Purpose, Rng, Stream, limits};

pub(super) const KEY: &str = "constraints";
/// Constraints leave enough of a prior if this many of the trial draws meet them.
const LEAST_HITS: usize = 10;
const MAX_TRIALS: usize = 100_000;
/// Values drawn over all trials, so that a refusal is quick with many parameters too.
const MAX_TRIAL_VALUES: usize = 1_000_000;

/// A condition on some of a prior's parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "StoredCondition", into = "StoredCondition")]
pub(super) struct Condition {
    formula: Formula,
    /// Each name that the formula uses, with its position in the prior.
    variables: Vec<(String, usize)>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredCondition {
    text: String,
    variables: Vec<(String, usize)>,
}

impl From<Condition> for StoredCondition {
    fn from(condition: Condition) -> Self {
        Self { text: condition.text().to_owned(), variables: condition.variables }
    }
}

impl TryFrom<StoredCondition> for Condition {
    type Error = Invalid;

    fn try_from(StoredCondition { text, variables }: StoredCondition) -> Result<Self, Invalid> {
        Invalid::unless_at_most(KEY, variables.len(), limits::PARAMETERS, "parameters")?;
        let names: Vec<&String> = variables.iter().map(|(name, _)| name).collect();
        let formula = Formula::parse(KEY, &text, &names)?;
        let compares = formula.is_condition() && !variables.is_empty();
        Invalid::unless(
            compares,
            KEY,
            format_args!("{text:?}"),
            "a comparison of parameters, such as \"a > b\"",
        )?;
        Ok(Self { formula, variables })
    }
}

impl Condition {
    pub(super) fn parse(text: &str, names: &[&str]) -> Result<Self, Invalid> {
        let formula = Formula::parse(KEY, text, names)?;
        let used = (0..names.len()).filter(|&position| formula.uses(position));
        let variables = used.map(|position| (names[position].to_owned(), position)).collect();
        Self::try_from(StoredCondition { text: text.to_owned(), variables })
    }

    pub(super) fn text(&self) -> &str {
        self.formula.text()
    }

    pub(super) fn positions(&self) -> impl Iterator<Item = usize> {
        self.variables.iter().map(|&(_, position)| position)
    }

    /// The same condition in a prior that has parameter j at `places[j]`.
    pub(super) fn moved(&self, places: &[usize]) -> Self {
        let variables = self.variables.iter().map(|(name, position)| (name.clone(), places[*position]));
        Self { formula: self.formula.clone(), variables: variables.collect() }
    }

    fn holds(&self, theta: &[f64]) -> bool {
        let mut values = [0.0; limits::PARAMETERS];
        for (value, position) in values.iter_mut().zip(self.positions()) {
            *value = theta[position];
        }
        self.formula.evaluate(&values) == 1.0
    }
}

/// Conditions that are linked by their parameters. Groups are independent, so each is drawn on its
/// own, and many of them cost no more rejections each than one does.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct ConstraintGroup {
    pub(super) conditions: Vec<Condition>,
    parameters: Vec<usize>,
}

/// Adds a condition to the groups, joining those that it links.
pub(super) fn add(groups: &mut Vec<ConstraintGroup>, condition: Condition) {
    let mut joined = ConstraintGroup::default();
    let is_linked =
        |group: &mut ConstraintGroup| condition.positions().any(|used| group.parameters.contains(&used));
    for group in groups.extract_if(.., is_linked) {
        joined.conditions.extend(group.conditions);
        joined.parameters.extend(group.parameters);
    }
    joined.parameters.extend(condition.positions());
    joined.parameters.sort_unstable();
    joined.parameters.dedup();
    if !joined.conditions.contains(&condition) {
        joined.conditions.push(condition);
    }
    groups.push(joined);
}

impl ConstraintGroup {
    pub(super) fn holds(&self, theta: &[f64]) -> bool {
        self.conditions.iter().all(|condition| condition.holds(theta))
    }

    /// Draws the group's parameters anew.
    pub(super) fn redraw(&self, laws: &Laws, theta: &mut [f64], rng: &mut Rng) {
        for &parameter in &self.parameters {
            theta[parameter] = laws.draw(parameter, rng);
        }
    }

    /// Refuses, under `key`, conditions that rejection would take too long to meet.
    pub(super) fn check_share(&self, key: &str, laws: &Laws) -> Result<(), Invalid> {
        let mut rng = Stream::new(0, Purpose::Fitting, 0).rng();
        let mut theta = vec![0.0; laws.distributions.len()];
        let is_fixed = self.parameters.iter().all(|&parameter| laws.fixed(parameter).is_some());
        let trials =
            if is_fixed { LEAST_HITS } else { MAX_TRIALS.min(MAX_TRIAL_VALUES / self.parameters.len()) };
        let is_hit = |_: &usize| {
            self.redraw(laws, &mut theta, &mut rng);
            self.holds(&theta)
        };
        let hits = (0..trials).filter(is_hit).take(LEAST_HITS).count();
        if hits == LEAST_HITS {
            return Ok(());
        }
        let mut texts: Vec<String> =
            self.conditions.iter().map(|each| format!("`{}`", each.text())).collect();
        texts.sort();
        texts.dedup();
        let texts = texts.join(" and ");
        if is_fixed {
            return Err(Invalid::new(
                key,
                format_args!("such that {texts} is false"),
                "within the constraints",
            ));
        }
        let found = format_args!("such that {hits} of {trials} draws from the prior meet {texts}");
        let allowed =
            format_args!("such that {LEAST_HITS} or more do; narrow the prior, or use other parameters");
        Err(Invalid::new(key, found, allowed))
    }
}

/// The law of each parameter, unless its value is fixed.
pub(super) struct Laws<'a> {
    pub(super) distributions: &'a [Distribution],
    /// Parameters past its end are free.
    pub(super) fixed: &'a [Option<f64>],
}

impl Laws<'_> {
    fn fixed(&self, parameter: usize) -> Option<f64> {
        self.fixed.get(parameter).copied().flatten()
    }

    /// A fixed parameter uses its random number too, so fixing it does not change the others.
    pub(super) fn draw(&self, parameter: usize, rng: &mut Rng) -> f64 {
        let probability = rng.uniform();
        self.fixed(parameter).unwrap_or_else(|| self.distributions[parameter].quantile(probability))
    }
}
