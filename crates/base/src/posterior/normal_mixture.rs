//! A mixture of normal laws of one variable: its distribution function, density and quantiles.

use crate::numeric::normal;

/// A component is taken to have no density this many standard deviations from its mean.
const REACH: f64 = 7.0;
/// A quantile is found once the probability is off by this share of its tail. One more step follows.
const TOLERANCE: f64 = 0.03;
const MAX_STEPS: usize = 60;
/// Halley's steps can go back and forth for ever, so after this many every other step is a bisection.
const FREE_STEPS: usize = 12;
/// A mixture with less mass within a range lies outside it, and is not truncated to it.
const LEAST_MASS: f64 = 0.05;
/// Truncation that removes less mass than this is ignored.
const NEGLIGIBLE: f64 = 1e-5;

/// One weighted normal law.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "the names say it all")]
pub struct Component {
    pub weight: f64,
    pub mean: f64,
    pub deviation: f64,
    reciprocal: f64,
}

impl Component {
    /// Takes the standard deviation, and not the variance.
    #[inline]
    pub fn new(weight: f64, mean: f64, deviation: f64) -> Self {
        Self { weight, mean, deviation, reciprocal: deviation.recip() }
    }
}

/// Components whose weights sum to 1.
#[derive(Clone, Copy)]
pub struct NormalMixture<'a>(pub &'a [Component]);

/// A mixture at one value.
#[derive(Clone, Copy, Default)]
pub struct Evaluation {
    pub(super) value: f64,
    /// The distribution function.
    pub probability: f64,
    pub(super) density: f64,
    /// The derivative of the density.
    slope: f64,
}

impl<'a> NormalMixture<'a> {
    /// The distribution function, within 10⁻⁷, and the density.
    pub fn at(self, value: f64) -> Evaluation {
        let mut point = Evaluation { value, ..Evaluation::default() };
        for component in self.0 {
            let z = (value - component.mean) * component.reciprocal;
            if z.abs() < REACH {
                let (probability, density) = normal::quick_cdf_and_density(z);
                let weighted = component.weight * density * component.reciprocal;
                point.probability += component.weight * probability;
                point.density += weighted;
                point.slope -= weighted * z * component.reciprocal;
            } else if z > 0.0 {
                point.probability += component.weight;
            }
        }
        point
    }

    /// The value below which the mixture has this probability.
    pub fn quantile(self, probability: f64) -> f64 {
        self.quantile_of_score(probability, normal::quantile(probability))
    }

    /// Halley's method, kept between the components' own quantiles, which enclose that of the mixture. `score`
    /// is the standard normal quantile of `probability`.
    fn quantile_of_score(self, probability: f64, score: f64) -> f64 {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut value = 0.0;
        let mut narrowest = f64::INFINITY;
        for component in self.0 {
            let own = component.mean + score * component.deviation;
            low = low.min(own);
            high = high.max(own);
            value += component.weight * own;
            narrowest = narrowest.min(component.deviation);
        }
        let tolerance = TOLERANCE * probability.min(1.0 - probability);
        for step in 0..MAX_STEPS {
            let point = self.at(value);
            let excess = point.probability - probability;
            if excess < 0.0 {
                low = value;
            } else {
                high = value;
            }
            let newton = excess / point.density;
            let bend = 0.5 * newton * point.slope / point.density;
            let next = value - newton / (1.0 - bend).clamp(0.4, 2.5);
            let is_inside = low <= next && next <= high;
            // A longer last step could pass over a whole component unseen.
            let is_short = (next - value).abs() < narrowest;
            if is_inside && is_short && excess.abs() < tolerance && bend.abs() < TOLERANCE {
                return next;
            }
            if excess.abs() < 1e-4 * tolerance {
                break;
            }
            value = if is_inside && (step < FREE_STEPS || step % 2 == 0) { next } else { 0.5 * (low + high) };
        }
        value
    }

    /// The law given that the value lies between two bounds, unless it has little mass there.
    pub fn truncated(self, bounds: (f64, f64)) -> Option<TruncatedMixture<'a>> {
        let below = self.at(bounds.0).probability;
        let mass = self.at(bounds.1).probability - below;
        (mass > LEAST_MASS).then_some(TruncatedMixture { whole: self, below, mass })
    }

    /// The law as it is.
    pub fn untruncated(self) -> TruncatedMixture<'a> {
        TruncatedMixture { whole: self, below: 0.0, mass: 1.0 }
    }
}

/// A mixture, given that its value lies between two bounds.
pub struct TruncatedMixture<'a> {
    whole: NormalMixture<'a>,
    /// The whole mixture's mass below the bounds, and between them.
    below: f64,
    mass: f64,
}

impl TruncatedMixture<'_> {
    /// The distribution function.
    pub fn probability(&self, value: f64) -> f64 {
        (self.whole.at(value).probability - self.below) / self.mass
    }

    /// The quantile for a `probability` whose standard normal quantile is `score`.
    pub fn quantile(&self, probability: f64, score: f64) -> f64 {
        if self.mass > 1.0 - NEGLIGIBLE {
            return self.whole.quantile_of_score(probability, score);
        }
        self.whole.quantile(self.below + probability * self.mass)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, ..crate::numeric::seeded() })]

        #[test]
        fn quantiles_invert_the_law_of_near_and_of_distant_peaks(
            parts in prop::collection::vec((1e-4..1.0f64, -3.0..3.0f64, -8.0..1.0f64), 1..12),
            score in -3.5..3.5f64,
        ) {
            let total: f64 = parts.iter().map(|part| part.0).sum();
            let components: Vec<_> = parts.iter().map(|&(w, m, l)| Component::new(w / total, m, l.exp())).collect();
            let value = NormalMixture(&components).quantile(normal::cdf(score));
            let exact: f64 = components.iter().map(|c| c.weight * normal::cdf((value - c.mean) / c.deviation)).sum();
            prop_assert!((exact - normal::cdf(score)).abs() < 0.005 * normal::cdf(-score.abs()));
        }
    }
}
