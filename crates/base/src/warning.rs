//! The reasons not to trust an estimate, with their codes and their words.

use crate::{Peaks, Signature};

const WHITENING_ADVICE: &str = "try noise on the states with the Kalman predictor, a state for the disturbance, a richer model or more `starts`";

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
    /// The data file has a column of uneven times, which was not used, or an index with holes.
    UnevenTime,
    /// The method takes the likelihood to be the extended Kalman filter's, which is not exact.
    ApproximateLikelihood,
    /// A filter's errors are larger than it takes them to be, so its intervals do not hold.
    Overconfident,
    /// Only one start of a search reached its best minimum, so there may be a better one.
    FewStarts,
    /// An output's residuals are correlated in time, and the intervals have been widened for that.
    CorrelatedResiduals { output: usize },
    /// An output's residuals are correlated in time, and the estimate has no intervals.
    CorrelatedWithoutIntervals { output: usize },
    /// A parameter's posterior has several peaks, and its mean lies between them.
    SeveralModes { parameter: usize, peaks: Peaks },
    /// A parameter's posterior is about its prior.
    Uninformative { parameter: usize },
    /// The posterior of the last round reaches beyond the region that it simulated in.
    RoundsUnsettled,
    /// A derived quantity is not finite at the estimate, and so has none.
    Undefined { parameter: usize },
    /// The record is unlike simulations at the estimate.
    ModelMismatch,
    /// An input answers to the outputs, and the method replays it as if it did not.
    Feedback,
    /// Another estimator's intervals are far from these.
    EstimatorsDisagree,
    /// The model could not be simulated about the estimate.
    CheckFailed,
    /// The estimate could not be simulated on the validation record.
    ValidationFailed,
    /// The posterior gave no draws.
    DrawsFailed,
    /// The simulator gives the same outputs for every seed.
    SeedIgnored,
    /// The simulator gives different outputs for one seed.
    NotRepeatable,
    /// The data file has a column of times whose `step` is not the `sample_time` that was used in its place.
    TimeStep { step: f64, sample_time: f64 },
    /// The data file has a column of times whose `first` is not 0, and the model minds where time starts.
    TimeOrigin { first: f64 },
}

