//! The classical estimators on small models that are easy to get wrong. The values are from
//! statsmodels, scipy, a grid filter, or maximum likelihood on the same records.

use tsbench::Experiment;
use tsbench::ts_report::Options;

use crate::*;

fn case_file(name: &str) -> PathBuf {
    in_project("crates/harness/tests/harness/cases").join(name)
}

/// A case's model with an estimator for each table of settings, named by its position.
fn experiment(case: &str, estimators: &[&str]) -> String {
    let model = std::fs::read_to_string(case_file(&format!("{case}.toml"))).unwrap();
    let tables =
        estimators.iter().enumerate().map(|(k, keys)| format!("[[estimator]]\nname = '{k}'\n{keys}\n"));
    model + &tables.collect::<String>()
}

fn fit(case: &str, estimators: &[&str]) -> Vec<Json> {
    let desk = Desk::with("case.toml", &experiment(case, estimators));
    desk.copy(case_file(&format!("{case}.csv")), "case.csv");
    desk.run("fit case.toml case.csv --json").json()
}

/// What a study found of one estimator on one parameter.
#[derive(Clone, Copy, Debug)]
struct Found {
    rmse: f64,
    bias: f64,
    coverage: f64,
    failures: usize,
    warned: usize,
}

/// For each estimator, what it made of `parameter`.
fn study(text: &str, runs: usize, parameter: &str) -> Vec<Found> {
    let mut experiment = Experiment::parse(text, "case.toml").unwrap();
    experiment.runs = runs;
    experiment.timed_runs = Some(1);
    let results = experiment.run(Desk::new().path("out")).unwrap();
    let report = results.report(&Options::default()).unwrap();
    let summaries = report.summaries().iter().filter(|summary| summary.parameter.name == parameter);
    let found = summaries.map(|summary| Found {
        rmse: summary.rmse.unwrap().value,
        bias: summary.bias.unwrap().value,
        coverage: summary.coverage.unwrap().value,
        failures: summary.failures,
        warned: summary.warned,
    });
    found.collect()
}

#[track_caller]
fn assert_estimate(answer: &Json, parameter: &str, expected: [f64; 3], tolerances: [f64; 2]) {
    let found = &answer["parameters"][parameter];
    assert_near(&found["estimate"], expected[0], tolerances[0]);
    assert_near(&found["lower"], expected[1], tolerances[1]);
    assert_near(&found["upper"], expected[2], tolerances[1]);
}

#[test]
fn pem_weights_unequal_outputs_as_maximum_likelihood_does() {
    let text = experiment("unequal-outputs", &["method = 'pem'\nstarts = 2"]);
    assert!((study(&text, 400, "a")[0].rmse - 0.00035).abs() < 0.00002);
    assert!((0.93..=0.97).contains(&study(&text, 400, "b")[0].coverage));
}

#[test]
fn pem_gives_no_weight_to_a_diffuse_start() {
    let answers = fit("diffuse-start", &["method = 'pem'", "method = 'mle'"]);
    // PEM estimates the level of the noise, which the other two take as known.
    assert_estimate(&answers[0], "beta", [0.7046, 0.684, 0.726], [1e-4, 3e-3]);
    assert_estimate(&answers[1], "beta", [0.7046, 0.684, 0.726], [1e-4, 5e-4]);
}

#[test]
fn pem_flags_the_level_of_the_noise_alone() {
    for (case, pole, level) in [("arma", "phi", "s2"), ("plain-ar", "phi", "q")] {
        let answers = fit(case, &["method = 'pem'", "method = 'mle'"]);
        assert_eq!(warnings(&answers[0]), ["not-identified"]);
        assert_has(answers[0]["warnings"][0]["message"].as_str().unwrap(), &format!("determine {level} "));
        assert!(answers[0]["parameters"][level]["lower"].is_null());
        let expected =
            ["estimate", "lower", "upper"].map(|key| answers[1]["parameters"][pole][key].as_f64().unwrap());
        assert_estimate(&answers[0], pole, expected, [1e-4, 1e-3]);
    }
    assert_near(&fit("arma", &["method = 'mle'"])[0]["parameters"]["s2"]["estimate"], 0.964, 0.002);
}

#[test]
fn filters_start_at_the_prior_s_mean_unless_told_to_draw() {
    let estimators = ["method = 'ekf'", "method = 'ukf'", "method = 'ekf'\ndraw_start = true"];
    let [ekf, ukf, drawn] = study(&experiment("filter-start", &estimators), 200, "gain")[..] else {
        panic!()
    };
    // A UKF on one Runge–Kutta step a sample has 0.0062.
    assert!(ekf.rmse < 0.012 && ukf.rmse < 0.0066, "{ekf:?} {ukf:?}");
    assert_eq!((ekf.failures, ukf.failures), (0, 0));
    assert!(drawn.rmse > 2.0 * ekf.rmse || drawn.failures > 5, "{drawn:?}");
}

#[test]
fn the_particle_filter_finds_the_posterior_behind_a_squared_output() {
    let filter = study(&experiment("squared-output", &["method = 'particle_filter'"]), 40, "q")[0];
    assert!(filter.rmse < 0.16 && filter.bias.abs() < 0.06, "{filter:?}");
}

#[test]
fn indirect_inference_on_covariances_covers() {
    let estimator =
        "method = 'indirect_inference'\nfirst_stage = { kind = 'covariances', lags = 2 }\nstarts = 2";
    let found = study(&experiment("indirect-weights", &[estimator]), 100, "q")[0];
    assert!(found.coverage >= 0.9, "{found:?}");
}

