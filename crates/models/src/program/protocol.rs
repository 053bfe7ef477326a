//! The requests and answers: one JSON object on each line.

use std::collections::BTreeMap;

use rand::RngCore;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use ts_core::{
    Estimate, Estimator, Failure, Interval, Prior, Record, Rng, Signature, SimulationError, Simulator, Stream,
};

use super::worker::{Breakdown, Pool};

/// 53 bits, which every JSON reader holds exactly.
fn seed(rng: &mut Rng) -> u64 {
    rng.next_u64() >> 11
}

fn by_name<T: Into<Value>>(names: &[String], values: impl Iterator<Item = T>) -> Map<String, Value> {
    names.iter().cloned().zip(values.map(Into::into)).collect()
}

#[derive(Deserialize)]
struct Answer {
    error: Option<String>,
    #[serde(default)]
    outputs: BTreeMap<String, Vec<Option<f64>>>,
    #[serde(default)]
    parameters: BTreeMap<String, Parameter>,
}

#[derive(Deserialize)]
struct Parameter {
    estimate: Option<f64>,
    lower: Option<f64>,
    upper: Option<f64>,
}

impl Answer {
    /// Python and Julia write numbers that are not finite as words that JSON lacks.
    fn read(line: &str) -> Result<Self, String> {
        let tolerant =
            || line.replace("-Infinity", "null").replace("Infinity", "null").replace("NaN", "null");
        serde_json::from_str(line).or_else(|_| serde_json::from_str(&tolerant())).map_err(|error| {
            let start: String = line.trim().chars().take(80).collect();
            format!("wrote {start:?}, which is no answer ({error}); other text belongs on standard error")
        })
    }
}

/// The entries of `found` in the order of `names`, or the program's own error.
fn in_order<T>(
    (error, mut found): (Option<String>, BTreeMap<String, T>),
    field: &str,
    names: &[String],
) -> Result<Result<Vec<T>, String>, String> {
    if let Some(error) = error {
        return Ok(Err(error));
    }
    let entry =
        |name: &String| found.remove(name).ok_or_else(|| format!("answered without `{name}` in `{field}`"));
    names.iter().map(entry).collect::<Result<_, _>>().map(Ok)
}

pub(super) struct OutsideSimulator {
    pub(super) pool: Pool,
    pub(super) signature: Signature,
}

impl Simulator for OutsideSimulator {
    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        let (Signature { parameters, inputs, outputs, .. }, samples) = (&self.signature, record.samples());
        let request = json!({
            "seed": seed(rng),
            "samples": samples,
            "parameters": by_name(parameters, theta.iter().copied()),
            "inputs": by_name(inputs, record.inputs()),
        });
        let answer = self.pool.ask(request.to_string(), |line| {
            let answer = Answer::read(line)?;
            let channels = in_order((answer.error, answer.outputs), "outputs", outputs)?;
            match channels.iter().flatten().zip(outputs).find(|(values, _)| values.len() != samples) {
                Some((values, name)) => {
                    Err(format!("answered with {} samples of `{name}`, not {samples}", values.len()))
                }
                None => Ok(channels),
            }
        });
        let channels = answer.map_err(|breakdown| match breakdown {
            Breakdown::Hopeless(reason) => SimulationError::Fatal(reason),
            Breakdown::TimedOut(reason) | Breakdown::Ended(reason) => SimulationError::Failed(reason),
        })?;
        for (index, values) in channels.map_err(SimulationError::Failed)?.into_iter().enumerate() {
            record
                .output_mut(index)
                .iter_mut()
                .zip(values)
                .for_each(|(slot, value)| *slot = value.unwrap_or(f64::NAN));
        }
        Ok(())
    }
}

pub(super) struct OutsideEstimator {
    pub(super) pool: Pool,
    pub(super) signature: Signature,
    pub(super) prior: Prior,
}

impl Estimator for OutsideEstimator {
    fn estimate_into(&self, record: &Record, stream: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
        let Signature { parameters, inputs, outputs, .. } = &self.signature;
        record.require_shape(inputs.len(), outputs.len())?;
        let request = json!({
            "seed": seed(&mut stream.rng()),
            "samples": record.samples(),
            "inputs": by_name(inputs, record.inputs()),
            "outputs": by_name(outputs, record.outputs()),
        });
        let answer = self.pool.ask(request.to_string(), |line| {
            let answer = Answer::read(line)?;
            in_order((answer.error, answer.parameters), "parameters", parameters)
        });
        let found = answer.map_err(|breakdown| match breakdown {
            Breakdown::TimedOut(reason) => Failure::TimedOut(reason),
            Breakdown::Ended(reason) | Breakdown::Hopeless(reason) => Failure::Other(reason),
        })?;
        let found = found.map_err(Failure::Other)?;
        let values: Vec<f64> = found.iter().map(|parameter| parameter.estimate.unwrap_or(f64::NAN)).collect();
        estimate.set(&values, &self.prior)?;
        for (index, parameter) in found.iter().enumerate() {
            if let (Some(lower), Some(upper)) = (parameter.lower, parameter.upper) {
                estimate.set_interval(index, Interval { lower, upper });
            }
        }
        Ok(())
    }
}
