//! A trained estimator, as an object whose attributes are its names and its functions.

use std::cell::{Cell, RefCell};
use std::ffi::CStr;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};
use tsbench::ts_core::{Estimate, Invalid, Signature, TsEstimator, limits};
use tsbench::{Answer, ApplyOptions, Error, Sampling, apply_with, sampling_of};

use crate::arrays::{Floats, Packed};
use crate::convert::{Arguments, add_function, exception};
use crate::plain::{Scratch, value_and_ends};
use crate::source::Source;

thread_local!(static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });

/// A warning's code and its message.
type Doubt = (&'static str, String);

/// The JSON of an answer, and its draws one after another.
pub(crate) type Reply = (String, Option<Packed>);

pub(crate) fn reply(answer: &Answer, signature: &Signature) -> Reply {
    (answer.json(signature).to_string(), answer.draws.as_ref().map(|draws| Packed(draws.concat())))
}

pub(crate) fn check_draw_count(count: Option<usize>) -> PyResult<()> {
    count.map_or(Ok(()), |count| Invalid::unless_within("draws", count, 1..=limits::DRAWS).map_err(exception))
}

struct Trained {
    estimator: TsEstimator,
    sampling: Sampling,
    /// Of the parameters, and then of the derived quantities.
    names: Vec<Py<PyString>>,
    /// The names of the inputs, and then of the outputs.
    channels: Vec<Py<PyString>>,
    ndarray: Py<PyAny>,
}

impl Trained {
    fn doubts(&self, estimate: &Estimate) -> impl Iterator<Item = Doubt> {
        estimate
            .warnings()
            .iter()
            .map(|warning| (warning.code(), warning.message(self.estimator.signature())))
    }

    /// The channels, if `data` is a dictionary of them and nothing else, as equally long vectors of doubles.
    /// A subclass of `ndarray` may have a mask.
    fn plain_channels(&self, data: &Bound<PyAny>) -> Option<Vec<Floats>> {
        let data = data.cast_exact::<PyDict>().ok().filter(|data| data.len() == self.channels.len())?;
        let mut channels: Vec<Floats> = Vec::with_capacity(self.channels.len());
        for name in &self.channels {
            let array = data.get_item(name).ok()??;
            array.get_type().is(&self.ndarray).then_some(())?;
            channels.push(Floats::of(&array).ok()?);
        }
        let shape = channels[0].shape();
        (shape.len() == 1 && channels.iter().all(|channel| channel.shape() == shape)).then_some(channels)
    }

    fn fields(&self, py: Python, estimate: &Estimate) -> PyResult<Py<PyAny>> {
        let values = PyDict::new(py);
        let intervals = PyDict::new(py);
        for (index, name) in self.names.iter().enumerate() {
            let [value, lower, upper] = value_and_ends(estimate, index);
            values.set_item(name, value)?;
            intervals.set_item(name, (lower, upper))?;
        }
        (values, intervals, self.doubts(estimate).collect::<Vec<_>>()).into_py_any(py)
    }

    fn estimate_plain(&self, arguments: &Arguments) -> PyResult<Option<Py<PyAny>>> {
        let py = arguments.py();
        let Some(channels) = self.plain_channels(&*arguments.get_borrowed_item(0)?) else { return Ok(None) };
        let mut scratch = SCRATCH.take().unwrap_or_default();
        let estimate = py.detach(|| scratch.estimate(&self.estimator, &channels, 0));
        let fields = estimate.map(|estimate| self.fields(py, estimate)).transpose();
        SCRATCH.set(Some(scratch));
        fields
    }

    /// For each row and name the value and its ends, all NaN if the row fails; and each warning's row.
    fn estimate_rows(&self, arguments: &Arguments) -> PyResult<(Packed, Vec<(usize, Doubt)>)> {
        let channels = arguments.iter().map(|array| Floats::of(&array)).collect::<PyResult<Vec<_>>>()?;
        let rows = channels[0].shape()[0];
        Ok(arguments.py().detach(|| {
            let mut scratch = Scratch::default();
            let mut table = vec![[f64::NAN; 3]; rows * self.names.len()];
            let mut doubts = Vec::new();
            for (row, cells) in table.chunks_exact_mut(self.names.len()).enumerate() {
                let Some(estimate) = scratch.estimate(&self.estimator, &channels, row) else { continue };
                cells
                    .iter_mut()
                    .enumerate()
                    .for_each(|(index, cell)| *cell = value_and_ends(estimate, index));
                doubts.extend(self.doubts(estimate).map(|doubt| (row, doubt)));
            }
            (Packed(table.into_flattened()), doubts)
        }))
    }

    /// What `tsbench estimate` does, with the notes that it would print.
    fn apply(&self, arguments: &Arguments) -> PyResult<(Reply, Vec<String>)> {
        let (source, draw_count): (Bound<PyAny>, _) = arguments.extract()?;
        check_draw_count(draw_count)?;
        let source = Source::of(&source)?;
        let work = || -> Result<_, Error> {
            let signature = self.estimator.signature();
            let notes = RefCell::new(Vec::new());
            let notify = |note: &str| notes.borrow_mut().push(note.to_owned());
            let reading = source.read(signature, self.sampling, &notify)?;
            let mut options = ApplyOptions::default();
            options.warnings = &reading.warnings;
            options.draws = draw_count;
            options.listener.notify = &notify;
            let answer = apply_with(&self.estimator, reading.record, options);
            Ok((reply(&answer, signature), notes.take()))
        };
        arguments.py().detach(work).map_err(exception)
    }

    fn to_bytes(&self, arguments: &Arguments) -> PyResult<Py<PyBytes>> {
        let py = arguments.py();
        Ok(PyBytes::new(py, &py.detach(|| self.estimator.to_bytes())).unbind())
    }

    fn save(&self, arguments: &Arguments) -> PyResult<()> {
        let (path,): (PathBuf,) = arguments.extract()?;
        arguments.py().detach(|| self.estimator.save(path)).map_err(exception)
    }

    fn add_method<T: for<'py> IntoPyObject<'py> + 'static>(
        self: &Arc<Self>,
        object: &Bound<PyAny>,
        name: &'static CStr,
        method: fn(&Self, &Arguments) -> PyResult<T>,
    ) -> PyResult<()> {
        let trained = self.clone();
        add_function(object, name, move |arguments| method(&trained, arguments))
    }
}

