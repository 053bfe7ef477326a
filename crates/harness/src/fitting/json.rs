//! An answer as programs read it.

use serde_json::{Value as Json, json};
use ts_base::{Estimate, Signature, Warning};
use ts_report::FitWarning;

use super::answer::Answer;

fn of_parameter(estimate: Option<&Estimate>, parameter: usize) -> Json {
    let value = estimate.and_then(|estimate| estimate.quantity(parameter));
    let interval = value.and(estimate).and_then(|estimate| estimate.interval(parameter));
    let mut json = json!({
        "estimate": value,
        "lower": interval.map(|interval| interval.lower),
        "upper": interval.map(|interval| interval.upper),
    });
    if let Some(mixing) = estimate.and_then(|estimate| estimate.mixing().get(parameter)) {
        json["r_hat"] = json!(mixing.r_hat);
        json["effective_size"] = json!(mixing.effective_size);
    }
    json
}

fn of_warning(warning: FitWarning, signature: &Signature) -> Json {
    let mut json = json!({ "code": warning.code, "message": warning.message });
    if !warning.parameters.is_empty() {
        json["parameters"] =
            warning.parameters.iter().map(|&at| json!(signature.quantities().get(at))).collect();
    }
    json
}

impl Answer {
    /// `several-modes` has its peaks.
    fn warnings_json(&self, signature: &Signature) -> Vec<Json> {
        let mut warnings: Vec<Json> = self
            .placed_warnings(signature)
            .into_iter()
            .map(|warning| of_warning(warning, signature))
            .collect();
        for (json, warning) in warnings.iter_mut().zip(self.result.iter().flat_map(Estimate::warnings)) {
            if let Warning::SeveralModes { parameter, peaks } = warning {
                json["parameter"] = json!(signature.quantities().get(*parameter));
                json["peaks"] =
                    peaks.iter().map(|(value, share)| json!({ "value": value, "share": share })).collect();
            }
        }
        warnings
    }

    /// The object that `--json` prints, without its `source`. Numbers have their full precision.
    pub fn json(&self, signature: &Signature) -> Json {
        let estimate = self.result.as_ref().ok();
        let parameters = signature
            .quantities()
            .into_iter()
            .enumerate()
            .map(|(at, name)| (name, of_parameter(estimate, at)));
        let fits = signature.outputs.iter().zip(self.fit_percent.iter().copied());
        json!({
            "estimator": self.estimator,
            "status": self.status(),
            "parameters": Json::from_iter(parameters),
            "warnings": self.warnings_json(signature),
            "validation_rmse": self.validation_rmse,
            "message": self.result.as_ref().err().map(|(_, message)| message),
            "validation_rmse_own_start": self.validation_rmse_own_start,
            "estimation_rmse": self.estimation_rmse,
            "fit_percent": (!self.fit_percent.is_empty()).then(|| Json::from_iter(fits)),
            "log_likelihood": self.log_likelihood,
            "likelihood_is_exact": self.likelihood_is_exact,
            "aic": self.aic,
            "bic": self.bic,
        })
    }
}
