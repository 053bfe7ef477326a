//! One parameter's posterior as a mixture of normal laws: its quantiles and its peaks.

use ts_base::numeric::normal;

/// The most components of a marginal, and so of a density network.
pub(super) const MAX_COMPONENTS: usize = 32;
/// A component has no density this many standard deviations from its mean.
const REACH: f64 = 7.0;
/// A quantile is found once the probability is off by this share of its tail. One more step follows.
const TOLERANCE: f64 = 0.03;
const MAX_STEPS: usize = 60;
/// A range with less mass is not where the marginal lies, and one that lacks less cuts nothing.
const LEAST_MASS: f64 = 0.05;
const NEGLIGIBLE: f64 = 1e-5;
/// Two peaks count as two if the density between them falls to this share of the lower.
const VALLEY: f64 = 0.5;
/// A valley has at least this share of the mass on either side.
const LEAST_SIDE: f64 = 0.05;
/// Lighter components make no peak.
const LEAST_PEAK_WEIGHT: f64 = 0.01;

#[derive(Clone, Copy, Default)]
pub(crate) struct Bump {
    pub(crate) weight: f64,
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
    reciprocal: f64,
}

impl Bump {
    pub(super) fn new(weight: f64, mean: f64, deviation: f64) -> Self {
        Self { weight, mean, deviation, reciprocal: deviation.recip() }
    }
}

pub(crate) struct Marginal {
    bumps: [Bump; MAX_COMPONENTS],
    count: usize,
}

/// A marginal that is cut to a range.
pub(crate) struct Cut<'a> {
    marginal: &'a Marginal,
    /// The marginal's mass below the range, and within it.
    below: f64,
    mass: f64,
}

impl Cut<'_> {
    pub(crate) fn probability(&self, value: f64) -> f64 {
        (self.marginal.at(value).probability - self.below) / self.mass
    }

    /// The quantile for a `probability` whose normal score is `score`.
    pub(crate) fn quantile(&self, probability: f64, score: f64) -> f64 {
        if self.mass > 1.0 - NEGLIGIBLE {
            return self.marginal.quantile(probability, score);
        }
        let probability = self.below + probability * self.mass;
        self.marginal.quantile(probability, normal::quantile(probability))
    }
}

/// The law at one value.
#[derive(Clone, Copy, Default)]
pub(crate) struct Point {
    pub(crate) value: f64,
    /// Of a lower value.
    pub(crate) probability: f64,
    density: f64,
    slope: f64,
}

/// The peaks of a marginal in rising order, each as its place and its share of the mass.
pub(crate) struct Summits {
    pub(crate) peaks: [(f64, f64); MAX_COMPONENTS],
    pub(crate) count: usize,
}

impl Marginal {
    /// Of too many components, the lightest are left out.
    #[inline]
    pub(super) fn new(all: impl Iterator<Item = Bump>) -> Self {
        let mut marginal = Self { bumps: [Bump::default(); MAX_COMPONENTS], count: 0 };
        for bump in all {
            if marginal.count < MAX_COMPONENTS {
                marginal.bumps[marginal.count] = bump;
                marginal.count += 1;
            } else if let Some(lightest) =
                marginal.bumps.iter_mut().min_by(|a, b| a.weight.total_cmp(&b.weight))
                && lightest.weight < bump.weight
            {
                *lightest = bump;
            }
        }
        marginal
    }

    pub(crate) fn bumps(&self) -> &[Bump] {
        &self.bumps[..self.count]
    }

    pub(crate) fn at(&self, value: f64) -> Point {
        let mut point = Point { value, ..Point::default() };
        for bump in self.bumps() {
            let z = (value - bump.mean) * bump.reciprocal;
            if z.abs() < REACH {
                let (probability, density) = normal::quick_cdf_and_density(z);
                let weighted = bump.weight * density * bump.reciprocal;
                point.probability += bump.weight * probability;
                point.density += weighted;
                point.slope -= weighted * z * bump.reciprocal;
            } else if z > 0.0 {
                point.probability += bump.weight;
            }
        }
        point
    }

    /// The quantile whose normal score is `score` and whose probability is `probability`.
    ///
    /// Halley's method, kept between the components' own quantiles, which enclose it.
    fn quantile(&self, probability: f64, score: f64) -> f64 {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut value = 0.0;
        for bump in self.bumps() {
            let own = bump.mean + score * bump.deviation;
            low = low.min(own);
            high = high.max(own);
            value += bump.weight * own;
        }
        let tolerance = TOLERANCE * probability.min(1.0 - probability);
        for _ in 0..MAX_STEPS {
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
            if is_inside && excess.abs() < tolerance && bend.abs() < TOLERANCE {
                return next;
            }
            if excess.abs() < 1e-4 * tolerance {
                break;
            }
            value = if is_inside { next } else { 0.5 * (low + high) };
        }
        value
    }

