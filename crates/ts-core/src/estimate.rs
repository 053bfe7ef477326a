//! What every method has in common: a record in, an estimate or a typed failure out.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, LazyLock};

use rayon::prelude::*;

use crate::numeric::normal;
use crate::{Irregular, Peaks, Prior, Purpose, Record, Rng, Stream, limits};

/// The nominal coverages at which an estimate can carry intervals.
pub const LEVELS: [f64; 5] = [0.5, 0.8, 0.9, 0.95, 0.99];

/// The position of 95% in [`LEVELS`].
pub(crate) const USUAL_LEVEL: usize = 3;

/// Half-widths of the intervals of N(0, 1).
static NORMAL_HALF_WIDTHS: LazyLock<[f64; LEVELS.len()]> =
    LazyLock::new(|| LEVELS.map(|level| normal::quantile(0.5 + 0.5 * level)));

/// Draws from a posterior, each with the parameters in the prior's order.
pub type Draws = Vec<Vec<f64>>;

type MakeDraws = Box<dyn Fn(usize, &mut Rng) -> Result<Draws, Failure> + Send + Sync>;

/// What a method keeps of a posterior, to draw from later. Estimates are compared without it.
#[derive(Clone, Default)]
struct KeptPosterior(Option<Arc<AssertUnwindSafe<MakeDraws>>>);

impl std::fmt::Debug for KeptPosterior {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if self.0.is_some() { "kept" } else { "none" })
    }
}

impl PartialEq for KeptPosterior {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A method that estimates parameters from a record.
pub trait Estimator: Send + Sync {
    /// Overwrites `estimate`, reusing its memory. A method that draws random numbers takes them
    /// from `stream`.
    fn estimate_into(&self, record: &Record, stream: Stream, estimate: &mut Estimate) -> Result<(), Failure>;

    /// The ways in which its records may be irregular. The methods below refuse any other record,
    /// and so do studies and `fit`.
    fn accepts(&self) -> Irregular {
        Irregular::NONE
    }

    /// Draws from the posterior of a record that it has given `estimate` for; `None` from a method that
    /// has no posterior. By default they come from what the estimate has [kept](Estimate::keep_posterior).
    fn draws(
        &self,
        _record: &Record,
        estimate: &Estimate,
        count: usize,
        stream: Stream,
    ) -> Result<Option<Draws>, Failure> {
        let Some(make_draws) = &estimate.posterior.0 else { return Ok(None) };
        if count > limits::DRAWS {
            return Err(Failure::Other(format!(
                "{count} draws are more than the limit of {}",
                limits::DRAWS
            )));
        }
        (make_draws.0)(count, &mut stream.rng()).map(Some)
    }

    /// Estimates one record, with a fixed random stream.
    fn estimate(&self, record: &Record) -> Result<Estimate, Failure> {
        record.require_within(self.accepts())?;
        let mut estimate = Estimate::default();
        self.estimate_into(record, Stream::new(0, Purpose::Estimation, 0), &mut estimate)?;
        Ok(estimate)
    }

    /// Estimates many records on all of rayon's threads. Record i takes stream i of `seed`, so the
    /// results do not depend on the number of threads.
    fn estimate_batch(&self, records: &[Record], seed: u64) -> Vec<Result<Estimate, Failure>> {
        let one = |(index, record): (usize, &Record)| {
            record.require_within(self.accepts())?;
            let mut estimate = Estimate::default();
            self.estimate_into(record, Stream::new(seed, Purpose::Estimation, index as u64), &mut estimate)?;
            Ok(estimate)
        };
        records.par_iter().enumerate().map(one).collect()
    }
}

/// The values between two bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower bound.
    pub lower: f64,
    /// The upper bound.
    pub upper: f64,
}

impl Interval {
    /// Whether `value` lies within the bounds.
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }
}

/// How well the chains of a sampler have explored one parameter (Vehtari and others, 2021).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mixing {
    /// R̂, which is near 1 when the chains agree.
    pub r_hat: f64,
    /// The number of independent draws that would tell as much.
    pub effective_size: f64,
}

