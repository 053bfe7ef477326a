//! The report of a fit.

use tsbench::Experiment;
use tsbench::ts_core::{Purpose, Record, Stream};

use crate::*;

const LAG: &str = r#"
samples = 300
prior = { pole = { uniform = [0, 0.95] }, gain = { uniform = [0.5, 2] } }

[model]
kind = "equations"
inputs = ["u"]
states.x = { next = "pole*x + gain*u", noise_variance = 0.25 }
outputs.y = { value = "x", noise_variance = 0.1 }

[[estimator]]
name = "MLE"
method = "mle"
starts = 2
"#;

/// The posterior of the level after n values is N(their mean, 1/n).
const LEVEL: &str = r#"
model = { kind = "equations", outputs.y.value = "normal(level, 1)" }
prior.level = { uniform = [-8, 8] }
estimator = [{ name = "GRID", method = "posterior_mean" }, { name = "MLE", method = "mle" }]
"#;

/// A point of a figure's data.
struct Drawn {
    x: f64,
    y: f64,
    lower: f64,
    upper: f64,
}

/// The points of a series, in the panels whose title has these words.
fn drawn(desk: &Desk, figure: &str, panel: &str, series: &str) -> Vec<Drawn> {
    let point = |line: &str| {
        let cells: Vec<&str> = line.rsplitn(8, ',').collect();
        let [upper, lower, y, x] = [1, 2, 3, 4].map(|at| cells[at].parse().unwrap_or(f64::NAN));
        (cells[7].contains(panel) && cells[6] == series).then_some(Drawn { x, y, lower, upper })
    };
    desk.read(&format!("out/figures/{figure}.csv")).lines().filter_map(point).collect()
}

fn reported(experiment: &str, record: Record) -> Desk {
    let desk = Desk::new();
    let fit = Experiment::parse(experiment, "case.toml").unwrap().fit(record.into(), &|_| {}).unwrap();
    fit.write_report(&desk.path("out")).unwrap();
    desk
}

fn simulated(experiment: &str, samples: usize) -> Record {
    let scenario = Experiment::parse(experiment, "case.toml").unwrap().scenario(samples).unwrap();
    scenario.simulate(&[0.8, 1.0], Stream::new(7, Purpose::Test, 0)).unwrap()
}

fn lag_desk() -> Desk {
    let desk = Desk::with("lag.toml", LAG);
    desk.run("simulate lag.toml --samples 40 --out a.csv");
    desk
}

#[test]
fn the_band_has_the_posteriors_spread_as_well_as_the_noise() {
    let mut values = [f64::NAN; 60];
    values[0] = 2.0;
    let desk = reported(LEVEL, Record::with_gaps(&[], &[values]).unwrap());
    // One value leaves the level as uncertain as the noise.
    for (estimator, variance) in [("GRID", 2.0_f64), ("MLE", 1.0)] {
        let band = drawn(&desk, "record", estimator, "95% band");
        assert_eq!(band.len(), 60);
        let half_width = band.iter().map(|point| 0.5 * (point.upper - point.lower)).sum::<f64>() / 60.0;
        assert!((half_width / (1.96 * variance.sqrt()) - 1.0).abs() < 0.1, "{estimator}: {half_width}");
    }
    assert!(desk.path("out/figures/posterior.pdf").is_file());
}

#[test]
fn residuals_leave_their_band_at_the_lag_that_the_model_lacks() {
    let outside = |desk: &Desk, panel: &str| -> Vec<f64> {
        let edges = drawn(desk, "residuals", panel, "99% band of MLE");
        let points = drawn(desk, "residuals", panel, "MLE");
        assert_eq!(edges.len(), 2 * points.len());
        let is_far = |(point, edge): &(&Drawn, &Drawn)| point.y.abs() > 1.4 * edge.y.abs();
        points.iter().zip(&edges).filter(is_far).map(|(point, _)| point.x).collect()
    };
    let right = reported(LAG, simulated(LAG, 1000));
    assert_eq!(outside(&right, "own past"), [0.0; 0]);
    assert_eq!(outside(&right, "with u"), [0.0; 0]);
    let edge = drawn(&right, "residuals", "own past", "99% band of MLE")[0].y;
    assert!((edge + 2.576 / 1000_f64.sqrt()).abs() < 1e-3, "{edge}");

    let echoing = LAG.replace("gain*u", "gain*u + 0.3*delay(u, 9)");
    assert_eq!(outside(&reported(LAG, simulated(&echoing, 1000)), "with u"), [10.0]);
}

#[test]
fn a_long_record_has_a_small_report_that_keeps_its_outlier() {
    let mut record = simulated(LAG, 30_000);
    record.output_mut(0)[12_345] = 40.0;
    let desk = reported(LAG, record);
    let highest =
        drawn(&desk, "record", "MLE", "measured").into_iter().find(|bin| bin.upper == 40.0).unwrap();
    assert!((highest.x - 12_345.0).abs() < 75.0);
    assert_eq!(drawn(&desk, "record-detail", "MLE", "measured").len(), 200);
    assert!(desk.read("out/report.html").len() < 600_000);
}

