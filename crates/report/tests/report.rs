//! Reports of small studies whose numbers are worked out by hand.

use std::path::Path;

use ts_report::{Case, Manifest, Options, Parameter, Report, Row, StudyWarning, Training};

const ERRORS: [f64; 8] = [1.0, -1.0, 3.0, -3.0, 1.0, 1.0, 1.0, 3.0];
const MICROSECONDS: [f64; 9] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 54.0];

/// Estimator k, from 1, has k times the [`ERRORS`] and [`MICROSECONDS`], and then a failed run.
/// Its intervals reach 2 to each side.
fn write(names: &[&str]) -> tempfile::TempDir {
    let (mut manifest, mut rows, mut training) = (Manifest::default(), Vec::new(), Training::default());
    manifest.parameters.push(Parameter::new("gain", 0.0, 40.0));
    for (name, k) in names.iter().zip(1..) {
        let case = Case::new(name, 100);
        for run in 0..MICROSECONDS.len() {
            let mut row = Row::new(&case, run, "gain", 20.0 + run as f64);
            let error = ERRORS.get(run).map(|error| f64::from(k) * error);
            row.estimate = error.map(|error| row.truth + error);
            (row.lower, row.upper) = row.estimate.map(|estimate| (estimate - 2.0, estimate + 2.0)).unzip();
            (row.covered[3], row.bound) = (error.map(|error| error.abs() <= 2.0), Some(1.0));
            row.seconds = Some(f64::from(k) * MICROSECONDS[run] * 1e-6);
            row.status = if error.is_some() { "ok" } else { "diverged" }.to_owned();
            rows.push(row);
        }
        manifest.cases.push(case);
    }
    training.core_seconds = 0.003451;
    (manifest.runs, manifest.cases[0].training) = (MICROSECONDS.len(), Some(training));
    let folder = tempfile::tempdir().unwrap();
    Report::new(&manifest, &rows, &Options::default()).unwrap().write(folder.path()).unwrap();
    folder
}

fn read(folder: &tempfile::TempDir, file: impl AsRef<Path>) -> String {
    std::fs::read_to_string(folder.path().join(file)).unwrap()
}

/// The first row's value in a column of a CSV file.
fn first(folder: &tempfile::TempDir, file: &str, column: &str) -> String {
    let text = read(folder, file);
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let at = reader.headers().unwrap().iter().position(|name| name == column).expect(&text);
    reader.records().next().unwrap().unwrap()[at].to_owned()
}

#[test]
fn tables_have_the_numbers_of_a_hand_calculation() {
    let folder = write(&["A", "B"]);
    for (table, column, expected) in [
        // The squares are five 1s and three 9s: mean 4, variance 120/7, so √(120/7/8)/(2·2) = 0.37.
        ("accuracy", "rmse", "2.0"),
        ("accuracy", "rmse_se", "0.4"),
        // The mean is 6/8, and the variance (32 − 4.5)/7 = 3.93, so √(3.93/8) = 0.70.
        ("accuracy", "bias", "0.8"),
        ("accuracy", "bias_se", "0.7"),
        ("accuracy", "median_error", "1.0"),
        // Three of eight exceed a twentieth of the range, and √(3/8·5/8/8) = 0.17.
        ("accuracy", "gross_percent", "38"),
        ("accuracy", "gross_percent_se", "17"),
        ("accuracy", "failures", "1"),
        ("efficiency", "n_mse", "400"),
        ("efficiency", "n_variance", "390"),
        ("efficiency", "efficiency", "0.25"),
        // Five of nine, for the failed run covers nothing.
        ("intervals", "coverage_percent", "56"),
        ("times", "lower_quartile_us", "3.00"),
        ("times", "median_us", "5.00"),
        ("times", "upper_quartile_us", "7.00"),
        ("differences", "runs", "8"),
        ("differences", "rmse_difference", "-2.0"),
        ("differences", "better", "A"),
        // The mean times are 10 and 20 µs, and 3451/10 is rounded up.
        ("break-even", "records", "346"),
        ("problems", "code", "diverged"),
    ] {
        assert_eq!(first(&folder, &format!("tables/{table}.csv"), column), expected, "{column} of {table}");
    }
    assert!(read(&folder, "tables/accuracy.md").contains("2.0 ± 0.4"));
    assert!(read(&folder, "tables/accuracy.tex").contains(r"2.0 $\pm$ 0.4"));
}

#[test]
fn the_box_plot_has_its_statistics_beside_it() {
    let mut data = csv::Reader::from_path(write(&["A"]).path().join("figures/times.csv")).unwrap();
    let found: Vec<_> = data
        .records()
        .flatten()
        .map(|row| format!("{} {:.3}", &row[2], 1e6 * row[3].parse::<f64>().unwrap()))
        .collect();
    // The quartiles are 3 and 7, so the upper fence is at 13.
    let expected = "point 54.000, lower_whisker 1.000, lower_quartile 3.000, median 5.000, upper_quartile 7.000, upper_whisker 8.000";
    assert_eq!(found.join(", "), expected);
}

