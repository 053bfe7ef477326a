//! An experiment's settings, as the manifest records them.

use serde_json::{Value as Json, json};
use ts_base::{Derived, Distribution, Extent, Signal};
use ts_report::Parameter;

use super::store::digest;
use crate::Experiment;
use crate::experiment::EstimatorSpec;

/// A recorded input is given by its fingerprint.
fn resolved_signal(signal: &Signal) -> Json {
    match signal {
        Signal::Recorded(values) => {
            json!({ "recorded": { "samples": values.len(), "fingerprint": digest(&json!(values)) } })
        }
        other => json!(other),
    }
}

fn resolved_estimator(spec: &EstimatorSpec, code_label: &str) -> Json {
    let mut method = spec.identity.clone().unwrap_or(json!(code_label));
    if let Some(settings) = spec.training() {
        method["ts"] = json!(settings);
        method["ts"]["calibration_size"] = settings.calibration_size().into();
    }
    json!({ "name": spec.name, "method": method })
}

fn parameter((name, law): (&str, Distribution)) -> Parameter {
    let (low, high) = law.bounds();
    let mut parameter = Parameter::new(name, low, high);
    parameter.log = law.is_logarithmic();
    parameter
}

fn derived_parameter((derived, extent): (&Derived, Extent)) -> Parameter {
    let mut parameter = Parameter::new(derived.name(), extent.low, extent.high);
    parameter.log = extent.is_logarithmic;
    parameter.formula = Some(derived.text().to_owned());
    parameter
}

impl Experiment {
    /// The model, prior and inputs, with every default filled in.
    pub(crate) fn resolved_model(&self) -> Json {
        let laws = self.prior.distributions().map(|law| json!(law));
        let signals = self.inputs.iter().map(resolved_signal);
        let mut settings = json!({
            "model": self.identity.clone().unwrap_or(json!(self.code_label)),
            "prior": Json::from_iter(self.prior.names().zip(laws)),
            "input": Json::from_iter(self.model.signature().inputs.into_iter().zip(signals)),
        });
        if self.prior.is_constrained() {
            settings["constraints"] = self.prior.constraints().collect();
        }
        if !self.prior.derived().is_empty() {
            settings["derived"] =
                self.prior.derived().iter().map(|each| (each.name(), each.text())).collect();
        }
        settings
    }

    /// The whole experiment, with every default filled in.
    pub(super) fn resolved(&self) -> Json {
        let mut settings = self.resolved_model();
        settings["truth"] = Json::from_iter(self.prior.names().zip(self.truth.iter().copied()));
        settings["samples"] = json!(self.samples);
        settings["timed_runs"] = self.timed_runs.unwrap_or(self.runs).min(self.runs).into();
        settings["timeout"] = self.timeout.into();
        settings["estimators"] =
            self.specs.iter().map(|spec| resolved_estimator(spec, self.code_label)).collect();
        settings
    }

    /// The parameters, and then the derived quantities.
    pub(super) fn parameters(&self) -> Vec<Parameter> {
        let prior = &self.prior;
        let mut all: Vec<Parameter> = prior.names().zip(prior.distributions()).map(parameter).collect();
        all.extend(prior.derived().iter().zip(prior.derived_extents()).map(derived_parameter));
        for (parameter, gross_error) in all.iter_mut().zip(&self.gross_errors) {
            parameter.gross_error = gross_error.unwrap_or(parameter.gross_error);
        }
        all
    }
}
