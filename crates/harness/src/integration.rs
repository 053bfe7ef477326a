//! Whether the step that the user gave an integrator is too coarse for an estimate.
//!
//! A record is simulated twice from the same random numbers: by the model, and by the model with
//! half its step. Both are estimated alike, so only the error of integration sets the estimates apart.

use std::sync::Arc;

use ts_base::{
    Distribution, Estimate, Interval, Invalid, Purpose, Record, Scenario, Sharing, SimulationError, Stream,
    Warning,
};
use ts_models::Model;

use crate::experiment::Experiment;
use crate::timeout::{Reason, TIMED_OUT, TimeLimited};

/// A move is sizeable beyond this share of the 95% interval's half-width,
const SHARE_OF_HALF_WIDTH: f64 = 0.25;
/// or without an interval, beyond this share of the prior's range.
const SHARE_OF_RANGE: f64 = 0.01;
/// Less than this share of the range is within a search's tolerance, however narrow the interval.
const RESOLUTION: f64 = 1e-6;

/// A record, simulated again with half the step.
pub(crate) struct FinerRecord(Result<Arc<Record>, SimulationError>);

impl FinerRecord {
    pub(crate) fn new(simulated: Result<Record, SimulationError>) -> Self {
        Self(simulated.map(Arc::new))
    }

    /// Estimates it with the random stream of the original record's run.
    fn estimate(&self, limited: &Arc<TimeLimited>, run: usize) -> Result<Estimate, Reason> {
        let record = self.0.clone().map_err(|error| (ts_report::Row::NOT_SIMULATED, error.to_string()))?;
        limited.estimate(&[(run, record)]).remove(0).result
    }
}

/// The scenario that simulates `scenario`'s records with half the step, unless the model needs no check.
pub(crate) fn finer_scenario(
    experiment: &Experiment,
    scenario: &Scenario,
) -> Result<Option<Scenario>, Invalid> {
    let Some(model) = experiment.model.with_halved_step() else { return Ok(None) };
    Experiment { model, ..experiment.clone() }.scenario(scenario.samples()).map(Some)
}

/// The largest move that is not sizeable.
fn tolerance(interval: Option<Interval>, law: Distribution) -> f64 {
    let (low, high) = law.bounds();
    let range = high - low;
    match interval {
        Some(Interval { lower, upper }) => {
            (SHARE_OF_HALF_WIDTH * 0.5 * (upper - lower)).max(RESOLUTION * range)
        }
        None => SHARE_OF_RANGE * range,
    }
}

/// Warns of each parameter of `estimate` that is not the same in `first` and in the `second` estimate.
fn warn_of_moves(
    estimate: &mut Estimate,
    laws: impl Iterator<Item = Distribution>,
    first: &[f64],
    second: Result<Estimate, Reason>,
) {
    for (parameter, law) in laws.enumerate() {
        let has_moved = match &second {
            Ok(second) => {
                let distance = (second.values()[parameter] - first[parameter]).abs();
                distance > tolerance(estimate.interval(parameter), law)
            }
            // An estimate that half the step turns into a failure does depend on the step.
            Err((status, _)) => *status != TIMED_OUT,
        };
        // One that the record does not determine moves for any reason.
        if has_moved && !estimate.warnings().contains(&Warning::NotIdentified { parameter }) {
            estimate.warn(Warning::IntegrationError { parameter });
        }
    }
}

/// Checks the estimate of a study's test record, which is the first of the pair.
pub(crate) fn check_run(
    experiment: &Experiment,
    limited: &Arc<TimeLimited>,
    run: usize,
    finer: &FinerRecord,
    estimate: &mut Estimate,
) {
    let first = estimate.values().to_vec();
    warn_of_moves(estimate, experiment.prior.distributions(), &first, finer.estimate(limited, run));
}

/// A record with the inputs, times, gaps and parts of `measured`, and the model's outputs at `theta`.
fn simulate_like(
    measured: &Record,
    model: &Model,
    theta: &[f64],
    seed: u64,
) -> Result<Record, SimulationError> {
    let mut record = measured.clone();
    model.simulator().simulate(theta, &mut record, &mut Stream::new(seed, Purpose::Test, 0).rng())?;
    if !record.is_finite() {
        return Err(SimulationError::Failed("the output overflowed or is not a number".to_owned()));
    }
    record.restore_gaps();
    Ok(record)
}

