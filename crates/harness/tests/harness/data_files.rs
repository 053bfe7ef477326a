//! Files as other programs write them, and the places that `--out` may name.
//!
//! The files in `data_files` are synthetic. Each expected median is the 100th of 200 values, sorted by numpy.

use crate::*;

/// Of the `y` that stands beside a time column.
const LEVEL: f64 = 14.0942;

fn desk(name: &str) -> Desk {
    let desk = Desk::new();
    desk.copy(in_project("crates/harness/tests/harness/data_files").join(name), name);
    desk
}

#[track_caller]
fn assert_median(name: &str, options: &str, expected: f64, tolerance: f64) -> Printed {
    let printed = desk(name).run(&format!("features {name} --quantiles 1 --json {options}"));
    assert_near(&printed.json()[0]["values"][0], expected, tolerance);
    printed
}

/// It depends on every sample of the input and the output, and on their order.
#[track_caller]
fn arx(desk: &Desk, name: &str) -> Json {
    desk.run(&format!("features {name} --arx 1,1 --json")).json()[0]["values"].clone()
}

#[test]
fn the_output_is_read_and_not_the_time_beside_it() {
    for name in ["time-and-3d.mat", "time-and-struct.mat", "r-row-names.tsv", "octave-text.mat"] {
        assert_median(name, "", LEVEL, 1e-4);
    }
    assert_median("time-and-struct.mat", "--output data.y", LEVEL, 1e-4);
}

#[test]
fn a_workspace_that_is_cut_short_is_an_error() {
    assert_has(&desk("truncated.mat").exits(2, "features truncated.mat --quantiles 1").err, "cut short");
}

#[test]
fn decimals_and_half_floats_are_read_and_an_id_is_not_taken_for_them() {
    assert_median("index-and-float16.parquet", "", -0.012634, 1e-6);
    let name = "id-and-decimal.parquet";
    assert_median(name, "--output level", 14.094, 1e-9);
    let question = desk(name).exits(2, &format!("features {name} --quantiles 1")).err;
    assert_has(&question, "use --output");
    assert_has(&question, "column 2 (\"level\")");
}

#[test]
fn the_numbered_header_of_pandas_is_no_sample() {
    assert_has(&assert_median("pandas-series.csv", "", LEVEL, 1e-4).err, "--no-header");
    for (name, inputs) in [("pandas-series.csv", &[][..]), ("pandas-frame.csv", &["u"])] {
        let signature = tsbench::ts_core::Signature::new(&[], inputs, &["y"]);
        let reading = tsbench::read_record(desk(name).path(name), &signature, &Default::default()).unwrap();
        assert_eq!(reading.record.samples(), 200);
    }
}

#[test]
fn an_odd_variable_or_field_leaves_the_others_readable() {
    let plain = arx(&desk("plain.mat"), "plain.mat");
    for name in
        ["plain.mat", "int32-beside.mat", "sparse-beside.mat", "latin1-field.npy", "datetime-field.npy"]
    {
        assert_eq!(assert_median(name, "", -0.0126310466, 1e-9).err, "");
        assert_eq!(arx(&desk(name), name), plain, "{name}");
    }
    desk("latin1-field.npy").run("features latin1-field.npy --quantiles 1 --output 'T (°C)'");
}

#[test]
#[ignore = "needs ../shared"]
fn handles_objects_and_tables_that_matlab_saved_leave_the_vectors_readable() {
    let desk = desk("plain.mat");
    for name in ["handle-beside.mat", "object-beside.mat", "table-beside.mat"] {
        let path = in_project("../shared/cases/files").join(name);
        assert_eq!(arx(&desk, &shlex::try_quote(path.to_str().unwrap()).unwrap()), arx(&desk, "plain.mat"));
    }
}

#[test]
fn a_micro_sign_in_a_western_code_page_stays_one() {
    assert_median("micro-cp1252.csv", "--output 'Weg [µm]'", LEVEL, 1e-4);
}

#[test]
fn uneven_times_warn_until_their_column_is_chosen() {
    let desk = Desk::with("log.csv", "time,y\n0,1\n1,3\n2,2\n9,5\n");
    let unchosen = desk.run("features log.csv --quantiles 1").err;
    assert_has(&unchosen, "warning: uneven-time");
    assert_has(&unchosen, "use --time time");
    assert!(!desk.run("features log.csv --quantiles 1 --time time").err.contains("uneven-time"));
}

#[test]
fn quantiles_pass_over_gaps_and_arx_names_them() {
    let desk = Desk::with("log.csv", "y\n1\nNA\n3\n\n2\n5\n");
    assert_near(&desk.run("features log.csv --quantiles 1 --json").json()[0]["values"][0], 2.0, 0.0);
    assert_has(&desk.exits(2, "features log.csv --arx 1,0").err, "missing values");
}

