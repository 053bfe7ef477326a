//! One model over several records.

use std::sync::Arc;

use ts_core::{Failure, Irregular, Record, Rng, Sharing, Signature, SimulationError, Simulator};

use crate::likelihood::Likelihood;

/// The model's parameters for each part of a record. Without a `sharing` all are shared.
fn parameters(sharing: Option<&Sharing>, theta: &[f64], record: &Record) -> Result<Vec<Vec<f64>>, Failure> {
    let parts = record.spans().len();
    match sharing {
        None => Ok(vec![theta.to_vec(); parts]),
        Some(sharing) if sharing.records() == parts => {
            Ok((0..parts).map(|part| sharing.select(theta, part)).collect())
        }
        Some(sharing) => Err(Failure::Other(format!(
            "{parts} records were given, and the model is of {}",
            sharing.records()
        ))),
    }
}

fn is_single(sharing: Option<&Sharing>, record: &Record) -> bool {
    sharing.is_none() && !record.irregular().contains(Irregular::PARTS)
}

/// Calls `visit` with the parameters of each part of the record, and that part.
pub(crate) fn for_each_part(
    sharing: Option<&Sharing>,
    theta: &[f64],
    record: &Record,
    mut visit: impl FnMut(&[f64], &Record) -> Result<(), Failure>,
) -> Result<(), Failure> {
    if is_single(sharing, record) {
        return visit(theta, record);
    }
    parameters(sharing, theta, record)?
        .iter()
        .zip(record.parts())
        .try_for_each(|(theta, part)| visit(theta, &part))
}

/// Fills the outputs of each part of the record by a call of `simulate`.
pub(crate) fn simulate_parts(
    sharing: Option<&Sharing>,
    theta: &[f64],
    record: &mut Record,
    mut simulate: impl FnMut(&[f64], &mut Record) -> Result<(), SimulationError>,
) -> Result<(), SimulationError> {
    if is_single(sharing, record) {
        return simulate(theta, record);
    }
    let thetas =
        parameters(sharing, theta, record).map_err(|failure| SimulationError::Fatal(failure.to_string()))?;
    let parts: Vec<_> = record.spans().zip(record.parts()).collect();
    for (theta, (span, mut part)) in thetas.iter().zip(parts) {
        simulate(theta, &mut part)?;
        for (output, values) in part.outputs().enumerate() {
            record.output_mut(output)[span.clone()].copy_from_slice(values);
        }
    }
    Ok(())
}

/// A [`Simulator`] or a [`Likelihood`] over [joined](Record::join) records, which are independent.
pub struct Pooled<M: ?Sized> {
    model: Arc<M>,
    sharing: Sharing,
}

impl<M: ?Sized> Pooled<M> {
    /// The model with the joint parameters of `sharing`.
    pub fn new(model: Arc<M>, sharing: Sharing) -> Self {
        Self { model, sharing }
    }

    fn joint(&self, mut signature: Signature) -> Signature {
        signature.parameters = self.sharing.names(&signature.parameters);
        signature
    }
}

impl<M: Simulator + ?Sized> Simulator for Pooled<M> {
    fn signature(&self) -> Signature {
        self.joint(self.model.signature())
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        simulate_parts(Some(&self.sharing), theta, record, |theta, part| {
            self.model.simulate(theta, part, rng)
        })
    }

    fn uses_times(&self) -> bool {
        self.model.uses_times()
    }
}

impl<M: Likelihood + ?Sized> Likelihood for Pooled<M> {
    fn names(&self) -> Signature {
        self.joint(self.model.names())
    }

    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        let mut total = 0.0;
        for_each_part(Some(&self.sharing), theta, record, |theta, part| {
            total += self.model.log_likelihood(theta, part)?;
            Ok(())
        })?;
        Ok(total)
    }

    fn is_exact(&self) -> bool {
        self.model.is_exact()
    }

    fn accepts(&self) -> Irregular {
        self.model.accepts().and(Irregular::PARTS)
    }
}
