//! What all rivals do before and after their own work.

use std::sync::Arc;

use ts_base::{Estimate, Estimator, Failure, Invalid, Irregular, Prior, Record, Stream, Warning};
use ts_system::Likelihood;

/// A closure over checked settings, as an estimator.
struct Method<F> {
    accepted: Irregular,
    prior: Prior,
    estimate: F,
}

impl<F> Estimator for Method<F>
where
    F: Fn(&Record, Stream, &mut Estimate) -> Result<(), Failure> + Send + Sync,
{
    fn estimate_into(&self, record: &Record, stream: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
        record.require_within(self.accepted)?;
        (self.estimate)(record, stream, estimate)?;
        estimate.confine_intervals(&self.prior);
        estimate.warn_of_constant_inputs(record);
        Ok(())
    }

    fn accepts(&self) -> Irregular {
        self.accepted
    }
}

pub(crate) fn method<F>(accepted: Irregular, prior: Prior, estimate: F) -> Box<dyn Estimator>
where
    F: Fn(&Record, Stream, &mut Estimate) -> Result<(), Failure> + Send + Sync + 'static,
{
    Box::new(Method { accepted, prior, estimate })
}

/// A method on a likelihood. It takes the records that the likelihood takes, and says if that is not exact.
pub(crate) fn likelihood_method<F>(
    model: Arc<dyn Likelihood>,
    prior: &Prior,
    estimate_with: F,
) -> Result<Box<dyn Estimator>, Invalid>
where
    F: Fn(&dyn Likelihood, &Prior, &Record, Stream, &mut Estimate) -> Result<(), Failure>
        + Send
        + Sync
        + 'static,
{
    let signature = model.names();
    signature.check_prior(prior)?;
    let prior = prior.clone();
    Ok(method(model.accepts(), prior.clone(), move |record, stream, estimate| {
        record.require_shape(signature.inputs.len(), signature.outputs.len())?;
        estimate_with(model.as_ref(), &prior, record, stream, estimate)?;
        if !model.is_exact() {
            estimate.warn(Warning::ApproximateLikelihood);
        }
        Ok(())
    }))
}
