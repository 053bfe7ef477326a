//! Reading an experiment file.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value as Json, json};
use ts_base::{Distribution, Invalid, Prior, Scenario, Signal, Signature, limits};
use ts_models::{Equations, Model, Program};
use ts_report::Reference;

use super::document::{Document, Value, entry, listed, table_of, take};
use super::{EstimatorSpec, Experiment, any_length, fingerprint, spec, sweep, times};
use crate::progress::say;
use crate::{Decimal, Error, Layout, read_record};

/// Lists that are easily written after `[prior]`, where TOML makes them a part of it.
const TOP_LEVEL_LISTS: [&str; 3] = ["constraints", "per_record", "times"];

/// Makes a model for a prior.
pub type MakeModel<'a> = &'a dyn Fn(&Prior) -> Result<Model, Error>;

/// How [`Experiment::read`] is to take an experiment.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Supplied<'a> {
    /// The text, in place of the file's. Paths are still taken from the file's folder.
    pub text: Option<&'a str>,
    /// The model, in place of the text's `model`, whose value is then not read.
    pub model: Option<MakeModel<'a>>,
    /// Whether inputs and first stages need not suit the text's `samples`, as for a fit.
    pub any_length: bool,
    /// What manifests call the models and estimators that are code; "Rust code" unless set.
    pub code_label: Option<&'static str>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExperimentFile {
    name: Option<String>,
    seed: Option<u64>,
    runs: Option<usize>,
    timed_runs: Option<usize>,
    timeout: Option<f64>,
    samples: Option<Vec<usize>>,
    times: Option<Vec<f64>>,
    #[serde(default)]
    constraints: Vec<String>,
    #[serde(default)]
    per_record: Vec<String>,
    #[serde(default)]
    derived: IndexMap<String, String>,
    #[serde(rename = "model")]
    _model: IgnoredAny,
    prior: IndexMap<String, Distribution>,
    #[serde(default)]
    truth: IndexMap<String, f64>,
    #[serde(default)]
    input: IndexMap<String, IgnoredAny>,
    #[serde(default)]
    gross_error: IndexMap<String, f64>,
    #[serde(default)]
    reference: Vec<Reference>,
    #[serde(default, rename = "estimator")]
    _estimators: IgnoredAny,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum WrittenModel {
    Equations(Equations),
    Program(Program),
}

/// An input with `kind = "file"`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InputFile {
    path: PathBuf,
    column: Option<toml::Value>,
    #[serde(default)]
    skip: usize,
    decimal: Option<Decimal>,
}

struct ExperimentReader<'i> {
    document: Document<'i>,
    root: Value<'i>,
    /// Files and programs are named from here.
    folder: PathBuf,
}