/// Checks the estimate of a measured record, on a pair that is simulated at that estimate. It does
/// nothing unless the user chose how the model is integrated.
pub(crate) fn check_fit(
    experiment: &Experiment,
    sharing: &Sharing,
    limited: &Arc<TimeLimited>,
    measured: &Record,
    estimate: &mut Estimate,
) {
    let Some(finer) = experiment.model.with_halved_step() else { return };
    let [first, second] = [&experiment.model, &finer].map(|model| {
        let simulated =
            simulate_like(measured, &model.for_records(sharing), estimate.values(), experiment.seed);
        FinerRecord::new(simulated).estimate(limited, 0)
    });
    let laws: Vec<Distribution> = experiment.prior.distributions().collect();
    let laws = sharing.sources().map(|(parameter, _)| laws[parameter]);
    match (first, second) {
        (Ok(first), second) => warn_of_moves(estimate, laws, first.values(), second),
        // A failure that half the step cures.
        (failed @ Err(_), Ok(second)) => warn_of_moves(estimate, laws, second.values(), failed),
        (Err(_), Err(_)) => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A lag with a time constant of two samples, by Euler's method, beside an offset that needs no
    /// integration.
    fn lag(substeps: usize) -> Experiment {
        let text = format!(
            r#"
            samples = 300
            runs = 5
            truth = {{ rate = 0.5, offset = 1 }}
            prior = {{ rate = {{ uniform = [0.1, 1] }}, offset = {{ uniform = [0, 2] }} }}
            estimator = [{{ name = "PEM", method = "pem", starts = 2 }}]
            [model]
            kind = "equations"
            inputs = ["u"]
            sample_time = 1
            integrator = "euler"
            substeps = {substeps}
            states.x = {{ derivative = "rate*(u - x)" }}
            outputs.y = {{ value = "x", noise_variance = 1e-4 }}
            outputs.z = {{ value = "offset", noise_variance = 1e-4 }}
            "#
        );
        Experiment::parse(&text, "lag.toml").unwrap()
    }

    fn with_finer(substeps: usize) -> Experiment {
        let [coarse, fine] = [substeps, 2 * substeps].map(|steps| lag(steps).model.plant().unwrap().clone());
        Experiment { model: coarse.with_finer(fine).into(), ..lag(substeps) }
    }

    #[test]
    fn a_study_warns_of_a_coarse_step_alone() {
        for (substeps, expected) in [(1, "integration-error"), (500, "")] {
            let results = with_finer(substeps).run(tempfile::tempdir().unwrap().path()).unwrap();
            assert_eq!(results.rows.len(), 10);
            assert!(
                results.rows.iter().all(|row| row.status == "ok" && row.warnings == expected),
                "{substeps}"
            );
        }
    }

    #[test]
    fn a_fit_warns_of_the_parameter_that_the_step_moves() {
        let exact = lag(500).scenario(300).unwrap();
        let complete = exact.simulate(&[0.5, 1.0], Stream::new(7, Purpose::Test, 0)).unwrap();
        let mut outputs: Vec<Vec<f64>> = complete.outputs().map(<[f64]>::to_vec).collect();
        outputs[0][10..40].fill(f64::NAN);
        let with_gaps = Record::with_gaps(&[complete.input(0).to_vec()], &outputs).unwrap();

        for (substeps, expected) in [(1, &[Warning::IntegrationError { parameter: 0 }][..]), (500, &[])] {
            let experiment = with_finer(substeps);
            let sharing = Sharing::new::<&str>(&experiment.prior, &[], 1).unwrap();
            let limited = TimeLimited::new(experiment.estimator("PEM", &exact).unwrap(), &experiment);
            for measured in [&complete, &with_gaps] {
                let mut estimate = FinerRecord::new(Ok(measured.clone())).estimate(&limited, 0).unwrap();
                check_fit(&experiment, &sharing, &limited, measured, &mut estimate);
                assert_eq!(estimate.warnings(), expected);
            }
        }
    }

    #[test]
    fn without_an_interval_a_hundredth_of_the_range_is_sizeable() {
        let prior = lag(1).prior;
        let [mut first, second] = [[0.5, 1.0], [0.51, 1.01]].map(|values| {
            let mut estimate = Estimate::default();
            estimate.set(&values, &prior).unwrap();
            estimate
        });
        warn_of_moves(&mut first, prior.distributions(), &[0.5, 1.0], Ok(second));
        assert_eq!(first.warnings(), [Warning::IntegrationError { parameter: 0 }]);
    }
}
