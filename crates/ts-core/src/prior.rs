//! What is known about the parameters before any data.

use serde::{Deserialize, Serialize};

use crate::numeric::normal;
use crate::{Invalid, Rng, limits};

/// A normal prior is taken to end this many standard deviations from its mean.
const NORMAL_REACH: f64 = 6.0;

/// The prior of one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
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
}

impl Distribution {
    fn check(self, name: &str) -> Result<(), Invalid> {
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
        }
    }

    /// The least and the greatest value; for a normal prior, the mean ± 6 standard deviations.
    #[inline]
    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Uniform(low, high) | Self::LogUniform(low, high) => (low, high),
            Self::Normal { mean, variance } => {
                let reach = NORMAL_REACH * variance.sqrt();
                (mean - reach, mean + reach)
            }
        }
    }

    /// The value below which the prior has `probability`, kept within the [bounds](Self::bounds).
    pub fn quantile(self, probability: f64) -> f64 {
        let (low, high) = self.bounds();
        let value = match self {
            Self::Uniform(..) => low + probability * (high - low),
            Self::LogUniform(..) => low * (high / low).powf(probability),
            Self::Normal { mean, variance } => mean + variance.sqrt() * normal::quantile(probability),
        };
        value.max(low).min(high)
    }

    /// The logarithm of the density at a value within the bounds.
    pub fn log_density(self, value: f64) -> f64 {
        match self {
            Self::Uniform(low, high) => -(high - low).ln(),
            Self::LogUniform(low, high) => -(value * (high / low).ln()).ln(),
            Self::Normal { mean, variance } => {
                -0.5 * ((value - mean).powi(2) / variance + (std::f64::consts::TAU * variance).ln())
            }
        }
    }

    /// Whether the parameter's natural scale is its logarithm.
    pub fn is_logarithmic(self) -> bool {
        matches!(self, Self::LogUniform(..))
    }

    /// The mean.
    pub fn mean(self) -> f64 {
        match self {
            Self::Uniform(low, high) => 0.5 * (low + high),
            Self::LogUniform(low, high) => (high - low) / (high / low).ln(),
            Self::Normal { mean, .. } => mean,
        }
    }

    /// The variance.
    pub fn variance(self) -> f64 {
        match self {
            Self::Uniform(low, high) => (high - low).powi(2) / 12.0,
            Self::LogUniform(low, high) => {
                let mean = (high - low) / (high / low).ln();
                mean * (0.5 * (high + low) - mean)
            }
            Self::Normal { variance, .. } => variance,
        }
    }
}

/// Independent priors over named parameters. Parameter vectors follow its order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<(String, Distribution)>")]
pub struct Prior(Vec<(String, Distribution)>);

impl Prior {
    /// Checks that the names differ and that each distribution is proper.
    pub fn new<N: Into<String>>(
        parameters: impl IntoIterator<Item = (N, Distribution)>,
    ) -> Result<Self, Invalid> {
        let parameters: Vec<(String, _)> =
            parameters.into_iter().map(|(name, law)| (name.into(), law)).collect();
        Invalid::unless(!parameters.is_empty(), "prior", "empty", "over at least one parameter")?;
        Invalid::unless_at_most("prior", parameters.len(), limits::PARAMETERS, "parameters")?;
        for (index, (name, distribution)) in parameters.iter().enumerate() {
            let first = parameters[..index].iter().all(|(other, _)| other != name);
            Invalid::unless(first, name, "given twice", "given once")?;
            distribution.check(name)?;
        }
        Ok(Self(parameters))
    }

    /// The number of parameters.
    pub fn dimension(&self) -> usize {
        self.0.len()
    }

    /// The parameters' names.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// The parameters' distributions.
    pub fn distributions(&self) -> impl ExactSizeIterator<Item = Distribution> {
        self.0.iter().map(|&(_, distribution)| distribution)
    }

    /// The position of a parameter, or an error for the setting `key` that lists the names.
    pub fn position(&self, key: &str, name: &str) -> Result<usize, Invalid> {
        self.names().position(|known| known == name).ok_or_else(|| {
            let names = self.names().collect::<Vec<_>>().join(", ");
            Invalid::new(
                key,
                format_args!("given for `{name}`"),
                format_args!("for one of the parameters: {names}"),
            )
        })
    }

    /// Whether constraints between the parameters cut a part from the prior.
    pub fn is_constrained(&self) -> bool {
        false
    }

    /// Whether `theta` is within the bounds and meets the constraints.
    pub fn allows(&self, theta: &[f64]) -> bool {
        self.distributions().zip(theta).all(|(law, value)| (law.bounds().0..=law.bounds().1).contains(value))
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
        self.distributions().map(|distribution| distribution.quantile(rng.uniform())).collect()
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
