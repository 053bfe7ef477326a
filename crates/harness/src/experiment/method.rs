//! The methods that an experiment file can name. Past here each is only a [`Contender`].

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use ts_base::{Estimator, Invalid, Scenario};
use ts_baselines::{
    Ekf, IndirectInference, Mcmc, Mle, ParticleFilter, Pem, PosteriorMean, Predictor, Refinement, Ukf,
};
use ts_core::{TsEstimator, TsSettings};
use ts_models::{Model, Program};
use ts_system::{Likelihood, Plant};

use super::document::{Document, Value, entry, listed, take};
use super::fingerprint;
use super::rounds::{self, InRounds};
use crate::Error;

type Built = Result<Box<dyn Estimator>, Invalid>;

/// How an estimator comes to be.
#[derive(Clone)]
pub(crate) enum Recipe {
    /// By the user's Rust code, from the scenario alone.
    Direct(Arc<dyn Fn(&Scenario) -> Built + Send + Sync>),
    /// From the settings of a rival, and the model.
    Rival(Rival),
    /// By training, perhaps with a last step that needs the model.
    Trained(TsSettings, Option<Refined>),
}

/// A method that needs no training.
#[derive(Clone)]
pub(crate) struct Rival {
    method: Box<Method>,
    model: Model,
    /// Programs are named from here.
    folder: PathBuf,
}

/// The refinement of TS by a model's likelihood.
#[derive(Clone)]
pub(crate) struct Refined {
    settings: Refinement,
    model: Model,
}

/// An estimator at one point of its sweep.
#[derive(Clone)]
pub(crate) struct Contender {
    pub(crate) name: String,
    pub(crate) setting: String,
    pub(crate) recipe: Recipe,
    /// What determines its estimates, beside the scenario and its training; `None` for Rust code.
    pub(crate) identity: Option<Json>,
    /// Whether nothing beats it over the prior.
    pub(crate) is_floor: bool,
    /// Whether theory predicts that its variance is the Cramér–Rao bound.
    pub(crate) is_efficient: bool,
    /// The rounds of its training in a fit, if it has more than one.
    pub(crate) rounds: Option<InRounds>,
}

impl Contender {
    pub(super) fn new(name: &str, recipe: Recipe, identity: Option<Json>) -> Self {
        let rounds = match &recipe {
            Recipe::Trained(settings, None) => InRounds::usual(settings),
            _ => None,
        };
        Self {
            name: name.to_owned(),
            setting: String::new(),
            recipe,
            identity,
            is_floor: false,
            is_efficient: false,
            rounds,
        }
    }

    pub(crate) fn training(&self) -> Option<&TsSettings> {
        if let Recipe::Trained(settings, _) = &self.recipe { Some(settings) } else { None }
    }

    pub(crate) fn train_size(&self) -> Option<usize> {
        self.training().map(|settings| settings.train_size)
    }

    /// Whether it is known to simulate with the recorded input, as if the outputs had no effect on that.
    pub(crate) fn replays_input(&self) -> bool {
        match &self.recipe {
            Recipe::Trained(..) => true,
            Recipe::Direct(_) => false,
            Recipe::Rival(rival) => match rival.method.as_ref() {
                Method::Pem(settings) => settings.predictor == Predictor::OutputError,
                method => matches!(method, Method::IndirectInference(_)),
            },
        }
    }

    /// Finds what can be found wrong without training.
    pub(crate) fn check(&self, scenario: &Scenario) -> Result<(), Invalid> {
        match &self.recipe {
            Recipe::Direct(build) => build(scenario).map(drop),
            Recipe::Rival(rival) => rival.build(scenario).map(drop),
            Recipe::Trained(settings, _) => settings.check(scenario),
        }
    }

    pub(crate) fn build(
        &self,
        scenario: &Scenario,
        train: impl FnOnce(&TsSettings) -> Result<TsEstimator, Error>,
    ) -> Result<Box<dyn Estimator>, Error> {
        Ok(match &self.recipe {
            Recipe::Direct(build) => build(scenario)?,
            Recipe::Rival(rival) => rival.build(scenario)?,
            Recipe::Trained(settings, Some(refined)) => {
                refined.settings.build(train(settings)?, likelihood("refine", &refined.model)?)?
            }
            Recipe::Trained(settings, None) => Box::new(train(settings)?),
        })
    }

