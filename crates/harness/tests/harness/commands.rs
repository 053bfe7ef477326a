use tsbench::Experiment;
use tsbench::ts_core::{Purpose, Record, Rng, Stream};

use crate::*;

fn csv(u: &[f64], y: &[f64]) -> String {
    u.iter().zip(y).fold("u,y\n".to_owned(), |text, (u, y)| format!("{text}{u:?},{y:?}\n"))
}

fn rng() -> Rng {
    Stream::new(1, Purpose::Test, 0).rng()
}

#[test]
fn features_recovers_systems_without_noise() {
    let (desk, mut rng) = (Desk::new(), rng());
    let u: Vec<f64> = (0..300).map(|_| rng.normal()).collect();
    for (a, b, delay) in
        [(&[0.0, -0.25][..], &[0.8][..], 2), (&[0.5], &[1.0, -0.5, 0.25], 1), (&[], &[0.3, 0.7], 0)]
    {
        let mut y = vec![0.0; u.len()];
        for t in 4..u.len() {
            y[t] = (0..a.len()).map(|i| a[i] * y[t - 1 - i]).sum::<f64>()
                + (0..b.len()).map(|j| b[j] * u[t - delay - j]).sum::<f64>();
        }
        desk.write("record.csv", csv(&u[4..], &y[4..]));
        let found =
            desk.run(&format!("features record.csv --json --arx {},{},{delay}", a.len(), b.len())).json();
        assert_eq!(found[0]["names"].as_array().unwrap().len(), a.len() + b.len());
        a.iter()
            .chain(b)
            .enumerate()
            .for_each(|(k, &value)| assert_near(&found[0]["values"][k], value, 1e-12));
    }
}

#[test]
fn features_takes_quantiles_by_rank() {
    let desk = Desk::with("lives.txt", "70\n10\n60\n20\n50\n30\n40\n");
    assert_eq!(
        desk.run("features lives.txt --quantiles 3 --json").json()[0]["values"],
        serde_json::json!([10.0, 30.0, 50.0])
    );
}

#[test]
fn a_saved_estimator_gives_the_bits_of_the_study() {
    let desk = Desk::with("study.toml", STUDY);
    desk.run("run study.toml --only TS --out out");
    desk.run("train study.toml --estimator TS --out ts.json");
    desk.run("simulate study.toml --run 7 --out record.csv");
    desk.run("simulate study.toml --run 7 --out record.parquet");
    let (row, answers) =
        (&desk.estimates("out")[7], desk.run("estimate ts.json record.csv record.parquet --json").json());
    assert_eq!(answers.len(), 2);
    for answer in answers {
        let found = ["estimate", "lower", "upper"].map(|key| answer["parameters"]["theta"][key].as_f64());
        assert_eq!(found, [row.estimate, row.lower, row.upper]);
    }
}

#[test]
fn a_damaged_or_newer_estimator_is_refused() {
    let desk = Desk::with("study.toml", STUDY);
    desk.run("train study.toml --estimator TS --out ts.json");
    desk.run("simulate study.toml --out record.csv");
    let intact = desk.read("ts.json");
    for (text, words) in [
        (intact[..intact.len() / 2].to_owned(), "intact"),
        (intact.replacen("\"samples\":200", "\"samples\":201", 1), "checksum"),
        (intact.replacen("\"version\":1", "\"version\":4", 1), "version 4"),
    ] {
        desk.write("bad.json", text);
        assert_has(&desk.exits(2, "estimate bad.json record.csv").err, words);
    }
}