#[test]
fn only_a_quadrature_that_converged_is_drawn_as_the_floor() {
    for (warnings, drawn) in [("", true), ("not-converged", false)] {
        let (mut manifest, mut case) = (Manifest::default(), Case::new("MEAN", 100));
        case.is_floor = true;
        let rows = [0, 1, 2].map(|run| {
            let mut row = Row::new(&case, run, "gain", run as f64);
            (row.estimate, row.seconds, row.warnings) = (Some(1.5), Some(1.0), warnings.to_owned());
            row
        });
        (manifest.parameters, manifest.cases) = (vec![Parameter::new("gain", 0.0, 2.0)], vec![case]);
        let folder = tempfile::tempdir().unwrap();
        Report::new(&manifest, &rows, &Options::default()).unwrap().write(folder.path()).unwrap();
        assert_eq!(read(&folder, "figures/error-by-time.csv").contains("posterior floor"), drawn);
    }
}

#[test]
fn names_stay_text_in_every_format() {
    let folder = write(&["<b>50% & _x$ \"é\"", "=1+1"]);
    for (file, name) in [
        ("report.html", "&lt;b&gt;50% &amp; _x$ &quot;é&quot;"),
        ("figures/times.svg", "&lt;b&gt;50% &amp; _x$ &quot;é&quot;"),
        ("tables/accuracy.tex", r"\textless{}b\textgreater{}50\% \& \_x\$ \textquotedbl{}é\textquotedbl{}"),
        ("tables/accuracy.md", r#"\<b\>50% \& \_x\$ "é""#),
    ] {
        let text = read(&folder, file);
        assert!(text.contains(name) && text.contains("=1+1") && !text.contains("<b>"), "{file}");
    }
    for entry in ["tables", "figures"].iter().flat_map(|inner| folder.path().join(inner).read_dir().unwrap())
    {
        let path = entry.unwrap().path();
        if path.extension().unwrap() == "csv" {
            let mut rows = csv::ReaderBuilder::new().has_headers(false).from_path(&path).unwrap();
            assert!(
                rows.records().all(|row| row.unwrap().iter().all(|cell| !cell.starts_with('='))),
                "{path:?}"
            );
        }
    }
}

/// A study of one parameter whose truth is the run's number plus 1.
struct Study {
    manifest: Manifest,
    rows: Vec<Row>,
}

impl Study {
    fn new() -> Self {
        let mut manifest = Manifest::default();
        manifest.runs = 4;
        manifest.parameters.push(Parameter::new("gain", 0.1, 10.0));
        Self { manifest, rows: Vec::new() }
    }

    fn add(&mut self, case: Case, estimate: impl Fn(f64) -> f64) {
        for run in 0..self.manifest.runs {
            let mut row = Row::new(&case, run, "gain", 1.0 + run as f64);
            row.estimate = Some(estimate(row.truth));
            row.covered[3] = Some(true);
            row.seconds = Some(1.0 + self.manifest.cases.len() as f64);
            self.rows.push(row);
        }
        self.manifest.cases.push(case);
    }

    fn report(&self) -> Report<'_> {
        Report::new(&self.manifest, &self.rows, &Options::default()).unwrap()
    }

    fn write(&self) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        self.report().write(folder.path()).unwrap();
        folder
    }

    /// The given columns of each point in the figure of error against time.
    fn points(&self, columns: [usize; 2]) -> Vec<String> {
        let mut data = csv::Reader::from_path(self.write().path().join("figures/error-by-time.csv")).unwrap();
        data.records().flatten().map(|row| format!("{}: {}", &row[columns[0]], &row[columns[1]])).collect()
    }
}

#[test]
fn a_record_that_was_not_simulated_counts_against_no_estimator() {
    let mut study = Study::new();
    study.add(Case::new("A", 100), |truth| truth + 1.0);
    study.add(Case::new("B", 100), |truth| truth - 1.0);
    for row in study.rows.iter_mut().filter(|row| row.run == 2) {
        row.status = Row::NOT_SIMULATED.to_owned();
        row.estimate = None;
        row.covered[3] = None;
    }
    for summary in study.report().summaries() {
        assert_eq!((summary.runs, summary.not_simulated, summary.failures), (4, 1, 0));
        assert_eq!(summary.coverage.unwrap().value, 1.0);
    }
    let folder = study.write();
    let problems = read(&folder, "tables/problems.csv");
    assert_eq!(
        problems.lines().skip(1).collect::<Vec<_>>(),
        ["(the model),100,,,failure,simulation-failed,1,"]
    );
    assert!(read(&folder, "tables/intervals.md").contains("1 in all could not be simulated"));
}