impl<'i> ExperimentReader<'i> {
    fn section(&self, key: &str) -> &Value<'i> {
        self.root.get_ref().get(key).unwrap_or(&self.root)
    }

    /// Places a mistake in a section, or else anywhere in the file.
    fn within(&self, key: &str) -> impl Fn(Invalid) -> Error {
        let section = self.section(key);
        move |invalid| self.document.locate(&[section, &self.root], &invalid)
    }

    /// The model, the prior in the order of the model's parameters, and what determines the model.
    fn model(&self, mut laws: IndexMap<String, Distribution>) -> Result<(Model, Prior, Json), Error> {
        let (mut written, located) = (self.section("model").clone(), self.within("model"));
        if let Some(name) = written.get_ref().as_str() {
            let model = Model::built_in(name).map_err(&located)?;
            let names = model.signature().parameters;
            laws.sort_by_cached_key(|name, _| names.iter().position(|known| known == name));
            return Ok((model, Prior::new(laws).map_err(self.within("prior"))?, json!(name)));
        }
        let prior = Prior::new(laws).map_err(self.within("prior"))?;
        self.document.untag("kind", &mut written)?;
        let (model, identity) = match self.document.read(&written)? {
            WrittenModel::Equations(equations) => {
                (equations.compile(&prior).map(Model::from), json!({ "equations": equations }))
            }
            WrittenModel::Program(program) => {
                let files = fingerprint::of_program(&program, &self.folder).map_err(&located)?;
                (program.model(&self.folder, &prior), json!({ "program": program, "files": files }))
            }
        };
        Ok((model.map_err(located)?, prior, identity))
    }

    fn signal(&self, name: &str) -> Result<Signal, Error> {
        let written = self.root.get_ref().get("input").and_then(|inputs| inputs.get_ref().get(name));
        let Some(written) = written else { return Ok(Signal::WHITE) };
        let mut value = written.clone();
        if value.get_ref().get("kind").and_then(|kind| kind.get_ref().as_str()) != Some("file") {
            self.document.untag("kind", &mut value)?;
            let signal: Signal = self
                .document
                .read(&value)
                .map_err(|error| Error::Input(error.to_string().replace("`recorded`", "`file`")))?;
            return signal
                .check(1)
                .map(|()| signal)
                .map_err(|invalid| self.document.locate(&[written], &invalid));
        }
        take(&mut value, "kind");
        let InputFile { path, column, skip, decimal } = self.document.read(&value)?;
        let column = column.map(|column| column.as_str().map_or_else(|| column.to_string(), str::to_owned));
        let mut layout = Layout::default();
        layout.outputs = column.into_iter().collect();
        layout.skip = skip;
        layout.decimal = decimal;
        let reading = read_record(self.folder.join(path), &Signature::new(&[], &[], &[name]), &layout)
            .map_err(|error| {
                self.document.error(
                    written.span(),
                    error.to_string().replace("the output", "the input").replace("--output", "`column`"),
                )
            })?;
        reading.notices.iter().for_each(|notice| say(format_args!("note: input {name}: {notice}")));
        Ok(Signal::Recorded(reading.record.output(0).to_vec()))
    }

    /// The file at `path`, and all that it names.
    fn files(&self, experiment: &Experiment, path: &Path) -> Vec<PathBuf> {
        let signals = self.root.get_ref().get("input").and_then(|inputs| inputs.get_ref().as_table());
        let signals = signals.into_iter().flat_map(|signals| signals.values());
        let recorded = signals.filter_map(|signal| signal.get_ref().get("path")?.get_ref().as_str());
        let identities = experiment.specs.iter().map(|spec| &spec.identity);
        let of_programs =
            identities.chain([&experiment.identity]).flatten().flat_map(fingerprint::file_names);
        let named = recorded.chain(of_programs).map(|name| self.folder.join(name));
        named.chain(std::path::absolute(path)).collect()
    }

    /// A value for each parameter or derived quantity that a table names.
    fn by_quantity(
        &self,
        key: &str,
        values: &IndexMap<String, f64>,
        prior: &Prior,
    ) -> Result<Vec<Option<f64>>, Error> {
        let mut found = vec![None; prior.quantities()];
        for (name, &value) in values {
            let key = format!("{key}.{name}");
            Invalid::unless(value.is_finite(), &key, value, "finite").map_err(self.within(""))?;
            found[prior.position_of_quantity(&key, name).map_err(self.within(""))?] = Some(value);
        }
        Ok(found)
    }

    /// A value for each parameter that `truth` names. Derived quantities follow from those.
    fn truth(&self, values: &IndexMap<String, f64>, prior: &Prior) -> Result<Vec<Option<f64>>, Error> {
        for name in values.keys() {
            prior.position(&format!("truth.{name}"), name).map_err(self.within(""))?;
        }
        Ok(self.by_quantity("truth", values, prior)?[..prior.dimension()].to_vec())
    }

    /// The experiment with the file's `samples` or `times`, or with no length.
    fn with_lengths(
        &self,
        experiment: Experiment,
        samples: Option<Vec<usize>>,
        times: Option<Vec<f64>>,
    ) -> Result<Experiment, Error> {
        let located = self.within("");
        let Some(times) = times else {
            Invalid::unless(samples != Some(Vec::new()), "samples", "[]", "at least one length")
                .map_err(located)?;
            return Ok(Experiment { samples: samples.unwrap_or_default(), ..experiment });
        };
        let agrees = samples.is_none_or(|samples| samples == [times.len()]);
        Invalid::unless(agrees, "samples", "given beside `times`", "left out").map_err(&located)?;
        if times.is_empty() || experiment.model.simulator().uses_times() {
            return experiment.with_times(times).map_err(located);
        }
        say(format_args!("note: {}", times::dropping_note("times", &times).map_err(located)?));
        Ok(Experiment { samples: vec![times.len()], ..experiment })
    }

    /// With `any_length` an estimator need suit only some length, and otherwise each of the experiment's.
    fn specs(&self, experiment: &Experiment, any_length: bool) -> Result<Vec<EstimatorSpec>, Error> {
        let model = &experiment.model;
        let scenarios = match any_length {
            true => experiment.any_scenario(limits::SAMPLES).map(|longest| vec![longest]),
            false => experiment.scenarios(),
        };
        let scenarios = scenarios.map_err(self.within(""))?;
        let check = |spec: &EstimatorSpec, scenario: &Scenario| match any_length {
            true => any_length::check(spec, scenario, experiment),
            false => spec.check(model, scenario),
        };
        let (mut root, mut all) = (self.root.clone(), Vec::<EstimatorSpec>::new());
        for table in entry(&mut root, "estimator").map(listed).unwrap_or_default() {
            let span = table.span();
            let wrong = |message: &str| self.document.error(span.clone(), message);
            let name = table_of(table)
                .and_then(|table| table.remove("name"))
                .ok_or_else(|| wrong("an estimator needs a `name`"))?;
            let (span, name): (_, String) = (name.span(), self.document.read(&name)?);
            super::check_name(&name, &all).map_err(|invalid| self.document.error(span, invalid))?;
            for variant in sweep::expand(&self.document, table.clone())? {
                let mut spec = spec::read(&self.document, &name, &variant.table, model, self.folder.clone())?;
                spec.setting = variant.settings.join(", ");
                let located = |invalid| self.document.locate(&[&variant.table], &invalid);
                scenarios.iter().try_for_each(|scenario| check(&spec, scenario)).map_err(located)?;
                let key = (&spec.name, &spec.setting, spec.train_size());
                if all.iter().any(|other| (&other.name, &other.setting, other.train_size()) == key) {
                    return Err(wrong("the sweep of this estimator has a value twice"));
                }
                all.push(spec);
                super::check_cases(all.len(), scenarios.len()).map_err(located)?;
            }
        }
        Ok(all)
    }
}

