//! The ways in which times are written, and columns of times that were not chosen.

use super::*;

fn table(header: &str, rows: &[impl std::fmt::Display]) -> String {
    rows.iter().fold(format!("{header},y\n"), |text, row| format!("{text}{row},1.5\n"))
}

fn times_under(header: &str, rows: &[&str], words: &str) -> Result<Vec<f64>, String> {
    read_output(table(header, rows), words).map(|reading| reading.record.times().unwrap().to_vec())
}

fn times(cells: &[&str], words: &str) -> Result<Vec<f64>, String> {
    let quoted: Vec<String> = cells.iter().map(|cell| format!("\"{cell}\"")).collect();
    times_under("t", &quoted.iter().map(String::as_str).collect::<Vec<_>>(), &format!("--time t {words}"))
}

#[track_caller]
fn unchosen(header: &str, rows: &[impl std::fmt::Display], sampling: Sampling) -> Reading {
    read_bytes(
        table(header, rows).into(),
        &Signature::new(&[], &[], &["y"]),
        &Layout::default().with_sampling(sampling),
    )
    .unwrap()
}

fn advises_time(reading: &Reading) -> bool {
    let signature = Signature::new(&[], &[], &["y"]);
    let warnings = reading.warnings.iter().map(|warning| warning.message(&signature));
    warnings.chain(reading.notices.iter().cloned()).any(|text| text.contains("--time"))
}

#[test]
fn every_spelling_of_one_moment_gives_the_same_second() {
    for cell in [
        "2026-01-31T13:05:00",
        "2026-01-31t13:05",
        "20260131T130500",
        "20260131 1305",
        "2026-031T13:05:00,0",
        "2026031T130500",
        "2026-W05-6T13:05",
        "2026W056T1305",
        "2026/1/31 13:05",
        "2026-01-31_13-05-00",
        "2026-01-31 13:05:00:000",
        "2026-Jan-31 1:05 p.m.",
        "31. 1. 2026, 13.05.00",
        "31 January 2026 13:05",
        "31-Jan-26 13:05",
        "31JAN2026:13:05:00",
        "Sat, 31 Jan 2026 13:05:00",
        "Jan 31, 2026 1:05:00 PM",
        "Sat Jan 31 13:05:00 2026",
    ] {
        assert_eq!(times(&["2026-01-31T13", cell], ""), Ok(vec![0.0, 300.0]), "{cell}");
    }
    assert_eq!(times(&["2026-01-31T13:04.5", "2026-01-31T24:00"], ""), Ok(vec![0.0, 39_330.0]));
    assert_eq!(times(&["2025Q4", "2026-Q1"], ""), Ok(vec![0.0, 92.0 * 86400.0]));
}

#[test]
fn zones_are_read_by_name_and_by_offset() {
    for zone in
        [" CET", "+01", " +0100 CET", " UTC+1", " GMT+01:00", "+01:00[Europe/Paris]", " Europe/Stockholm"]
    {
        let cell = format!("2026-01-31 13:05:00{zone}");
        assert_eq!(times(&["2026-01-31T12:00Z", &cell], ""), Ok(vec![0.0, 300.0]), "{cell}");
    }
    for cells in [
        ["2026-10-25 02:59 CEST", "2026-10-25 02:00 CET"],
        ["2026-03-08 01:59 EST", "2026-03-08 03:00 EDT"],
        ["2026-10-25 02:59 Europe/Berlin", "2026-10-25 02:00 Europe/Berlin"],
        ["2026-01-31 10:00 IST", "2026-01-31 10:01 IST"],
    ] {
        assert_eq!(times(&cells, ""), Ok(vec![0.0, 60.0]), "{cells:?}");
    }
    assert_refused(times(&["2026-03-27 01:59 IST", "2026-03-27 03:00 IDT"], ""), "another time zone");
    assert_refused(
        times(&["2026-03-29 01:30 Europe/Berlin", "2026-03-29 02:30 Europe/Berlin"], ""),
        "skipped",
    );
}

