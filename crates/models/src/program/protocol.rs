//! The requests and answers: one JSON object on each line.

use std::collections::BTreeMap;

use rand::RngCore;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use ts_base::{
    Estimate, Estimator, Failure, Interval, Prior, Record, Rng, Signature, SimulationError, Simulator, Stream,
};

use super::pool::{Breakdown, Pool, quoted};

/// As many as every JSON reader holds exactly.
const SEED_BITS: u32 = 53;
/// As many as a signed 32-bit integer holds, which is what R takes.
const SHORT_SEED_BITS: u32 = 31;

/// The fields that every request has.
fn request_about(record: &Record, rng: &mut Rng) -> Value {
    let bits = rng.next_u64();
    json!({
        "seed": bits >> (u64::BITS - SEED_BITS),
        "seed32": bits >> (u64::BITS - SHORT_SEED_BITS),
        "samples": record.samples(),
    })
}

fn by_name<T: Into<Value>>(names: &[String], values: impl Iterator<Item = T>) -> Value {
    names.iter().cloned().zip(values.map(Into::into)).collect::<Map<_, _>>().into()
}

/// JSON in ASCII alone, which a program reads rightly whatever its locale.
fn in_ascii(request: &Value) -> String {
    let json = request.to_string();
    if json.is_ascii() {
        return json;
    }
    let mut escaped = String::with_capacity(json.len());
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => escaped.push(char::from(byte)),
            _ => escaped += &format!("\\u{unit:04x}"),
        }
    }
    escaped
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

/// What a program that keeps to the protocol says.
enum Reply<T> {
    Entries(Vec<T>),
    Error(String),
}

impl Answer {
    fn read(line: &str) -> Result<Self, String> {
        let no_answer = |cause: &str| {
            format!(
                "wrote {}, which is no answer ({cause}); other text belongs on standard error",
                quoted(line)
            )
        };
        if !line.trim_start().starts_with('{') {
            return Err(no_answer("it is no JSON object"));
        }
        // Python and Julia write numbers that are not finite as words that JSON lacks.
        let tolerant =
            || line.replace("-Infinity", "null").replace("Infinity", "null").replace("NaN", "null");
        serde_json::from_str(line)
            .or_else(|_| serde_json::from_str(&tolerant()))
            .map_err(|error| no_answer(&error.to_string()))
    }

    fn into_outputs(self, names: &[String], samples: usize) -> Result<Reply<Vec<Option<f64>>>, String> {
        if let Some(error) = self.error {
            return Ok(Reply::Error(error));
        }
        let channels = in_order(self.outputs, "outputs", names)?;
        for (values, name) in channels.iter().zip(names) {
            if values.len() != samples {
                return Err(format!("answered with {} samples of `{name}`, not {samples}", values.len()));
            }
        }
        Ok(Reply::Entries(channels))
    }

    fn into_parameters(self, names: &[String]) -> Result<Reply<Parameter>, String> {
        match self.error {
            Some(error) => Ok(Reply::Error(error)),
            None => in_order(self.parameters, "parameters", names).map(Reply::Entries),
        }
    }
}

/// The entries of `found` in the order of `names`.
fn in_order<T>(mut found: BTreeMap<String, T>, field: &str, names: &[String]) -> Result<Vec<T>, String> {
    let entry =
        |name: &String| found.remove(name).ok_or_else(|| format!("answered without `{name}` in `{field}`"));
    names.iter().map(entry).collect()
}

pub(super) struct OutsideSimulator {
    pub(super) pool: Pool,
    pub(super) signature: Signature,
    pub(super) uses_times: bool,
}

impl Simulator for OutsideSimulator {
    fn uses_times(&self) -> bool {
        self.uses_times
    }

    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        let Signature { parameters, inputs, outputs, .. } = &self.signature;
        let mut request = request_about(record, rng);
        request["parameters"] = by_name(parameters, theta.iter().copied());
        request["inputs"] = by_name(inputs, record.inputs());
        if let Some(times) = record.times() {
            if !self.uses_times {
                let reason =
                    "the record has times of its own; set `times = true` if the program follows them";
                return Err(SimulationError::Fatal(reason.to_owned()));
            }
            request["times"] = times.into();
        }

        let read = |line: &str| Answer::read(line)?.into_outputs(outputs, record.samples());
        let channels = match self.pool.ask(in_ascii(&request), read) {
            Ok(Reply::Entries(channels)) => channels,
            Ok(Reply::Error(reason)) | Err(Breakdown::TimedOut(reason) | Breakdown::Lost(reason)) => {
                return Err(SimulationError::Failed(reason));
            }
            Err(Breakdown::Hopeless(reason)) => return Err(SimulationError::Fatal(reason)),
        };
        for (index, values) in channels.into_iter().enumerate() {
            for (slot, value) in record.output_mut(index).iter_mut().zip(values) {
                *slot = value.unwrap_or(f64::NAN);
            }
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
        record.require_within(self.accepts())?;
        let mut request = request_about(record, &mut stream.rng());
        request["inputs"] = by_name(inputs, record.inputs());
        request["outputs"] = by_name(outputs, record.outputs());

        let read = |line: &str| Answer::read(line)?.into_parameters(parameters);
        let found = match self.pool.ask(in_ascii(&request), read) {
            Ok(Reply::Entries(found)) => found,
            Ok(Reply::Error(reason)) | Err(Breakdown::Lost(reason) | Breakdown::Hopeless(reason)) => {
                return Err(Failure::Other(reason));
            }
            Err(Breakdown::TimedOut(reason)) => return Err(Failure::TimedOut(reason)),
        };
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
