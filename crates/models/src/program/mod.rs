//! Models and estimators that are programs in any language.

mod family;
mod pool;
mod protocol;
mod worker;

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use ts_base::{Estimator, Invalid, Prior, Signature};

use crate::model::Model;
use pool::Pool;
use protocol::{OutsideEstimator, OutsideSimulator};

/// A program that reads one JSON request from each line of its standard input, and writes one JSON
/// answer on a line of its standard output. It is started once for each thread, without a shell.
///
/// | | request | answer |
/// |---|---|---|
/// | model | `seed`, `seed32`, `samples`, `parameters`, `inputs` | `{"outputs": {NAME: […]}}` |
/// | estimator | `seed`, `seed32`, `samples`, `inputs`, `outputs` | `{"parameters": {NAME: {"estimate", "lower", "upper"}}}` |
///
/// Either may answer `{"error": "…"}`, which fails that request alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Program {
    /// The program and its arguments.
    pub command: Vec<String>,
    /// Seconds to wait for each answer; 60 unless set.
    #[serde(default = "usual_timeout")]
    pub timeout: f64,
    /// Files that the results depend on, beside those in the command.
    #[serde(default)]
    pub files: Vec<PathBuf>,
    /// The names of a model's inputs.
    #[serde(default)]
    pub inputs: Vec<String>,
    /// The names of a model's outputs.
    #[serde(default)]
    pub outputs: Vec<String>,
    /// Whether a model follows `times`, which a request then has whenever its record does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub times: bool,
}

fn usual_timeout() -> f64 {
    60.0
}

impl Program {
    /// A program without inputs or outputs, with the usual time-out.
    pub fn new<A: Into<String>>(command: impl IntoIterator<Item = A>) -> Self {
        let command = command.into_iter().map(Into::into).collect();
        Self {
            command,
            timeout: usual_timeout(),
            files: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            times: false,
        }
    }

    fn pool(&self, folder: &Path) -> Result<Pool, Invalid> {
        Invalid::unless(!self.command.is_empty(), "command", "empty", "a program and its arguments")?;
        Invalid::unless_within("timeout", self.timeout, 0.001..=1e7)?;
        let folder = std::path::absolute(folder.join("."))
            .map_err(|error| Invalid::new("command", error, "run in a folder that exists"))?;
        Ok(Pool::new(self.command.clone(), folder, Duration::from_secs_f64(self.timeout)))
    }

    /// The program as a model with the parameters of `prior`. It runs in `folder`.
    pub fn model(&self, folder: &Path, prior: &Prior) -> Result<Model, Invalid> {
        Invalid::unless(!self.outputs.is_empty(), "outputs", "empty", "the names of the program's outputs")?;
        let channels = [&self.inputs[..], &self.outputs].concat();
        if let Some((_, name)) = channels.iter().enumerate().find(|(at, name)| channels[..*at].contains(name))
        {
            return Err(Invalid::new(
                "outputs",
                format_args!("such that `{name}` is named twice"),
                "different names",
            ));
        }
        let parameters: Vec<String> = prior.names().map(str::to_owned).collect();
        let signature = Signature::new(&parameters, &self.inputs, &self.outputs);
        Ok(Model::new(OutsideSimulator { pool: self.pool(folder)?, signature, uses_times: self.times }))
    }

    /// The program as an estimator of a model with these names. It runs in `folder`.
    pub fn estimator(
        &self,
        folder: &Path,
        signature: &Signature,
        prior: &Prior,
    ) -> Result<Box<dyn Estimator>, Invalid> {
        signature.check_prior(prior)?;
        Invalid::unless(
            !self.times,
            "times",
            "true",
            "left out for an estimator, which takes evenly sampled records",
        )?;
        for (key, names) in [("inputs", &self.inputs), ("outputs", &self.outputs)] {
            Invalid::unless(
                names.is_empty(),
                key,
                "given",
                "left out for an estimator, which takes the model's",
            )?;
        }
        Ok(Box::new(OutsideEstimator {
            pool: self.pool(folder)?,
            signature: signature.clone(),
            prior: prior.clone(),
        }))
    }
}