#[test]
fn estimates_of_strange_records_carry_warnings() {
    let desk = Desk::with("study.toml", STUDY);
    desk.run("train study.toml --estimator TS --out ts.json");
    let scenario = Experiment::parse(STUDY, "study.toml").unwrap().scenario(200).unwrap();
    let record: Record = scenario.simulate(&[0.3], Stream::new(9, Purpose::Test, 0)).unwrap();
    let (u, y) = (record.input(0), record.output(0));
    let changed = |change: fn(f64) -> f64| y.iter().map(|&y| change(y)).collect::<Vec<_>>();
    for (text, code) in [
        (csv(u, y), None),
        (csv(u, &changed(|y| 10.0 * y)), Some("outside-training")),
        (csv(u, &changed(|y| 10.0 * y)), Some("outside-prior")),
        (csv(u, &changed(|y| y + 100.0)), Some("outside-training")),
        (csv(&u[..100], y), Some("length-mismatch")),
        (csv(&[1.0; 200], y), Some("input-not-exciting")),
    ] {
        desk.write("record.csv", text);
        let printed = desk.run("estimate ts.json record.csv --json");
        let answers = printed.json();
        let found = warnings(&answers[0]);
        assert!(
            code.map_or(found.is_empty(), |code| found.contains(&code) && printed.err.contains(code)),
            "{code:?}: {found:?}"
        );
    }
}

#[test]
fn one_bad_file_does_not_cost_the_others_their_estimates() {
    let desk = Desk::with("study.toml", STUDY);
    desk.run("train study.toml --estimator TS --out ts.json");
    desk.run("simulate study.toml --out good.csv");
    desk.write("bad.csv", "u,y\n1,2\n,3\n4,5\n");
    let printed = desk.exits(2, "estimate ts.json bad.csv good.csv --json");
    assert_has(&printed.err, "bad.csv: row 3, column 1");
    assert_eq!(printed.json()[0]["source"], "good.csv");
}

#[test]
fn fit_validates_on_a_second_record() {
    let lag = r#"
        samples = 300
        prior = { pole = { uniform = [0, 0.9] }, gain = { uniform = [0.5, 2] } }
        estimator = [{ name = "PEM", method = "pem", predictor = "output_error" }]
        [model]
        kind = "equations"
        inputs = ["u"]
        states.x.next = "pole*x + gain*u"
        outputs.y = { value = "x", noise_variance = 1e-20 }
    "#;
    let desk = Desk::with("lag.toml", lag);
    desk.run("simulate lag.toml --set pole=0.5 --set gain=2 --out record.csv");
    // The free run is 0, 2, 1, 0.5, which misses by 1 at the last sample.
    desk.write("impulse.csv", "drive,level\n1,0\n0,2\n0,1\n0,1.5\n");
    let answers = desk.run("fit lag.toml record.csv --json --validate impulse.csv --validate-input drive --validate-output 2").json();
    assert_near(&answers[0]["parameters"]["pole"]["estimate"], 0.5, 1e-6);
    assert_near(&answers[0]["validation_rmse"], 0.5, 1e-6);
    assert!(desk.path("results/lag-fit/free-run.pdf").is_file());
}

#[test]
fn init_writes_each_shipped_experiment_and_overwrites_nothing() {
    let desk = Desk::new();
    let listed = desk.run("init").out;
    assert_eq!(listed.lines().count(), in_project("experiments").read_dir().unwrap().count());
    for name in listed.lines().filter_map(|line| line.split(' ').next()) {
        desk.run(&format!("init {name}"));
        Experiment::load(desk.path(&format!("{name}.toml"))).unwrap();
    }
    desk.write("snr.toml", "mine");
    desk.exits(2, "init snr");
    assert_eq!(desk.read("snr.toml"), "mine");
}

#[test]
fn wrong_calls_exit_with_2_and_say_why() {
    let desk = Desk::with("study.toml", STUDY);
    for (arguments, words) in [
        ("run absent.toml", "absent.toml"),
        ("run study.toml --only PEN", "TS, EKF, PEM"),
        ("run study.toml --runs 0", "runs"),
        ("train study.toml --estimator EKF --out ekf.json", "cannot be saved"),
        ("train study.toml --estimator TS --out study.toml", "overwrite"),
        ("simulate study.toml --out r.csv --set tehta=1", "theta"),
        ("simulate study.toml --out r.csv --samples 99999999999", "10000000"),
        ("report .", "no finished study"),
    ] {
        assert_has(&desk.exits(2, arguments).err, words);
    }
}

#[test]
fn completions_know_the_options() {
    assert_has(&Desk::new().run("completions bash").out, "--validate-input");
}
