//! What every method has in common: a record in, an estimate or a typed failure out.

use std::sync::LazyLock;

use rayon::prelude::*;

use crate::kept::Kept;
use crate::numeric::normal;
use crate::{Failure, Irregular, Prior, Purpose, Record, Rng, Stream, Warning, limits};

/// The nominal coverages at which an estimate can carry intervals.
pub const LEVELS: [f64; 5] = [0.5, 0.8, 0.9, 0.95, 0.99];

/// The position of 95% in [`LEVELS`].
pub const USUAL_LEVEL: usize = 3;

/// Half-widths of the intervals of N(0, 1).
static NORMAL_HALF_WIDTHS: LazyLock<[f64; LEVELS.len()]> =
    LazyLock::new(|| LEVELS.map(|level| normal::quantile(0.5 + 0.5 * level)));

/// Draws from a posterior, each with the parameters in the prior's order.
pub type Draws = Vec<Vec<f64>>;

type MakeDraws = dyn Fn(usize, &mut Rng) -> Result<Draws, Failure> + Send + Sync;

/// From the weights of a sum of the parameters to the half-widths of its intervals at the [`LEVELS`]; `None` if
/// the record does not determine that sum. Half-widths that are not finite give no interval.
pub type ErrorLaw = dyn Fn(&[f64]) -> Option<[f64; LEVELS.len()]> + Send + Sync;

/// Refuses more draws than the limit.
pub fn check_draw_count(count: usize) -> Result<(), Failure> {
    let refusal = || Failure::Other(format!("{count} draws are more than the limit of {}", limits::DRAWS));
    if count > limits::DRAWS { Err(refusal()) } else { Ok(()) }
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
        let Some(make_draws) = estimate.posterior.get() else { return Ok(None) };
        check_draw_count(count)?;
        make_draws(count, &mut stream.rng()).map(Some)
    }

    /// Draws of the derived quantities alone, from a method whose draws of the parameters lack the correlations
    /// that their formulas need. From any other it is `None`, and the formulas apply to its [draws](Self::draws).
    fn derived_draws(
        &self,
        _record: &Record,
        _count: usize,
        _stream: Stream,
    ) -> Result<Option<Draws>, Failure> {
        Ok(None)
    }

    /// Estimates one record, with a fixed random stream.
    fn estimate(&self, record: &Record) -> Result<Estimate, Failure> {
        checked_estimate(self, record, Stream::new(0, Purpose::Estimation, 0))
    }

    /// Estimates many records on all of rayon's threads. Record i takes stream i of `seed`, so the
    /// results do not depend on the number of threads.
    fn estimate_batch(&self, records: &[Record], seed: u64) -> Vec<Result<Estimate, Failure>> {
        let stream = |index: usize| Stream::new(seed, Purpose::Estimation, index as u64);
        records
            .par_iter()
            .enumerate()
            .map(|(index, record)| checked_estimate(self, record, stream(index)))
            .collect()
    }
}

fn checked_estimate(
    method: &(impl Estimator + ?Sized),
    record: &Record,
    stream: Stream,
) -> Result<Estimate, Failure> {
    record.require_within(method.accepts())?;
    let mut estimate = Estimate::default();
    method.estimate_into(record, stream, &mut estimate)?;
    Ok(estimate)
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
/// The methods that take a parameter's position panic if there is no such parameter. Those for intervals take
/// [derived quantities](Self::derived) too, whose positions follow the parameters'.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Estimate {
    values: Vec<f64>,
    derived: Vec<Option<f64>>,
    intervals: Vec<[Option<Interval>; LEVELS.len()]>,
    warnings: Vec<Warning>,
    mixing: Vec<Mixing>,
    posterior: Kept<MakeDraws>,
    error_law: Kept<ErrorLaw>,
}

impl Estimate {
    /// The estimated parameters.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The estimates of the prior's derived quantities, from TS or a [transformed](crate::Transformed) method.
    /// One that is not finite is `None`, with a warning.
    pub fn derived(&self) -> &[Option<f64>] {
        &self.derived
    }

