//! All that `export` does: it finds records like those of an estimator's training, and checks the C on them.

use serde_json::Value as Json;
use ts_base::{Record, Scenario, Signal};
use ts_core::TsEstimator;
use ts_export::{Export, Precision, Translation, simulations};
use ts_models::{Equations, Model};

use crate::{Error, Experiment};

/// The records that an export is checked on.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Evidence<'a> {
    /// Simulations of the built-in model or the equations that the estimator's file tells of, if it does.
    Noted,
    /// Simulations of the experiment that it was trained on.
    Experiment(&'a Experiment),
    /// These records, which must be regular.
    Records(&'a [Record]),
}

impl From<ts_export::Error> for Error {
    fn from(error: ts_export::Error) -> Self {
        use ts_export::Error::{Compiler, Io, NoRecords};
        match error {
            Compiler(cause) => Self::Failed(format!(
                "the export has to be measured with this machine's `cc` or `CC`, and {cause}"
            )),
            Io { .. } => Self::Failed(error.to_string()),
            NoRecords => Self::Input(format!("{error}; give --experiment or --data")),
            _ => Self::Input(error.to_string()),
        }
    }
}

/// The model and the inputs that `train` has noted. A program is never started on the word of an estimator's
/// file, and of a recorded input the file has only a fingerprint.
fn noted_model(estimator: &TsEstimator) -> Option<(Model, Vec<Signal>)> {
    let noted: Json = serde_json::from_str(estimator.provenance().notes.get("model")?).ok()?;
    let model = match &noted["model"] {
        Json::String(name) => Model::built_in(name).ok()?,
        written => {
            let equations: Equations = serde_json::from_value(written.get("equations")?.clone()).ok()?;
            equations.compile(estimator.prior()).ok()?.into()
        }
    };
    let signal = |name: &String| serde_json::from_value(noted["input"].get(name)?.clone()).ok();
    Some((model, estimator.signature().inputs.iter().map(signal).collect::<Option<_>>()?))
}

fn noted_simulations(estimator: &TsEstimator) -> Result<Vec<Record>, ts_export::Error> {
    let Some((model, signals)) = noted_model(estimator) else { return Ok(Vec::new()) };
    let prior = estimator.prior();
    simulations(estimator, |samples| {
        Scenario::new(model.simulator(), prior.clone(), signals.clone(), samples)
    })
}

/// An estimator as C whose names start with `prefix`, [checked](Translation::checked_on) on the `evidence`.
pub fn export_to_c(
    estimator: &TsEstimator,
    prefix: &str,
    precision: Precision,
    evidence: Evidence,
) -> Result<Export, Error> {
    let translation = Translation::new(estimator, prefix, precision)?;
    let export = match evidence {
        Evidence::Noted => translation.checked_on(&noted_simulations(estimator)?),
        Evidence::Experiment(experiment) => {
            translation.checked_on(&simulations(estimator, |samples| experiment.scenario(samples))?)
        }
        Evidence::Records(records) => translation.checked_on(records),
    };
    Ok(export?)
}