#[test]
fn every_method_takes_a_measured_record_without_measurement_noise() {
    let methods = ["mle", "posterior_mean", "mcmc", "particle_filter", "pem", "ekf", "ukf"];
    let tables = methods.map(|method| format!("method = '{method}'"));
    let answers = fit("plain-ar", &tables.each_ref().map(String::as_str));
    answers.iter().for_each(|answer| assert_near(&answer["parameters"]["phi"]["estimate"], 0.5685, 0.015));
    answers[..4].iter().for_each(|answer| assert_near(&answer["parameters"]["q"]["estimate"], 1.059, 0.04));
    // Least squares on the record, given its first sample.
    assert_near(&answers[0]["parameters"]["phi"]["estimate"], 0.570124, 1e-5);
}

#[test]
fn fit_prints_how_well_the_chains_have_mixed() {
    let desk = Desk::with("case.toml", &experiment("plain-ar", &["method = 'mcmc'", "method = 'mle'"]));
    desk.copy(case_file("plain-ar.csv"), "case.csv");
    let answers = desk.run("fit case.toml case.csv --json").json();
    let [sampled, searched] = [0, 1].map(|k| &answers[k]["parameters"]["phi"]);
    let r_hat = sampled["r_hat"].as_f64().unwrap();
    let size = sampled["effective_size"].as_f64().unwrap();
    assert!((0.99..1.01).contains(&r_hat) && size >= 1000.0, "{sampled}");
    assert!(searched.get("r_hat").is_none());
    let table = desk.run("fit case.toml case.csv").out;
    assert_has(&table, &format!("{r_hat:.3}  {size:.0}"));
    assert!(!desk.run("fit case.toml case.csv --only 1").out.contains("R-hat"));
}

#[test]
fn every_method_takes_simulated_records_without_measurement_noise() {
    let methods = ["mle", "posterior_mean", "particle_filter", "pem", "ekf", "ukf"];
    let tables = methods.map(|method| format!("method = '{method}'"));
    let text = experiment("no-measurement-noise", &tables.each_ref().map(String::as_str));
    let all = study(&text, 12, "a");
    for found in &all {
        assert!(found.failures == 0 && (found.rmse / all[0].rmse - 1.0).abs() < 0.15, "{found:?}");
    }
}

#[test]
fn a_model_without_any_noise_has_no_likelihood_and_says_why() {
    let text =
        experiment("unix-time", &["method = 'mle'", "method = 'pem'"]).replace("noise_variance = 0.01", "");
    let desk = Desk::with("case.toml", &text);
    desk.copy(case_file("unix-time.csv"), "case.csv");
    let printed = desk.run("fit case.toml case.csv --json");
    assert_has(&printed.out, "no noise reaches output 1");
    assert_near(&printed.json()[1]["parameters"]["b"]["estimate"], 0.00100388, 1e-8);
}

#[test]
fn the_floor_follows_a_thin_ridge() {
    let text =
        experiment("thin-ridge", &["method = 'posterior_mean'\npoints = 900", "method = 'mle'\nstarts = 2"]);
    let [floor, mle] = study(&text, 30, "b")[..] else { panic!() };
    assert!(
        floor.warned == 0 && floor.rmse <= 1.02 * mle.rmse && floor.coverage >= 0.85,
        "{floor:?} {mle:?}"
    );
}

#[test]
fn a_coarse_step_is_exact_by_default_and_flagged_if_it_is_chosen() {
    for answer in fit("coarse-step", &["method = 'pem'", "method = 'mle'"]) {
        assert_near(&answer["parameters"]["zeta"]["estimate"], 0.009998, 1e-6);
    }
    let text =
        experiment("coarse-step", &["method = 'mle'"]).replace("sample_time", "substeps = 1\nsample_time");
    let desk = Desk::with("case.toml", &text);
    desk.copy(case_file("coarse-step.csv"), "case.csv");
    let answer = &desk.run("fit case.toml case.csv --json").json()[0];
    assert_near(&answer["parameters"]["zeta"]["estimate"], 0.0063, 1e-5);
    assert!(warnings(answer).contains(&"integration-error"));
}

#[test]
fn a_slope_against_unix_time_keeps_its_interval() {
    let answers = fit("unix-time", &["method = 'pem'", "method = 'mle'"]);
    assert_estimate(&answers[0], "b", [0.00100388, 0.000974, 0.001033], [1e-8, 6e-7]);
    assert!(answers.iter().all(|answer| warnings(answer).is_empty()));
}

#[test]
fn refined_intervals_hold_on_predator_and_prey() {
    let text = std::fs::read_to_string(in_project("experiments/lynx-hare.toml")).unwrap();
    let text = text[..text.find("[[estimator]]\nname = \"MLE\"").unwrap()]
        .replace("[[estimator]]\nname = \"TS\"\nmethod = \"ts\"\n", "")
        .replace("30_000", "8000")
        .replace("components = 32", "components = 12");
    let found = study(&text, 40, "alpha")[0];
    assert!(found.coverage >= 0.85 && found.failures == 0, "{found:?}");
}

#[test]
fn a_dead_time_of_seven_point_four_samples_is_recovered_with_its_coverage() {
    let text = std::fs::read_to_string(in_project("experiments/dead-time.toml")).unwrap();
    let text = text[..text.find("[[estimator]]").unwrap()].to_owned()
        + "[[estimator]]\nname = 'PEM'\nmethod = 'pem'\nstarts = 2";
    let found = study(&text, 200, "dead_time")[0];
    assert!(found.rmse < 0.15 && found.bias.abs() < 0.02 && found.coverage >= 0.91, "{found:?}");
}
