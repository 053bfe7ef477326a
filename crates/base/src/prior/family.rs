//! The laws that can be truncated: their densities, their tails and the inverses of those.

use std::f64::consts::TAU;

use statrs::function::beta::{beta_reg, ln_beta};
use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

use crate::Invalid;
use crate::numeric::normal;

/// The support of a positive law is cut to the range from this value to its reciprocal.
const TINY: f64 = 1e-300;
/// Outside these shapes the incomplete gamma and beta functions lose their accuracy.
const LEAST_SHAPE: f64 = 1e-3;
const MAX_GAMMA_SHAPE: f64 = 1e6;
const MAX_BETA_SHAPE: f64 = 1e4;
/// Enough for bisection alone to reach the last digit.
const MAX_ITERATIONS: usize = 100;
/// The relative error in a tail's probability at which its inversion stops.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    Normal { mean: f64, variance: f64 },
    LogNormal { mu: f64, sigma: f64 },
    Gamma { shape: f64, scale: f64 },
    Beta { a: f64, b: f64 },
}

/// The side of a value on which a probability is taken. Only the smaller of the two is accurate.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tail {
    Below,
    Above,
}

impl Tail {
    /// The sign of the probability's derivative by the value.
    fn sign(self) -> f64 {
        if self == Self::Below { 1.0 } else { -1.0 }
    }
}

impl Family {
    pub(super) fn check(self) -> Result<(), Invalid> {
        let finite = |key, value: f64| Invalid::unless(value.is_finite(), key, value, "finite");
        let positive = |key, value: f64| {
            Invalid::unless(value > 0.0 && value.is_normal(), key, value, "finite and above 0")
        };
        match self {
            Self::Normal { mean, variance } => finite("mean", mean).and(positive("variance", variance)),
            Self::LogNormal { mu, sigma } => finite("mu", mu).and(positive("sigma", sigma)),
            Self::Gamma { shape, scale } => {
                Invalid::unless_within("shape", shape, LEAST_SHAPE..=MAX_GAMMA_SHAPE)?;
                positive("scale", scale)
            }
            Self::Beta { a, b } => {
                Invalid::unless_within("a", a, LEAST_SHAPE..=MAX_BETA_SHAPE)?;
                Invalid::unless_within("b", b, LEAST_SHAPE..=MAX_BETA_SHAPE)
            }
        }
    }

    /// The least and the greatest value at which the law can be evaluated.
    pub(super) fn support(self) -> (f64, f64) {
        match self {
            Self::Normal { .. } => (f64::MIN, f64::MAX),
            Self::LogNormal { .. } | Self::Gamma { .. } => (TINY, TINY.recip()),
            Self::Beta { .. } => (TINY, 1f64.next_down()),
        }
    }

    pub(super) fn log_density(self, value: f64) -> f64 {
        match self {
            Self::Normal { mean, variance } => {
                -0.5 * ((value - mean).powi(2) / variance + (TAU * variance).ln())
            }
            Self::LogNormal { mu, sigma } => {
                Self::Normal { mean: mu, variance: sigma * sigma }.log_density(value.ln()) - value.ln()
            }
            Self::Gamma { shape, scale } => {
                shape * (value.ln() - scale.ln()) - value / scale - value.ln() - ln_gamma(shape)
            }
            Self::Beta { a, b } => (a - 1.0) * value.ln() + (b - 1.0) * (-value).ln_1p() - ln_beta(a, b),
        }
    }

    /// The probability on one side of a value within the support.
    pub(super) fn tail(self, side: Tail, value: f64) -> f64 {
        match self {
            Self::Normal { mean, variance } => normal::cdf(side.sign() * (value - mean) / variance.sqrt()),
            Self::LogNormal { mu, sigma } => normal::cdf(side.sign() * (value.ln() - mu) / sigma),
            Self::Gamma { shape, scale } => {
                let scaled = (value / scale).clamp(TINY, TINY.recip());
                if side == Tail::Below { gamma_lr(shape, scaled) } else { gamma_ur(shape, scaled) }
            }
            Self::Beta { a, b } if side == Tail::Below => beta_reg(a, b, value),
            Self::Beta { a, b } => beta_reg(b, a, 1.0 - value),
        }
    }

    /// The value within the support that has `probability` on one side.
    pub(super) fn invert_tail(self, side: Tail, probability: f64) -> f64 {
        let standard = || side.sign() * normal::quantile(probability);
        let value = match self {
            Self::Normal { mean, variance } => mean + variance.sqrt() * standard(),
            Self::LogNormal { mu, sigma } => (mu + sigma * standard()).exp(),
            Self::Gamma { shape, scale } => self.search_tail(side, probability, shape * scale),
            Self::Beta { a, b } => self.search_tail(side, probability, a / (a + b)),
        };
        let (least, greatest) = self.support();
        value.clamp(least, greatest)
    }

    /// Newton's method on the logarithms of the tail and of the value, kept inside a bracket.
    fn search_tail(self, side: Tail, probability: f64, start: f64) -> f64 {
        let (mut low, mut high) = self.support();
        let mut value = start.clamp(low, high);
        for _ in 0..MAX_ITERATIONS {
            let tail = self.tail(side, value);
            let excess = side.sign() * (tail / probability).ln();
            if excess.abs() < TOLERANCE {
                break;
            }
            if excess < 0.0 {
                low = value;
            } else {
                high = value;
            }
            let slope = (self.log_density(value) + value.ln()).exp() / tail;
            let newton = value * (-excess / slope).exp();
            let middle = (low.sqrt() * high.sqrt()).clamp(low, high);
            value = if low < newton && newton < high { newton } else { middle };
        }
        value
    }
}
