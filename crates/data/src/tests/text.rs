//! Tables of text.

use super::*;

#[test]
fn text_as_people_save_it_gives_the_clean_record() {
    for text in [
        CLEAN,
        "1 0.5\n-2 1250.25\n3 -0.125\n0 4",
        "  1.0D+00\t 5.0d-01\n -2.0D+00\t1.25025D+03\n3.0\t-1.25E-1\n0\t4.\n",
        "Y,U\r0.5,1\r1250.25,-2\r-0.125,3\r4,0\r",
        "u;y;\r\n1;0,5;\r\n-2;1250,25;\r\n;;\r\n3;-0,125;\r\n0;4;\r\n\r\n",
        "sep=;\nu;y\n1;0,5\n−2;1.250,25\n3;-0,125\n0;4\n",
        "\"u\",\"y\"\n\"1\",\"0.5\"\n-2,\"1,250.25\"\n3,-.125\n+0,4\n",
        "Rig 7, second trial\n\nwhen,u (V),y [m],remark\n2026-01-01,1,0.5,\n2026-01-02,-2,1250.25,\"a, b\"\n2026-01-03,3,-0.125,\n2026-01-04,0,4,end\n",
        "% logged at 10 Hz\n# y u\n0.5 1\n1250.25 -2\n# paused\n-0.125 3\n4 0\n",
        "u\ty\nV\tm\n1\t0.5\n-2\t1250.25\n3\t-0.125\n0\t4\n",
    ] {
        assert_eq!(read(text), expected(), "{text}");
    }
}

#[test]
fn an_exponent_settles_the_decimal_mark() {
    for text in ["u;y\n1.000e0;1.250E+01\n", "u\ty\n1,000e0\t1,250E+01\n"] {
        assert_eq!(read(text), Ok(Record::new(&[[1.0]], &[[12.5]]).unwrap()), "{text}");
    }
}

#[test]
fn encodings_keep_names_and_values() {
    let text = CLEAN.replace("u,y", "débit d'entrée,température mesurée");
    let layout = Layout {
        inputs: vec!["DÉBIT D'ENTRÉE".into()],
        outputs: vec!["température mesurée".into()],
        ..Layout::default()
    };
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.as_bytes().to_vec(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
    ] {
        assert_eq!(read_with(bytes, &layout).map(|reading| reading.record), expected());
    }
}

#[test]
fn doubt_is_an_error_that_names_the_way_out() {
    for (text, words) in [
        ("1,2,3\n4,5,6\n", "use --input"),
        ("a,b\n1,2\n3,4\n", "column 2 (\"b\")"),
        ("u,y,y\n1,2,3\n4,5,6\n", "choose one by its number"),
        ("u\ty\n1\t1,250\n2\t2,500\n", "--decimal"),
        ("u;y\n1;1.250\n2;2.500\n", "--decimal"),
        ("u\ty\n1\t1.250\n2\t963\n", "--decimal"),
        ("u,y\n1,2\n3,4,5\n6,7\n8,9\n", "row 3 has 3 cells"),
        ("day,u,y\nMon,1,2\nTue,3,4\nTotal,4,6\n", "row 4 is a total"),
        ("u,y\n", "no rows of numbers"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(words), "{text}: {error}");
    }
}

#[test]
fn rows_that_are_passed_over_are_reported() {
    let reading = read_with(CLEAN.replace("3,", "\n3,"), &Layout::default()).unwrap();
    assert_eq!(reading.notices, ["passed over 1 empty or comment rows among the data, the first at row 4"]);
}

#[test]
fn the_signs_of_units_survive_a_western_code_page() {
    for name in ["Weg[µm]", "T(°C)", "a[m/s²]", "Länge[µm]"] {
        let text = CLEAN.replace('y', name);
        assert_eq!(output(encoding_rs::WINDOWS_1252.encode(&text).0, &format!("--output {name}")), Y);
    }
}

#[test]
fn a_bad_value_is_named_by_its_row_and_column() {
    for bad in ["inf", "1e999", "#DIV/0!", "about 3"] {
        for (row, value) in [(2, "0.5"), (4, "-0.125")] {
            assert_refused(read(CLEAN.replace(value, bad)), &format!("row {row}, column 2 (\"y\")"));
        }
    }
}

#[test]
fn a_row_that_is_cut_short_or_no_sample_is_refused() {
    assert_refused(read("1\n2 3\n4 5\n6 7\n"), "row 1 has 1 cells");
    assert_refused(read("u,y\n1,2\n3,4\n5,6\n7"), "row 5 has 1 cells");
    assert_refused(read_output("t,y\n1,2\n3,4\n5,6\nend of log,\n", ""), "row 5 has the text");
    assert_refused(read("u,y,note\n1,2,a\n3,4,b\n5,6,\"c\n7,8,d\n"), "row 4 opens a quotation mark");
}

