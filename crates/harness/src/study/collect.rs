//! From stored blocks to the table of estimates and its manifest.

use serde_json::{Value as Json, json};
use ts_core::{Distribution, Signal};
use ts_report::{Machine, Manifest, Parameter, Row};

use super::evaluate::Block;
use super::store::Key;
use super::train::Trained;
use super::{Case, Study};
use crate::experiment::Contender;
use crate::{Error, Experiment, Results, VERSION};

const RUST_CODE: &str = "Rust code";

impl Experiment {
    /// The model, prior and inputs, with every default filled in.
    pub(crate) fn resolved_model(&self) -> Json {
        let signal = |signal: &Signal| match signal {
            Signal::Recorded(values) => {
                json!({ "recorded": { "samples": values.len(), "fingerprint": Key::new("", &json!(values)).0[1..] } })
            }
            other => json!(other),
        };
        json!({
            "model": self.identity.clone().unwrap_or(json!(RUST_CODE)),
            "prior": Json::from_iter(self.prior.names().zip(self.prior.distributions().map(|law| json!(law)))),
            "input": Json::from_iter(self.model.signature().inputs.into_iter().zip(self.inputs.iter().map(signal))),
        })
    }

    fn resolved(&self) -> Json {
        let estimator = |contender: &Contender| {
            let mut method = contender.identity.clone().unwrap_or(json!(RUST_CODE));
            if let Some(settings) = contender.training() {
                method["ts"] = json!(settings);
                method["ts"]["calibration_size"] = settings.calibration_size().into();
            }
            json!({ "name": contender.name, "method": method })
        };
        let mut settings = self.resolved_model();
        settings["truth"] = Json::from_iter(self.prior.names().zip(self.truth.iter().copied()));
        settings["samples"] = json!(self.samples);
        settings["timed_runs"] = self.timed_runs.unwrap_or(self.runs).min(self.runs).into();
        settings["timeout"] = self.timeout.into();
        settings["estimators"] = self.contenders.iter().map(estimator).collect();
        settings
    }

    fn parameters(&self) -> Vec<Parameter> {
        let parameter = |((name, law), gross): ((&str, Distribution), &Option<f64>)| {
            let mut parameter = Parameter::new(name, law.bounds().0, law.bounds().1);
            parameter.log = matches!(law, Distribution::LogUniform(..));
            parameter.gross_error = gross.unwrap_or(parameter.gross_error);
            parameter
        };
        self.prior.names().zip(self.prior.distributions()).zip(&self.gross_errors).map(parameter).collect()
    }
}

impl Study<'_> {
    fn collect_case(&self, case: &Case, rows: &mut Vec<Row>) -> Result<ts_report::Case, Error> {
        let contender = case.contender;
        let mut about = ts_report::Case::new(&contender.name, self.scenarios[case.length].samples());
        (about.train_size, about.setting, about.is_floor) =
            (contender.train_size(), contender.setting.clone(), contender.is_floor);
        let trained = contender
            .training()
            .and_then(|settings| self.store.get::<Trained>(&self.trained_key(case, settings)));
        about.training = trained.and_then(Result::ok).map(|(_, training)| training);

        for runs in self.blocks(case.length) {
            let lost = || {
                Error::Failed(format!(
                    "the stored runs of {} have gone; run the study again",
                    self.label(case)
                ))
            };
            let block: Block = self.store.get(&self.block_key(case, &runs)).ok_or_else(lost)?;
            if let Some(mut timing) = block.timing {
                timing.earlier = timing.started != self.started;
                if !about.timings.contains(&timing) {
                    about.timings.push(timing);
                }
            }
            for (run, outcome) in runs.zip(block.outcomes) {
                for (name, finding) in self.signature.parameters.iter().zip(outcome.parameters) {
                    let mut row = Row::new(&about, run, name, finding.truth);
                    (row.estimate, (row.lower, row.upper), row.covered) =
                        (finding.estimate, finding.interval.unzip(), finding.covered);
                    (row.bound, row.predicted_variance, row.seconds) =
                        (finding.bound, finding.predicted_variance, outcome.seconds);
                    [row.status, row.message, row.warnings] =
                        [&outcome.status, &outcome.message, &outcome.warnings].map(String::clone);
                    rows.push(row);
                }
            }
        }
        Ok(about)
    }

    pub(super) fn collect(&self, command: &str) -> Result<Results, Error> {
        let (experiment, mut manifest, mut rows) = (self.experiment, Manifest::default(), Vec::new());
        manifest.cases =
            self.cases.iter().map(|case| self.collect_case(case, &mut rows)).collect::<Result<_, _>>()?;
        [manifest.name, manifest.tsbench, manifest.command] =
            [&experiment.name, VERSION, command].map(str::to_owned);
        (manifest.seed, manifest.runs, manifest.machine) =
            (experiment.seed, experiment.runs, Machine::current());
        (manifest.parameters, manifest.references) = (experiment.parameters(), experiment.references.clone());
        manifest.settings = experiment.resolved();
        Ok(Results { manifest, rows })
    }
}