    /// The estimate of a parameter or of a derived quantity, if there is one at that position.
    pub fn quantity(&self, position: usize) -> Option<f64> {
        match position.checked_sub(self.values.len()) {
            None => Some(self.values[position]),
            Some(index) => *self.derived.get(index)?,
        }
    }

    pub(crate) fn forget_derived(&mut self) {
        self.derived.clear();
        self.intervals.truncate(self.values.len());
    }

    /// Adds the next derived quantity, without intervals. Gives whether it is finite.
    #[doc(hidden)]
    pub fn push_derived(&mut self, value: f64) -> bool {
        if !value.is_finite() {
            self.warn(Warning::Undefined { parameter: self.intervals.len() });
        }
        self.derived.push(value.is_finite().then_some(value));
        self.intervals.push([None; LEVELS.len()]);
        value.is_finite()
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
        self.posterior = Kept::<MakeDraws>::new(Box::new(make_draws));
    }

    /// Keeps the law of the parameters' errors, from which derived quantities get their intervals.
    pub fn keep_error_law(&mut self, law: Box<ErrorLaw>) {
        self.error_law = Kept::new(law);
    }

    /// Widens any kept law of the errors to `wider`, wherever that is wider.
    pub fn widen_error_law(&mut self, wider: Box<ErrorLaw>) {
        if self.error_law().is_none() {
            return;
        }
        let earlier = self.error_law.clone();
        self.keep_error_law(Box::new(move |weights| {
            let least = earlier.get()?(weights)?;
            let widened = wider(weights)?;
            Some(std::array::from_fn(|level| {
                if widened[level] < least[level] { least[level] } else { widened[level] }
            }))
        }));
    }

    /// The law of the parameters' errors, if the method has kept one.
    pub fn error_law(&self) -> Option<&ErrorLaw> {
        self.error_law.get()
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
        self.derived.clear();
        self.posterior = Kept::default();
        self.error_law = Kept::default();
        // Room for the warnings of a later record, so that a warm estimate never allocates.
        self.warnings.reserve(2 * prior.quantities() + 5);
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
        let value = self.quantity(parameter).unwrap_or(f64::NAN);
        self.set_intervals(parameter, |level| {
            let half_width = NORMAL_HALF_WIDTHS[level] * standard_error;
            Interval { lower: value - half_width, upper: value + half_width }
        });
    }

    /// Cuts every interval back to the prior's range. An interval that lies wholly outside it is left out.
    #[inline]
    pub fn confine_intervals(&mut self, prior: &Prior) {
        for (parameter, bounds) in prior.bounds().enumerate().take(self.intervals.len()) {
            self.confine_intervals_of(parameter, bounds);
        }
    }

    #[inline]
    #[doc(hidden)]
    pub fn confine_intervals_of(&mut self, parameter: usize, (low, high): (f64, f64)) {
        for interval in &mut self.intervals[parameter] {
            if let Some(Interval { lower, upper }) = *interval
                && (lower < low || upper > high)
            {
                *interval = usable(Interval { lower: lower.max(low), upper: upper.min(high) });
            }
        }
    }

    /// Moves each parameter, and then each derived quantity, to the nearest value within its bounds.
    #[doc(hidden)]
    pub fn confine_values(&mut self, bounds: impl Iterator<Item = (f64, f64)>) {
        let values = self.values.iter_mut().map(Some).chain(self.derived.iter_mut().map(Option::as_mut));
        for (value, (low, high)) in values.zip(bounds) {
            if let Some(value) = value {
                *value = value.clamp(low, high);
            }
        }
    }

    /// Widens a quantity's 95% and 99% intervals to hold its estimate. The mean of a very skewed posterior lies
    /// beyond its quantiles.
    #[doc(hidden)]
    #[inline]
    pub fn widen_to_estimate(&mut self, position: usize) {
        let Some(value) = self.quantity(position) else { return };
        for interval in self.intervals[position][USUAL_LEVEL..].iter_mut().flatten() {
            *interval = Interval { lower: interval.lower.min(value), upper: interval.upper.max(value) };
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

    /// Takes back the warnings that do not hold.
    #[doc(hidden)]
    pub fn withdraw(&mut self, is_void: impl Fn(&Warning) -> bool) {
        self.warnings.retain(|warning| !is_void(warning));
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
