//! `fit` on records with times, gaps, censoring and parts, against scipy's maximum likelihood.

use tsbench::ts_core::compress::Moments;
use tsbench::ts_core::regress::Mixture;
use tsbench::ts_core::{Distribution, Estimator, Prior, Purpose, Scenario, Stream, TsSettings};
use tsbench::ts_models::Model;
use tsbench::{Layout, read_record};

use crate::*;

/// A first-order lag, without `samples` or `sample_time`.
const LAG: &str = r#"
[model]
kind = "equations"
inputs = ["u"]
states.x = { derivative = "(gain*u - x)/tau" }
outputs.y = { value = "x", noise_variance = 0.01 }

[prior]
gain = { uniform = [0.5, 4] }
tau = { uniform = [5, 60] }

[[estimator]]
name = "TS"
method = "ts"
first_stage = [{ kind = "arx", na = 3, nb = 3 }, { kind = "block_means", count = 4 }]
second_stage = { kind = "mixture", components = 16, iterations = 15 }
train_size = 5000

[[estimator]]
name = "MLE"
method = "mle"
"#;

const SEVERAL: &str = "several-1.csv several-2.csv several-3.csv several-4.csv";

fn sampled_lag() -> String {
    LAG.replace("inputs =", "sample_time = 1\ninputs =")
}

/// A desk with an experiment, `fit.toml`, and the synthetic records.
fn desk_with(experiment: &str) -> Desk {
    let desk = Desk::with("fit.toml", experiment);
    for entry in in_project("crates/harness/tests/harness/records").read_dir().unwrap() {
        let entry = entry.unwrap();
        desk.copy(entry.path(), entry.file_name().to_str().unwrap());
    }
    desk
}

/// The answer has no warning, and an interval that holds `value` and is narrower than `width`.
#[track_caller]
fn assert_holds(answer: &Json, parameter: &str, value: f64, width: f64) {
    let [lower, upper] =
        ["lower", "upper"].map(|end| answer["parameters"][parameter][end].as_f64().expect(parameter));
    assert!(
        lower < value && value < upper && upper - lower < width && warnings(answer).is_empty(),
        "{answer}"
    );
}

#[track_caller]
fn assert_estimates(answer: &Json, parameter: &str, value: f64) {
    assert_near(&answer["parameters"][parameter]["estimate"], value, 0.005 * value);
}

#[test]
fn uneven_times_are_followed_and_need_no_sample_time() {
    let desk = desk_with(LAG);
    assert_has(&desk.exits(2, "fit fit.toml uneven.csv").err, "the record has no times");
    let answers = desk.run("fit fit.toml uneven.csv --time time --json").json();
    assert_holds(&answers[0], "tau", 20.44, 4.0);
    assert_estimates(&answers[1], "tau", 20.44);
}

#[test]
fn uneven_times_that_were_not_chosen_are_a_warning_on_every_estimate() {
    let desk = desk_with(&format!("samples = 336\n{}", sampled_lag()));
    desk.run("train fit.toml --estimator TS --out ts.json");
    for command in ["fit fit.toml uneven.csv --only MLE --json", "estimate ts.json uneven.csv --json"] {
        assert!(warnings(&desk.run(command).json()[0]).contains(&"uneven-time"));
    }
    let refused = desk.exits(2, "estimate ts.json uneven.csv --time time --json").json();
    assert_eq!(refused[0]["status"], "unsupported-record");
}

#[test]
fn a_step_that_is_not_the_sample_time_is_a_warning_on_every_estimate() {
    let desk = desk_with(&format!("samples = 200\n{}", sampled_lag()));
    desk.run("train fit.toml --estimator TS --out ts.json");
    for command in
        ["fit fit.toml step-of-five.csv --only MLE --json", "estimate ts.json step-of-five.csv --json"]
    {
        let done = desk.run(command);
        assert!(warnings(&done.json()[0]).contains(&"time-step"));
        assert_has(&done.json()[0].to_string(), "a step of 5, and the samples were taken to be 1 apart");
        assert_has(&done.err, "use --time time");
    }
    let followed = desk.run("fit fit.toml step-of-five.csv --only MLE --time time --json").json();
    assert_holds(&followed[0], "tau", 20.7, 2.5);
}

#[test]
fn only_a_model_that_depends_on_time_minds_the_step_or_lost_rows() {
    let sampling = |value: &str| {
        let text = format!(
            "samples = 5\nprior.a = {{ uniform = [0, 1] }}\nmodel = {{ kind = 'equations', outputs.y.value = '{value}' }}\n\
             estimator = [{{ name = 'MLE', method = 'mle' }}]"
        );
        tsbench::Experiment::parse(&text, "curve.toml").unwrap().sampling()
    };
    assert_eq!(sampling("normal(exp(-a*t), 1)"), tsbench::Sampling::FromZero(1.0));
    assert_eq!(sampling("normal(tan(a), 1)"), tsbench::Sampling::Independent);
}

