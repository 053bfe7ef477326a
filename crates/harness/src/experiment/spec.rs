//! An estimator as an experiment specifies it, before it is built for a scenario.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Value as Json, json};
use ts_base::{Estimator, Invalid, Scenario};
use ts_baselines::Refinement;
use ts_core::{TsEstimator, TsSettings};
use ts_models::Model;

use super::document::{Document, Value, entry, listed, take};
use super::fingerprint;
use super::method::{Method, Properties, likelihood};
use super::rounds::{self, InRounds};
use crate::Error;

type Built = Result<Box<dyn Estimator>, Invalid>;

/// How an estimator is built.
#[derive(Clone)]
pub(crate) enum Recipe {
    /// By the user's Rust code, from the scenario alone.
    Code(Arc<dyn Fn(&Scenario) -> Built + Send + Sync>),
    /// From the settings of a rival, and the model. Programs are named from the folder.
    Rival(Box<Method>, PathBuf),
    /// By training TS, perhaps with a refinement by the model's likelihood.
    Trained(TsSettings, Option<Refinement>),
}

/// An estimator at one point of its sweep.
#[derive(Clone)]
pub(crate) struct EstimatorSpec {
    pub(crate) name: String,
    /// The swept settings, as `key=value, …`.
    pub(crate) setting: String,
    pub(crate) recipe: Recipe,
    /// What determines its estimates, beside the scenario and its training; `None` for Rust code.
    pub(crate) identity: Option<Json>,
    pub(crate) properties: Properties,
    /// The rounds of its training in a fit, if it has more than one.
    pub(crate) rounds: Option<InRounds>,
}

impl EstimatorSpec {
    pub(super) fn new(name: &str, recipe: Recipe, identity: Option<Json>, properties: Properties) -> Self {
        let rounds = match &recipe {
            Recipe::Trained(settings, None) => InRounds::usual(settings),
            _ => None,
        };
        Self { name: name.to_owned(), setting: String::new(), recipe, identity, properties, rounds }
    }

    pub(crate) fn training(&self) -> Option<&TsSettings> {
        if let Recipe::Trained(settings, _) = &self.recipe { Some(settings) } else { None }
    }

    pub(crate) fn train_size(&self) -> Option<usize> {
        self.training().map(|settings| settings.train_size)
    }

    /// Finds what can be found wrong without training.
    pub(crate) fn check(&self, model: &Model, scenario: &Scenario) -> Result<(), Invalid> {
        match &self.recipe {
            Recipe::Code(build) => build(scenario).map(drop),
            Recipe::Rival(method, folder) => method.build(model, scenario, folder).map(drop),
            Recipe::Trained(settings, _) => settings.check(scenario),
        }
    }

    pub(crate) fn build(
        &self,
        model: &Model,
        scenario: &Scenario,
        train: impl FnOnce(&TsSettings) -> Result<TsEstimator, Error>,
    ) -> Result<Box<dyn Estimator>, Error> {
        Ok(match &self.recipe {
            Recipe::Code(build) => build(scenario)?,
            Recipe::Rival(method, folder) => method.build(model, scenario, folder)?,
            Recipe::Trained(settings, Some(refinement)) => {
                refinement.build(train(settings)?, likelihood("refine", model)?)?
            }
            Recipe::Trained(settings, None) => Box::new(train(settings)?),
        })
    }
}

/// `refine = true`, `false` or a table of settings.
fn refinement<'i>(document: &Document<'i>, value: Option<Value<'i>>) -> Result<Option<Refinement>, Error> {
    let read = |value: Value<'i>| match value.get_ref().as_bool() {
        Some(wanted) => Ok(wanted.then(Refinement::default)),
        None => document.read(&value).map(Some),
    };
    value.map_or(Ok(None), read)
}

/// Reads an estimator's table, from which the name and the sweep have been taken.
pub(super) fn read<'i>(
    document: &Document<'i>,
    name: &str,
    written: &Value<'i>,
    model: &Model,
    folder: PathBuf,
) -> Result<EstimatorSpec, Error> {
    let (mut table, located) = (written.clone(), |invalid| document.locate(&[written], &invalid));
    if let Some(stages) = entry(&mut table, "first_stage") {
        listed(stages).iter_mut().try_for_each(|stage| document.untag("kind", stage))?;
    }
    if let Some(stage) = entry(&mut table, "second_stage") {
        document.untag("kind", stage)?;
    }
    let is_ts = table.get_ref().get("method").and_then(|method| method.get_ref().as_str()) == Some("ts");
    let refinement = refinement(document, is_ts.then(|| take(&mut table, "refine")).flatten())?;
    let rounds =
        is_ts.then(|| rounds::WrittenRounds::take(document, &mut table, refinement.is_some())).transpose()?;
    document.untag("method", &mut table)?;
    let method: Method = document.read(&table).map_err(|error| match error.to_string() {
        message if message.contains("unknown key") => Error::Input(format!(
            "{message}\nEach estimator also takes `name`, `method` and `sweep`, and TS takes `refine` and `rounds`."
        )),
        _ => error,
    })?;

    let files = if let Method::Program(program) = &method {
        Some(fingerprint::of_program(program, &folder).map_err(located)?)
    } else {
        None
    };
    let mut identity = json!(method);
    identity["files"] = json!(files);
    identity["refine"] = json!(refinement);
    identity.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
    if let Some(refinement) = &refinement {
        refinement.check().map_err(located)?;
        likelihood("refine", model).map_err(located)?;
    }
    let properties = method.properties(model);
    let recipe = match method {
        Method::Ts(settings) => Recipe::Trained(settings, refinement),
        rival => Recipe::Rival(Box::new(rival), folder),
    };
    let usual = EstimatorSpec::new(name, recipe, Some(identity), properties);
    Ok(EstimatorSpec { rounds: rounds.and_then(|written| written.or(usual.rounds)), ..usual })
}