#[test]
fn tables_of_r_keep_their_names_over_their_columns() {
    for text in [
        "\"t\" \"y\" \"site\"\n\"1\" 0 2.5 \"a b\"\n\"2\" 0.1 3 \"a b\"\n\"3\" 0.2 -1 NA\n",
        "t\ty\tsite\n4\t0\t2.5\ta\n9\t0.1\t3\ta\n2\t0.2\t-1\ta\n",
        "t y\nfirst 0 2.5\nsecond 0.1 3\nthird 0.2 -1\n",
        "\"x\"\n\"1\" 2.5\n\"2\" 3\n\"3\" -1\n",
        "\"\",\"x\"\n\"1\",2.5\n\"2\",3\n\"3\",-1\n",
        "\"\";\"x\"\n\"1\";2,5\n\"2\";3\n\"3\";-1\n",
    ] {
        assert_eq!(output(text, ""), [2.5, 3.0, -1.0], "{text}");
    }
}

#[test]
fn a_header_that_is_one_short_at_either_end_is_refused() {
    assert_refused(read_output("t,y,site\n0.5,0,2.5,a\n1.5,1,3,a\n", ""), "row 1 has a name fewer");
}

#[test]
fn a_bad_first_value_is_not_taken_for_a_unit() {
    assert_refused(read_output("y\n<0.1\n1\n2\n", ""), "row 2, column 1");
    assert_eq!(output("t,y\n1/s,\n0,1\n1,2\n", ""), [1.0, 2.0]);
}

#[test]
fn the_header_and_index_of_pandas_are_no_samples() {
    for text in [
        "0\n2.5\n3.0\n-1.0\n",
        ",0\n0,2.5\n1,3.0\n2,-1.0\n",
        ",level\n0,2.5\n1,3.0\n4,-1.0\n",
        ",Unnamed: 0,level\n0,0,2.5\n1,1,3.0\n2,2,-1.0\n",
        "date,0\n2026-01-01,2.5\n2026-01-02,3.0\n2026-01-03,-1.0\n",
    ] {
        assert_eq!(output(text, ""), [2.5, 3.0, -1.0], "{text}");
    }
    assert_eq!(output("t,0\n0.0,2.5\n0.1,3.0\n", "--output 2"), [2.5, 3.0]);
    assert_eq!(read(",0,1\n0,1,0.5\n1,-2,1250.25\n2,3,-0.125\n3,0,4.0\n"), expected());
}

#[test]
fn a_first_row_that_may_be_either_is_reported_with_the_way_out() {
    assert_noticed(&read_output("0\n2.5\n3.5\n", "").unwrap(), "--no-header");
    assert_eq!(output("0\n2.5\n3.5\n", "--no-header"), [0.0, 2.5, 3.5]);
    for text in ["0\n4\n7\n", "0\n4\n7.5\n"] {
        let reading = read_output(text, "").unwrap();
        assert_eq!(reading.record.samples(), 3);
        assert_noticed(&reading, "--skip 1");
    }
    assert_eq!(output("0,1\n1,0.5\n2,0.25\n", "--output 2"), [1.0, 0.5, 0.25]);
}

#[test]
fn the_time_is_not_taken_because_the_measurement_is_unreadable() {
    for text in [
        "t,level\n0,1.5 V\n1,2.5 V\n",
        "t,level\n0,\n1,\n",
        "t,level\n0,NA\n1,NA\n",
        "t,on\n0,TRUE\n1,FALSE\n",
    ] {
        assert_refused(read_output(text, ""), "use --output");
    }
    assert_eq!(output("time,site\n7.5,a\n2.5,b\n", ""), [7.5, 2.5]);
}

#[test]
fn a_decimal_mark_that_shows_late_is_found() {
    let text = format!("t;y\n{}1;2,5\n", "1;2\n".repeat(1500));
    assert_eq!(output(text, "").last(), Some(&2.5));
}

#[test]
fn the_text_of_octave_gives_its_variables() {
    let text = "# Created by Octave 8.4.0\n# name: Ts\n# type: scalar\n0.1\n\n\n\
                # name: u\n# type: int32 matrix\n# ndims: 2\n 1 4\n  1\n  -2\n  3\n  0\n\n\n\
                # name: y\n# type: matrix\n# rows: 1\n# columns: 4\n 0.5 1250.25 -0.125 4\n\n\n";
    assert_eq!(read(text), expected());
    assert_refused(read(text.replace(" 4\n\n", "")), "cut short");
    assert_refused(read(text.replace("type: matrix", "type: scalar struct")), "save -v7");
    assert_refused(read(text.replace("type: matrix", "type: complex matrix")), "save -v7");
}