#[test]
fn elapsed_times_keep_their_origin() {
    for (cells, words) in [
        (["00:30.0", "01:30.0"], ""),
        (["00:30", "01:30"], "--time-format mm:ss"),
        (["0:00:30", "0:01:30"], ""),
        (["PT30S", "P0DT0H1M30S"], ""),
        (["30 sec", "1.5 min"], ""),
        (["0 days 00:00:30", "0 days 00:01:30"], ""),
    ] {
        assert_eq!(times(&cells, words), Ok(vec![30.0, 90.0]), "{cells:?}");
    }
    assert_eq!(times(&["-1 days +23:59:30", "0:00:00", "1 day, 0:00:01"], ""), Ok(vec![-30.0, 0.0, 86401.0]));
    assert_eq!(times(&["02:00:00", "25:00:00"], ""), Ok(vec![7200.0, 90000.0]));
    assert_eq!(times(&["02:00:00", "03:00:00"], "--time-format hh:mm:ss"), Ok(vec![7200.0, 10800.0]));
    assert_eq!(times(&["59:59.5", "00:00.5"], ""), Ok(vec![3599.5, 3600.5]));
    assert_eq!(times(&["59:30", "1:00:30"], ""), Ok(vec![3570.0, 3630.0]));
    assert_refused(times(&["45:00.0", "45:01.0", "00:00.0"], ""), "times must increase");
    let of_excel = read_output(sample("elapsed.xlsx"), "--time time").unwrap();
    assert_eq!(of_excel.record.times(), Some([30.0, 60.5, 3600.0, 90000.0].as_slice()));
}

#[test]
fn two_fields_are_refused_until_something_says_what_they_are() {
    let cells = ["00:30", "01:00"];
    assert_refused(
        times(&cells, ""),
        "\"00:30\" may be minutes and seconds, or hours and minutes; use --time-format",
    );
    assert_eq!(times(&cells, "--time-format hh:mm"), Ok(vec![1800.0, 3600.0]));
    assert_eq!(times(&cells, "--time-format clock"), Ok(vec![0.0, 1800.0]));
    assert_eq!(times_under("time (mm:ss)", &cells, "--time time"), Ok(vec![30.0, 60.0]));
    assert_eq!(times_under("time [hh:mm]", &cells, "--time time"), Ok(vec![1800.0, 3600.0]));
    assert_eq!(times(&["23:59", "00:01"], ""), Ok(vec![0.0, 120.0]));
    assert_eq!(times(&["11:59 AM", "12:01 PM"], ""), Ok(vec![0.0, 120.0]));
}

#[test]
fn the_order_of_a_date_matters_only_where_it_changes_the_seconds() {
    assert_eq!(times(&["04.03.2026 10:00:00", "04.03.2026 10:00:01"], ""), Ok(vec![0.0, 1.0]));
    assert_eq!(
        times(&["04/03/26 23:58", "04/03/26 23:59", "05/03/26 00:00"], ""),
        Ok(vec![0.0, 60.0, 120.0])
    );
    let cells = ["01/02/2026", "02/02/2026"];
    assert_refused(times(&cells, ""), "use --time-format with dmy, mdy or ymd");
    assert_eq!(times(&cells, "--time-format dmy"), Ok(vec![0.0, 86400.0]));
    assert_eq!(times(&cells, "--time-format mdy"), Ok(vec![0.0, 31.0 * 86400.0]));
    assert_eq!(times_under("date (dd/mm/yyyy)", &cells, "--time date"), Ok(vec![0.0, 86400.0]));
    assert_refused(times(&["13/01/2026", "01/14/2026"], ""), "row 3");
}

