//! The prior of one parameter.

use super::family::Family;
use super::truncated::Truncated;
use crate::Invalid;
use crate::numeric::normal;

/// A normal prior is taken to end this many standard deviations from its mean.
const NORMAL_REACH: f64 = 6.0;

/// The prior of one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Distribution {
    /// Uniform between a low and a high bound.
    Uniform(f64, f64),
    /// The logarithm is uniform; the bounds are those of the parameter itself.
    LogUniform(f64, f64),
    /// N(mean, variance).
    Normal {
        /// The mean.
        mean: f64,
        /// The variance, not the standard deviation.
        variance: f64,
    },
    /// What [`log_normal`](Self::log_normal), [`gamma`](Self::gamma) and [`beta`](Self::beta) give,
    /// and [`within`](Self::within) for a normal law.
    Truncated(Truncated),
}

impl Distribution {
    /// The logarithm is normal, with the mean `mu` and the standard deviation `sigma`.
    pub fn log_normal(mu: f64, sigma: f64) -> Result<Self, Invalid> {
        Self::truncated(Family::LogNormal { mu, sigma }, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The gamma law whose mean is `shape`·`scale`.
    pub fn gamma(shape: f64, scale: f64) -> Result<Self, Invalid> {
        Self::truncated(Family::Gamma { shape, scale }, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The beta law on 0 to 1 whose mean is a/(a + b).
    pub fn beta(a: f64, b: f64) -> Result<Self, Invalid> {
        Self::truncated(Family::Beta { a, b }, f64::NEG_INFINITY, f64::INFINITY)
    }

    pub(super) fn truncated(family: Family, low: f64, high: f64) -> Result<Self, Invalid> {
        Truncated::new(family, low, high).map(Self::Truncated)
    }

    /// The law given that the value lies between two bounds, either of which may be infinite.
    pub fn within(self, low: f64, high: f64) -> Result<Self, Invalid> {
        let written = format!("[{low}, {high}]");
        Invalid::unless(low < high, "bounds", &written, "two numbers, the lower first")?;
        let overlap = || {
            self.check("the law")?;
            let (least, greatest) = self.bounds();
            let allowed = format_args!("such that they overlap the law's range, {least} to {greatest}");
            Invalid::unless(low < greatest && high > least, "bounds", &written, allowed)?;
            Ok::<_, Invalid>((low.max(least), high.min(greatest)))
        };
        match self {
            Self::Uniform(..) => overlap().map(|(low, high)| Self::Uniform(low, high)),
            Self::LogUniform(..) => overlap().map(|(low, high)| Self::LogUniform(low, high)),
            Self::Normal { mean, variance } => Self::truncated(Family::Normal { mean, variance }, low, high),
            Self::Truncated(law) => overlap().and_then(|(low, high)| Self::truncated(law.family, low, high)),
        }
    }

    pub(super) fn check(self, name: &str) -> Result<(), Invalid> {
        let (low, high) = self.bounds();
        let ordered = low < high && (high - low).powi(2).is_normal();
        match self {
            Self::Uniform(..) => Invalid::unless(
                ordered,
                name,
                format_args!("uniform on [{low}, {high}]"),
                "on finite bounds, the lower first",
            ),
            Self::LogUniform(..) => Invalid::unless(
                ordered && low > 0.0 && (high / low).is_finite(),
                name,
                format_args!("log-uniform on [{low}, {high}]"),
                "on finite positive bounds, the lower first",
            ),
            Self::Normal { mean, variance } => Invalid::unless(
                ordered,
                name,
                format_args!("N({mean}, {variance})"),
                "of finite mean and positive variance",
            ),
            Self::Truncated(_) => Invalid::unless(
                !self.is_logarithmic() || (high / low).is_finite(),
                name,
                format_args!("spread from {low:e} to {high:e}"),
                "narrower; give it `bounds`",
            ),
        }
    }

    /// The least and the greatest value, which are finite. A normal prior ends 6 standard deviations
    /// from its mean, and any other side without a bound where as little lies beyond: 10⁻⁹.
    #[inline]
    pub fn bounds(self) -> (f64, f64) {
        self.range()
    }

    #[inline]
    pub(super) fn range(&self) -> (f64, f64) {
        match *self {
            Self::Uniform(low, high) | Self::LogUniform(low, high) => (low, high),
            Self::Normal { mean, variance } => {
                let reach = NORMAL_REACH * variance.sqrt();
                (mean - reach, mean + reach)
            }
            Self::Truncated(ref law) => (law.low, law.high),
        }
    }

    /// The value below which the prior has `probability`, kept within the [bounds](Self::bounds).
    pub fn quantile(self, probability: f64) -> f64 {
        let (low, high) = self.bounds();
        let value = match self {
            Self::Uniform(..) => low + probability * (high - low),
            Self::LogUniform(..) => low * (high / low).powf(probability),
            Self::Normal { mean, variance } => mean + variance.sqrt() * normal::quantile(probability),
            Self::Truncated(law) => law.quantile(probability),
        };
        value.max(low).min(high)
    }

    /// The probability that the prior has below a value within its bounds.
    #[doc(hidden)]
    pub fn probability(self, value: f64) -> f64 {
        match self {
            Self::Uniform(low, high) => (value - low) / (high - low),
            Self::LogUniform(low, high) => (value / low).ln() / (high / low).ln(),
            Self::Normal { mean, variance } => normal::cdf((value - mean) / variance.sqrt()),
            Self::Truncated(law) => law.probability(value),
        }
    }

    /// The logarithm of the density at a value within the bounds.
    pub fn log_density(self, value: f64) -> f64 {
        match self {
            Self::Uniform(low, high) => -(high - low).ln(),
            Self::LogUniform(low, high) => -(value * (high / low).ln()).ln(),
            Self::Normal { mean, variance } => Family::Normal { mean, variance }.log_density(value),
            Self::Truncated(law) => law.log_density(value),
        }
    }

    /// Whether the parameter's natural scale is its logarithm, as under a log-uniform, log-normal or
    /// gamma law. Its lower bound is then positive.
    pub fn is_logarithmic(self) -> bool {
        match self {
            Self::Truncated(law) => matches!(law.family, Family::LogNormal { .. } | Family::Gamma { .. }),
            other => matches!(other, Self::LogUniform(..)),
        }
    }

    /// The mean.
    pub fn mean(self) -> f64 {
        match self {
            Self::Uniform(low, high) => 0.5 * (low + high),
            Self::LogUniform(low, high) => (high - low) / (high / low).ln(),
            Self::Normal { mean, .. } => mean,
            Self::Truncated(law) => law.mean,
        }
    }

    /// The variance.
    pub fn variance(self) -> f64 {
        match self {
            Self::Uniform(low, high) => (high - low).powi(2) / 12.0,
            Self::LogUniform(low, high) => self.mean() * (0.5 * (high + low) - self.mean()),
            Self::Normal { variance, .. } => variance,
            Self::Truncated(law) => law.variance,
        }
    }
}