/// The object that `_native.Trained` describes.
pub(crate) fn object(py: Python, estimator: TsEstimator) -> PyResult<Py<PyAny>> {
    let Signature { inputs, outputs, .. } = estimator.signature();
    let names = estimator.signature().quantities();
    let formulas = estimator.prior().derived().iter().map(|derived| (derived.name(), derived.text()));
    let object = py.import("types")?.call_method0("SimpleNamespace")?;
    object.setattr("names", &names)?;
    object.setattr("formulas", formulas.collect::<Vec<_>>())?;
    object.setattr("inputs", inputs)?;
    object.setattr("outputs", outputs)?;
    object.setattr("lengths", estimator.lengths().into_inner())?;
    object.setattr("provenance", serde_json::json!(estimator.provenance()).to_string())?;

    let interned = |name: &str| PyString::intern(py, name).unbind();
    let trained = Arc::new(Trained {
        names: names.into_iter().map(interned).collect(),
        channels: inputs.iter().chain(outputs).map(|name| interned(name)).collect(),
        ndarray: py.import("numpy")?.getattr("ndarray")?.unbind(),
        sampling: sampling_of(&estimator),
        estimator,
    });
    trained.add_method(&object, c"estimate_plain", Trained::estimate_plain)?;
    trained.add_method(&object, c"estimate_rows", Trained::estimate_rows)?;
    trained.add_method(&object, c"apply", Trained::apply)?;
    trained.add_method(&object, c"to_bytes", Trained::to_bytes)?;
    trained.add_method(&object, c"save", Trained::save)?;
    Ok(object.unbind())
}

pub(crate) fn load(arguments: &Arguments) -> PyResult<Py<PyAny>> {
    let py = arguments.py();
    let (path,): (PathBuf,) = arguments.extract()?;
    let in_file = |error| match error {
        tsbench::ts_core::Error::Io { .. } => Error::Input(error.to_string()),
        _ => Error::Input(format!("{}: {error}", path.display())),
    };
    object(py, py.detach(|| TsEstimator::load(&path)).map_err(in_file).map_err(exception)?)
}

pub(crate) fn from_bytes(arguments: &Arguments) -> PyResult<Py<PyAny>> {
    let py = arguments.py();
    let (bytes,): (Bound<PyBytes>,) = arguments.extract()?;
    let bytes = bytes.as_bytes();
    object(py, py.detach(|| TsEstimator::from_bytes(bytes)).map_err(exception)?)
}
