//! Models and estimators that are other programs.
#![cfg(unix)]

use crate::*;

const SHELL_STUDY: &str = r#"
    samples = 3
    runs = 4
    model = { kind = "program", command = ["sh", "model.sh"], outputs = ["y"] }
    prior.level = { uniform = [0, 10] }
    estimator = [{ name = "OUTSIDE", method = "program", command = ["sh", "estimator.sh"], files = ["notes.txt"] }]
"#;

fn answering(answer: &str) -> String {
    format!("while read -r request; do echo '{answer}'; done")
}

fn shell_desk() -> Desk {
    let desk = Desk::with("study.toml", SHELL_STUDY);
    desk.write("model.sh", answering(r#"{"outputs": {"y": [1, 2, 3]}}"#));
    desk.write("estimator.sh", answering(r#"{"parameters": {"level": {"estimate": 4}}}"#));
    desk.write("notes.txt", "");
    desk
}

#[test]
fn a_change_to_a_program_or_its_files_is_recomputed() {
    let desk = shell_desk();
    desk.run("run study.toml");
    assert_has(&desk.run("run study.toml").err, " 0 estimates to make");
    for file in ["model.sh", "estimator.sh", "notes.txt"] {
        desk.write(file, desk.read(file) + "\n# changed");
        assert_has(&desk.run("run study.toml").err, " 4 estimates to make");
    }
}

#[test]
fn a_program_that_dies_has_its_standard_error_shown() {
    let desk = shell_desk();
    desk.write("model.sh", "echo 'no licence for the solver' >&2; exit 3");
    assert_has(&desk.exits(1, "run study.toml").err, "no licence for the solver");
}

#[test]
#[ignore = "needs python3"]
fn the_python_examples_estimate_their_lag() {
    let desk = Desk::new();
    for file in ["lag.toml", "model.py", "estimator.py"] {
        desk.copy(in_project("examples/python").join(file), file);
    }
    desk.run("run lag.toml --quick --out out");
    let results = Results::load(desk.path("out")).unwrap();
    for summary in results.report(&Default::default()).unwrap().summaries() {
        assert!(summary.failures == 0 && summary.rmse.unwrap().value < 0.08, "{:?}", summary.rmse);
    }
}
