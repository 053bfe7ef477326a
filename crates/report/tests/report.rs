//! Reports of small studies whose numbers are worked out by hand.

use std::path::Path;

use ts_report::{Case, Manifest, Options, Parameter, Report, Row, Training};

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
