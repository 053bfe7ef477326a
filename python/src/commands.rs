//! The counterparts of `tsbench train`, `fit`, `run` and `simulate`.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::channel;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use rayon::prelude::*;
use tsbench::ts_core::{Invalid, Purpose, Scenario, Signature, Stream, limits};
use tsbench::{Error, Experiment, Fit, FitOptions, Measurements, TrainOptions};

use crate::arrays::Packed;
use crate::convert::Arguments;
use crate::host;
use crate::request::work_on;
use crate::source::Source;
use crate::trained::{self, Reply, check_draw_count, reply};

/// About so many records are one thread's task in `simulate`.
const TASK_SIZE: usize = 64;

fn only_estimator(experiment: &Experiment) -> Result<String, Invalid> {
    match experiment.names()[..] {
        [name] => Ok(name.to_owned()),
        ref names => Err(Invalid::new("estimator", "missing", format!("one of [{}]", names.join(", ")))),
    }
}

pub(crate) fn train(arguments: &Arguments) -> PyResult<Py<PyAny>> {
    let (request, lengths): (Bound<PyAny>, Option<(usize, usize)>) = arguments.extract()?;
    let estimator = work_on(&request, move |job| {
        let name = only_estimator(&job.experiment)?;
        job.aloud(|listener| {
            let mut options = TrainOptions::default();
            options.samples = lengths.map(|(shortest, longest)| shortest..=longest);
            options.listener = listener;
            job.experiment.train_with(&name, options)
        })
    })?;
    trained::object(arguments.py(), estimator)
}

/// The estimates are worth more than their report, so this only gives a warning.
fn write_report(fit: &Fit, out: Option<&Path>) -> Option<String> {
    Some(format!("warning: no-report: {}", fit.write_report(out?).err()?))
}

fn replies(fit: &Fit) -> Vec<Reply> {
    fit.answers.iter().map(|answer| reply(answer, &fit.signature)).collect()
}

/// After Ctrl-C it gives the answers that were finished, with the exception to raise.
pub(crate) fn fit(arguments: &Arguments) -> PyResult<(Vec<Reply>, Option<Py<PyAny>>)> {
    let py = arguments.py();
    let (request, sources, validation, draw_count, out): (_, Vec<_>, Option<_>, _, Option<PathBuf>) =
        arguments.extract()?;
    check_draw_count(draw_count)?;
    let sources: Vec<Source> = sources.iter().map(Source::of).collect::<PyResult<_>>()?;
    let validation = validation.as_ref().map(Source::of).transpose()?;
    let (keep, finished) = channel();
    let folder = out.clone();
    let outcome = work_on(&request, move |job| {
        Invalid::unless(
            !job.experiment.names().is_empty(),
            "estimator",
            "missing",
            "given, or else a rival",
        )?;
        Invalid::unless_at_most("data", sources.len(), limits::RECORDS, "records")?;
        let notify = |line: &str| job.notify(line);
        let signature = job.experiment.model().signature();
        let mut data = Measurements::default();
        data.files = sources.iter().chain(&validation).filter_map(|source| source.path.clone()).collect();
        for source in sources {
            let reading = source.read(&signature, job.experiment.sampling(), &notify)?;
            data.records.push(reading.record);
            data.warnings.extend(reading.warnings);
        }
        if let Some(source) = validation {
            let reading = source.read(&signature, job.experiment.sampling(), &notify)?;
            data.validation = Some(reading.record);
            data.warnings.extend(reading.warnings);
        }
        folder.as_ref().map_or(Ok(()), |folder| job.experiment.check_report_folder(&data, folder))?;
        let on_answer = |fit: &Fit| _ = keep.send(fit.clone());
        let fit = job.aloud(|listener| {
            let mut options = FitOptions::default();
            options.draws = draw_count;
            options.on_answer = Some(&on_answer);
            options.listener = listener;
            job.experiment.fit_with(data, options)
        })?;
        write_report(&fit, folder.as_deref()).inspect(|warning| notify(warning));
        Ok((replies(&fit), None))
    });
    match (outcome, finished.try_iter().last()) {
        (Err(interrupt), Some(fit)) if interrupt.is_instance_of::<PyKeyboardInterrupt>(py) => {
            let kept = replies(&fit);
            let warning = host::run(py, 0, &|| Ok(()), move |_| Ok(write_report(&fit, out.as_deref())))?;
            warning.map(|warning| interrupt.value(py).call_method1("add_note", (warning,))).transpose()?;
            Ok((kept, Some(interrupt.into_value(py).into_any())))
        }
        (outcome, _) => outcome,
    }
}

/// Gives the result folder.
pub(crate) fn run(arguments: &Arguments) -> PyResult<PathBuf> {
    let (request, out, runs, revision, is_quick, is_verbose): (
        Bound<PyAny>,
        Option<PathBuf>,
        Option<usize>,
        Option<String>,
        bool,
        bool,
    ) = arguments.extract()?;
    work_on(&request, move |job| {
        let mut experiment = job.experiment;
        if is_quick {
            experiment.make_quick();
        }
        experiment.runs = runs.unwrap_or(experiment.runs);
        experiment.revision = revision;
        let folder = out.unwrap_or_else(|| Path::new("results").join(&experiment.name));
        experiment.run_aloud(&folder, is_verbose)?;
        Ok(folder)
    })
}

/// For each of a study's test records its parameters, its derived quantities and its channels, which are NaN if
/// it fails.
fn test_records(experiment: &Experiment, scenario: &Scenario, runs: Range<usize>) -> Result<Vec<f64>, Error> {
    let case = |run: usize| {
        let stream = Stream::new(experiment.seed, Purpose::Test, run as u64);
        let truth = scenario.draw_parameters_given(&experiment.truth, stream);
        (truth.expect("`truth` was checked against the constraints"), stream)
    };
    let signature = scenario.signature();
    let size = scenario.samples() * (signature.inputs.len() + signature.outputs.len());
    let mut values = Vec::new();
    let simulated = scenario.simulate_each(runs.map(case), |theta, record| {
        values.extend(scenario.prior().quantities_at(theta));
        match record {
            Ok(record) => values.extend(record.inputs().chain(record.outputs()).flatten()),
            Err(_) => values.resize(values.len() + size, f64::NAN),
        }
    });
    simulated.map_err(|fatal| Error::Failed(fatal.to_string()))?;
    Ok(values)
}

type Names = Vec<String>;

/// Gives the names of the quantities, the inputs and the outputs, and the values of each record.
pub(crate) fn simulate(arguments: &Arguments) -> PyResult<(Names, Names, Names, Packed)> {
    let (request, count, samples): (Bound<PyAny>, usize, Option<usize>) = arguments.extract()?;
    work_on(&request, move |job| {
        let experiment = &job.experiment;
        let samples = samples.or(experiment.samples.last().copied());
        let scenario =
            experiment.scenario(samples.ok_or_else(|| Invalid::new("samples", "missing", "given"))?)?;
        let Signature { parameters, derived, inputs, outputs, .. } = scenario.signature().clone();
        let size = count.saturating_mul(scenario.samples() * (inputs.len() + outputs.len()));
        Invalid::unless_at_most("count", size, limits::TRAINING_VALUES, "values")?;

        let step = TASK_SIZE.next_multiple_of(scenario.batch_size());
        let task = |start: usize| test_records(experiment, &scenario, start..count.min(start + step));
        let parts: Vec<Vec<f64>> =
            (0..count).into_par_iter().step_by(step).map(task).collect::<Result<_, _>>()?;
        Ok(([parameters, derived].concat(), inputs, outputs, Packed(parts.concat())))
    })
}
