//! Times, gaps and censoring.

use super::*;

/// The output, with `None` in its gaps.
#[track_caller]
fn with_gaps(bytes: impl AsRef<[u8]>) -> Vec<Option<f64>> {
    output(bytes, "").into_iter().map(|value| Some(value).filter(|value| !value.is_nan())).collect()
}

fn table(name: &str, times: &[impl std::fmt::Display]) -> String {
    times.iter().fold(format!("{name},y\n"), |text, time| format!("{text}{time},1.5\n"))
}

fn times(cells: &[&str]) -> Result<Vec<f64>, String> {
    read_output(table("t", cells), "--time t").map(|reading| reading.record.times().unwrap().to_vec())
}

#[track_caller]
fn warns(name: &str, times: &[impl std::fmt::Display]) -> bool {
    read_output(table(name, times), "").unwrap().warnings == [Warning::UnevenTime]
}

#[test]
fn a_missing_output_is_a_gap_that_is_counted() {
    for missing in ["", "NA", "NaN", "null", "#N/A", "\"\""] {
        let text = format!("t,y\n0,{missing}\n1,2.5\n2,{missing}\n3,4\n");
        assert_eq!(with_gaps(&text), [None, Some(2.5), None, Some(4.0)], "{text}");
        assert_noticed(
            &read_output(text, "").unwrap(),
            "(\"y\") lacks 2 of its 4 values, the first at row 2",
        );
    }
    assert_eq!(with_gaps(sample("null.parquet")), [Some(0.5), Some(1.0), None, Some(4.0)]);
    assert_refused(read_output("t,y\n0,NA\n1,NA\n", ""), "all 2 are missing");
}

#[test]
fn rows_with_gaps_are_not_taken_for_titles() {
    for text in [
        "date,y\n2026-01-01,\n2026-01-02,3\n2026-01-03,\n2026-01-04,\n",
        "2026-01-01,\n2026-01-02,3\n2026-01-03,\n2026-01-04,\n",
        "t\ty\n1\t\n2\t3\n3\t\n4\t\n",
        "t;y\n1;\n2;3\n3;\n4;\n",
        ",y\n0,\n1,3\n2,\n3,\n",
    ] {
        assert_eq!(with_gaps(text), [None, Some(3.0), None, None], "{text}");
    }
    assert_eq!(read("1,\n2,3\n4,5\n").unwrap().input(0), [1.0, 2.0, 4.0]);
}

#[test]
fn each_output_has_gaps_of_its_own() {
    let signature = Signature::new(&[], &[], &["a", "b"]);
    let reading = read_bytes(b"a,b\n1,\n,2\n,\n3,4\n".to_vec(), &signature, &Layout::default()).unwrap();
    let present =
        |output: usize| reading.record.output(output).iter().map(|value| !value.is_nan()).collect::<Vec<_>>();
    assert_eq!(present(0), [true, false, false, true]);
    assert_eq!(present(1), [false, true, false, true]);
}

#[test]
fn a_missing_input_or_time_is_an_error() {
    assert_refused(read("u,y\n1,2\n\n,3\n4,5\n"), "row 4, column 1 (\"u\"): the value is missing");
    assert_refused(times(&["0", "NA", "2"]), "row 3, column 1 (\"t\"): the time is missing");
    assert_refused(times(&["2026-01-01", "", "2026-01-03"]), "row 3");
}

#[test]
fn a_single_column_loses_no_empty_row_silently() {
    assert_eq!(with_gaps("y\n1\n\n2\n"), [Some(1.0), None, Some(2.0)]);
    assert_eq!(with_gaps("y\n1,5\nNA\n \n2,5\n"), [Some(1.5), None, None, Some(2.5)]);
    assert_eq!(with_gaps("y\n\"\"\n1\n# paused\n2\n\"\"\n"), [None, Some(1.0), Some(2.0), None]);
    for (text, row) in [("y\n\n1\n2\n", 2), ("\n1\n2\n", 1), ("y\n1\n2\n\n", 4)] {
        let reading = read_output(text, "").unwrap();
        assert_eq!(reading.record.output(0), [1.0, 2.0]);
        assert_noticed(&reading, &format!("passed over 1 empty or comment rows, the first at row {row}"));
    }
    assert_noticed(&read_output("y\nabout 5\n1\n2\n", "").unwrap(), "not data: row 1, 2");
}

#[test]
fn numbers_are_times_as_they_stand_and_must_increase() {
    assert_eq!(times(&["0.25", "1", "7"]), Ok(vec![0.25, 1.0, 7.0]));
    assert_refused(times(&["0", "2", "2"]), "row 4, column 1 (\"t\"): times must increase");
    assert_eq!(output("Time,conc\n0,4\n1,5\n", "--time time"), [4.0, 5.0]);
}

