//! One model over several records.

use std::sync::Arc;

use ts_base::{Failure, Irregular, Record, Rng, Sharing, Signature, SimulationError, Simulator};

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

/// How each simulation of a batch has ended.
pub(crate) type Outcomes = Vec<Result<(), SimulationError>>;

/// Runs a batch one simulation at a time.
pub(crate) fn simulate_in_turn(
    model: &impl Simulator,
    thetas: &[&[f64]],
    records: &mut [Record],
    rngs: &mut [Rng],
) -> Outcomes {
    let cases = thetas.iter().zip(records).zip(rngs);
    cases.map(|((theta, record), rng)| model.simulate(theta, record, rng)).collect()
}

/// Fills the first parts of all records by one call of `simulate`, then their second parts, and so on.
/// `None`, with nothing touched, unless there are several records and all have the parts that are expected.
pub(crate) fn simulate_batch_of_parts(
    sharing: Option<&Sharing>,
    thetas: &[&[f64]],
    records: &mut [Record],
    rngs: &mut [Rng],
    mut simulate: impl FnMut(&[&[f64]], &mut [Record], &mut [Rng]) -> Outcomes,
) -> Option<Outcomes> {
    if records.iter().all(|record| is_single(sharing, record)) {
        return Some(simulate(thetas, records, rngs));
    }
    let spans: Vec<_> = records[0].spans().collect();
    let are_alike = records.iter().all(|record| record.spans().eq(spans.iter().cloned()));
    if !are_alike || records.len() < 2 || records.len() != thetas.len() {
        return None;
    }
    let of_parts = thetas.iter().map(|theta| parameters(sharing, theta, &records[0]).ok());
    let of_parts: Vec<_> = of_parts.collect::<Option<_>>()?;
    let mut parts: Vec<_> = records.iter().map(|record| Vec::from_iter(record.parts()).into_iter()).collect();
    let mut outcomes = vec![Ok(()); records.len()];
    for (index, span) in spans.iter().enumerate() {
        let thetas: Vec<&[f64]> = of_parts.iter().map(|thetas| thetas[index].as_slice()).collect();
        let mut batch: Vec<Record> = parts.iter_mut().filter_map(Iterator::next).collect();
        for (outcome, latest) in outcomes.iter_mut().zip(simulate(&thetas, &mut batch, rngs)) {
            if outcome.is_ok() {
                *outcome = latest;
            }
        }
        for (record, part) in records.iter_mut().zip(&batch) {
            for (output, values) in part.outputs().enumerate() {
                record.output_mut(output)[span.clone()].copy_from_slice(values);
            }
        }
    }
    Some(outcomes)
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

    fn explain_failure(&self, theta: &[f64], record: &Record, rng: &mut Rng) -> Option<String> {
        let thetas = parameters(Some(&self.sharing), theta, record).ok()?;
        let mut parts = thetas.iter().zip(record.parts()).enumerate();
        parts.find_map(|(index, (theta, part))| {
            Some(format!("in record {}, {}", index + 1, self.model.explain_failure(theta, &part, rng)?))
        })
    }

    fn uses_times(&self) -> bool {
        self.model.uses_times()
    }

    fn batch_size(&self) -> usize {
        self.model.batch_size()
    }

    fn simulate_batch(&self, thetas: &[&[f64]], records: &mut [Record], rngs: &mut [Rng]) -> Outcomes {
        simulate_batch_of_parts(Some(&self.sharing), thetas, records, rngs, |thetas, parts, rngs| {
            self.model.simulate_batch(thetas, parts, rngs)
        })
        .unwrap_or_else(|| simulate_in_turn(self, thetas, records, rngs))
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
