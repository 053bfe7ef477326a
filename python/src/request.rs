//! An experiment as Python asks for it.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use tsbench::ts_core::{Invalid, Prior, Progress, Purpose, Signal, Signature, Stream};
use tsbench::ts_models::Model;
use tsbench::{Error, Experiment, Listener, MakeModel, Supplied};

use crate::arrays::{Floats, Packed};
use crate::convert::attribute;
use crate::functions::{Function, Rival, Shared};
use crate::host::{self, Host};
use crate::stored::StoredSimulations;

/// The draws that show Python the prior.
const PRIOR_DRAWS: usize = 4000;

/// The counterpart of `_experiments.Request`.
struct Request {
    path: PathBuf,
    text: Option<String>,
    make_model: Option<Shared>,
    any_length: bool,
    recorded: Vec<(String, Vec<f64>)>,
    rivals: Vec<(String, Shared)>,
    only: Vec<String>,
    seed: Option<u64>,
}

/// An experiment at work, and whom it tells of that.
pub(crate) struct Job {
    pub(crate) experiment: Experiment,
    host: Host,
    listener: Shared,
}

impl Job {
    pub(crate) fn notify(&self, line: &str) {
        let listener = self.listener.clone();
        let line = line.to_owned();
        self.host.ask(move |py| listener.call_method1(py, "notify", (line,)).map(drop));
    }

    /// Gives `work` a listener that passes all it hears on to Python.
    pub(crate) fn aloud<T>(&self, work: impl FnOnce(Listener) -> T) -> T {
        work(Listener::new(&|line| self.notify(line), &|progress| self.watch(progress)))
    }

    fn watch(&self, Progress { task, done, total, .. }: Progress) {
        let listener = self.listener.clone();
        self.host.ask(move |py| listener.call_method1(py, "watch", (task, done, total)).map(drop));
    }
}

/// Shows `make` the prior, and takes the simulator or the stored simulations that it gives.
fn python_model(host: Host, make: &Bound<PyAny>, prior: &Prior) -> PyResult<Model> {
    let parameters: Vec<String> = prior.names().map(str::to_owned).collect();
    let mut rng = Stream::new(0, Purpose::Fitting, 0).rng();
    let draws = (0..PRIOR_DRAWS).flat_map(|_| prior.sample(&mut rng)).collect();
    let bounds: Vec<(f64, f64)> = prior.distributions().map(|law| law.bounds()).collect();
    let made = make.call1((&parameters, Packed(draws), bounds))?;

    let inputs: Vec<String> = attribute(&made, "inputs")?;
    let outputs: Vec<String> = attribute(&made, "outputs")?;
    let signature = Signature::new(&parameters, &inputs, &outputs);
    let call = Arc::new(made.clone().unbind());
    let Some(thetas) = made.getattr_opt("thetas")? else {
        let batch_size = attribute(&made, "batch_size")?;
        let uses_times = attribute(&made, "uses_times")?;
        return Ok(Model::new(Function { host, signature, batch_size, uses_times, call }));
    };
    let thetas = Floats::of(&thetas)?.values().chunks_exact(parameters.len()).map(<[f64]>::to_vec).collect();
    Ok(Model::new(StoredSimulations {
        host,
        signature,
        thetas,
        train_size: attribute(&made, "train_size")?,
        fetch: call,
    }))
}

impl Request {
    fn of(request: &Bound<PyAny>) -> PyResult<Self> {
        let recorded: Vec<(String, Bound<PyAny>)> = attribute(request, "recorded")?;
        let copied = |(name, array)| Ok((name, Floats::of(&array)?.values().to_vec()));
        let rivals: Vec<(String, Py<PyAny>)> = attribute(request, "rivals")?;
        Ok(Self {
            path: attribute(request, "path")?,
            text: attribute(request, "text")?,
            make_model: attribute::<Option<Py<PyAny>>>(request, "make_model")?.map(Arc::new),
            any_length: attribute(request, "any_length")?,
            recorded: recorded.into_iter().map(copied).collect::<PyResult<_>>()?,
            rivals: rivals.into_iter().map(|(name, call)| (name, Arc::new(call))).collect(),
            only: attribute(request, "only")?,
            seed: attribute(request, "seed")?,
        })
    }

    fn read(&self, host: &Host) -> Result<Experiment, Error> {
        let make_model = self.make_model.as_ref().map(|make| {
            move |prior: &Prior| {
                let (owner, make, prior) = (host.clone(), make.clone(), prior.clone());
                Ok(host.ask(move |py| python_model(owner, make.bind(py), &prior)))
            }
        });
        let mut supplied = Supplied::default();
        supplied.text = self.text.as_deref();
        supplied.model = make_model.as_ref().map(|make| make as MakeModel);
        supplied.any_length = self.any_length;
        supplied.code_label = Some("Python code");
        Experiment::read(&self.path, supplied)
    }

    fn experiment(self, host: &Host) -> Result<Experiment, Error> {
        let mut experiment = self.read(host)?;
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        let inputs = experiment.model().signature().inputs;
        for (name, values) in self.recorded {
            let allowed = format!("one of the model's inputs: [{}]", inputs.join(", "));
            let position = inputs.iter().position(|input| *input == name);
            let position =
                position.ok_or_else(|| Invalid::new(&format!("input.{name}"), "unknown", allowed))?;
            experiment.inputs[position] = Signal::Recorded(values);
        }
        for (name, call) in self.rivals {
            let host = host.clone();
            experiment = experiment.with_estimator(&name, move |scenario| {
                let signature = scenario.signature().clone();
                let prior = scenario.prior().clone();
                Ok(Box::new(Rival { host: host.clone(), signature, prior, call: call.clone() }))
            })?;
        }
        experiment.keep_only(&self.only)?;
        Ok(experiment)
    }
}

/// Reads the experiment of a request and works on it, without the GIL.
pub(crate) fn work_on<T: Send + 'static>(
    request: &Bound<PyAny>,
    work: impl FnOnce(Job) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let listener: Shared = Arc::new(attribute(request, "listener")?);
    let tick = listener.bind(request.py()).getattr("tick")?;
    let asked = Request::of(request)?;
    host::run(request.py(), attribute(request, "threads")?, &|| tick.call0().map(drop), move |host| {
        work(Job { experiment: asked.experiment(host)?, host: host.clone(), listener })
    })
}