#[test]
fn timestamps_count_in_seconds_from_the_first() {
    for (cells, seconds) in [
        (["2024-02-28", "2024-03-01"], 2.0 * 86400.0),
        (["20240228", "20240301"], 2.0 * 86400.0),
        (["202312", "202401"], 31.0 * 86400.0),
        (["2023-12", "2024-01"], 31.0 * 86400.0),
        (["2026-01-01T23:59:59.999999999", "2026-01-02 00:00"], 1e-9),
        (["2026-03-29T01:30:00+01:00", "2026-03-29T03:30:00+0200"], 3600.0),
        (["20260329T013000Z", "2026-03-28 21:30:01.5-04:00"], 1.5),
        (["12/01/2026", "13/01/2026"], 86400.0),
        (["1/12/2026 11:00 PM", "1/13/2026 12:30 AM"], 5400.0),
        (["31-Jan-2026 10:00:00", "01-Feb-2026 10:00:01"], 86401.0),
        (["09:59:58", "10:00:00.25"], 2.25),
    ] {
        assert_eq!(times(&cells), Ok(vec![0.0, seconds]), "{cells:?}");
    }
    assert_eq!(times(&["0 days 00:15:00", "1 days 00:00:01"]), Ok(vec![900.0, 86401.0]));
}

#[test]
fn timestamps_in_doubt_are_refused() {
    assert_refused(
        times(&["01/02/2026", "02/02/2026"]),
        "row 2, column 1 (\"t\"): \"01/02/2026\" leaves its day",
    );
    assert_refused(times(&["13.02.26", "14.02.26"]), "in doubt");
    assert_refused(times(&["2026-02-27", "2026-02-28", "2026-02-30"]), "row 4");
    assert_refused(times(&["2026-01-01T10:00Z", "2026-01-01T11:00"]), "time zone");
}

#[test]
fn the_timestamps_of_binary_files_agree() {
    for (name, column) in [
        ("timed.parquet", "when"),
        ("timed.parquet", "since"),
        ("timed.parquet", "text"),
        ("timed.npy", "when"),
        ("timed.npy", "since"),
        ("timed.npz", "when"),
        ("timed.xlsx", "when"),
    ] {
        let reading = read_output(sample(name), &format!("--time {column}")).unwrap();
        assert_eq!(reading.record.times(), Some([0.0, 0.5, 60.0, 86400.0].as_slice()), "{name} {column}");
        assert_noticed(&reading, "count in seconds");
        assert_eq!(reading.warnings, []);
        assert_eq!(read_output(sample(name), "").unwrap().warnings, [Warning::UnevenTime], "{name}");
    }
}

#[test]
fn uneven_times_that_were_not_chosen_raise_a_warning() {
    assert!(warns("time", &[0, 1, 2, 4, 5, 6]));
    assert!(warns("day", &[0, 7, 14, 22, 28]));
    assert!(warns("Time (s)", &[0.0, 0.25, 0.57, 1.12]));
    assert!(warns("t", &[4, 3, 2, 1]));
    assert!(warns("when", &["2026-01-01", "2026-01-02", "2026-01-05"]));
    let one_lost: Vec<f64> = (0..5000).filter(|&k| k != 4000).map(|k| f64::from(k) / 100.0).collect();
    assert!(warns("t", &one_lost));
    let unnamed = read_output("0 5\n1 3\n2 4\n7 1\n8 2\n", "--output 2").unwrap();
    assert_noticed(&unnamed, "column 1 looks like time and has uneven steps, from 1 to 5");
    assert_noticed(&unnamed, "use --time 1");
}

#[test]
fn rounding_calendars_and_other_quantities_raise_none() {
    let thirtieths = || (0..4000).map(|k| f64::from(k) / 30.0);
    assert!(!warns("t", &thirtieths().map(|time| format!("{time:.2}")).collect::<Vec<_>>()));
    assert!(!warns("t", &thirtieths().map(|time| format!("{time:.4e}")).collect::<Vec<_>>()));
    assert!(!warns("t", &thirtieths().map(|time| f64::from((time + 3e4) as f32)).collect::<Vec<_>>()));
    assert!(!warns("date", &[19580322, 19580329, 19580405]));
    assert!(!warns("date", &["2026-01-01", "2026-02-01", "2026-03-01", "2026-04-01"]));
    assert!(!warns("T", &[90, 60, 45, 38]));
    assert!(!warns("failure_time", &[9, 2, 14, 3, 8]));
    let chosen = read_with("t,y\n0,1\n1,2\n5,3\n", &options("--input t")).unwrap();
    assert_eq!(chosen.warnings, []);
}

#[test]
fn a_column_of_marks_censors_its_output() {
    let marks = [false, true, false, false];
    let expected = Record::new(&[], &[Y]).unwrap().with_censored(0, &marks).unwrap();
    let text = "life,censored\n0.5,0\n1250.25,1\n-0.125,FALSE\n4,0\n";
    assert_eq!(read_output(text, "--censored censored").unwrap().record, expected);
    assert_eq!(read_output(sample("narrow.parquet"), "--censored censored").unwrap().record, expected);
    assert_refused(
        read_output(text.replace(",1\n", ",2\n"), "--censored 2"),
        "row 3, column 2 (\"censored\"): 2 is neither",
    );
    assert_refused(read_output(text.replace(",1\n", ",\n"), "--censored 2"), "the mark is missing");
    assert_noticed(&read_output(text, "--output life").unwrap(), "use --censored 2");
}
