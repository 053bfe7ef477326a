//! A law between two finite bounds.

use super::family::{Family, Tail};
use crate::Invalid;
use crate::numeric::normal;

/// A side without a bound ends where this share of the law lies beyond: Φ(−6), as for a normal prior.
const OPEN_TAIL: f64 = 9.865_876_450_376_946e-10;
/// The largest share of the mass that such a side may have beyond the range of floating-point numbers.
const MAX_LOST: f64 = 1e-4;
/// Bounds must hold this much of the law.
const LEAST_MASS: f64 = 1e-100;
/// The moments are sums over normal scores, in this many steps of this length to either side.
const MOMENT_STEPS: i32 = 80;
const MOMENT_STEP: f64 = 0.1;

/// A normal, log-normal, gamma or beta law between two bounds. The functions of
/// [`Distribution`](super::Distribution) make and evaluate it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Truncated {
    pub(super) family: Family,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) mean: f64,
    pub(super) variance: f64,
    masses: Masses,
}

/// How two bounds divide a law.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Masses {
    below: f64,
    between: f64,
    above: f64,
}

impl Masses {
    /// A bound of `None` cuts nothing off.
    fn new(family: Family, low: Option<f64>, high: Option<f64>) -> Self {
        let below = low.map_or(0.0, |low| family.tail(Tail::Below, low));
        let above = high.map_or(0.0, |high| family.tail(Tail::Above, high));
        // A difference of the small tails keeps its digits far from the centre.
        let between = match (low, high) {
            (Some(low), _) if below > 0.5 => family.tail(Tail::Above, low) - above,
            (_, Some(high)) if above > 0.5 => family.tail(Tail::Below, high) - below,
            _ => 1.0 - below - above,
        };
        Self { below, between, above }
    }

    /// The value that has `probability` of what lies between the bounds below it.
    fn quantile(self, family: Family, probability: f64) -> f64 {
        let below = self.below + probability * self.between;
        let above = self.above + (1.0 - probability) * self.between;
        if below < above {
            family.invert_tail(Tail::Below, below)
        } else {
            family.invert_tail(Tail::Above, above)
        }
    }
}

impl Truncated {
    /// A bound at or past the end of the law's support leaves that side open.
    pub(super) fn new(family: Family, low: f64, high: f64) -> Result<Self, Invalid> {
        family.check()?;
        let (least, greatest) = family.support();
        let written = format!("[{low}, {high}]");
        let require = |holds, allowed| Invalid::unless(holds, "bounds", &written, allowed);
        require(low < high, "two numbers, the lower first")?;
        require(low < greatest && high > least, "about values that the law can take")?;

        let low = Some(low).filter(|low| *low >= least);
        let high = Some(high).filter(|high| *high <= greatest);
        let wanted = Masses::new(family, low, high);
        require(wanted.between > LEAST_MASS, "about values that the law can take")?;
        let low = low.unwrap_or_else(|| wanted.quantile(family, OPEN_TAIL));
        let high = high.unwrap_or_else(|| wanted.quantile(family, 1.0 - OPEN_TAIL));
        let masses = Masses::new(family, Some(low), Some(high));
        let holds_the_law = masses.between > (1.0 - MAX_LOST) * wanted.between;
        let computable = holds_the_law && low < high && (high - low).powi(2).is_normal();
        require(
            computable,
            "narrower, or the law less extreme: floating-point numbers cannot hold this one",
        )?;

        let mut law = Self { family, low, high, mean: 0.0, variance: 0.0, masses };
        law.mean = law.expectation(|value| value);
        law.variance = law.expectation(|value| (value - law.mean).powi(2));
        Ok(law)
    }

    pub(super) fn quantile(&self, probability: f64) -> f64 {
        self.masses.quantile(self.family, probability.clamp(0.0, 1.0)).clamp(self.low, self.high)
    }

    pub(super) fn probability(&self, value: f64) -> f64 {
        Masses::new(self.family, Some(self.low), Some(value)).between / self.masses.between
    }

    pub(super) fn log_density(&self, value: f64) -> f64 {
        self.family.log_density(value) - self.masses.between.ln()
    }

    /// ∫ f(quantile(Φ(z)))·φ(z) dz by the trapezoidal rule. The integrand is smooth however the
    /// density behaves at the bounds, so the rule converges geometrically.
    fn expectation(&self, function: impl Fn(f64) -> f64) -> f64 {
        let term = |step: i32| {
            let score = f64::from(step) * MOMENT_STEP;
            function(self.quantile(normal::cdf(score))) * normal::density(score) * MOMENT_STEP
        };
        (-MOMENT_STEPS..=MOMENT_STEPS).map(term).sum()
    }
}