impl Warning {
    /// The name by which programs know the warning.
    pub fn code(&self) -> &'static str {
        self.code_and_parameter().0
    }

    /// The position of the parameter or derived quantity that it concerns, unless it concerns the whole estimate.
    pub fn parameter(&self) -> Option<usize> {
        self.code_and_parameter().1
    }

    fn code_and_parameter(&self) -> (&'static str, Option<usize>) {
        match *self {
            Self::OutsideTraining { .. } => ("outside-training", None),
            Self::OutsidePrior { parameter, .. } => ("outside-prior", Some(parameter)),
            Self::OutsideConstraints => ("outside-prior", None),
            Self::LengthMismatch { .. } => ("length-mismatch", None),
            Self::InputNotExciting { .. } => ("input-not-exciting", None),
            Self::AtBound { parameter } => ("at-bound", Some(parameter)),
            Self::NotConverged | Self::RoundsUnsettled => ("not-converged", None),
            Self::NotIdentified { parameter } => ("not-identified", Some(parameter)),
            Self::IntegrationError { parameter } => ("integration-error", Some(parameter)),
            Self::UnevenTime => ("uneven-time", None),
            Self::TimeStep { .. } | Self::TimeOrigin { .. } => ("time-step", None),
            Self::ApproximateLikelihood => ("approximate-likelihood", None),
            Self::Overconfident => ("overconfident", None),
            Self::FewStarts => ("few-starts", None),
            Self::CorrelatedResiduals { .. } | Self::CorrelatedWithoutIntervals { .. } => {
                ("correlated-residuals", None)
            }
            Self::SeveralModes { parameter, .. } => ("several-modes", Some(parameter)),
            Self::Uninformative { parameter } => ("uninformative", Some(parameter)),
            Self::Undefined { parameter } => ("undefined", Some(parameter)),
            Self::ModelMismatch => ("model-mismatch", None),
            Self::Feedback => ("feedback", None),
            Self::EstimatorsDisagree => ("estimators-disagree", None),
            Self::CheckFailed => ("check-failed", None),
            Self::ValidationFailed => ("validation-failed", None),
            Self::DrawsFailed => ("draws-failed", None),
            Self::SeedIgnored => ("seed-ignored", None),
            Self::NotRepeatable => ("not-repeatable", None),
        }
    }

    /// The warning as a sentence that uses the model's names.
    pub fn message(&self, signature: &Signature) -> String {
        self.message_with(signature, "")
    }

    /// The same with the `evidence` that a check of a fit has found for it, such as the statistics that differ.
    pub fn message_with(&self, signature: &Signature, evidence: &str) -> String {
        let with_evidence =
            |claim: &str| if evidence.is_empty() { claim.to_owned() } else { format!("{claim}: {evidence}") };
        let evidence_or = |claim: &'static str| if evidence.is_empty() { claim } else { evidence };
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
                let value = if value.abs() < 1e15 { format!("{value:.6}") } else { format!("{value:.6e}") };
                format!(
                    "the estimate of {}, {value}, is outside its prior [{low}, {high}]",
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
            Self::UnevenTime => "the file has uneven times or an index with holes, and the samples were taken \
                                 as evenly spaced; a note names the column and what to do"
                .to_owned(),
            Self::TimeOrigin { first } => format!(
                "the file's times start at {first}, and the first sample was taken to be at 0; follow the times \
                 in a fit with --time"
            ),
            Self::TimeStep { step, sample_time } => format!(
                "the file's times have a step of {step}, and the samples were taken to be {sample_time} apart; \
                 change the model's `sample_time`, or follow the times in a fit with --time"
            ),
            Self::ApproximateLikelihood => "the model has no exact likelihood, so the extended Kalman \
                                            filter's Gaussian one stands in; `mcmc` and `ts` need no stand-in"
                .to_owned(),
            Self::FewStarts => {
                "only one start reached this minimum, so there may be a better one; raise `starts`".to_owned()
            }
            Self::CorrelatedResiduals { output } => format!(
                "the residuals of {} are correlated, so the intervals are widened for that, though not for a bias; \
                 {WHITENING_ADVICE}",
                name(&signature.outputs, output)
            ),
            Self::CorrelatedWithoutIntervals { output } => format!(
                "the residuals of {} are correlated, and the record gives no intervals that allow for that; \
                 {WHITENING_ADVICE}",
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
            Self::ModelMismatch => with_evidence("the record is unlike simulations at the estimate"),
            Self::Feedback => format!(
                "{}. This method replays the input as if it did not, so its estimate and intervals may be wrong. \
                 Use `mle`, or `pem` with its Kalman predictor; or write the controller into the model, with the \
                 input as a `define` and the set point as the input",
                evidence_or("an input seems to answer to the outputs")
            ),
            Self::EstimatorsDisagree => format!(
                "{}. These cannot both hold: prefer an answer without other warnings, compare them with --validate, \
                 and suspect the model if all have some",
                evidence_or("another estimator has other intervals")
            ),
            Self::CheckFailed => format!(
                "{}. See whether the model is stable and defined about the estimate",
                with_evidence("the estimate could not be checked against the record")
            ),
            Self::ValidationFailed => with_evidence("the estimate cannot be simulated on the validation record"),
            Self::DrawsFailed => with_evidence("the posterior gave no draws"),
            Self::SeedIgnored => "the model gives the same outputs for every seed, so its records have no noise or \
                                  all have the same, and errors and intervals come out too small; draw the noise \
                                  from each request's seed"
                .to_owned(),
            Self::NotRepeatable => "the model gives different outputs for the same request, so results cannot be \
                                    repeated or resumed exactly; take all randomness from each request's seed, and \
                                    keep no state between requests"
                .to_owned(),
        }
    }
}
