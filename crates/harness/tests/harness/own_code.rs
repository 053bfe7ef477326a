//! Estimators written in Rust, well and badly.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tsbench::Experiment;
use tsbench::ts_core::{Distribution, Estimate, Estimator, Failure, Prior, Purpose, Record, Stream};
use tsbench::ts_models::Model;

use crate::*;

fn prior() -> Prior {
    Prior::new([("theta", Distribution::Uniform(2.0, 10.0))]).unwrap()
}

fn experiment() -> Experiment {
    let mut experiment = Experiment::new("own", Model::built_in("snr").unwrap(), prior());
    (experiment.runs, experiment.samples) = (8, vec![20]);
    experiment
}

/// Estimates 5, after doing something with the record's stream.
#[derive(Clone)]
struct Guess<F>(F);

impl<F: Fn(Stream) + Send + Sync> Estimator for Guess<F> {
    fn estimate_into(&self, _: &Record, stream: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
        (self.0)(stream);
        estimate.set(&[5.0], &prior())
    }
}

fn with_guess(
    experiment: Experiment,
    name: &str,
    act: impl Fn(Stream) + Clone + Send + Sync + 'static,
) -> Experiment {
    experiment.with_estimator(name, move |_| Ok(Box::new(Guess(act.clone())))).unwrap()
}

#[test]
fn a_panic_or_a_hang_costs_its_own_row() {
    let is_run = |stream: Stream, run| stream == Stream::new(1, Purpose::Estimation, run);
    let mut experiment =
        with_guess(experiment(), "PANICS", move |stream| assert!(!is_run(stream, 2), "on purpose"));
    experiment = with_guess(experiment, "HANGS", move |stream| {
        while is_run(stream, 5) {
            std::thread::park();
        }
    });
    experiment = with_guess(experiment, "WORKS", |_| {});
    experiment.timeout = 3.0;
    let desk = Desk::new();
    let rows = experiment.run(desk.path("out")).unwrap().rows;
    let failed: Vec<_> = rows
        .iter()
        .filter(|row| row.estimate.is_none())
        .map(|row| (&*row.estimator, row.run, &*row.status))
        .collect();
    assert_eq!((rows.len(), failed), (24, vec![("PANICS", 2, "panicked"), ("HANGS", 5, "timed-out")]));
    assert_has(&desk.read("out/tables/problems.md"), "on purpose");
    assert_has(&desk.read("out/tables/times.md"), "beside an estimator that hung");
}

#[test]
fn work_of_rust_code_is_reused_only_under_the_same_revision() {
    let (desk, calls) = (Desk::new(), Arc::new(AtomicUsize::new(0)));
    let counter = calls.clone();
    let mut experiment = with_guess(experiment(), "COUNTS", move |_| _ = counter.fetch_add(1, Relaxed));
    let computed = [None, None, Some("a"), Some("a"), Some("b")].map(|revision| {
        experiment.revision = revision.map(str::to_owned);
        experiment.run(desk.path("out")).unwrap();
        calls.swap(0, Relaxed) > 0
    });
    assert_eq!(computed, [true, true, true, false, true]);
}
