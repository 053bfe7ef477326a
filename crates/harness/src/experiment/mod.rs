//! A study's model, records and estimators.

mod any_length;
mod document;
mod file;
mod fingerprint;
mod method;
mod rounds;
mod spec;
mod sweep;
pub(crate) mod times;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value as Json;
use ts_base::{Estimator, Invalid, Prior, Purpose, Scenario, Signal, Stream, Transformed};
use ts_core::TsSettings;
use ts_data::{decode, read_file};
use ts_models::Model;
use ts_report::Reference;

use crate::Error;
pub use file::{MakeModel, Supplied};
use method::{Method, Properties};
pub(crate) use rounds::InRounds;
pub(crate) use spec::{EstimatorSpec, Recipe};

pub(crate) const MAX_FILE_BYTES: u64 = 1 << 20;
/// Estimators, over all points of their sweeps and all record lengths.
const MAX_CASES: usize = 1000;
const MAX_ROWS: usize = 20_000_000;
const QUICK_RUNS: usize = 50;
const QUICK_TRAIN_SIZES: [usize; 3] = [2000, 5000, 10_000];

/// A model with its prior, the records to draw from it, and the estimators to compare on them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Experiment {
    /// The study's name. A result folder belongs to one name.
    pub name: String,
    /// The seed of all random streams; 1 unless set.
    pub seed: u64,
    /// The number of test records at each length; 1000 unless set.
    pub runs: usize,
    /// How many of them are estimated one at a time and timed; all unless set. The rest use all threads.
    pub timed_runs: Option<usize>,
    /// Seconds after which one estimate counts as hung; 600 unless set.
    pub timeout: f64,
    /// The record lengths; 1000 unless set. A file that is only for `fit` may give none.
    pub samples: Vec<usize>,
    /// A signal for each input; white noise unless set.
    pub inputs: Vec<Signal>,
    /// For each parameter, its value in every test record, or `None` to draw it from the prior.
    pub truth: Vec<Option<f64>>,
    /// Names the present state of the models and estimators that are Rust code, which cannot be
    /// seen from here. Their stored work is reused only while this is set and stays the same.
    pub revision: Option<String>,
    /// The parameters that have a value for each record, in a fit to several.
    pub per_record: Vec<String>,
    /// The times of the samples of a study's records.
    pub(crate) times: Option<Vec<f64>>,
    pub(crate) model: Model,
    pub(crate) prior: Prior,
    /// What determines the model; `None` for Rust code.
    pub(crate) identity: Option<Json>,
    /// What a manifest calls a model or an estimator without an identity.
    pub(crate) code_label: &'static str,
    pub(crate) specs: Vec<EstimatorSpec>,
    pub(crate) gross_errors: Vec<Option<f64>>,
    pub(crate) references: Vec<Reference>,
    /// Its own file, those of its inputs and those of its programs. No output may replace one.
    pub(crate) files: Vec<PathBuf>,
}

fn check_name(name: &str, earlier: &[EstimatorSpec]) -> Result<(), Invalid> {
    let sound = !name.trim().is_empty() && name.chars().count() <= 200 && !name.contains(char::is_control);
    Invalid::unless(sound, "name", format_args!("{name:?}"), "1 to 200 characters on one line")?;
    Invalid::unless(
        earlier.iter().all(|other| other.name != name),
        "name",
        format_args!("{name:?} again"),
        "unlike the others",
    )
}

fn no_length() -> Invalid {
    Invalid::new(
        "samples",
        "missing",
        "given, or else `times`, to simulate records; only `fit` needs neither",
    )
}

fn check_cases(specs: usize, lengths: usize) -> Result<(), Invalid> {
    Invalid::unless_at_most(
        "sweep",
        specs * lengths,
        MAX_CASES,
        "combinations of estimator, setting and length",
    )
}

impl Experiment {
    /// An experiment on a model written in Rust, without estimators yet.
    pub fn new(name: &str, model: Model, prior: Prior) -> Self {
        Self {
            name: name.to_owned(),
            seed: 1,
            runs: 1000,
            timed_runs: None,
            timeout: 600.0,
            samples: vec![1000],
            inputs: vec![Signal::WHITE; model.signature().inputs.len()],
            truth: vec![None; prior.dimension()],
            revision: None,
            per_record: Vec::new(),
            times: None,
            gross_errors: vec![None; prior.quantities()],
            references: Vec::new(),
            files: Vec::new(),
            identity: None,
            code_label: "Rust code",
            specs: Vec::new(),
            model,
            prior,
        }
    }

