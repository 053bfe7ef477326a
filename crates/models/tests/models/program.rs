use std::collections::BTreeSet;
use std::path::Path;

use ts_core::*;
use ts_models::Program;

use crate::{stream, theta_prior};

fn shell(script: &str) -> Program {
    let mut program = Program::new(["sh", "-c", script]);
    program.timeout = 5.0;
    program
}

fn read(folder: &tempfile::TempDir, file: &str) -> String {
    std::fs::read_to_string(folder.path().join(file)).unwrap()
}

fn scenario(program: Program) -> Scenario {
    scenario_in(Path::new("."), program)
}

fn scenario_in(folder: &Path, mut program: Program) -> Scenario {
    program.outputs = vec!["y".to_owned()];
    let model = program.model(folder, &theta_prior()).unwrap();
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
fn an_error_a_nan_or_a_wrong_answer_fails_one_request() {
    for (answer, cause) in [
        (r#"{"error": "stiff"}"#, "stiff"),
        (r#"{"outputs": {"y": [1, NaN]}}"#, "not a number"),
        ("starting up", "\"starting up\""),
        (r#"["stiff"]"#, "no JSON object"),
        (r#"{"outputs": {"y": [1]}}"#, "1 samples of `y`, not 2"),
        (r#"{"outputs": {"z": [1, 2]}}"#, "without `y`"),
    ] {
        let error = error_of(answering(answer));
        assert!(matches!(&error, SimulationError::Failed(reason) if reason.contains(cause)), "{error:?}");
    }
    let error = error_of(Program::new(["./no-such-program"]));
    assert!(matches!(error, SimulationError::Fatal(reason) if reason.contains("could not be started")));
}

#[test]
fn a_stray_line_loses_one_request_and_shifts_no_answer() {
    let scenario = scenario(shell(
        r#"while read -r line; do
            theta=${line#*theta\":}; theta=${theta%%\}*}
            [ $theta != 0.25 ] || echo 'step size reduced'
            echo "{\"outputs\": {\"y\": [$theta, 0]}}"
        done"#,
    ));
    let found = [0.125, 0.25, 0.5, 0.25, 0.25, 0.25, 0.25, 0.75]
        .map(|theta| scenario.simulate(&[theta], stream(0)).ok().map(|record| record.output(0)[0]));
    assert_eq!(found, [Some(0.125), None, Some(0.5), None, None, None, None, Some(0.75)]);
}

#[test]
fn a_program_that_is_given_up_is_not_started_again() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = scenario_in(folder.path(), shell("echo >> starts; echo 'Welcome to the solver'"));
    let errors: Vec<_> = (0..9).map(|index| scenario.simulate(&[0.5], stream(index)).unwrap_err()).collect();
    assert!(matches!(&errors[8], SimulationError::Fatal(reason) if reason.contains("Welcome")));
    assert_eq!(read(&folder, "starts").len(), 4);
}

#[test]
fn requests_are_ascii_and_have_a_seed_that_r_accepts() {
    let folder = tempfile::tempdir().unwrap();
    let mut program =
        shell(r#"while read -r line; do printf '%s\n' "$line" >> requests; echo '{"error": ""}'; done"#);
    program.outputs = vec!["y".to_owned()];
    let name = "é θ 𝜏";
    let prior = Prior::new([(name, Distribution::Uniform(0.0, 1.0))]).unwrap();
    let model = program.model(folder.path(), &prior).unwrap();
    let scenario = Scenario::new(model.simulator(), prior, Vec::new(), 2).unwrap();
    for index in 0..50 {
        scenario.simulate(&[0.5], stream(index)).unwrap_err();
    }

    let mut seeds = BTreeSet::new();
    for line in read(&folder, "requests").lines() {
        let request: serde_json::Value = serde_json::from_str(line).unwrap();
        assert!(line.is_ascii() && request["parameters"][name] == 0.5, "{line}");
        seeds.insert(i32::try_from(request["seed32"].as_u64().unwrap()).unwrap());
    }
    assert_eq!(seeds.len(), 50);
}

/// Reading a named pipe ends when its writer closes it, which a process does as it dies.
#[cfg(unix)]
#[test]
fn a_time_out_ends_the_children_of_a_wrapper_even_if_they_ignore_sigterm() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("alive");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let last_words = std::thread::spawn(move || std::fs::read_to_string(pipe).unwrap());

    let mut program = shell(
        r#"(trap '' TERM; echo started; : > ready; sleep 30; echo survived) > alive &
        until [ -e ready ]; do sleep 0.01; done
        read -r line; echo '{"error": "ready"}'; wait"#,
    );
    program.timeout = 2.0;
    let scenario = scenario_in(folder.path(), program);
    let errors = [0, 1].map(|index| scenario.simulate(&[0.5], stream(index)).unwrap_err().to_string());
    assert!(errors[0] == "ready" && errors[1].contains("no answer"), "{errors:?}");
    assert_eq!(last_words.join().unwrap(), "started\n");
}

#[test]
fn a_program_has_time_to_clean_up_and_may_print_meanwhile() {
    let folder = tempfile::tempdir().unwrap();
    let program = shell(
        r#"while read -r line; do echo '{"outputs": {"y": [1, 2]}}'; done
        for step in 1 2 3 4 5; do echo "releasing licence $step"; sleep 0.3; done
        echo done > cleaned"#,
    );
    scenario_in(folder.path(), program).simulate(&[0.5], stream(0)).unwrap();
    assert_eq!(read(&folder, "cleaned"), "done\n");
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

#[test]
fn only_a_model_that_says_so_is_given_a_record_with_times() {
    let timed = Record::new(&[], &[[0.0, 0.0]]).unwrap().with_times(vec![0.5, 3.0]).unwrap();
    let mut program =
        shell(r#"while read -r line; do echo "{\"outputs\": {\"y\": ${line#*times\":}}"; done"#);
    let mut record = timed.clone();
    let refusal = scenario(program.clone()).simulator().simulate(&[0.5], &mut record, &mut stream(0).rng());
    assert!(matches!(refusal, Err(SimulationError::Fatal(reason)) if reason.contains("times = true")));

    let signature = Signature::new(&["theta"], &[], &["y"]);
    let estimator = program.estimator(Path::new("."), &signature, &theta_prior()).unwrap();
    assert_eq!(estimator.estimate(&timed).unwrap_err().code(), "unsupported-record");

    program.times = true;
    scenario(program).simulator().simulate(&[0.5], &mut record, &mut stream(0).rng()).unwrap();
    assert_eq!(record.output(0), [0.5, 3.0]);
}
