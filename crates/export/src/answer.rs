//! What the C gives for a record, and the same from the estimator itself.

use ts_base::{Estimator, Failure, Record};
use ts_core::TsEstimator;

use crate::Error;

/// The statuses, in the order of the header's failures from 0 on.
const STATUSES: [&str; 5] = ["ok", "too-short", "not-positive", "non-finite", "unsupported-record"];
/// The warnings, in the order of the header's bits.
const WARNINGS: [&str; 7] = [
    "outside-training",
    "outside-prior",
    "length-mismatch",
    "input-not-exciting",
    "several-modes",
    "uninformative",
    "undefined",
];

/// One parameter's estimate and its 95% interval. What is missing is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// The estimate.
    pub value: f64,
    /// The interval's lower end.
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
}

/// All that `ts_estimate` gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// 0, or one of the header's failures.
    pub failure: usize,
    /// The header's bits.
    pub warnings: u32,
    /// One for each parameter, and then for each derived quantity.
    pub readings: Vec<Reading>,
}

impl Reading {
    const MISSING: Self = Self { value: f64::NAN, lower: f64::NAN, upper: f64::NAN };

    /// The estimate and both ends.
    pub fn numbers(self) -> [f64; 3] {
        [self.value, self.lower, self.upper]
    }

    /// What a difference is held against: the interval's width, stretched to an estimate that lies outside it,
    /// or else the estimate's size.
    pub(crate) fn span(self) -> f64 {
        let width = self.upper.max(self.value) - self.lower.min(self.value);
        if width > 0.0 { width } else { self.value.abs() }
    }
}

fn position(known: &[&str], code: &str) -> Result<usize, Error> {
    let unknown = || Error::Unsupported(format!("`{code}`, which this release's C cannot report"));
    known.iter().position(|&each| each == code).ok_or_else(unknown)
}

impl Answer {
    /// What the C should give for a record.
    pub fn expected(estimator: &TsEstimator, record: &Record) -> Result<Self, Error> {
        let count = estimator.signature().quantities().len();
        let estimate = match estimator.estimate(record) {
            Ok(estimate) => estimate,
            Err(failure @ (Failure::WrongShape { .. } | Failure::UnlikeTraining(_))) => {
                return Err(Error::Unsupported(format!(
                    "with a record that the C cannot be given: {failure}"
                )));
            }
            Err(failure) => return Self::of_failure(failure.code(), count),
        };
        let mut warnings = 0;
        for warning in estimate.warnings() {
            warnings |= 1 << position(&WARNINGS, warning.code())?;
        }
        let reading = |j: usize| {
            let (lower, upper) =
                estimate.interval(j).map_or((f64::NAN, f64::NAN), |ends| (ends.lower, ends.upper));
            Reading { value: estimate.quantity(j).unwrap_or(f64::NAN), lower, upper }
        };
        Ok(Self { failure: 0, warnings, readings: (0..count).map(reading).collect() })
    }

    pub(crate) fn of_failure(status: &str, parameters: usize) -> Result<Self, Error> {
        let failure = position(&STATUSES, status)?;
        Ok(Self { failure, warnings: 0, readings: vec![Reading::MISSING; parameters] })
    }
}