/// Estimated parameters in the prior's order, with their intervals and any warnings.
///
/// The methods that take a parameter's position panic if there is no such parameter.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Estimate {
    values: Vec<f64>,
    intervals: Vec<[Option<Interval>; LEVELS.len()]>,
    warnings: Vec<Warning>,
    mixing: Vec<Mixing>,
    posterior: KeptPosterior,
}

impl Estimate {
    /// The estimated parameters.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The 95% interval of a parameter, if the method gave one.
    pub fn interval(&self, parameter: usize) -> Option<Interval> {
        self.intervals[parameter][USUAL_LEVEL]
    }

    /// The intervals of a parameter at each of the [`LEVELS`].
    pub fn intervals(&self, parameter: usize) -> &[Option<Interval>] {
        &self.intervals[parameter]
    }

    /// Reasons not to trust the estimate.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// From a sampler, the mixing of each parameter; empty from any other method.
    pub fn mixing(&self) -> &[Mixing] {
        &self.mixing
    }

    /// Sets the mixing of each parameter.
    pub fn set_mixing(&mut self, mixing: Vec<Mixing>) {
        self.mixing = mixing;
    }

    /// Keeps a function that gives a number of draws from the posterior, for [`Estimator::draws`].
    pub fn keep_posterior(
        &mut self,
        make_draws: impl Fn(usize, &mut Rng) -> Result<Draws, Failure> + Send + Sync + 'static,
    ) {
        self.posterior = KeptPosterior(Some(Arc::new(AssertUnwindSafe(Box::new(make_draws)))));
    }

    /// Starts a new estimate without intervals. Values that are not finite are a failure, and
    /// those outside `prior` raise a warning.
    pub fn set(&mut self, values: &[f64], prior: &Prior) -> Result<(), Failure> {
        if values.len() != prior.dimension() {
            return Err(Failure::Other(format!(
                "{} values were estimated for {} parameters",
                values.len(),
                prior.dimension()
            )));
        }
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Failure::NonFinite);
        }
        self.values.clear();
        self.values.extend_from_slice(values);
        self.intervals.clear();
        self.intervals.resize(values.len(), [None; LEVELS.len()]);
        self.warnings.clear();
        self.mixing.clear();
        self.posterior = KeptPosterior::default();
        // Room for the warnings of a later record, so that a warm estimate never allocates.
        self.warnings.reserve(2 * values.len() + 5);
        for (parameter, (&value, (low, high))) in values.iter().zip(prior.bounds()).enumerate() {
            if value < low || value > high {
                self.warnings.push(Warning::OutsidePrior { parameter, value, low, high });
            }
        }
        if !prior.meets_constraints(values) {
            self.warnings.push(Warning::OutsideConstraints);
        }
        Ok(())
    }

    /// Sets a parameter's 95% interval alone.
    pub fn set_interval(&mut self, parameter: usize, interval: Interval) {
        self.intervals[parameter][USUAL_LEVEL] = usable(interval);
    }

    /// Sets a parameter's intervals from a function of the position in [`LEVELS`]. Those that are
    /// not finite are left out.
    pub fn set_intervals(&mut self, parameter: usize, mut interval: impl FnMut(usize) -> Interval) {
        self.intervals[parameter] = std::array::from_fn(|level| usable(interval(level)));
    }

    /// Sets a parameter's intervals to those of a normal law about the estimate.
    pub fn set_standard_error(&mut self, parameter: usize, standard_error: f64) {
        let value = self.values[parameter];
        self.set_intervals(parameter, |level| {
            let half_width = NORMAL_HALF_WIDTHS[level] * standard_error;
            Interval { lower: value - half_width, upper: value + half_width }
        });
    }

    /// Cuts every interval back to the prior's range. An interval that lies wholly outside it is left out.
    #[inline]
    pub fn confine_intervals(&mut self, prior: &Prior) {
        for (intervals, (low, high)) in self.intervals.iter_mut().zip(prior.bounds()) {
            for interval in intervals {
                if let Some(Interval { lower, upper }) = *interval
                    && (lower < low || upper > high)
                {
                    *interval = usable(Interval { lower: lower.max(low), upper: upper.min(high) });
                }
            }
        }
    }

    /// Warns of each input of the record that is constant.
    pub fn warn_of_constant_inputs(&mut self, record: &Record) {
        for (input, series) in record.inputs().enumerate() {
            if series.iter().all(|&value| value == series[0]) {
                self.warn(Warning::InputNotExciting { input });
            }
        }
    }

    /// Adds a warning, unless the estimate has it already.
    pub fn warn(&mut self, warning: Warning) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn usable(interval: Interval) -> Option<Interval> {
    (interval.lower <= interval.upper && (interval.upper - interval.lower).is_finite()).then_some(interval)
}

