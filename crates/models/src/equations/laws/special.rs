//! Special functions as logarithms, so that they keep their digits far into the tails.
//!
//! Probabilities of counts are in Loader's saddle-point form, which does not cancel for large counts.

use std::f64::consts::{LN_2, SQRT_2};

pub(super) const LN_SQRT_2PI: f64 = statrs::consts::LN_SQRT_2PI;

/// Terms of a series or a continued fraction. About the root of the largest argument are needed.
const MAX_TERMS: usize = 1_000_000;

/// From here on, Stirling's series is as good as the floats.
const STIRLING_FROM: f64 = 15.0;

/// Standard deviations beyond which `erfc` comes near underflow.
const FAR_TAIL: f64 = 30.0;

/// The logarithms of the probabilities of being at most a value, and of being above it.
#[derive(Clone, Copy)]
pub(super) struct Tails {
    pub(super) below: f64,
    pub(super) above: f64,
}

impl Tails {
    pub(super) const ALL_ABOVE: Self = Self { below: f64::NEG_INFINITY, above: 0.0 };
    pub(super) const ALL_BELOW: Self = Self::ALL_ABOVE.mirrored();

    pub(super) fn from_above(above: f64) -> Self {
        let above = if above > 0.0 { 0.0 } else { above };
        let below = if above > -LN_2 { (-above.exp_m1()).ln() } else { (-above.exp()).ln_1p() };
        Self { below, above }
    }

    pub(super) fn from_below(below: f64) -> Self {
        Self::from_above(below).mirrored()
    }

    /// The tails at `z` of a symmetric law, from the one that lies farther out.
    pub(super) fn symmetric(z: f64, outer: f64) -> Self {
        if z > 0.0 { Self::from_above(outer) } else { Self::from_below(outer) }
    }

    pub(super) const fn mirrored(self) -> Self {
        Self { below: self.above, above: self.below }
    }
}

/// ln a! less Stirling's approximation of it.
pub(super) fn stirling_error(a: f64) -> f64 {
    if a < STIRLING_FROM {
        return libm::lgamma(a + 1.0) - (a + 0.5) * a.ln() + a - LN_SQRT_2PI;
    }
    let coefficients = [1.0 / 1188.0, -1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0, 1.0 / 12.0];
    coefficients.iter().fold(0.0, |sum, coefficient| sum / (a * a) + coefficient) / a
}

/// ln(mean^count·exp(−mean)/count!), where the count need not be whole.
pub(super) fn ln_poisson(count: f64, mean: f64) -> f64 {
    if count == 0.0 {
        return -mean;
    }
    let excess = (mean - count) / count;
    let ln_ratio = if excess.abs() < 0.5 { excess.ln_1p() } else { mean.ln() - count.ln() };
    count * (ln_ratio - excess) - stirling_error(count) - 0.5 * count.ln() - LN_SQRT_2PI
}

/// The chances of a success and of a failure. Both are kept, since either may be too small to be
/// found from the other.
#[derive(Clone, Copy)]
pub(super) struct Odds {
    pub(super) success: f64,
    pub(super) failure: f64,
}

impl Odds {
    /// Chances in the ratio of `success` to `failure`.
    pub(super) fn new(success: f64, failure: f64) -> Self {
        Self { success: success / (success + failure), failure: failure / (success + failure) }
    }
}

/// The logarithm of the binomial probability, where the counts need not be whole.
pub(super) fn ln_binomial(successes: f64, failures: f64, odds: Odds) -> f64 {
    let trials = successes + failures;
    ln_poisson(successes, trials * odds.success) + ln_poisson(failures, trials * odds.failure)
        - ln_poisson(trials, trials)
}

/// first + a₁/(b₁ + a₂/(b₂ + …)) by Lentz's method, where `term(i)` is (aᵢ, bᵢ).
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let non_zero = |value: f64| if value == 0.0 { f64::MIN_POSITIVE.sqrt() } else { value };
    let mut value = first;
    let mut numerators = first;
    let mut denominators = 0.0;
    for index in 1..MAX_TERMS {
        let (a, b) = term(index as f64);
        numerators = non_zero(b + a / numerators);
        denominators = non_zero(b + a * denominators).recip();
        let factor = numerators * denominators;
        value *= factor;
        if (factor - 1.0).abs() <= 2.0 * f64::EPSILON || factor.is_nan() {
            return value;
        }
    }
    f64::NAN
}

/// 1 + r₁ + r₁·r₂ + …, where `ratio(i)` is rᵢ. A ratio that is not positive ends it.
fn falling_series(ratio: impl Fn(f64) -> f64) -> f64 {
    let mut term = 1.0;
    let mut sum = 1.0;
    for index in 1..MAX_TERMS {
        term *= ratio(index as f64);
        if term <= f64::EPSILON * sum || term.is_nan() {
            return sum;
        }
        sum += term;
    }
    f64::NAN
}

pub(super) fn normal_tails(z: f64) -> Tails {
    let distance = z.abs();
    let outer = if distance < FAR_TAIL {
        (0.5 * libm::erfc(distance / SQRT_2)).ln()
    } else {
        -0.5 * z * z - LN_SQRT_2PI - continued_fraction(distance, |index| (index, distance)).ln()
    };
    Tails::symmetric(z, outer)
}

/// The tails at a positive `x` of the gamma law with the scale 1.
pub(super) fn gamma_tails(shape: f64, x: f64) -> Tails {
    let leading = ln_poisson(shape, x);
    if x >= shape + 1.0 {
        let first = x + 1.0 - shape;
        let fraction = continued_fraction(first, |index| (index * (shape - index), first + 2.0 * index));
        return Tails::from_above(leading + (shape / fraction).ln());
    }
    Tails::from_below(leading + falling_series(|index| x / (shape + index)).ln())
}

/// The tails of the law Beta(a, b) at the chance of a success.
pub(super) fn beta_tails(a: f64, b: f64, odds: Odds) -> Tails {
    if odds.success * (b + 1.0) <= odds.failure * (a + 1.0) {
        return Tails::from_below(ln_lower_beta(a, b, odds));
    }
    Tails::from_above(ln_lower_beta(b, a, Odds { success: odds.failure, failure: odds.success }))
}

/// The lower tail of Beta(a, b), at a chance that is not far above its mean.
fn ln_lower_beta(a: f64, b: f64, odds: Odds) -> f64 {
    // The continued fraction cancels where failures are rare, and their probabilities can be summed.
    if b.fract() == 0.0 && a >= 1.0 && odds.failure < 0.5 {
        let most = b - 1.0;
        let sum = falling_series(|index| (b - index) / ((most - index + a) * odds.failure));
        return ln_binomial(a, most, odds) - (most / a).ln_1p() + sum.ln();
    }
    let fraction = continued_fraction(1.0, |index| {
        let half = (index / 2.0).floor();
        let top = if index == 2.0 * half { half * (b - half) } else { -(a + half) * (a + b + half) };
        (top * odds.success / ((a + index - 1.0) * (a + index)), 1.0)
    });
    ln_binomial(a, b, odds) + (b / (a + b) / fraction).ln()
}
