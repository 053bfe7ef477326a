//! The quantiles of a mixture of normal laws.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::{erfc, erfc_inv};

/// A law has no density this many standard deviations from its mean.
const REACH: f64 = 7.0;
/// A quantile is found once a step is shorter than this share of the least standard deviation.
const TOLERANCE: f64 = 1e-2;
const MAX_STEPS: usize = 200;

/// One of the laws. The weights need not sum to 1.
pub(super) struct Normal {
    pub(super) weight: f64,
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

/// Newton's method, kept between the laws' own quantiles, which enclose that of the mixture.
pub(super) fn mixed_quantile(laws: &[Normal], probability: f64) -> f64 {
    let score = -SQRT_2 * erfc_inv(2.0 * probability);
    let own = |law: &Normal| law.mean + score * law.deviation;
    if let [only] = laws {
        return own(only);
    }
    let mut low = laws.iter().map(own).fold(f64::INFINITY, f64::min);
    let mut high = laws.iter().map(own).fold(f64::NEG_INFINITY, f64::max);
    let tolerance = TOLERANCE * laws.iter().map(|law| law.deviation).fold(f64::INFINITY, f64::min);
    let mut value = laws.iter().max_by(|a, b| a.weight.total_cmp(&b.weight)).map_or(f64::NAN, own);
    let mut last_step = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let (excess, density) = excess_and_density(laws, probability, value);
        if excess > 0.0 {
            high = value;
        } else {
            low = value;
        }
        let newton = value - excess / density;
        // Steps that do not shrink can go back and forth for ever.
        let converges = (low..=high).contains(&newton) && (newton - value).abs() <= 0.5 * last_step;
        let next = if converges { newton } else { 0.5 * (low + high) };
        last_step = (next - value).abs();
        if last_step < if converges { tolerance } else { TOLERANCE * tolerance } {
            return next;
        }
        value = next;
    }
    value
}

/// The weight below `value` less the share `probability` of all weight, and the slope of that.
fn excess_and_density(laws: &[Normal], probability: f64, value: f64) -> (f64, f64) {
    let mut excess = 0.0;
    let mut density = 0.0;
    for law in laws {
        let z = (value - law.mean) / law.deviation;
        if z.abs() < REACH {
            excess += law.weight * (0.5 * erfc(-z / SQRT_2) - probability);
            density += law.weight * (-0.5 * z * z).exp() / (law.deviation * TAU.sqrt());
        } else {
            excess += law.weight * (f64::from(z > 0.0) - probability);
        }
    }
    (excess, density)
}

#[test]
fn quantiles_invert_the_law_of_near_and_of_distant_peaks() {
    let rng = &mut ts_base::Stream::new(1, ts_base::Purpose::Test, 0).rng();
    for count in (1..5).cycle().take(4000) {
        let law =
            |_| Normal { weight: rng.uniform(), mean: rng.normal(), deviation: (-8.0 * rng.uniform()).exp() };
        let laws: Vec<Normal> = (0..count).map(law).collect();
        let probability = 0.005 + 0.99 * rng.uniform();
        let value = mixed_quantile(&laws, probability);
        let below = |law: &Normal| law.weight * 0.5 * erfc((law.mean - value) / law.deviation / SQRT_2);
        let share = laws.iter().map(below).sum::<f64>() / laws.iter().map(|law| law.weight).sum::<f64>();
        assert!((share - probability).abs() < 1e-4, "{share} against {probability}");
    }
}