fn check_placement(document: &Document, root: &Value) -> Result<(), Error> {
    for key in TOP_LEVEL_LISTS {
        let within_prior = root.get_ref().get("prior").and_then(|prior| prior.get_ref().get(key));
        if let Some(list) = within_prior.filter(|value| value.get_ref().is_array()) {
            let message = format_args!("`{key}` is no part of `prior`; move it above the first table");
            return Err(document.error(list.span(), message));
        }
    }
    let derived = root.get_ref().get("prior").and_then(|prior| prior.get_ref().get("derived"));
    let has_formulas = |table: &&Value| {
        table.get_ref().as_table().is_some_and(|table| table.values().any(|value| value.get_ref().is_str()))
    };
    match derived.filter(has_formulas) {
        Some(table) => {
            Err(document.error(table.span(), "`derived` is no part of `prior`; give it a table [derived]"))
        }
        None => Ok(()),
    }
}

pub(super) fn read(text: &str, path: &Path, supplied: Supplied) -> Result<Experiment, Error> {
    let document = Document { path, text };
    let mut root = document.root()?;
    check_placement(&document, &root)?;
    for key in ["samples", "constraints", "per_record"] {
        entry(&mut root, key).map(listed);
    }
    let file: ExperimentFile = document.read(&root)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let reader = ExperimentReader {
        document,
        root,
        folder: std::path::absolute(folder).map_err(|error| Error::in_file(path, error))?,
    };

    let completed = |prior: Prior| {
        let prior = prior.with_constraints(&file.constraints).map_err(reader.within("constraints"))?;
        prior.with_derived(&file.derived).map_err(reader.within("derived"))
    };
    let (model, prior, identity) = match supplied.model {
        Some(make_model) => {
            let prior = completed(Prior::new(file.prior).map_err(reader.within("prior"))?)?;
            (make_model(&prior)?, prior, None)
        }
        None => {
            let (model, prior, identity) = reader.model(file.prior)?;
            (model, completed(prior)?, Some(identity))
        }
    };
    let inputs = model.signature().inputs;
    for name in file.input.keys() {
        let allowed = format_args!("one of the model's inputs: [{}]", inputs.join(", "));
        Invalid::unless(inputs.contains(name), &format!("input.{name}"), "unknown", allowed)
            .map_err(reader.within("input"))?;
    }
    let name =
        file.name.unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into_owned());
    let usual = Experiment::new(&name, model, prior);
    let experiment = Experiment {
        seed: file.seed.unwrap_or(usual.seed),
        runs: file.runs.unwrap_or(usual.runs),
        timed_runs: file.timed_runs,
        timeout: file.timeout.unwrap_or(usual.timeout),
        per_record: file.per_record,
        inputs: inputs.iter().map(|name| reader.signal(name)).collect::<Result<_, _>>()?,
        truth: reader.truth(&file.truth, &usual.prior)?,
        gross_errors: reader.by_quantity("gross_error", &file.gross_error, &usual.prior)?,
        references: file.reference,
        identity,
        code_label: supplied.code_label.unwrap_or(usual.code_label),
        ..usual
    };
    let mut experiment = reader.with_lengths(experiment, file.samples, file.times)?;
    experiment.check_settings().map_err(reader.within(""))?;
    experiment.specs = reader.specs(&experiment, supplied.any_length || experiment.samples.is_empty())?;
    experiment.files = reader.files(&experiment, path);
    experiment.check_size().map_err(reader.within(""))?;
    Ok(experiment)
}