#[test]
fn a_date_and_the_clock_beside_it_are_one_time() {
    for rows in [
        ["2026-01-31,23:58", "2026-01-31,23:59", "2026-02-02,00:00"],
        ["20260131,23:58:00", "20260131,23:59:00", "20260202,00:00:00"],
        ["31.01.2026,11:58 PM", ",11:59 PM", "02.02.2026,12:00 AM"],
    ] {
        for option in ["time", "date", "date,time", "time,date"] {
            let found = times_under("date,time", &rows, &format!("--time {option}"));
            assert_eq!(found, Ok(vec![0.0, 60.0, 86520.0]), "{rows:?} {option}");
        }
    }
    let spaced = "time y\n2026-01-31 23:59:59 1\n2026-02-02 00:00:00 2\n";
    assert_eq!(read_output(spaced, "--time time").unwrap().record.times(), Some([0.0, 86401.0].as_slice()));
    for name in ["date-and-clock.parquet", "date-and-clock.xlsx"] {
        let reading = read_output(sample(name), "--time time").unwrap();
        assert_eq!(reading.record.times(), Some([0.0, 0.5, 60.0, 86400.0].as_slice()), "{name}");
    }
    let stopwatch = ["2026-01-31,0:00:30", "2026-01-31,0:01:30"];
    assert_eq!(times_under("date,time", &stopwatch, "--time time"), Ok(vec![30.0, 90.0]));
    let through_midnight = ["2026-01-31,0:00:30", "2026-02-01,0:01:30"];
    assert_refused(times_under("date,time", &through_midnight, "--time time"), "--time-format");
    assert_refused(times_under("a,b", &["1,2", "2,3"], "--time a,b"), "a date and a time of day");
    let even = ["2026-01-31,23:59:58", "2026-01-31,23:59:59", "2026-02-01,00:00:00", "2026-02-01,00:00:01"];
    assert_eq!(unchosen("date,time", &even, Sampling::Every(1.0)).notices, [""; 0]);
}

#[test]
fn a_change_of_the_clock_is_no_time() {
    let on = |day: &str, clocks: [&str; 5]| clocks.map(|clock| format!("{day} {clock}"));
    let spring = ["01:20", "01:40", "03:00", "03:20", "03:40"];
    for cells in [on("2026-03-29", spring), on("2026-10-25", ["02:20", "02:40", "02:00", "02:20", "02:40"])] {
        let found = times(&cells.each_ref().map(String::as_str), "");
        assert_eq!(found, Ok(vec![0.0, 1200.0, 2400.0, 3600.0, 4800.0]));
        let reading = unchosen("time", &cells, Sampling::Every(1200.0));
        assert_noticed(&reading, "row 4, column 1 (\"time\"): the times jump by an hour");
        assert!(reading.warnings.is_empty() && !advises_time(&reading));
    }
    let outage = unchosen("time", &on("2026-07-15", spring), Sampling::Even);
    assert!(outage.warnings == [Warning::UnevenTime] && advises_time(&outage));
}

#[test]
fn times_that_cannot_be_followed_warn_without_advising_them() {
    for cells in [
        ["4", "3", "2", "1", "0"],
        ["0", "1", "1", "2", "3"],
        ["0", "", "2", "7", "8"],
        ["01:20:00", "01:40:00", "03:00:00", "03:20:00", "03:40:00"],
    ] {
        let reading = unchosen("time", &cells, Sampling::Even);
        assert!(reading.warnings == [Warning::UnevenTime] && !advises_time(&reading), "{reading:?}");
    }
}

#[test]
fn a_step_that_is_not_the_sample_time_is_a_warning() {
    let clock =
        |step: u32| [0, 1, 2, 3].map(|k| format!("2026-01-31 10:{:02}:{:02}", k * step / 60, k * step % 60));
    let warned = |step| [Warning::TimeStep { step, sample_time: 1.0 }];
    let numbers = unchosen("time", &[0, 5, 10, 15], Sampling::Every(1.0));
    assert_eq!(numbers.warnings, warned(5.0));
    assert_noticed(&numbers, "use --time time");
    assert_eq!(unchosen("when", &clock(5), Sampling::Every(1.0)).warnings, warned(5.0));
    assert_eq!(unchosen("when", &clock(60), Sampling::Every(1.0)).warnings, warned(60.0));
    assert_eq!(unchosen("", &[0.0, 0.5, 1.0, 1.5, 2.0], Sampling::Every(1.0)).warnings, warned(0.5));
    let coarse: Vec<String> = (0..401).map(|k| format!("10:00:{:02}", k / 10)).collect();
    assert_eq!(unchosen("time", &coarse, Sampling::Every(1.0)).warnings, warned(0.1));
    assert_eq!(unchosen("time", &coarse, Sampling::Every(0.1)).warnings, []);
}