/// A reason not to trust an estimate. Positions count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants explain their fields")]
pub enum Warning {
    /// The record is at a `distance` from the simulations that 99.5% of them stay below.
    OutsideTraining { distance: f64, threshold: f64 },
    /// An estimate is outside the prior's bounds.
    OutsidePrior { parameter: usize, value: f64, low: f64, high: f64 },
    /// The estimate breaks a constraint of the prior.
    OutsideConstraints,
    /// The record's length differs from the training length by more than a factor of 1.25.
    LengthMismatch { samples: usize, trained: usize },
    /// An input is constant, or has too few frequencies for the lags fitted to it.
    InputNotExciting { input: usize },
    /// A search ended on a bound of the prior.
    AtBound { parameter: usize },
    /// A search, a quadrature or a sampler stopped before it had settled.
    NotConverged,
    /// The method learns nothing about a parameter, or cannot tell it from the others.
    NotIdentified { parameter: usize },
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
    /// A parameter's posterior has several peaks, and its mean lies between them.
    SeveralModes { parameter: usize, peaks: Peaks },
    /// A parameter's posterior is about its prior.
    Uninformative { parameter: usize },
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
            Self::NotConverged => "not-converged",
            Self::NotIdentified { .. } => "not-identified",
            Self::IntegrationError { .. } => "integration-error",
            Self::UnevenTime => "uneven-time",
            Self::ApproximateLikelihood => "approximate-likelihood",
            Self::Overconfident => "overconfident",
            Self::FewStarts => "few-starts",
            Self::SeveralModes { .. } => "several-modes",
            Self::Uninformative { .. } => "uninformative",
        }
    }

    /// The warning as a sentence that uses the model's names.
    pub fn message(&self, signature: &crate::Signature) -> String {
        let name = |names: &[String], index: usize| {
            names.get(index).cloned().unwrap_or_else(|| format!("number {}", index + 1))
        };
        match *self {
            Self::OutsideTraining { distance, threshold } => format!(
                "the record is unlike the training simulations (distance {distance:.1}, threshold {threshold:.1}); \
                 check the model, its noise, the prior and the units"
            ),
            Self::OutsidePrior { parameter, value, low, high } => {
                format!(
                    "the estimate of {}, {value:.6}, is outside its prior [{low}, {high}]",
                    name(&signature.parameters, parameter)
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
                format!(
                    "the search ended with {} on a bound of its prior",
                    name(&signature.parameters, parameter)
                )
            }
            Self::NotConverged => {
                "the method stopped before it had settled; give it more iterations, points, \
                                   draws or particles"
                    .to_owned()
            }
            Self::IntegrationError { parameter } => format!(
                "half the integrator's step would move the estimate of {}; raise `substeps`, or leave it \
                 and `integrator` out",
                name(&signature.parameters, parameter)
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
            Self::Overconfident => "the filter's errors are larger than it takes them to be, so its \
                                    intervals do not hold; try `mle` or `mcmc`"
                .to_owned(),
            Self::SeveralModes { parameter, peaks } => format!(
                "the posterior of {} has peaks at {peaks}, and its mean lies between them; look at `--draws`, or \
                 rule a peak out in the prior",
                name(&signature.parameters, parameter)
            ),
            Self::Uninformative { parameter } => format!(
                "the posterior of {} is about its prior, so the estimate tells nothing of the record; try a \
                 longer or better excited record, or fix the parameter",
                name(&signature.parameters, parameter)
            ),
            Self::NotIdentified { parameter } => format!(
                "this method cannot determine {} from the record",
                name(&signature.parameters, parameter)
            ),
        }
    }
}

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
    /// The record is irregular in ways that the method has not [accepted](Estimator::accepts).
    #[error(
        "the record has {0}, which this method cannot take with this model; `ts`, `mle` and `mcmc` take \
         gaps, censored values and several records, and times if the model is in continuous time"
    )]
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