    /// As [`build`](Self::build), for simulated records: a floor uses exactly their law.
    pub(crate) fn build_for_study(
        &self,
        scenario: &Scenario,
        train: impl FnOnce(&TsSettings) -> Result<TsEstimator, Error>,
    ) -> Result<Box<dyn Estimator>, Error> {
        match &self.recipe {
            Recipe::Rival(rival) if self.is_floor => {
                self.with_model(&rival.model.as_simulated()).build(scenario, train)
            }
            _ => self.build(scenario, train),
        }
    }

    /// The same estimator for another form of its model.
    pub(crate) fn with_model(&self, model: &Model) -> Self {
        let mut contender = self.clone();
        match &mut contender.recipe {
            Recipe::Rival(rival) => rival.model = model.clone(),
            Recipe::Trained(_, Some(refined)) => refined.model = model.clone(),
            Recipe::Trained(_, None) | Recipe::Direct(_) => {}
        }
        contender
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Method {
    Ts(TsSettings),
    Ekf(Ekf),
    Ukf(Ukf),
    ParticleFilter(ParticleFilter),
    Pem(Pem),
    Mle(Mle),
    PosteriorMean(PosteriorMean),
    Mcmc(Mcmc),
    IndirectInference(IndirectInference),
    Program(Program),
}

fn lacking(key: &str, what: &str, model: &Model) -> Invalid {
    let suitable = if model.likelihood().is_some() {
        "`mle`, `mcmc` or `ts`"
    } else if model.plant().is_some_and(Plant::has_output_density) {
        "`mcmc`, `particle_filter` or `ts`"
    } else {
        "`ts` or `indirect_inference`"
    };
    let allowed = format_args!("one that suits this model, which has none: {suitable}");
    Invalid::new(key, format_args!("one that needs {what}"), allowed)
}

fn likelihood(key: &str, model: &Model) -> Result<Arc<dyn Likelihood>, Invalid> {
    model.likelihood().ok_or_else(|| lacking(key, "a likelihood", model))
}

impl Rival {
    fn build(&self, scenario: &Scenario) -> Built {
        let (model, prior) = (&self.model, scenario.prior());
        let plant = || model.plant().ok_or_else(|| lacking("method", "a state-space form", model));
        match self.method.as_ref() {
            Method::Ts(_) => unreachable!("TS has a recipe of its own"),
            Method::Ekf(settings) => settings.build(plant()?, prior),
            Method::Ukf(settings) => settings.build(plant()?, prior),
            Method::ParticleFilter(settings) => settings.build(plant()?, prior),
            Method::Pem(settings) => settings.build(plant()?, prior),
            Method::Mle(settings) => settings.build(likelihood("method", model)?, prior),
            Method::PosteriorMean(settings) => settings.build(likelihood("method", model)?, prior),
            Method::Mcmc(settings) => match model.plant() {
                Some(plant) => settings.build_for_plant(plant, prior),
                None => settings.build(likelihood("method", model)?, prior),
            },
            Method::IndirectInference(settings) => settings.build(model.simulator(), prior),
            Method::Program(program) => program.estimator(&self.folder, scenario.signature(), prior),
        }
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
) -> Result<Contender, Error> {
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
        is_ts.then(|| rounds::Written::take(document, &mut table, refinement.is_some())).transpose()?;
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
    let is_exact = model.simulated_likelihood().is_some_and(|likelihood| likelihood.is_exact());
    let is_floor = match method {
        Method::PosteriorMean(_) => is_exact,
        Method::Mcmc(_) => is_exact || model.plant().is_some(),
        _ => false,
    };
    let is_efficient = matches!(method, Method::Mle(_));
    let model = model.clone();
    let recipe = match (method, refinement) {
        (Method::Ts(settings), None) => Recipe::Trained(settings, None),
        (Method::Ts(settings), Some(refinement)) => {
            refinement.check().map_err(located)?;
            likelihood("refine", &model).map_err(located)?;
            Recipe::Trained(settings, Some(Refined { settings: refinement, model }))
        }
        (method, _) => Recipe::Rival(Rival { method: Box::new(method), model, folder }),
    };
    let usual = Contender::new(name, recipe, Some(identity));
    let rounds = rounds.and_then(|written| written.or(usual.rounds));
    Ok(Contender { is_floor, is_efficient, rounds, ..usual })
}
