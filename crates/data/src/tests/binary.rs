//! Parquet, NumPy and Excel, as their own libraries write them.

use super::*;

#[test]
fn files_of_numpy_scipy_and_arrow_give_the_clean_record() {
    for name in BINARY {
        assert_eq!(read(sample(name)), expected(), "{name}");
    }
}

#[test]
fn a_parquet_page_of_negative_length_is_refused_before_it_is_allocated() {
    let mut bytes = sample("zstd.parquet");
    bytes[201] |= 1;
    assert!(read(bytes).unwrap_err().contains("the limit is"));
}

#[test]
fn an_array_past_the_limit_is_refused_from_its_header() {
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (4000000000000, 2), }\n";
    let bytes = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    assert!(read(bytes).unwrap_err().contains("shorter than its header says"));
}

#[test]
fn a_file_that_is_cut_short_says_so() {
    for name in BINARY {
        let bytes = sample(name);
        assert_refused(read(&bytes[..bytes.len() - 9]), "cut short");
    }
}

#[test]
fn a_variable_that_cannot_be_read_is_refused_with_the_cause() {
    for (name, variable, cause) in [
        ("named.npz", "z", "complex"),
        ("named.npz", "Ts", "single value"),
        ("narrow.parquet", "tags", "lists"),
        ("mixed.parquet", "tag", "text"),
        ("timed.parquet", "when", "only --time"),
        ("nested.mat", "z", "y = real(z)"),
        ("nested.mat", "run", "run.FIELD"),
    ] {
        assert_refused(read_output(sample(name), &format!("--output {variable}")), cause);
    }
}

#[test]
fn formats_that_are_not_read_come_with_the_line_that_converts_them() {
    let version_7_3 = [format!("{:124}", "MATLAB 7.3 MAT-file").as_bytes(), b"\0\x02IM"].concat();
    assert_refused(read(version_7_3), "save('new.mat', '-struct', 's', '-v7')");
    assert_refused(read(b"Octave-1-L\0"), "save -v7");
}

#[test]
fn fields_and_cells_go_by_their_matlab_names() {
    for name in ["run.signals.y", "signals.y", "y"] {
        assert_eq!(output(sample("nested.mat"), &format!("--output {name}")), Y);
    }
    assert_eq!(output(sample("nested.mat"), "--output run.signals.more{1}"), Y.map(|value| 2.0 * value));
}

#[test]
fn one_of_several_sheets_must_be_named() {
    let book = sample("sheets.xlsx");
    assert_refused(read(&book), "\"first\", \"second\" have numbers; choose one with --sheet");
    assert_eq!(read_with(&book, &options("--sheet First")).map(|reading| reading.record), expected());
    assert_eq!(output(&book, "--sheet 3"), Y.map(|value| 2.0 * value));
    assert_refused(read_output(&book, "--sheet third"), "there is no sheet");
}

#[test]
fn half_floats_cover_their_whole_range() {
    let header = "{'descr': '<f2', 'fortran_order': False, 'shape': (4,), }\n";
    let values = [0x0001_u16, 0x3c00, 0xc100, 0x7bff].map(u16::to_le_bytes).concat();
    let bytes = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &values].concat();
    assert_eq!(output(bytes, ""), [2_f64.powi(-24), 1.0, -2.5, 65504.0]);
}
