//! A prior's derived quantities. With its parameters, which come first, they are its *quantities*.

use super::Prior;
use super::derived::{Derived, Extent, KEY};
use crate::{Invalid, Purpose, Stream, limits};

/// The draws on which a formula is tried.
const TRIALS: usize = 4000;

impl Prior {
    /// The same with named functions of the parameters, such as `("r0", "beta/gamma")`. Each may use the earlier
    /// ones. One that is constant over the prior, or not finite in a part of it, is refused.
    pub fn with_derived<N: AsRef<str>, T: AsRef<str>>(
        mut self,
        formulas: impl IntoIterator<Item = (N, T)>,
    ) -> Result<Self, Invalid> {
        for (name, text) in formulas {
            let known: Vec<&str> = self.quantity_names().collect();
            let derived = Derived::parse(name.as_ref(), text.as_ref(), &known)?;
            self.add_derived(derived)?;
        }
        self.check_derived()?;
        Ok(self)
    }

    pub(crate) fn add_derived(&mut self, derived: Derived) -> Result<(), Invalid> {
        Invalid::unless_at_most(KEY, self.derived.len() + 1, limits::DERIVED, "derived quantities")?;
        let is_new = self.quantity_names().all(|name| name != derived.name());
        Invalid::unless(is_new, &derived.key(), "a name that is taken", "unlike those of the parameters")?;
        let is_known = derived.positions().all(|position| position < self.quantities());
        Invalid::unless(is_known, &derived.key(), derived.text(), "about the prior's parameters")?;
        self.derived.push(derived);
        Ok(())
    }

    /// The derived quantities.
    pub fn derived(&self) -> &[Derived] {
        &self.derived
    }

    /// The number of parameters and derived quantities together.
    pub fn quantities(&self) -> usize {
        self.dimension() + self.derived.len()
    }

    /// The names of the parameters, and then of the derived quantities.
    pub fn quantity_names(&self) -> impl Iterator<Item = &str> {
        self.names().chain(self.derived.iter().map(Derived::name))
    }

    /// As [`position`](Self::position), where the derived quantities follow the parameters.
    pub fn position_of_quantity(&self, key: &str, name: &str) -> Result<usize, Invalid> {
        match self.derived.iter().position(|derived| derived.name() == name) {
            Some(index) => Ok(self.dimension() + index),
            None => self.position(key, name),
        }
    }

    /// The parameters `theta`, followed by the derived quantities there. Panics if a parameter is left out.
    pub fn quantities_at(&self, theta: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.quantities());
        values.extend_from_slice(&theta[..self.dimension()]);
        for derived in &self.derived {
            values.push(derived.evaluate(&values));
        }
        values
    }

    /// The derivatives of each derived quantity by the parameters, by central differences.
    pub fn derived_gradients(&self, theta: &[f64]) -> Vec<Vec<f64>> {
        const STEP: f64 = 1e-6;
        let mut gradients = vec![Vec::new(); self.derived.len()];
        if gradients.is_empty() {
            return gradients;
        }
        for (parameter, law) in self.distributions().enumerate() {
            let (low, high) = law.bounds();
            let step = STEP * if law.is_logarithmic() { theta[parameter].abs().max(low) } else { high - low };
            let [below, above] = [-step, step].map(|shift| {
                let mut moved = theta.to_vec();
                moved[parameter] += shift;
                self.quantities_at(&moved)
            });
            for (position, gradient) in (self.dimension()..).zip(&mut gradients) {
                gradient.push((above[position] - below[position]) / (above[parameter] - below[parameter]));
            }
        }
        gradients
    }

    /// The quantities at the same draws in every call; none if nothing is derived.
    fn trials(&self) -> Vec<Vec<f64>> {
        let mut rng = Stream::new(0, Purpose::Fitting, 0).rng();
        let count = if self.derived.is_empty() { 0 } else { TRIALS };
        (0..count).map(|_| self.quantities_at(&self.sample(&mut rng))).collect()
    }

    /// Where each derived quantity lies, over 4000 draws.
    pub fn derived_extents(&self) -> Vec<Extent> {
        let trials = self.trials();
        let extent = |position: usize| Extent::of(trials.iter().map(|trial| trial[position]));
        (self.dimension()..self.quantities()).map(extent).collect()
    }

    /// Refuses `quantities`, as [`quantities_at`](Self::quantities_at) gives them, unless all are finite.
    pub fn check_quantities(&self, quantities: &[f64]) -> Result<(), Invalid> {
        let mut pairs = self.derived.iter().zip(&quantities[self.dimension()..]);
        let Some((derived, value)) = pairs.find(|(_, value)| !value.is_finite()) else { return Ok(()) };
        let found = format_args!("{value} at {}", self.describe(quantities));
        Err(Invalid::new(&derived.key(), found, "finite there; narrow the prior, or add a constraint"))
    }

    fn check_derived(&self) -> Result<(), Invalid> {
        let trials = self.trials();
        trials.iter().try_for_each(|trial| self.check_quantities(trial))?;
        for (position, derived) in (self.dimension()..).zip(&self.derived) {
            let Extent { low, high, .. } = Extent::of(trials.iter().map(|trial| trial[position]));
            let varies = high - low > 4.0 * f64::EPSILON * high.abs();
            Invalid::unless(
                varies,
                &derived.key(),
                format_args!("always {low}"),
                "a function of the parameters",
            )?;
            let found = format_args!("spread from {low:e} to {high:e}");
            let allowed = "such that the square of its range is a number; scale it, or take its logarithm";
            Invalid::unless((high - low).powi(2).is_normal(), &derived.key(), found, allowed)?;
        }
        Ok(())
    }
}
