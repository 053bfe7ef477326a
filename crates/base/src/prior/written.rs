//! A law as experiment files and estimator files write it: `{ gamma = { … }, bounds = [low, high] }`.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::distribution::Distribution;
use super::family::Family;

type Bounds = (f64, f64);

const ONE_LAW: &str =
    "a parameter needs exactly one law: `uniform`, `log_uniform`, `normal`, `log_normal`, `gamma` or `beta`";

/// The arguments of a law, among which its `bounds` may stand too.
macro_rules! arguments {
    ($law:ident { $($(#[$attribute:meta])* $argument:ident),* }) => {
        #[derive(Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        struct $law {
            $($(#[$attribute])* $argument: f64,)*
            #[serde(skip_serializing)]
            bounds: Option<Bounds>,
        }

        impl $law {
            fn split(self) -> (Family, Option<Bounds>) {
                (Family::$law { $($argument: self.$argument),* }, self.bounds)
            }
        }
    };
}

arguments!(Normal { mean, variance });
arguments!(LogNormal { mu, sigma });
arguments!(Gamma { shape, scale });
arguments!(Beta {
    #[serde(alias = "alpha")]
    a,
    #[serde(alias = "beta")]
    b
});

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a law, such as { uniform = [0, 1] }")]
struct WrittenLaw {
    #[serde(skip_serializing_if = "Option::is_none")]
    uniform: Option<Bounds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    log_uniform: Option<Bounds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    normal: Option<Normal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    log_normal: Option<LogNormal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    gamma: Option<Gamma>,
    #[serde(skip_serializing_if = "Option::is_none")]
    beta: Option<Beta>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bounds: Option<Bounds>,
}

impl WrittenLaw {
    fn of_family(family: Family) -> Self {
        let (mut written, bounds) = (Self::default(), None);
        match family {
            Family::Normal { mean, variance } => written.normal = Some(Normal { mean, variance, bounds }),
            Family::LogNormal { mu, sigma } => written.log_normal = Some(LogNormal { mu, sigma, bounds }),
            Family::Gamma { shape, scale } => written.gamma = Some(Gamma { shape, scale, bounds }),
            Family::Beta { a, b } => written.beta = Some(Beta { a, b, bounds }),
        }
        written
    }

    fn law(self) -> Result<Distribution, String> {
        let flat = [
            self.uniform.map(|(low, high)| Distribution::Uniform(low, high)),
            self.log_uniform.map(|(low, high)| Distribution::LogUniform(low, high)),
        ];
        let shaped = [
            self.normal.map(Normal::split),
            self.log_normal.map(LogNormal::split),
            self.gamma.map(Gamma::split),
            self.beta.map(Beta::split),
        ];
        let flat: Vec<_> = flat.into_iter().flatten().collect();
        let shaped: Vec<_> = shaped.into_iter().flatten().collect();
        let law = match (&flat[..], &shaped[..], self.bounds) {
            (&[law], [], None) => Ok(law),
            (&[law], [], Some((low, high))) => law.within(low, high),
            ([], [(_, Some(_))], Some(_)) => return Err("`bounds` is given twice".to_owned()),
            ([], &[(Family::Normal { mean, variance }, None)], None) => {
                Ok(Distribution::Normal { mean, variance })
            }
            ([], &[(family, inside)], beside) => {
                let (low, high) = inside.or(beside).unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
                Distribution::truncated(family, low, high)
            }
            _ => return Err(ONE_LAW.to_owned()),
        };
        law.map_err(|invalid| invalid.to_string())
    }
}

impl Serialize for Distribution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bounds = Some(self.bounds());
        let written = match *self {
            Self::Uniform(..) => WrittenLaw { uniform: bounds, ..WrittenLaw::default() },
            Self::LogUniform(..) => WrittenLaw { log_uniform: bounds, ..WrittenLaw::default() },
            Self::Normal { mean, variance } => WrittenLaw::of_family(Family::Normal { mean, variance }),
            Self::Truncated(law) => WrittenLaw { bounds, ..WrittenLaw::of_family(law.family) },
        };
        written.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Distribution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        WrittenLaw::deserialize(deserializer)?.law().map_err(D::Error::custom)
    }
}
