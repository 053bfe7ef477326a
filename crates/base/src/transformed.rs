//! Derived quantities from a method that estimates only the parameters.

use crate::estimate::USUAL_LEVEL;
use crate::{
    Draws, Estimate, Estimator, Extent, Failure, Interval, Irregular, LEVELS, Prior, Record, Stream, Warning,
};

/// The draws from a posterior. Their mean is off by about 2% of its standard deviation.
const DRAWS: usize = 3000;
/// Far from the branches that methods take for their own work.
const BRANCH: u32 = u32::MAX - 1;
/// A quantity is not identified if its 95% half-width is this many times its range, and so its standard error
/// about its range.
const WIDEST: f64 = 2.0;

/// An estimator whose estimates have the prior's [derived quantities](Prior::with_derived) too.
///
/// | the method has | estimate | intervals |
/// |---|---|---|
/// | its own derived quantities, as TS does | those | those |
/// | [draws](Estimator::draws) | the mean of the formula over them | its central ones |
/// | a [law of its errors](Estimate::keep_error_law) | the formula at its estimate | the delta method's |
/// | none of these | the formula at its estimate | none |
pub struct Transformed {
    method: Box<dyn Estimator>,
    prior: Prior,
    extents: Vec<Extent>,
}

impl Transformed {
    /// It is the method itself if the prior derives nothing.
    pub fn wrap(method: Box<dyn Estimator>, prior: &Prior) -> Box<dyn Estimator> {
        if prior.derived().is_empty() {
            return method;
        }
        Box::new(Self { method, prior: prior.clone(), extents: prior.derived_extents() })
    }

    fn add_from_draws(&self, draws: &Draws, estimate: &mut Estimate) {
        let quantities: Draws = draws.iter().map(|theta| self.prior.quantities_at(theta)).collect();
        for position in self.prior.dimension()..self.prior.quantities() {
            let mut values: Vec<f64> = quantities.iter().map(|draw| draw[position]).collect();
            let count = values.len();
            if !estimate.push_derived(values.iter().sum::<f64>() / count as f64) {
                continue;
            }
            values.sort_unstable_by(f64::total_cmp);
            estimate.set_intervals(position, |level| {
                let in_tail = (0.5 * (1.0 - LEVELS[level]) * count as f64) as usize;
                Interval { lower: values[in_tail], upper: values[count - 1 - in_tail] }
            });
            estimate.widen_to_estimate(position);
        }
    }

    fn add_from_estimate(&self, estimate: &mut Estimate) {
        let quantities = self.prior.quantities_at(estimate.values());
        let gradients = self.prior.derived_gradients(estimate.values());
        for ((position, gradient), extent) in (self.prior.dimension()..).zip(gradients).zip(&self.extents) {
            let value = quantities[position];
            // The delta method knows nothing of a formula that is flat or has no slope.
            let has_slope =
                gradient.iter().all(|slope| slope.is_finite()) && gradient.iter().any(|&slope| slope != 0.0);
            if !estimate.push_derived(value) || !has_slope {
                continue;
            }
            let Some(law) = estimate.error_law() else { continue };
            let is_too_wide = |widths: &[f64]| widths[USUAL_LEVEL] > WIDEST * (extent.high - extent.low);
            match law(&gradient).filter(|widths| !is_too_wide(widths)) {
                Some(half_widths) => estimate.set_intervals(position, |level| Interval {
                    lower: value - half_widths[level],
                    upper: value + half_widths[level],
                }),
                None => estimate.warn(Warning::NotIdentified { parameter: position }),
            }
        }
    }
}

impl Estimator for Transformed {
    fn estimate_into(&self, record: &Record, stream: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
        self.method.estimate_into(record, stream, estimate)?;
        let parameters = self.prior.dimension();
        if estimate.derived().len() == self.extents.len() || estimate.values().len() != parameters {
            return Ok(());
        }
        estimate.forget_derived();
        let draws = self.method.draws(record, estimate, DRAWS, stream.branch(BRANCH)).ok().flatten();
        match draws.filter(|draws| !draws.is_empty() && draws.iter().all(|draw| draw.len() == parameters)) {
            Some(draws) => self.add_from_draws(&draws, estimate),
            None => self.add_from_estimate(estimate),
        }
        Ok(())
    }

    fn accepts(&self) -> Irregular {
        self.method.accepts()
    }

    fn draws(
        &self,
        record: &Record,
        estimate: &Estimate,
        count: usize,
        stream: Stream,
    ) -> Result<Option<Draws>, Failure> {
        self.method.draws(record, estimate, count, stream)
    }

    fn derived_draws(&self, record: &Record, count: usize, stream: Stream) -> Result<Option<Draws>, Failure> {
        self.method.derived_draws(record, count, stream)
    }
}
