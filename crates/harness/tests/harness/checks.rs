//! The checks of a fit against its record, and of its answers against each other.

use tsbench::Experiment;
use tsbench::ts_core::{Purpose, Record, Stream};

use crate::*;

const CHECKS: [&str; 4] = ["model-mismatch", "feedback", "estimators-disagree", "check-failed"];

const MLE: &str = "\n[[estimator]]\nname = 'MLE'\nmethod = 'mle'\nstarts = 2\n";

/// A lag under steps, with a TS that is far less precise than PEM.
const LAG: &str = r#"
samples = 150
input.u = { kind = "steps", low = -1, high = 1, hold = 5 }
prior = { gain = { uniform = [0.5, 4] }, pole = { uniform = [0.5, 0.95] } }

[model]
kind = "equations"
inputs = ["u"]
states.x.next = "pole*x + (1 - pole)*gain*u"
outputs.y = { value = "x", noise_variance = 0.01 }

[[estimator]]
name = "TS"
method = "ts"
first_stage = { kind = "block_means", count = 3 }
second_stage = { kind = "mixture", components = 4, iterations = 10 }
train_size = 1000
calibration_size = 500

[[estimator]]
name = "PEM"
method = "pem"
starts = 2
"#;

/// Noise in the state, and an input that reaches the output at once.
const DISTURBED: &str = r#"
samples = 150
prior = { a = { uniform = [0, 0.95] }, b = { uniform = [0.2, 2] } }

[model]
kind = "equations"
inputs = ["u"]
states.x = { next = "a*x + b*u", noise_variance = 0.25 }
outputs.y = { value = "x + u", noise_variance = 0.1 }
"#;

const LIVES: &str = r#"
model = "weibull"
samples = 30
prior = { shape = { uniform = [0.7, 5] }, scale = { uniform = [20, 200] } }
"#;

fn case(name: &str) -> String {
    std::fs::read_to_string(in_project("crates/harness/tests/harness/cases").join(name)).unwrap()
}

fn fit_case(experiment: &str, data: &str, options: &str) -> Printed {
    let desk = Desk::with("case.toml", experiment);
    desk.write("case.csv", case(data));
    desk.run(&format!("fit case.toml case.csv --json {options}"))
}

#[track_caller]
fn message<'a>(answer: &'a Json, code: &str) -> &'a str {
    let found = answer["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code);
    found.unwrap_or_else(|| panic!("no {code} in {answer}"))["message"].as_str().unwrap()
}

fn simulated(experiment: &Experiment, index: u64) -> Record {
    let scenario = experiment.scenario(experiment.samples[0]).unwrap();
    let stream = Stream::new(7, Purpose::Test, index);
    scenario.simulate(&scenario.draw_parameters(stream), stream).unwrap()
}

/// The checks that each estimator raises. All must give an estimate.
fn raised(experiment: &Experiment, record: Record) -> Vec<Vec<(&'static str, String)>> {
    let fit = experiment.fit(record.into(), &|_| {}).unwrap();
    let of_answer = |answer: &tsbench::Answer| {
        assert_eq!(answer.status(), "ok");
        answer.warnings(&fit.signature).into_iter().filter(|(code, _)| CHECKS.contains(code)).collect()
    };
    fit.answers.iter().map(of_answer).collect()
}

fn with_mle(text: &str) -> Experiment {
    Experiment::parse(&format!("{text}{MLE}"), "case.toml").unwrap()
}

#[test]
fn a_wrong_start_is_named_for_every_method_and_a_fitted_one_passes() {
    let small = "second_stage = { kind = 'mixture', components = 8, iterations = 10 }\ntrain_size = 3000";
    let experiment = case("wrong-start.toml").replace("second_stage = \"mixture\"", small);
    let answers = fit_case(&experiment, "start-estimation.csv", "").json();
    assert_eq!(answers.len(), 6);
    for answer in &answers {
        assert_has(message(answer, "model-mismatch"), "at the start of the record");
        assert_has(message(answer, "model-mismatch"), "`initial`");
        assert!(!warnings(answer).contains(&"feedback"));
    }
    for answer in fit_case(&case("fitted-start.toml"), "start-estimation.csv", "--only PEM,MLE").json() {
        assert_eq!(warnings(&answer), [""; 0]);
    }
}

#[test]
fn feedback_is_a_warning_for_the_methods_that_replay_the_input() {
    let output_error = "\n[[estimator]]\nname = 'OE'\nmethod = 'pem'\npredictor = 'output_error'\n";
    for (name, more) in [("feedback", output_error), ("feedback-unstable", "")] {
        let experiment = case(&format!("{name}.toml")) + more;
        let printed = fit_case(&experiment, &format!("{name}.csv"), "");
        assert_has(&printed.err, "MLE is not checked against the record");
        for answer in printed.json() {
            if answer["estimator"] == "TS" || answer["estimator"] == "OE" {
                assert_has(message(&answer, "feedback"), "the input u");
            } else {
                assert!(warnings(&answer).iter().all(|&code| code == "estimators-disagree"), "{answer}");
            }
        }
    }
}

