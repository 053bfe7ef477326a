use std::path::Path;

use ts_core::*;
use ts_models::Program;

use crate::{stream, theta_prior};

fn shell(script: &str) -> Program {
    let mut program = Program::new(["sh", "-c", script]);
    program.timeout = 5.0;
    program
}

fn scenario(mut program: Program) -> Scenario {
    program.outputs = vec!["y".to_owned()];
    let model = program.model(Path::new("."), &theta_prior()).unwrap();
    Scenario::new(model.simulator(), theta_prior(), Vec::new(), 2).unwrap()
}

fn answering(answer: &str) -> Program {
    shell(&format!("while read -r line; do echo '{answer}'; done"))
}

fn error_of(program: Program) -> SimulationError {
    scenario(program).simulate(&[0.5], stream(0)).unwrap_err()
}

#[test]
fn one_worker_serves_many_requests_and_gets_the_seed_of_each_stream() {
    let scenario = scenario(shell(
        r#"n=0; while read -r line; do n=$((n+1)); seed=${line#*:}; echo "{\"outputs\": {\"y\": [$n, ${seed%%,*}]}}"; done"#,
    ));
    let [first, second, third] =
        [0, 1, 0].map(|index| scenario.simulate(&[0.5], stream(index)).unwrap().output(0).to_vec());
    assert_eq!([first[0], second[0], third[0]], [1.0, 2.0, 3.0]);
    assert!(first[1] == third[1] && first[1] != second[1]);
}

#[test]
fn a_crash_shows_standard_error_and_becomes_fatal_if_nothing_ever_works() {
    let scenario = scenario(shell("read -r line; echo 'no licence' >&2; exit 3"));
    let errors: Vec<_> = (0..4).map(|index| scenario.simulate(&[0.5], stream(index)).unwrap_err()).collect();
    assert!(
        matches!(&errors[0], SimulationError::Failed(reason) if reason.contains("no licence") && reason.contains(": 3"))
    );
    assert!(matches!(errors[3], SimulationError::Fatal(_)));
}

#[test]
fn a_silent_program_times_out() {
    let mut program = shell("exec sleep 100");
    program.timeout = 0.05;
    assert!(
        matches!(error_of(program), SimulationError::Failed(reason) if reason.contains("no answer in 50ms"))
    );
}

#[test]
fn an_error_or_nan_fails_one_request_and_a_broken_protocol_fails_all() {
    assert_eq!(error_of(answering(r#"{"error": "stiff"}"#)), SimulationError::Failed("stiff".to_owned()));
    assert!(matches!(error_of(answering(r#"{"outputs": {"y": [1, NaN]}}"#)), SimulationError::Failed(_)));
    for (program, cause) in [
        (answering("starting up"), "\"starting up\""),
        (answering(r#"{"outputs": {"y": [1]}}"#), "1 samples of `y`, not 2"),
        (answering(r#"{"outputs": {"z": [1, 2]}}"#), "without `y`"),
        (Program::new(["./no-such-program"]), "could not be started"),
    ] {
        assert!(
            matches!(error_of(program), SimulationError::Fatal(reason) if reason.contains(cause)),
            "{cause}"
        );
    }
}

#[test]
fn an_outside_estimator_gives_its_value_and_interval() {
    let program = answering(r#"{"parameters": {"theta": {"estimate": 0.25, "lower": 0, "upper": 0.5}}}"#);
    let estimator =
        program.estimator(Path::new("."), &Signature::new(&["theta"], &[], &["y"]), &theta_prior()).unwrap();
    let estimate = estimator.estimate(&Record::new(&[], &[[1.0]]).unwrap()).unwrap();
    assert_eq!(
        (estimate.values(), estimate.interval(0)),
        (&[0.25][..], Some(Interval { lower: 0.0, upper: 0.5 }))
    );
}