#[test]
fn censored_lives_have_the_values_of_scipy() {
    let desk = desk_with(
        r#"
        model = "weibull"
        prior = { shape = { log_uniform = [0.5, 10] }, scale = { log_uniform = [10, 1000] } }
        [[estimator]]
        name = "TS"
        method = "ts"
        first_stage = { kind = "moments", order = 4, log = true, log_variance = true }
        second_stage = { kind = "mixture", components = 32, iterations = 20 }
        train_size = 10_000
        [[estimator]]
        name = "MLE"
        method = "mle"
        "#,
    );
    let answers = desk.run("fit fit.toml censored.csv --censored censored --json").json();
    for (parameter, value, width) in [("shape", 1.5676, 1.0), ("scale", 103.64, 50.0)] {
        assert_holds(&answers[0], parameter, value, width);
        assert_estimates(&answers[1], parameter, value);
    }
}

#[test]
fn intervals_cover_on_records_that_are_censored_like_the_measured_one() {
    let model = Model::built_in("weibull").unwrap();
    let mut layout = Layout::default();
    layout.censored = vec!["censored".to_owned()];
    let path = in_project("crates/harness/tests/harness/records/censored.csv");
    let measured = read_record(path, &model.signature(), &layout).unwrap().record;
    let laws =
        [("shape", Distribution::LogUniform(0.5, 10.0)), ("scale", Distribution::LogUniform(10.0, 1000.0))];
    let scenario = Scenario::like(model.simulator(), Prior::new(laws).unwrap(), &measured).unwrap();
    let mut moments = Moments::new(3);
    moments.log = true;
    let estimator =
        TsSettings::new(moments, Mixture::new(32)).with_train_size(10_000).train(&scenario, 1).unwrap();
    assert!(!estimator.gives_geometric_means());

    let mut covered = [0, 0];
    for run in 0..1000 {
        let stream = Stream::new(2, Purpose::Test, run);
        let truth = scenario.draw_parameters(stream);
        let record = scenario.simulate(&truth, stream).unwrap();
        assert!(record.output(0).iter().all(|&life| life <= 100.0));
        let estimate = estimator.estimate(&record).unwrap();
        for j in 0..2 {
            covered[j] += u32::from(estimate.interval(j).is_some_and(|interval| interval.contains(truth[j])));
        }
    }
    assert!(covered.iter().all(|count| (925..975).contains(count)), "{covered:?}");
}

#[test]
fn several_records_share_their_parameters_or_have_their_own() {
    let shared = desk_with(&sampled_lag()).run(&format!("fit fit.toml {SEVERAL} --json")).json();
    for (parameter, value, width) in [("gain", 1.9949, 0.4), ("tau", 19.50, 6.0)] {
        assert_holds(&shared[0], parameter, value, width);
        assert_estimates(&shared[1], parameter, value);
    }

    let desk = desk_with(&format!("per_record = [\"gain\"]\n{}", sampled_lag()));
    let mut rng = Stream::new(1, Purpose::Test, 0).rng();
    let mut record = |gain: f64| {
        let step = |t: i32| gain * (1.0 - (-f64::from(t.max(0)) / 20.0).exp());
        let pulse = |t| format!("{},{}\n", u8::from(t < 50), step(t) - step(t - 50) + 0.1 * rng.normal());
        format!("u,y\n{}", (0..80).map(pulse).collect::<String>())
    };
    desk.write("low.csv", record(2.0));
    desk.write("high.csv", record(3.0));
    for answer in desk.run("fit fit.toml low.csv high.csv --json").json() {
        assert_holds(&answer, "gain[1]", 2.0, 0.3);
        assert_holds(&answer, "gain[2]", 3.0, 0.3);
        assert_holds(&answer, "tau", 20.0, 5.0);
    }
}

#[test]
fn a_constraint_picks_one_of_two_peaks() {
    let desk = desk_with(
        r#"
        constraints = ["a > b"]
        prior = { a = { uniform = [0.1, 0.97] }, b = { uniform = [0.1, 0.97] } }
        [model]
        kind = "equations"
        inputs = ["u"]
        states = { x1.next = "a*x1 + (1-a)*u", x2.next = "b*x2 + (1-b)*x1" }
        outputs.y = { value = "x2", noise_variance = 0.0004 }
        [[estimator]]
        name = "TS"
        method = "ts"
        first_stage = { kind = "arx", na = 5, nb = 5 }
        second_stage = { kind = "mixture", components = 16, iterations = 15 }
        train_size = 5000
        [[estimator]]
        name = "MLE"
        method = "mle"
        "#,
    );
    let answers = desk.run("fit fit.toml two-peaks.csv --json").json();
    for (parameter, value, width) in [("a", 0.901, 0.03), ("b", 0.392, 0.15)] {
        assert_holds(&answers[0], parameter, value, width);
        assert_estimates(&answers[1], parameter, value);
    }
}

