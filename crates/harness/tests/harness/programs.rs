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

/// A model whose outputs are 1, 2 and a shell expression, in which `seed` and `count` may stand.
fn model_of(expression: &str) -> String {
    format!(
        r#"count=0
        while read -r request; do
            count=$((count + 1)); seed=${{request#*seed32\":}}; seed=${{seed%%,*}}
            echo "{{\"outputs\": {{\"y\": [1, 2, $(({expression}))]}}}}"
        done"#
    )
}

#[test]
fn a_model_that_misuses_its_seed_is_named_on_the_terminal_and_in_the_report() {
    let desk = shell_desk();
    for (expression, expected) in [
        ("seed", None),
        // Two seeds often give the same here, by chance.
        ("seed % 2", None),
        ("3", Some("seed-ignored")),
        ("seed + count", Some("not-repeatable")),
    ] {
        desk.write("model.sh", model_of(expression));
        let first = desk.run("run study.toml --out out").err;
        let resumed = desk.run("run study.toml --out out").err;
        let reported = desk.run("report out").err;
        for text in [first, resumed, reported, desk.read("out/report.html")] {
            let found = ["seed-ignored", "not-repeatable"].into_iter().find(|code| text.contains(code));
            assert_eq!(found, expected, "{expression}");
        }
    }
}

#[test]
fn a_stray_line_costs_a_study_one_record() {
    let desk = shell_desk();
    let stray = "[ $count != 6 ] || [ -e strayed ] || { : > strayed; echo 'step size reduced'; }; echo \"{";
    desk.write("model.sh", model_of("seed").replace("echo \"{", stray));
    assert_has(&desk.run("run study.toml --threads 1 --out out").err, "step size reduced");
    let statuses: Vec<String> = desk.estimates("out").into_iter().map(|row| row.status).collect();
    assert_eq!(statuses, ["ok", "simulation-failed", "ok", "ok"]);
}

#[test]
fn models_and_estimators_finish_their_clean_up() {
    let desk = shell_desk();
    for name in ["model", "estimator"] {
        let script = format!("{name}.sh");
        desk.write(&script, format!("{}\nsleep 0.5; echo done > {name}.txt", desk.read(&script)));
    }
    desk.run("run study.toml");
    assert_eq!(desk.read("model.txt") + &desk.read("estimator.txt"), "done\ndone\n");
}

/// A named pipe has its end when the last process that writes to it has died.
#[test]
fn a_busy_program_and_its_children_end_when_tsbench_is_killed() {
    let desk = shell_desk();
    assert!(Command::new("mkfifo").arg(desk.path("alive")).status().unwrap().success());
    desk.write("model.sh", "(trap '' INT; sleep 30; echo survived) > alive & wait");
    let mut tsbench = desk.command("run study.toml").spawn().unwrap();
    let alive = std::fs::File::open(desk.path("alive")).unwrap();
    tsbench.kill().unwrap();
    tsbench.wait().unwrap();
    assert_eq!(std::io::read_to_string(alive).unwrap(), "");
}

#[test]
fn another_build_of_an_interpreter_is_the_same_program_and_of_a_simulator_is_not() {
    for (command, to_make) in [
        (r#""python3.12", "model""#, 0),
        (r#""rare-interpreter", "model.sh""#, 0),
        (r#""simulator", "model""#, 4),
        (r#""./bin/simulator", "model.sh""#, 4),
    ] {
        let desk = shell_desk();
        desk.write("study.toml", SHELL_STUDY.replace(r#""sh", "model.sh""#, command));
        desk.write("model", desk.read("model.sh"));
        // A copy of the shell, with a byte at its end that changes nothing. No thread of this process
        // may hold it open for writing, or it could not be run.
        let build = "mkdir -p bin; cd bin; for name in python3.12 rare-interpreter simulator; do
            [ -e $name ] || cp /bin/sh $name; echo >> $name; done";
        let path = format!("{}:{}", desk.path("bin").display(), std::env::var("PATH").unwrap());
        let run_new_build = || {
            assert!(
                Command::new("sh").args(["-c", build]).current_dir(desk.path("")).status().unwrap().success()
            );
            let output = desk.command("run study.toml").env("PATH", &path).output().unwrap();
            String::from_utf8(output.stderr).unwrap()
        };
        assert_has(&run_new_build(), " 4 estimates to make");
        assert_has(&run_new_build(), &format!(" {to_make} estimates to make"));
    }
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
