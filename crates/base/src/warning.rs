//! The reasons not to trust an estimate, with their codes and their words.

use crate::Peaks;

/// A reason not to trust an estimate. Positions count from 0, and derived quantities follow the parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants explain their fields")]
pub enum Warning {
    /// The record is at a `distance` from the simulations that 99.5% of them stay below.
    OutsideTraining { distance: f64, threshold: f64 },
    /// An estimate is outside the prior's bounds.
    OutsidePrior { parameter: usize, value: f64, low: f64, high: f64 },
    /// The record's length differs from the training length by more than its features tolerate.
    LengthMismatch { samples: usize, trained: usize },
    /// An input is constant, or has too few frequencies for the lags fitted to it.
    InputNotExciting { input: usize },
    /// A search ended on a bound of the prior.
    AtBound { parameter: usize },
    /// A search, a quadrature or a sampler stopped before it had settled.
    NotConverged,
    /// The method learns nothing about a parameter, or cannot tell it from the others.
    NotIdentified { parameter: usize },
    /// The estimate breaks a constraint of the prior.
    OutsideConstraints,
    /// Half the integrator's step would move a parameter by a sizeable part of its interval.
    IntegrationError { parameter: usize },
    /// The data file has a column of uneven times, which was not used.
    UnevenTime,
    /// The method takes the likelihood to be the extended Kalman filter's, which is not exact.
    ApproximateLikelihood,
    /// A filter's errors are larger than it takes them to be, so its intervals do not hold.
    Overconfident,
    /// Only one start of a search reached its best minimum, so there may be a better one.
    FewStarts,
    /// An output's residuals are correlated in time, and the intervals have been widened for that.
    CorrelatedResiduals { output: usize },
    /// A parameter's posterior has several peaks, and its mean lies between them.
    SeveralModes { parameter: usize, peaks: Peaks },
    /// A parameter's posterior is about its prior.
    Uninformative { parameter: usize },
    /// The posterior of the last round reaches beyond the region that it simulated in.
    RoundsUnsettled,
    /// A derived quantity is not finite at the estimate, and so has none.
    Undefined { parameter: usize },
}

impl Warning {
    /// The name by which programs know the warning.
    pub fn code(&self) -> &'static str {
        match self {
            Self::OutsideTraining { .. } => "outside-training",
            Self::OutsidePrior { .. } | Self::OutsideConstraints => "outside-prior",
            Self::LengthMismatch { .. } => "length-mismatch",
            Self::InputNotExciting { .. } => "input-not-exciting",
            Self::AtBound { .. } => "at-bound",
            Self::NotConverged | Self::RoundsUnsettled => "not-converged",
            Self::NotIdentified { .. } => "not-identified",
            Self::IntegrationError { .. } => "integration-error",
            Self::UnevenTime => "uneven-time",
            Self::ApproximateLikelihood => "approximate-likelihood",
            Self::Overconfident => "overconfident",
            Self::FewStarts => "few-starts",
            Self::CorrelatedResiduals { .. } => "correlated-residuals",
            Self::SeveralModes { .. } => "several-modes",
            Self::Uninformative { .. } => "uninformative",
            Self::Undefined { .. } => "undefined",
        }
    }

    /// The warning as a sentence that uses the model's names.
    pub fn message(&self, signature: &crate::Signature) -> String {
        let name = |names: &[String], index: usize| {
            names.get(index).cloned().unwrap_or_else(|| format!("number {}", index + 1))
        };
        let quantities = [&signature.parameters[..], &signature.derived].concat();
        match *self {
            Self::OutsideTraining { distance, threshold } => format!(
                "the record is unlike the training simulations (distance {distance:.1}, threshold {threshold:.1}); \
                 check the model, its noise, the prior and the units"
            ),
            Self::OutsidePrior { parameter, value, low, high } => {
                format!(
                    "the estimate of {}, {value:.6}, is outside its prior [{low}, {high}]",
                    name(&quantities, parameter)
                )
            }
            Self::OutsideConstraints => "the estimate breaks a constraint of the prior".to_owned(),
            Self::LengthMismatch { samples, trained } => {
                format!(
                    "the record has {samples} samples and the estimator was trained on {trained}, so its intervals do not hold"
                )
            }
            Self::InputNotExciting { input } => format!(
                "the input {} does not excite the system: it is constant or has too few frequencies",
                name(&signature.inputs, input)
            ),
            Self::AtBound { parameter } => {
                format!("the search ended with {} on a bound of its prior", name(&quantities, parameter))
            }
            Self::NotConverged => {
                "the method stopped before it had settled; give it more iterations, points, \
                                   draws or particles"
                    .to_owned()
            }
            Self::IntegrationError { parameter } => format!(
                "half the integrator's step would move the estimate of {}; raise `substeps`, or leave it \
                 and `integrator` out",
                name(&quantities, parameter)
            ),
            Self::UnevenTime => "the file has a column of uneven times, and the samples were taken as \
                                 evenly spaced; choose it with --time"
                .to_owned(),
            Self::ApproximateLikelihood => "the model has no exact likelihood, so the extended Kalman \
                                            filter's Gaussian one stands in; `mcmc` and `ts` need no stand-in"
                .to_owned(),
            Self::FewStarts => {
                "only one start reached this minimum, so there may be a better one; raise `starts`".to_owned()
            }
            Self::CorrelatedResiduals { output } => format!(
                "the residuals of {} are correlated, so the intervals are widened for that, though not for a bias; \
                 try noise on the states with the Kalman predictor, a state for the disturbance, a richer model \
                 or more `starts`",
                name(&signature.outputs, output)
            ),
            Self::Overconfident => "the filter's errors are larger than it takes them to be, so its \
                                    intervals do not hold; try `mle` or `mcmc`"
                .to_owned(),
            Self::SeveralModes { parameter, peaks } => format!(
                "the posterior of {} has peaks at {peaks}, and its mean lies between them; look at `--draws`, or \
                 rule a peak out in the prior",
                name(&quantities, parameter)
            ),
            Self::Uninformative { parameter } => format!(
                "the posterior of {} is about its prior, so the estimate tells nothing of the record; try a \
                 longer or better excited record, or fix the parameter",
                name(&quantities, parameter)
            ),
            Self::RoundsUnsettled => "the last round's posterior reaches beyond the region that it simulated in, so \
                                      its intervals may be too narrow; raise `train_size` or `rounds`, or check the \
                                      model and the prior"
                .to_owned(),
            Self::Undefined { parameter } => format!(
                "{} is not a finite number at the estimated parameters, so it has no estimate",
                name(&quantities, parameter)
            ),
            Self::NotIdentified { parameter } => {
                format!("this method cannot determine {} from the record", name(&quantities, parameter))
            }
        }
    }
}