#[test]
fn validation_follows_times_and_passes_over_gaps() {
    let desk = desk_with(LAG);
    let fitted = &desk.run("fit fit.toml uneven.csv --time time --only MLE --json").json()[0]["parameters"];
    let [gain, tau] = ["gain", "tau"].map(|name| fitted[name]["estimate"].as_f64().unwrap());
    // The step response, with one gap. Of the four values that are there, one is 1 too high.
    let at = |time: f64| gain * (1.0 - (-time / tau).exp());
    desk.write(
        "step.csv",
        format!("s,u,y\n0,1,0\n3,1,{}\n4,1,\n30,1,{}\n90,1,{}\n", at(3.0), at(30.0), at(90.0) + 1.0),
    );
    let command =
        "fit fit.toml uneven.csv --time time --only MLE --json --validate step.csv --validate-time s";
    assert_near(&desk.run(command).json()[0]["validation_rmse"], 0.5, 1e-6);

    // The measured line is drawn in two pieces, and not across the gap.
    let lines = || desk.read("results/fit-fit/free-run.svg").matches("<polyline").count();
    let with_gap = lines();
    desk.write("step.csv", desk.read("step.csv").replace("4,1,\n", &format!("4,1,{}\n", at(4.0))));
    desk.run(command);
    assert_eq!(with_gap, lines() + 1);
}

#[test]
fn a_study_with_times_writes_them_and_its_estimator_takes_no_others() {
    let times: Vec<f64> = (0..40).map(|k| f64::from(k * k) / 10.0).collect();
    let desk = Desk::with("study.toml", &format!("times = {times:?}\n{LAG}"));
    desk.run("simulate study.toml --set gain=2 --set tau=20 --out record.csv");
    desk.run("train study.toml --estimator TS --out ts.json");
    assert!(desk.read("record.csv").starts_with("time,u,y\n0.0,"));
    assert_eq!(desk.run("estimate ts.json record.csv --time time --json").json()[0]["status"], "ok");
    assert_has(&desk.exits(2, "estimate ts.json record.csv").err, "The record has no times");
    desk.write("later.csv", desk.read("record.csv").replace("\n152.1,", "\n160.0,"));
    assert_has(&desk.exits(2, "estimate ts.json later.csv --time time").err, "times are not those");
}

#[test]
fn a_model_that_counts_samples_drops_even_times_and_refuses_uneven_ones() {
    let desk = desk_with(STUDY);
    let rows = (0..50).map(|t: i32| format!("{},{},{}\n", 2 * t, f64::from(t * t).sin(), f64::from(t).cos()));
    desk.write("even.csv", format!("time,u,y\n{}", rows.collect::<String>()));
    assert_has(&desk.run("fit fit.toml even.csv --time time --only PEM").err, "one sample is 2 ");
    assert_has(&desk.exits(2, "fit fit.toml uneven.csv --time time").err, "continuous time");
}

#[test]
fn each_failure_has_the_status_of_its_cause_and_costs_no_other_estimate() {
    let ts = |name: &str, stage: &str, more: &str| {
        format!(
            "[[estimator]]\nname = \"{name}\"\nmethod = \"ts\"\nfirst_stage = {stage}\nsecond_stage = \"polynomial\"\ntrain_size = 3000\n{more}\n"
        )
    };
    let estimators = [
        ts("fits the record, and not `samples`", r#"{ kind = "quantiles", count = 7 }"#, ""),
        ts("long", r#"{ kind = "quantiles", count = 70 }"#, ""),
        ts("logarithms", r#"{ kind = "moments", order = 2, log = true }"#, ""),
        ts("delta", r#"{ kind = "moments", order = 2 }"#, "intervals = \"delta\""),
    ];
    let head = "model = \"snr\"\nsamples = 5\nprior.theta = { uniform = [2, 10] }\n";
    let desk = Desk::with("fit.toml", &format!("{head}{}", estimators.concat()));
    let rows =
        (0..40).map(|t| if t == 9 { "9,\n".to_owned() } else { format!("{t},{}\n", f64::from(t * t).sin()) });
    desk.write("record.csv", format!("n,y\n{}", rows.collect::<String>()));
    let answers = desk.run("fit fit.toml record.csv --json").json();
    let statuses: Vec<_> = answers.iter().map(|answer| answer["status"].as_str().unwrap()).collect();
    assert_eq!(statuses, ["ok", "too-short", "not-positive", "unsupported-record"]);
}
