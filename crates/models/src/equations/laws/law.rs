//! The laws' names and arguments.

/// A law's arguments in order. Those that it does not have are 0.
pub(crate) type Arguments = [f64; 3];

/// How far rounding or an integrator may have moved a count's mean or a probability out of its range.
const SLACK: f64 = 1e-9;

/// Degrees of freedom or a size from which a law cannot be told from its limit.
const ENDLESS: f64 = 1e18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Law {
    Normal,
    LogNormal,
    Uniform,
    Exponential,
    Gamma,
    Weibull,
    Gev,
    StudentT,
    Laplace,
    Bernoulli,
    Binomial,
    Poisson,
    NegativeBinomial,
}

use Law::*;

pub(crate) const LAWS: [(&str, Law); 13] = [
    ("normal", Normal),
    ("lognormal", LogNormal),
    ("uniform", Uniform),
    ("exponential", Exponential),
    ("gamma", Gamma),
    ("weibull", Weibull),
    ("gev", Gev),
    ("student_t", StudentT),
    ("laplace", Laplace),
    ("bernoulli", Bernoulli),
    ("binomial", Binomial),
    ("poisson", Poisson),
    ("negative_binomial", NegativeBinomial),
];

/// The values that an argument may have.
#[derive(Clone, Copy)]
pub(crate) enum Domain {
    Real,
    /// Real, or the −∞ that is the logarithm of 0.
    Logarithm,
    NonNegative,
    /// Positive, and possibly infinite.
    Positive,
    MeanCount,
    Probability,
    Count,
}

impl Domain {
    /// The value without its rounding errors, if it belongs.
    pub(crate) fn admit(self, value: f64) -> Option<f64> {
        match self {
            Self::Real => value.is_finite().then_some(value),
            Self::Logarithm => (value < f64::INFINITY).then_some(value),
            Self::NonNegative => (0.0..f64::INFINITY).contains(&value).then_some(value),
            Self::Positive => (value > 0.0).then(|| value.min(ENDLESS)),
            Self::MeanCount => (-SLACK..f64::INFINITY).contains(&value).then(|| value.max(0.0)),
            Self::Probability => (-SLACK..=1.0 + SLACK).contains(&value).then(|| value.clamp(0.0, 1.0)),
            Self::Count => as_whole(value).filter(|&count| count >= 0.0),
        }
    }

    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Real | Self::Logarithm => "finite",
            Self::NonNegative | Self::MeanCount => "finite and at least 0",
            Self::Positive => "positive",
            Self::Probability => "from 0 to 1",
            Self::Count => "a whole number, at least 0",
        }
    }
}

/// The whole number that `value` is but for rounding.
pub(super) fn as_whole(value: f64) -> Option<f64> {
    let whole = value.round();
    ((value - whole).abs() <= SLACK + 8.0 * f64::EPSILON * whole.abs()).then_some(whole)
}

impl Law {
    pub(crate) fn name(self) -> &'static str {
        LAWS.iter().find(|(_, law)| *law == self).map_or("", |(name, _)| name)
    }

    /// The name and the domain of each argument.
    pub(crate) fn arguments(self) -> &'static [(&'static str, Domain)] {
        use Domain::*;
        match self {
            Normal => &[("mean", Real), ("sd", NonNegative)],
            LogNormal => &[("mu", Logarithm), ("sigma", NonNegative)],
            Uniform => &[("low", Real), ("high", Real)],
            Exponential => &[("mean", NonNegative)],
            Gamma => &[("shape", NonNegative), ("scale", NonNegative)],
            Weibull => &[("shape", Positive), ("scale", NonNegative)],
            Gev => &[("location", Real), ("scale", NonNegative), ("shape", Real)],
            StudentT => &[("df", Positive), ("location", Real), ("scale", NonNegative)],
            Laplace => &[("location", Real), ("scale", NonNegative)],
            Bernoulli => &[("p", Probability)],
            Binomial => &[("n", Count), ("p", Probability)],
            Poisson => &[("mean", MeanCount)],
            NegativeBinomial => &[("mean", MeanCount), ("size", Positive)],
        }
    }

    pub(super) fn counts(self) -> bool {
        matches!(self, Bernoulli | Binomial | Poisson | NegativeBinomial)
    }

    /// The arguments without their rounding errors, unless one is impossible.
    pub(super) fn admit(self, mut arguments: Arguments) -> Option<Arguments> {
        for (value, (_, domain)) in arguments.iter_mut().zip(self.arguments()) {
            *value = domain.admit(*value)?;
        }
        (self != Uniform || arguments[0] <= arguments[1]).then_some(arguments)
    }

    /// The only value that a draw can have, if admitted arguments leave no other.
    pub(super) fn certain_value(self, arguments: Arguments) -> Option<f64> {
        match (self, arguments) {
            (Normal | Gev | Laplace, [location, 0.0, _]) | (StudentT, [_, location, 0.0]) => Some(location),
            (LogNormal, [mu, 0.0, _] | [mu @ f64::NEG_INFINITY, ..]) => Some(mu.exp()),
            (Uniform, [low, high, _]) if low == high => Some(low),
            (Exponential | Gamma | Bernoulli | Binomial | Poisson | NegativeBinomial, [0.0, ..]) => Some(0.0),
            (Gamma | Weibull | Binomial, [_, 0.0, _]) => Some(0.0),
            (Bernoulli, [1.0, ..]) => Some(1.0),
            (Binomial, [trials, 1.0, _]) => Some(trials),
            _ => None,
        }
    }
}
