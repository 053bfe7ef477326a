//! Draws from posteriors, and the ranks of the truth among them.

use tsbench::ts_core::{Draws, Estimate, Estimator, Failure, Prior, Record, Signature, Stream};
use tsbench::{Experiment, Layout, read_record};

use crate::*;

/// y = a + b·t + noise at t = 0…3. The prior is so wide that the posterior is that of least squares.
const LINE: &str = r#"samples = 4
runs = 400
model = { kind = "equations", outputs.y = { value = "a + b*t", noise_variance = 0.01 } }
prior = { a = { uniform = [-3, 3] }, b = { uniform = [-3, 3] } }
estimator = [
    { name = "TS", method = "ts", first_stage = "raw", train_size = 4000 },
    { name = "REFINED", method = "ts", first_stage = "raw", train_size = 4000, refine = true },
    { name = "GRID", method = "posterior_mean" },
    { name = "MCMC", method = "mcmc" },
    { name = "MLE", method = "mle" },
]
"#;

fn line_desk() -> Desk {
    let desk = Desk::with("line.toml", LINE);
    desk.write("up.csv", "y\n1\n1.5\n2\n2.5\n");
    desk.write("down.csv", "y\n1\n0\n-1\n-2\n");
    desk
}

/// The rows of a draws file that have this label.
fn labelled(csv: &str, label: &str) -> Vec<Vec<f64>> {
    let rows = csv.lines().filter_map(|line| line.strip_prefix(label)?.strip_prefix(','));
    rows.map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

fn mean(draws: &[Vec<f64>], function: impl Fn(&[f64]) -> f64) -> f64 {
    draws.iter().map(|draw| function(draw)).sum::<f64>() / draws.len() as f64
}

#[test]
fn the_draws_of_each_method_have_the_moments_of_least_squares() {
    let desk = line_desk();
    let said = desk.run("fit line.toml up.csv --draws draws.csv").err;
    assert_has(&said, "note: draws.csv has no draws of MLE: the method gives no posterior");
    let csv = desk.read("draws.csv");
    assert!(csv.starts_with("estimator,a,b\n"));
    for (name, tolerance) in [("TS", 0.3), ("REFINED", 0.1), ("GRID", 0.15), ("MCMC", 0.25)] {
        let draws = labelled(&csv, name);
        assert_eq!(draws.len(), 4000);
        // 0.01·(XᵀX)⁻¹
        for (j, k, exact) in [(0, 0, 0.007), (0, 1, -0.003), (1, 1, 0.002)] {
            let found = mean(&draws, |draw| (draw[j] - [1.0, 0.5][j]) * (draw[k] - [1.0, 0.5][k]));
            assert!((found / exact - 1.0).abs() < tolerance, "{name}: {found} is not {exact}");
        }
    }
}

#[test]
fn estimate_writes_either_format_and_tells_records_apart() {
    let desk = line_desk();
    desk.write("line.toml", LINE.replace("train_size = 4000", "train_size = 1000, budget = 0.3"));
    desk.run("train line.toml --estimator TS --out ts.json");
    desk.run("estimate ts.json down.csv up.csv --draws both.csv --draw-count 50");
    let csv = desk.read("both.csv");
    assert!(csv.starts_with("source,a,b\n"));
    assert!((mean(&labelled(&csv, "down.csv"), |draw| draw[1]) + 1.0).abs() < 0.2);

    desk.run("estimate ts.json up.csv --draws up.parquet --draw-count 50");
    let columns = Signature::new(&[], &[], &["a", "b"]);
    let alone = read_record(desk.path("up.parquet"), &columns, &Layout::default()).unwrap().record;
    let slopes: Vec<f64> = labelled(&csv, "up.csv").iter().map(|draw| draw[1]).collect();
    assert_eq!(alone.output(1), slopes);
}

#[test]
fn a_draws_file_costs_no_estimate_and_no_input() {
    let desk = line_desk();
    let printed = desk.exits(1, "fit line.toml up.csv --only GRID --json --draws down.csv/draws.csv");
    assert_near(&printed.json()[0]["parameters"]["b"]["estimate"], 0.5, 0.01);
    assert_has(&printed.err, "cannot write down.csv/draws.csv");
    assert_has(&desk.exits(2, "fit line.toml up.csv --draws ./up.csv").err, "would overwrite");
    assert_has(&desk.exits(2, "fit line.toml up.csv --draws a.csv --draw-count 0").err, "from 1");
    assert_has(&desk.exits(2, "fit line.toml up.csv --draw-count 5").err, "--draws");
}

#[test]
fn json_has_the_peaks_of_a_posterior_and_names_a_parameter_that_nothing_tells_of() {
    let text = r#"
        model = { kind = "equations", outputs.y = { value = "abs(root) + 0*idle", noise_variance = 0.01 } }
        prior = { idle = { uniform = [0, 1] }, root = { uniform = [-2, 2] } }
        estimator = [{ name = "TS", method = "ts", first_stage = "raw", train_size = 4000 }]
    "#;
    let desk = Desk::with("model.toml", text);
    desk.write("record.csv", "y\n1.05\n0.95\n");
    let answer = &desk.run("fit model.toml record.csv --json").json()[0];
    assert_eq!(warnings(answer), ["uninformative", "several-modes"]);
    let warning = &answer["warnings"][1];
    assert_eq!(warning["parameter"], "root");
    let peaks = warning["peaks"].as_array().unwrap();
    assert_eq!(peaks.len(), 2);
    assert_near(&peaks[0]["value"], -peaks[1]["value"].as_f64().unwrap(), 0.2);
    assert_near(&peaks[0]["share"], 0.5, 0.15);
}

/// Least squares on [`LINE`], with draws that have the right marginals and this correlation.
struct LeastSquares {
    prior: Prior,
    correlation: f64,
}

impl Estimator for LeastSquares {
    fn estimate_into(&self, record: &Record, _: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
        let sum =
            |weights: [f64; 4]| weights.iter().zip(record.output(0)).map(|(weight, y)| weight * y).sum();
        estimate.set(&[sum([0.7, 0.4, 0.1, -0.2]), sum([-0.3, -0.1, 0.1, 0.3])], &self.prior)
    }

    fn draws(
        &self,
        _: &Record,
        estimate: &Estimate,
        count: usize,
        stream: Stream,
    ) -> Result<Option<Draws>, Failure> {
        let mut rng = stream.rng();
        let draw = |_| {
            let first = rng.normal();
            let second = self.correlation * first + (1.0 - self.correlation.powi(2)).sqrt() * rng.normal();
            vec![
                estimate.values()[0] + 0.007_f64.sqrt() * first,
                estimate.values()[1] + 0.002_f64.sqrt() * second,
            ]
        };
        Ok(Some((0..count).map(draw).collect()))
    }
}

#[test]
fn right_draws_have_uniform_ranks_and_a_wrong_correlation_shows_in_the_joint_region_alone() {
    let model = LINE.split("estimator =").next().unwrap();
    let rivals = "estimator = [{ name = 'GRID', method = 'posterior_mean', points = 900 }, { name = 'MLE', method = 'mle' }]";
    let mut experiment = Experiment::parse(&format!("{model}{rivals}"), "line.toml").unwrap();
    for (name, correlation) in [("RIGHT", -0.8018), ("WRONG", 0.8018)] {
        let build = move |scenario: &tsbench::ts_core::Scenario| {
            Ok(Box::new(LeastSquares { prior: scenario.prior().clone(), correlation }) as Box<dyn Estimator>)
        };
        experiment = experiment.with_estimator(name, build).unwrap();
    }
    let desk = Desk::new();
    let results = experiment.run(desk.path("out")).unwrap();
    assert_eq!(Results::load(desk.path("out")).unwrap().rows, results.rows);

    let is_uniform = |name: &str, rank: fn(&Row) -> Option<f64>| {
        let rows = results.rows.iter().filter(|row| row.estimator == name && row.parameter == "b");
        let mut ranks: Vec<f64> = rows.map(|row| rank(row).unwrap()).collect();
        ranks.sort_by(f64::total_cmp);
        // Kolmogorov's test, at the level 0.001.
        ranks.iter().enumerate().all(|(index, rank)| (rank - index as f64 / 400.0).abs() < 0.1)
    };
    for (name, has_right_correlation) in [("GRID", true), ("RIGHT", true), ("WRONG", false)] {
        assert!(is_uniform(name, |row| row.rank), "{name}");
        assert_eq!(is_uniform(name, |row| row.joint_rank), has_right_correlation, "{name}");
    }
    let report = results.report(&Default::default()).unwrap();
    let covered: Vec<_> = report.summaries().iter().map(|summary| summary.joint_coverage).collect();
    assert!(covered[1].is_none());
    assert!((covered[2].unwrap().value - 0.95).abs() < 0.035 && covered[3].unwrap().value < 0.7);
    assert_has(&desk.read("out/tables/regions.md"), "WRONG");
    assert_has(&desk.read("out/figures/ranks.svg"), "joint rank");

    experiment.truth[0] = Some(1.0);
    experiment.runs = 5;
    assert!(experiment.run(desk.path("fixed")).unwrap().rows.iter().all(|row| row.rank.is_none()));
}