    /// The law given that the value lies between two bounds, unless it has little mass there.
    pub(crate) fn within(&self, (low, high): (f64, f64)) -> Option<Cut<'_>> {
        let below = self.at(low).probability;
        let mass = self.at(high).probability - below;
        (mass > LEAST_MASS).then_some(Cut { marginal: self, below, mass })
    }

    /// The law as it is.
    pub(crate) fn whole(&self) -> Cut<'_> {
        Cut { marginal: self, below: 0.0, mass: 1.0 }
    }

    /// The peaks, if `value` lies in a valley between two of them.
    pub(crate) fn peaks_about(&self, value: f64) -> Option<Summits> {
        let heavy = || self.bumps().iter().filter(|bump| bump.weight >= LEAST_PEAK_WEIGHT);
        let point = self.at(value);
        let floor = point.density / VALLEY;
        let rises = |bump: &Bump| self.at(bump.mean).density > floor;
        let is_between = (LEAST_SIDE..=1.0 - LEAST_SIDE).contains(&point.probability)
            && heavy().any(|bump| bump.mean < value && rises(bump))
            && heavy().any(|bump| bump.mean > value && rises(bump));
        if !is_between {
            return None;
        }
        let mut places = [value; MAX_COMPONENTS + 1];
        places.iter_mut().zip(heavy()).for_each(|(place, bump)| *place = bump.mean);
        let places = &mut places[..=heavy().count()];
        places.sort_unstable_by(f64::total_cmp);
        Some(self.summits(places))
    }

    /// Walks over the places and the midpoints between them.
    fn summits(&self, places: &[f64]) -> Summits {
        let mut summits = Summits { peaks: [(0.0, 0.0); MAX_COMPONENTS], count: 0 };
        let mut top = self.at(places[0]);
        let mut bottom = top;
        let mut mass_before = 0.0;
        for point in
            places.windows(2).flat_map(|pair| [0.5 * (pair[0] + pair[1]), pair[1]]).map(|at| self.at(at))
        {
            let has_crossed = bottom.density < VALLEY * top.density.min(point.density);
            if has_crossed && summits.count + 1 < MAX_COMPONENTS {
                summits.peaks[summits.count] = (top.value, bottom.probability - mass_before);
                summits.count += 1;
                mass_before = bottom.probability;
            }
            if has_crossed || point.density > top.density {
                top = point;
                bottom = point;
            } else if point.density < bottom.density {
                bottom = point;
            }
        }
        summits.peaks[summits.count] = (top.value, 1.0 - mass_before);
        summits.count += 1;
        summits
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::seeded;

    fn mixture(parts: &[(f64, f64, f64)]) -> Marginal {
        let total: f64 = parts.iter().map(|part| part.0).sum();
        Marginal::new(
            parts.iter().map(|&(weight, mean, deviation)| Bump::new(weight / total, mean, deviation)),
        )
    }

    #[test]
    fn peaks_are_listed_only_about_a_valley() {
        let apart = mixture(&[(0.3, -1.0, 0.1), (0.4, 1.0, 0.1), (0.3, 1.02, 0.1)]);
        let Summits { peaks, count } = apart.peaks_about(0.4).unwrap();
        assert_eq!(count, 2);
        assert!(peaks[0].0 == -1.0 && (peaks[0].1 - 0.3).abs() < 1e-4 && (peaks[1].0 - 1.01).abs() < 0.011);
        assert!(apart.peaks_about(0.95).is_none());
        assert!(mixture(&[(0.5, -1.0, 0.9), (0.5, 1.0, 0.9)]).peaks_about(0.0).is_none());
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn quantiles_invert_the_exact_law(
            parts in prop::collection::vec((1e-4..1.0f64, -3.0..3.0f64, -6.0..1.0f64), 1..12),
            score in -3.5..3.5f64,
        ) {
            let marginal = mixture(&parts.iter().map(|&(w, m, l)| (w, m, l.exp())).collect::<Vec<_>>());
            let value = marginal.quantile(normal::cdf(score), score);
            let exact: f64 = marginal.bumps().iter().map(|b| b.weight * normal::cdf((value - b.mean) / b.deviation)).sum();
            prop_assert!((exact - normal::cdf(score)).abs() < 0.005 * normal::cdf(-score.abs()));
        }
    }
}