#[test]
fn several_records_stand_at_their_own_times() {
    let desk = Desk::with("lag.toml", LAG);
    desk.write("a.csv", "s,u,y\n10,1,0\n12,0,1\n14,1,\n16,0,1.5\n");
    desk.write("b.csv", "s,u,y\n100,-1,0\n102,1,-1\n104,0,0.2\n");
    desk.run("fit lag.toml a.csv b.csv --time s --out out");
    let times =
        |panel, series| drawn(&desk, "record", panel, series).iter().map(|point| point.x).collect::<Vec<_>>();
    assert_eq!(times("record\u{a0}1", "measured"), [10.0, 12.0, 16.0]);
    assert_eq!(times("record\u{a0}1", "95% band"), [10.0, 12.0, 14.0, 16.0]);
    assert_eq!(times("record\u{a0}2", "measured"), [100.0, 102.0, 104.0]);
}

#[test]
fn a_sorted_list_is_shown_as_a_distribution_with_its_censored_values_marked() {
    let values: Vec<f64> = (0..20).map(|rank| (f64::from(rank) / 6.0).min(2.5)).collect();
    let flags: Vec<bool> = values.iter().map(|&value| value == 2.5).collect();
    let record = Record::new(&[], &[values]).unwrap().with_censored(0, &flags).unwrap();
    let desk = reported(LEVEL, record);
    assert_eq!(drawn(&desk, "distribution", "MLE", "measured").len(), 15);
    assert_eq!(drawn(&desk, "distribution", "MLE", "censored: above this").len(), 5);
    assert!(
        !desk.path("out/figures/record.svg").exists() && !desk.path("out/figures/residuals.svg").exists()
    );
}

#[test]
fn a_report_replaces_an_earlier_one_and_no_other_file() {
    let desk = lag_desk();
    desk.run("fit lag.toml a.csv --no-report");
    assert!(!desk.path("results").exists());
    assert!(desk.exact_command("fit lag.toml a.csv --validate a.csv").output().unwrap().status.success());
    assert_has(&desk.read("results/lag-fit/report.html"), "tsbench fit lag.toml a.csv --validate a.csv");
    assert!(desk.path("results/lag-fit/figures/validation.pdf").is_file());
    desk.write("results/lag-fit/figures/mine.pdf", "mine");
    desk.run("fit lag.toml a.csv --out results/lag-fit");
    assert!(!desk.path("results/lag-fit/figures/validation.pdf").exists());
    assert_eq!(desk.read("results/lag-fit/figures/mine.pdf"), "mine");

    desk.write("paper/appendix.tex", "mine");
    assert_has(&desk.exits(2, "fit lag.toml a.csv --out paper").err, "would be overwritten");
    assert_has(&desk.run("fit lag.toml a.csv --validate a.csv --out paper").err, "there is no report");
    assert!(desk.path("paper/free-run.svg").is_file());
    assert_eq!(desk.read("paper/appendix.tex"), "mine");
}

#[test]
fn a_default_folder_that_cannot_be_written_costs_no_estimate() {
    let desk = lag_desk();
    desk.write("results", "a file, under which not even root can write");
    let output = desk.exact_command("fit lag.toml a.csv --json").output().unwrap();
    assert!(output.status.success());
    assert_has(&String::from_utf8_lossy(&output.stderr), "there is no report");
    assert_eq!(desk.run("fit lag.toml a.csv --json").out.as_bytes(), output.stdout);
}

const AWKWARD: &str = "<b>50% & _x$ \"é\"";

/// Awkward names, a warning and an estimator that fails.
fn awkward() -> Desk {
    let long = "long ".repeat(39);
    let more = format!(
        "[[estimator]]\nname = '=1+1'\nmethod = 'posterior_mean'\n\
         [[estimator]]\nname = '{long}\\end'\nmethod = 'ts'\nfirst_stage = {{ kind = 'arx', na = 30, nb = 30 }}\n"
    );
    let desk = lag_desk();
    let experiment = LAG.replace("\"MLE\"", &format!("'{AWKWARD}'")).replace("[0.5, 2]", "[5, 6]");
    desk.write("lag.toml", format!("name = '{AWKWARD}'\n{experiment}{more}"));
    desk.run("fit lag.toml a.csv --validate a.csv --out out");
    desk
}

#[test]
fn names_stay_text_and_every_problem_is_in_the_report() {
    let desk = awkward();
    let page = desk.read("out/report.html");
    assert!(!page.contains("<b>"));
    assert_has(&page, "Warning of &lt;b&gt;50% &amp; _x$ &quot;é&quot; (at-bound)");
    assert_has(&page, "\\end (too-short)");
    assert_has(&desk.read("out/tables/estimates.csv"), ",'=1+1,'=1+1_lower,");
    assert_has(&desk.read("out/tables/fit.csv"), "\n'=1+1,ok,");
}

#[test]
#[ignore = "needs pdflatex and pdftotext"]
fn the_appendix_of_a_fit_compiles_with_its_names_intact() {
    let desk = awkward();
    let run = |program: &str, arguments: [&str; 2]| {
        let output =
            Command::new(program).args(arguments).current_dir(desk.path("out")).output().expect(program);
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(output.status.success(), "{printed}");
        printed
    };
    let log = run("pdflatex", ["-interaction=nonstopmode", "appendix.tex"]);
    assert!(!log.contains("Overfull") && !log.contains("Float too large"), "{log}");
    assert_has(&run("pdftotext", ["appendix.pdf", "-"]), AWKWARD);
}