#[test]
fn a_first_time_that_is_not_zero_warns_if_the_model_minds() {
    assert_eq!(
        unchosen("day", &[1, 2, 3], Sampling::FromZero(1.0)).warnings,
        [Warning::TimeOrigin { first: 1.0 }]
    );
    assert_eq!(unchosen("day", &[1, 2, 3], Sampling::Every(1.0)).warnings, []);
    assert_eq!(unchosen("day", &[0, 1, 2], Sampling::FromZero(1.0)).warnings, []);
    assert_eq!(unchosen("time", &["10:00:00", "10:00:01", "10:00:02"], Sampling::FromZero(1.0)).warnings, []);
}

#[test]
fn the_days_of_excel_are_noted_and_can_count_in_seconds() {
    let days = ["46053.5", "46053.500011574", "46053.500023148"];
    assert_noticed(&read_output(table("t", &days), "--time t").unwrap(), "use --time-format excel");
    assert_eq!(times(&days, "--time-format excel"), Ok(vec![0.0, 1.0, 2.0]));
}

#[test]
fn the_sample_time_in_another_unit_is_no_warning() {
    let thirtieths: Vec<String> = (0..50).map(|k| format!("{:.2}", f64::from(k) / 30.0)).collect();
    assert_eq!(unchosen("t", &thirtieths, Sampling::Every(0.0333)).notices, [""; 0]);
    for (header, rows, sample_time, unit) in [
        ("time_ms", ["0", "100", "200"], 0.1, None),
        ("sample", ["1", "2", "3"], 0.1, None),
        ("t,time", ["0,0", "1,0.1", "2,0.2"], 0.1, None),
        ("time", ["00:30", "01:00", "01:30"], 1800.0, None),
        ("time", ["10:00:00", "10:05:00", "10:10:00"], 5.0, Some("in minutes")),
        ("date", ["2026-01-30", "2026-01-31", "2026-02-01"], 1.0, Some("in days")),
        ("date", ["2026-01", "2026-02", "2026-03"], 1.0, Some("in months")),
    ] {
        let reading = unchosen(header, &rows, Sampling::Every(sample_time));
        assert_eq!(reading.warnings, [], "{rows:?}");
        match unit {
            Some(unit) => assert_noticed(&reading, unit),
            None => assert_eq!(reading.notices, [""; 0]),
        }
    }
}

#[test]
fn an_index_with_holes_is_uneven_time_unless_the_samples_are_independent() {
    let labels = [0, 1, 2, 5, 6];
    for header in ["", "index", "Unnamed: 0"] {
        let reading = unchosen(header, &labels, Sampling::Even);
        assert_noticed(&reading, "about 2 rows are missing, the first before row 5");
        assert!(reading.warnings == [Warning::UnevenTime] && !advises_time(&reading));
    }
    let with_units = read_output(",y\n-,V\n0,2\n1,3\n4,5\n", "").unwrap();
    assert_eq!(with_units.warnings, [Warning::UnevenTime]);
    assert_eq!(unchosen("", &labels, Sampling::Independent).warnings, []);
    assert_eq!(unchosen("", &[3, 0, 2, 9, 4], Sampling::Even).warnings, []);
    assert_eq!(unchosen(",time", &["0,0", "1,1", "7,2", "9,3"], Sampling::Every(1.0)).warnings, []);
}

#[test]
fn a_row_of_units_is_no_sample() {
    for units in ["s,1,1", "[s],1,m/s", "hh:mm:ss,1,1", "-,1,1", ",1,kPa", "1/min,1,1"] {
        let reading =
            read_with(format!("time,u,y\n{units}\n0,1,0.5\n1,-2,1250.25\n2,3,-0.125\n3,0,4\n"), &options(""));
        assert_eq!(reading.map(|reading| reading.record), expected(), "{units}");
    }
    assert_eq!(output("site,y\nA,1\nB,2\n", ""), [1.0, 2.0]);
    assert_refused(read("u,y\n1,error\n2,3\n4,5\n"), "row 2");
}