#[test]
fn a_long_file_keeps_its_values_and_row_numbers_across_blocks() {
    let level = |k: usize| (k as f64).sin();
    let row = |k: usize| match k {
        90_000 => format!("# paused\r\n{k},{},\"two\r\nlines\"\r\n", level(k)),
        150_000 => format!("{k},,\r\n"),
        _ => format!("{k},{},ok\r\n", level(k)),
    };
    let desk = Desk::with("long.csv", &format!("t,y,note\r\n{}", (0..200_000).map(row).collect::<String>()));
    let signature = tsbench::ts_core::Signature::new(&[], &[], &["y"]);
    let reading = tsbench::read_record(desk.path("long.csv"), &signature, &Default::default()).unwrap();
    let differing: Vec<usize> = (0..200_000).filter(|&k| reading.record.output(0)[k] != level(k)).collect();
    assert_eq!(differing, [150_000]);
    assert_has(&reading.notices.join("\n"), "lacks 1 of its 200000 values, the first at row 150004");
}

#[test]
#[ignore = "needs ../shared/data"]
fn measured_records_keep_their_times_and_gaps() {
    let read = |name: &str, outputs: &[&str], time: Option<&str>| {
        let mut layout = tsbench::Layout::default();
        layout.time = time.map(str::to_owned);
        let signature = tsbench::ts_core::Signature::new(&[], &[], outputs);
        tsbench::read_record(in_project("../shared/data").join(name), &signature, &layout).unwrap()
    };
    let co2 = read("co2-detrended.csv", &["y"], Some("date")).record;
    assert_eq!(co2.output(0).iter().filter(|value| value.is_nan()).count(), 59);
    assert_eq!(co2.times().unwrap()[2283], 2283.0 * 7.0 * 86400.0);
    assert_eq!(
        read("theophylline.csv", &["conc"], Some("Time")).record.times().unwrap()[..3],
        [0.0, 0.25, 0.57]
    );
    for (name, outputs, warnings) in [
        ("theophylline.csv", &["conc"][..], 1),
        ("co2-detrended.csv", &["y"], 0),
        ("influenza.csv", &["in_bed"], 0),
        ("lynx-hare.csv", &["hare", "lynx"], 0),
    ] {
        assert_eq!(read(name, outputs, None).warnings.len(), warnings, "{name}");
    }
}

#[cfg(unix)]
mod out {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use crate::*;

    const SIMULATE: &str = "simulate study.toml --samples 50 --out";

    /// A desk with a study, and the record that it simulates.
    fn desk() -> (Desk, String) {
        let desk = Desk::with("study.toml", STUDY);
        desk.run(&format!("{SIMULATE} plain.csv"));
        let record = desk.read("plain.csv");
        (desk, record)
    }

    #[test]
    fn a_link_is_followed_and_its_file_keeps_its_permissions() {
        let (desk, record) = desk();
        desk.run("simulate study.toml --samples 20 --out store/old.csv");
        fs::set_permissions(desk.path("store/old.csv"), Permissions::from_mode(0o640)).unwrap();
        for name in ["old.csv", "new.csv"] {
            symlink(name, desk.path("store/inner")).unwrap();
            symlink("store/inner", desk.path(name)).unwrap();
            desk.run(&format!("{SIMULATE} {name}"));
            assert!(desk.path(name).is_symlink());
            assert_eq!(desk.read(&format!("store/{name}")), record);
            fs::remove_file(desk.path("store/inner")).unwrap();
        }
        assert_eq!(fs::metadata(desk.path("store/old.csv")).unwrap().permissions().mode() & 0o777, 0o640);
        symlink("circle", desk.path("circle")).unwrap();
        assert_has(&desk.exits(1, &format!("{SIMULATE} circle")).err, "symbolic links");
    }

    #[test]
    fn a_pipe_is_written_into() {
        let (desk, record) = desk();
        let pipe = desk.path("pipe");
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let reader = std::thread::spawn(move || fs::read_to_string(pipe).unwrap());
        desk.run(&format!("{SIMULATE} pipe"));
        assert!(fs::metadata(desk.path("pipe")).unwrap().file_type().is_fifo());
        assert_eq!(reader.join().unwrap(), record);
    }

    #[test]
    fn standard_output_is_written_into_even_where_it_is_a_file() {
        let (desk, record) = desk();
        assert!(desk.run(&format!("{SIMULATE} /dev/fd/1")).out.starts_with(&record));
        desk.write("log", "earlier\n");
        let log = fs::OpenOptions::new().append(true).open(desk.path("log")).unwrap();
        assert!(desk.command(&format!("{SIMULATE} /dev/fd/1")).stdout(log).status().unwrap().success());
        assert!(desk.read("log").starts_with(&format!("earlier\n{record}")));
    }
}
