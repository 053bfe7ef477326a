//! The reasons why a record gives no estimate.

use crate::Irregular;

/// Why a record gave no estimate.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants explain their fields")]
pub enum Failure {
    /// The numbers of inputs and outputs are not the model's.
    #[error("the record has {} inputs and {} outputs, and the model has {} and {}", found.0, found.1, expected.0, expected.1)]
    WrongShape { expected: (usize, usize), found: (usize, usize) },
    /// The record has fewer samples than the method needs.
    #[error("the record has {samples} samples, and at least {needed} are needed")]
    TooShort { samples: usize, needed: usize },
    /// The features are the samples themselves, and their number is not that of the training.
    #[error(
        "the record has {samples} samples, and this estimator takes exactly {trained}; `tsbench fit` trains for a record as it is"
    )]
    WrongLength { samples: usize, trained: usize },
    /// Gaps or seams leave fewer values of an output than the method needs.
    #[error("gaps or short records leave {usable} usable samples of output {}, and at least {needed} are needed", output + 1)]
    TooSparse { output: usize, usable: usize, needed: usize },
    /// A logarithm or a likelihood met a value that is zero or negative.
    #[error("output {} is not positive at sample {}", output + 1, sample + 1)]
    NotPositive { output: usize, sample: usize },
    /// A value overflowed or is not a number.
    #[error("a value overflowed or is not a number")]
    NonFinite,
    /// The state of a filter or a free run stopped being finite, or a covariance positive.
    #[error("the state diverged at sample {}", sample + 1)]
    Diverged { sample: usize },
    /// The cost was not finite at any starting point.
    #[error("the model could not be evaluated at any starting point")]
    NoFiniteCost,
    /// The record is irregular in ways that the method has not [accepted](crate::Estimator::accepts).
    #[error("the record has {0}, which this method cannot take with this model; {remedy}", remedy = remedy(*.0))]
    UnsupportedRecord(Irregular),
    /// The record's times, gaps, parts or censored outputs are not those of a trained estimator.
    #[error(
        "the record's {0} are not those that the estimator was trained with; `tsbench fit` trains for a \
         record as it is"
    )]
    UnlikeTraining(&'static str),
    /// No answer came in time.
    #[error("{0}")]
    TimedOut(String),
    /// Any other reason.
    #[error("{0}")]
    Other(String),
}

/// What takes a record that a method has refused. Any method but TS may be the one that refused, so each other
/// comes with its condition.
fn remedy(refused: Irregular) -> &'static str {
    if refused.contains(Irregular::CENSORING) {
        "censored values need `ts`, `mcmc` on a model with equations, or the likelihood of a model without noise in \
         its states"
    } else if refused.contains(Irregular::TIMES) {
        "`ts` takes times, as does the model's likelihood, if the model is in continuous time"
    } else {
        "`ts` takes such records, and so does the likelihood of a model with equations"
    }
}

impl Failure {
    /// The name by which programs know the failure: a row's `status`.
    pub fn code(&self) -> &'static str {
        match self {
            Self::WrongShape { .. } => "wrong-shape",
            Self::TooShort { .. } | Self::TooSparse { .. } => "too-short",
            Self::NotPositive { .. } => "not-positive",
            Self::NonFinite => "non-finite",
            Self::Diverged { .. } => "diverged",
            Self::NoFiniteCost => "no-finite-cost",
            Self::UnsupportedRecord(_) | Self::UnlikeTraining(_) | Self::WrongLength { .. } => {
                "unsupported-record"
            }
            Self::TimedOut(_) => "timed-out",
            Self::Other(_) => "failed",
        }
    }
}
