//! The floating-point type of the C.

use std::borrow::Cow;

use crate::{Error, tokens};

/// The functions of libm that have a single-precision twin in the C.
const LIBM: [&str; 26] = [
    "acos", "asin", "asinh", "atan", "atan2", "atanh", "copysign", "cos", "cosh", "erf", "erfc", "exp",
    "fabs", "floor", "fmax", "fmin", "hypot", "log", "log10", "log1p", "pow", "sin", "sinh", "sqrt", "tan",
    "tanh",
];

/// The floating-point type of the C's arguments, tables and arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// `double`.
    Double,
    /// `float`, which halves the tables and suits a processor without double-precision hardware.
    Single,
}

impl Precision {
    pub(crate) fn type_name(self) -> &'static str {
        match self {
            Self::Double => "double",
            Self::Single => "float",
        }
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
            Self::Single => 4,
        }
    }

    pub(crate) fn epsilon(self) -> f64 {
        match self {
            Self::Double => f64::EPSILON,
            Self::Single => f32::EPSILON.into(),
        }
    }

    /// The shortest literal that gives the number in this precision.
    pub(crate) fn literal(self, number: f64) -> Result<String, Error> {
        let single = number as f32;
        match self {
            _ if number.is_nan() => Ok(format!("({})NAN", self.type_name())),
            Self::Double if number.is_finite() => Ok(format!("{number:?}")),
            Self::Single if single.abs() < f32::MIN_POSITIVE => Ok("0.0f".to_owned()),
            Self::Single if single.is_finite() => Ok(format!("{single:?}f")),
            _ => Err(Error::Inaccurate(format!(
                "the number {number:e} is beyond the range of `{}`",
                self.type_name()
            ))),
        }
    }

    /// C that is written for doubles, with the literals and the functions of this precision.
    pub(crate) fn convert(self, code: &str) -> Cow<'_, str> {
        if self == Self::Double {
            return Cow::Borrowed(code);
        }
        let is_real = |word: &str, rest: &str| match word.starts_with(|first: char| first.is_ascii_digit()) {
            true => word.contains(['.', 'e']) && !word.ends_with('f'),
            false => rest.starts_with('(') && LIBM.contains(&word),
        };
        Cow::Owned(tokens::add_suffix(code, "f", is_real))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_precision_changes_literals_and_calls_alone() {
        let code = "x = log(0.5 * a.log) + 1e-6 * step2[2] + 3u + 1.0f; /* log(0.5) */";
        let expected = "x = logf(0.5f * a.log) + 1e-6f * step2[2] + 3u + 1.0f; /* log(0.5) */";
        assert_eq!(Precision::Single.convert(code), expected);
    }

    #[test]
    fn a_number_beyond_single_precision_is_refused() {
        assert_eq!(Precision::Single.literal(0.1).unwrap(), "0.1f");
        assert_eq!(Precision::Single.literal(1e-60).unwrap(), "0.0f");
        assert!(Precision::Single.literal(1e60).unwrap_err().to_string().contains("1e60"));
    }
}