#[test]
fn the_manuals_controller_explains_the_record_of_a_loop() {
    let page = std::fs::read_to_string(in_project("docs/records.md")).unwrap();
    let model = page.split("```").find(|block| block.contains("set_point")).unwrap().strip_prefix("toml");
    let prior = "samples = 300\nprior = { a = { uniform = [0, 0.98] }, b = { uniform = [0.2, 2] } }\n";
    let ts = "[[estimator]]\nname = 'TS'\nmethod = 'ts'\nfirst_stage = { kind = 'arx', na = 2, nb = 2 }\n\
              second_stage = 'polynomial'\ntrain_size = 2000";
    let experiment = Experiment::parse(&format!("{prior}{}{ts}", model.unwrap()), "loop.toml").unwrap();
    assert_eq!(raised(&experiment, simulated(&experiment, 0)), [[]]);
}

#[test]
fn answers_that_are_far_apart_name_each_other() {
    let output_error = "\n[[estimator]]\nname = 'OE'\nmethod = 'pem'\npredictor = 'output_error'\n";
    let answers = fit_case(&(case("feedback.toml") + output_error), "feedback.csv", "--only MLE,OE").json();
    assert_has(message(&answers[0], "estimators-disagree"), "OE has b in [");
    assert_has(message(&answers[1], "estimators-disagree"), "MLE has b in [");
}

#[test]
fn a_missing_delay_is_found_across_gaps() {
    let delayed = with_mle(&DISTURBED.replace("x + u", "x + u + delay(u, 5)"));
    let record = simulated(&delayed, 0);
    let mut output = record.output(0).to_vec();
    output.iter_mut().step_by(7).for_each(|value| *value = f64::NAN);
    let record = Record::with_gaps(&[record.input(0)], &[&output[..]]).unwrap();
    let found = raised(&with_mle(DISTURBED), record).concat();
    assert_eq!(found.len(), 1);
    assert_has(&found[0].1, "with u at lag 5");
}

#[test]
fn a_sorted_list_is_judged_by_its_values_alone() {
    let experiment = with_mle(&LIVES.replace("samples = 30", "samples = 200"));
    let mut record = simulated(&experiment, 0);
    record.output_mut(0).sort_by(f64::total_cmp);
    assert_eq!(raised(&experiment, record.clone()), [[]]);
    record.output_mut(0)[199] *= 10.0;
    assert_eq!(raised(&experiment, record)[0][0].0, "model-mismatch");
}

#[cfg(unix)]
#[test]
fn a_program_is_checked_and_says_when_it_cannot_be() {
    let study = r#"
        model = { kind = "program", command = ["sh", "model.sh"], outputs = ["y"] }
        prior.level = { uniform = [0, 10] }
        estimator = [{ name = "OUTSIDE", method = "program", command = ["sh", "estimator.sh"] }]"#;
    let noisy = r#"while read -r request; do
        seed=${request#*seed32\":}; seed=${seed%%,*}
        echo "{\"outputs\": {\"y\": [$((seed % 101)), $((seed % 103)), $((seed % 107))]}}"
    done"#;
    let desk = Desk::with("study.toml", study);
    desk.write("model.sh", noisy);
    desk.write(
        "estimator.sh",
        r#"while read -r _; do echo '{"parameters": {"level": {"estimate": 4}}}'; done"#,
    );
    desk.write("usual.csv", "y\n30\n80\n50\n");
    desk.write("high.csv", "y\n530\n580\n550\n");
    let answer = |data: &str| desk.run(&format!("fit study.toml {data} --json")).json().remove(0);
    assert_eq!(warnings(&answer("usual.csv")), [""; 0]);
    assert_eq!(warnings(&answer("high.csv")), ["model-mismatch"]);
    desk.write("model.sh", "echo 'no licence' >&2; exit 3");
    assert_has(message(&answer("usual.csv"), "check-failed"), "no licence");
}

#[test]
fn records_from_the_model_itself_seldom_raise_a_check() {
    let experiments = [
        ("lag", Experiment::parse(LAG, "lag.toml").unwrap()),
        ("disturbed", with_mle(DISTURBED)),
        ("lives", with_mle(LIVES)),
    ];
    for (name, mut experiment) in experiments {
        let mut alarms = Vec::new();
        for index in 0..100 {
            experiment.seed = index;
            let found = raised(&experiment, simulated(&experiment, index));
            alarms.extend(found.iter().any(|own| !own.is_empty()).then_some(found));
        }
        println!("{name}: {} of 100 fits: {alarms:?}", alarms.len());
        assert!(alarms.len() <= 3, "{name}: {alarms:#?}");
    }
}