#[test]
fn a_study_in_which_nothing_was_simulated_has_a_report() {
    let mut study = Study::new();
    study.add(Case::new("A", 100), |truth| truth);
    for row in &mut study.rows {
        *row = Row::new(&study.manifest.cases[0], row.run, "gain", row.truth);
        row.status = Row::NOT_SIMULATED.to_owned();
    }
    assert_eq!(first(&study.write(), "tables/accuracy.csv", "not_simulated"), "4");
}

#[test]
fn a_parameter_on_a_log_scale_is_scored_by_its_logarithm_too() {
    let mut study = Study::new();
    study.add(Case::new("DOUBLE", 100), |truth| 2.0 * truth);
    study.add(Case::new("TENTH", 100), |truth| 0.1 * truth);
    study.add(Case::new("NEGATIVE", 100), |truth| truth - 1.5);
    assert!(study.report().summaries().iter().all(|summary| summary.log_rmse.is_none()));

    study.manifest.parameters[0].log = true;
    let report = study.report();
    let [double, tenth, negative] = report.summaries() else { panic!("there are three cases") };
    assert!((double.log_rmse.unwrap().value - std::f64::consts::LN_2).abs() < 1e-12);
    assert!((tenth.log_rmse.unwrap().value - std::f64::consts::LN_10).abs() < 1e-12);
    assert!(negative.log_rmse.is_none());
    let folder = study.write();
    assert_eq!(first(&folder, "tables/differences.csv", "better"), "TENTH");
    assert_eq!(first(&folder, "tables/differences.csv", "log_better"), "DOUBLE");
    assert!(read(&folder, "tables/accuracy.md").contains("rank estimators by the RMSE of ln"));
}

#[test]
fn a_swept_estimator_is_a_curve_along_its_last_setting() {
    let (series, label) = (1, 7);
    let mut study = Study::new();
    study.add(Case::new("EKF", 100), |truth| truth + 1.0);
    for setting in ["starts=10", "starts=1", "starts=5"] {
        let mut case = Case::new("PEM", 100);
        case.setting = setting.to_owned();
        study.add(case, |truth| truth + 0.5);
    }
    for (size, degree) in [(100, 1), (100, 2), (200, 1), (200, 2)] {
        let mut case = Case::new("TS", 100);
        case.train_size = Some(size);
        case.setting = format!("degree={degree}");
        study.add(case, |truth| truth + 0.25);
    }
    let expected = [
        "EKF: ",
        "PEM, by starts: 1",
        "PEM, by starts: 5",
        "PEM, by starts: 10",
        "TS, m = 100, by degree: 1",
        "TS, m = 100, by degree: 2",
        "TS, m = 200, by degree: 1",
        "TS, m = 200, by degree: 2",
    ];
    assert_eq!(study.points([series, label]), expected);
}

#[test]
fn of_two_floors_the_lower_that_converged_is_drawn() {
    let (series, y) = (1, 4);
    let mut study = Study::new();
    for (name, error) in [("MEAN", 0.5), ("MCMC", 0.25), ("SHORT_CHAIN", 0.125)] {
        let mut case = Case::new(name, 100);
        case.is_floor = true;
        study.add(case, |truth| truth + error);
    }
    study.rows.last_mut().unwrap().warnings = "not-converged".to_owned();
    assert_eq!(study.points([series, y]).last().unwrap(), "posterior floor: 2.500000e-1");
}

#[test]
fn a_warning_about_the_study_heads_the_page_and_the_problems() {
    let mut study = Study::new();
    study.add(Case::new("A", 100), |truth| truth);
    study.manifest.warnings.push(StudyWarning::new("seed-ignored", "a <b> c"));
    let folder = study.write();
    assert!(read(&folder, "report.html").contains("Warning (seed-ignored):</strong> a &lt;b&gt; c."));
    assert_eq!(first(&folder, "tables/problems.csv", "code"), "seed-ignored");
}

#[test]
fn an_estimate_has_the_digits_that_its_interval_supports() {
    for (numbers, expected) in [
        ([91.7266, 89.3015, 94.2006], ["91.7", "89.3", "94.2"]),
        ([1826.4, 1710.2, 1942.6], ["1830", "1710", "1940"]),
        ([-0.0004, -0.61, 0.6], ["0.0", "-0.6", "0.6"]),
        ([0.003_14, 0.000_123, 5.43], ["0.0031", "0.00012", "5.4"]),
        ([2.345_67e-9, 2.3e-9, 2.39e-9], ["2.346e-9", "2.300e-9", "2.390e-9"]),
    ] {
        let interval = ts_base::Interval { lower: numbers[1], upper: numbers[2] };
        assert_eq!(numbers.map(|number| ts_report::supported_digits(number, Some(interval))), expected);
    }
    assert_eq!(ts_report::supported_digits(0.801_766_4, None), "0.801766");
}