    /// Reads and checks an experiment file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path, Supplied::default())
    }

    /// The same for work at another length than the file's, such as a [fit](Self::fit_with). Inputs and
    /// first stages need not suit the file's `samples`.
    pub fn load_for_any_length(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path, Supplied { any_length: true, ..Supplied::default() })
    }

    /// Reads the text of an experiment as if it were the file at `path`.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path, Supplied { text: Some(text), ..Supplied::default() })
    }

    /// As [`load`](Self::load), with parts that the caller supplies.
    pub fn read(path: impl AsRef<Path>, supplied: Supplied) -> Result<Self, Error> {
        let text = match supplied.text {
            Some(text) => text.to_owned(),
            None => decode(&read_file(path.as_ref(), MAX_FILE_BYTES)?),
        };
        file::read(&text, path.as_ref(), supplied)
    }

    /// The same with records sampled at these times, in place of its `samples`.
    pub fn with_times(mut self, times: Vec<f64>) -> Result<Self, Invalid> {
        Invalid::unless(!times.is_empty(), "times", "empty", "a list of at least one time")?;
        self.any_scenario(times.len())?.with_times(times.clone())?;
        if let Some(identity) = &mut self.identity {
            if !identity.is_object() {
                *identity = serde_json::json!({ "built_in": identity });
            }
            identity["times"] = times.as_slice().into();
        }
        self.samples = vec![times.len()];
        self.times = Some(times);
        Ok(self)
    }

    fn with(mut self, spec: EstimatorSpec) -> Result<Self, Error> {
        check_name(&spec.name, &self.specs)?;
        self.specs.push(spec);
        Ok(self)
    }

    /// Adds a TS estimator, which the study trains for each record length.
    pub fn with_ts(self, name: &str, settings: TsSettings) -> Result<Self, Error> {
        let identity = serde_json::json!({ "ts": settings });
        let properties = Method::Ts(settings.clone()).properties(&self.model);
        self.with(EstimatorSpec::new(name, Recipe::Trained(settings, None), Some(identity), properties))
    }

    /// Adds any other estimator. `build` is called at least once for each record length.
    pub fn with_estimator(
        self,
        name: &str,
        build: impl Fn(&Scenario) -> Result<Box<dyn Estimator>, Invalid> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        self.with(EstimatorSpec::new(name, Recipe::Code(Arc::new(build)), None, Properties::default()))
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The model, prior and inputs at a record length. Of the experiment's times it has the first.
    pub fn scenario(&self, samples: usize) -> Result<Scenario, Invalid> {
        let scenario =
            Scenario::new(self.model.simulator(), self.prior.clone(), self.inputs.clone(), samples)?;
        let Some(times) = &self.times else { return Ok(scenario) };
        let allowed = format_args!("at most the {} of `times`", times.len());
        Invalid::unless(samples <= times.len(), "samples", samples, allowed)?;
        scenario.with_times(times[..samples].to_vec())
    }

    /// The scenario at `samples`, or else at the experiment's last length.
    pub(crate) fn scenario_or_last(&self, samples: Option<usize>) -> Result<Scenario, Invalid> {
        self.check_settings()?;
        self.scenario(samples.or(self.samples.last().copied()).ok_or_else(no_length)?)
    }

    /// The model and prior with white inputs, which have any length, for checks that simulate nothing.
    fn any_scenario(&self, samples: usize) -> Result<Scenario, Invalid> {
        let inputs = vec![Signal::WHITE; self.model.signature().inputs.len()];
        Scenario::new(self.model.simulator(), self.prior.clone(), inputs, samples)
    }

    /// An estimator by its name, trained for `scenario` if it needs that. Of a sweep it is the last.
    pub fn estimator(&self, name: &str, scenario: &Scenario) -> Result<Box<dyn Estimator>, Error> {
        let train = |settings: &TsSettings| Ok(settings.train(scenario, self.seed)?);
        let method = self.spec(name)?.build(&self.model, scenario, train)?;
        Ok(Transformed::wrap(method, scenario.prior()))
    }

    /// Shrinks the study for a first look: at most 50 runs, and small training sets unless their
    /// size is swept.
    pub fn make_quick(&mut self) {
        self.runs = self.runs.min(QUICK_RUNS);
        let (scenarios, all) = (self.scenarios().unwrap_or_default(), self.specs.clone());
        for spec in &mut self.specs {
            let swept =
                all.iter().any(|other| other.name == spec.name && other.train_size() != spec.train_size());
            let (Recipe::Trained(settings, _), false) = (&mut spec.recipe, swept) else { continue };
            let smaller = QUICK_TRAIN_SIZES.iter().filter(|&&size| size < settings.train_size);
            let mut smaller = smaller.map(|&size| settings.clone().with_train_size(size));
            if let Some(smaller) =
                smaller.find(|smaller| scenarios.iter().all(|scenario| smaller.check(scenario).is_ok()))
            {
                *settings = smaller;
            }
        }
    }

    /// The names of the estimators.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.specs.iter().map(|spec| spec.name.as_str()).collect();
        names.dedup();
        names
    }

    pub(crate) fn spec(&self, name: &str) -> Result<&EstimatorSpec, Error> {
        let found = self.specs.iter().rfind(|spec| spec.name == name);
        found.ok_or_else(|| {
            Error::Input(format!(
                "there is no estimator {name:?}; the experiment has: {}",
                self.names().join(", ")
            ))
        })
    }

    /// Keeps the named estimators, or all if none is named.
    pub fn keep_only(&mut self, names: &[String]) -> Result<(), Error> {
        names.iter().try_for_each(|name| self.spec(name).map(drop))?;
        self.specs.retain(|spec| names.is_empty() || names.contains(&spec.name));
        Ok(())
    }

    /// The true parameters and the random stream of a test record, for checked settings.
    pub(crate) fn test_draw(&self, scenario: &Scenario, run: usize) -> (Vec<f64>, Stream) {
        let stream = Stream::new(self.seed, Purpose::Test, run as u64);
        let truth = scenario.draw_parameters_given(&self.truth, stream);
        (truth.expect("`truth` was checked against the constraints"), stream)
    }

    /// Checks all that is about neither the record lengths nor one estimator.
    pub(crate) fn check_settings(&self) -> Result<(), Invalid> {
        let plain = !self.name.contains(['/', '\\']) && !self.name.trim_matches('.').is_empty();
        Invalid::unless(plain, "name", format_args!("{:?}", self.name), "fit to name a folder")?;
        check_name(&self.name, &[])?;
        Invalid::unless_within("runs", self.runs, 1..=MAX_ROWS)?;
        Invalid::unless_within("timeout", self.timeout, 0.001..=1e7)?;
        Invalid::unless(
            self.truth.len() == self.prior.dimension(),
            "truth",
            "of another length",
            "as long as the prior",
        )?;
        self.prior.check_fixed("truth", &self.truth)?;
        self.per_record.iter().try_for_each(|name| self.prior.position("per_record", name).map(drop))?;
        self.gross_errors
            .iter()
            .flatten()
            .try_for_each(|&limit| Invalid::unless_non_negative("gross_error", limit))?;
        self.references
            .iter()
            .try_for_each(|line| Invalid::unless_within("n_mse", line.n_mse, 1e-100..=1e100))
    }

    /// A scenario for each record length, after checking all that is not about one estimator.
    pub(crate) fn scenarios(&self) -> Result<Vec<Scenario>, Invalid> {
        self.check_settings()?;
        if self.samples.is_empty() {
            return Err(no_length());
        }
        check_cases(1, self.samples.len())?;
        let distinct = (1..self.samples.len()).all(|at| !self.samples[..at].contains(&self.samples[at]));
        Invalid::unless(
            distinct,
            "samples",
            format_args!("{:?}", self.samples),
            "one length, or a list of different ones",
        )?;
        self.samples.iter().map(|&samples| self.scenario(samples)).collect()
    }

    pub(crate) fn check_size(&self) -> Result<(), Invalid> {
        check_cases(self.specs.len(), self.samples.len())?;
        let rows = self.runs * self.specs.len() * self.samples.len() * self.prior.quantities();
        Invalid::unless_at_most("runs", rows, MAX_ROWS, "rows of estimates")
    }
}

impl std::fmt::Debug for Experiment {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Experiment")
            .field("name", &self.name)
            .field("estimators", &self.names())
            .finish_non_exhaustive()
    }
}
