//! The binary samples all hold [`U`] and [`Y`]. `samples/write.py` makes them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const U: [f64; 4] = [1.0, -2.0, 3.0, 0.0];
const Y: [f64; 4] = [0.5, 1250.25, -0.125, 4.0];
const CLEAN: &str = "u,y\n1,0.5\n-2,1250.25\n3,-0.125\n0,4\n";

macro_rules! samples {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("samples/", $name)).as_slice())),*] };
}

const BINARY: [(&str, &[u8]); 9] = samples!(
    "rows.npy",
    "fortran-big-endian.npy",
    "fields.npy",
    "vectors.mat",
    "matrix-compressed.mat",
    "snappy.parquet",
    "zstd.parquet",
    "gzip.parquet",
    "mixed.parquet"
);

fn read_with(bytes: impl AsRef<[u8]>, layout: &Layout) -> Result<Reading, String> {
    read_bytes(bytes.as_ref(), &Signature::new(&[], &["u"], &["y"]), layout)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Record, String> {
    read_with(bytes, &Layout::default()).map(|reading| reading.record)
}

fn expected() -> Result<Record, String> {
    Ok(Record::new(&[U], &[Y]).unwrap())
}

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
fn files_of_numpy_scipy_and_arrow_give_the_clean_record() {
    for (name, bytes) in BINARY {
        assert_eq!(read(bytes), expected(), "{name}");
    }
}

#[test]
fn a_bad_value_is_named_by_its_row_and_column() {
    for bad in ["", "NaN", "inf", "1e999", "#N/A", "about 3"] {
        for (row, value) in [(2, "0.5"), (4, "-0.125")] {
            let error = read(CLEAN.replace(value, bad)).unwrap_err();
            assert!(error.starts_with(&format!("row {row}, column 2 (\"y\")")), "{error}");
        }
    }
    let error = read(include_bytes!("samples/null.parquet")).unwrap_err();
    assert!(error.starts_with("row 3, column 2 (\"y\")"), "{error}");
}

#[test]
fn a_first_row_with_a_gap_is_not_taken_for_a_header() {
    for text in ["1,\n2,3\n4,5\n", "1,NaN\n2,3\n4,5\n", "1\n2 3\n4 5\n6 7\n"] {
        assert!(read(text).unwrap_err().starts_with("row 1"), "{text}");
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
fn a_single_column_loses_no_sample_silently() {
    let read =
        |text: &str| read_bytes(text.as_bytes(), &Signature::new(&[], &[], &["y"]), &Layout::default());
    for (text, row) in [("y\n\"\"\n1\n2\n", 2), ("y\n1\n\"\"\n2\n", 3), ("1\n2\n\"\"\n", 3)] {
        assert!(read(text).unwrap_err().starts_with(&format!("row {row}, column 1")), "{text}");
    }
    assert!(read("y\n\n1\n2\n").unwrap().notices[0].ends_with("the first at row 2"));
    assert!(read("y\nabout 5\n1\n2\n").unwrap().notices[0].ends_with("not data: row 1, 2"));
}

#[test]
fn a_parquet_page_of_negative_length_is_refused_before_it_is_allocated() {
    let mut bytes = include_bytes!("samples/zstd.parquet").to_vec();
    bytes[201] |= 1;
    assert!(read(bytes).unwrap_err().contains("the limit is"));
}

#[test]
fn an_array_past_the_limit_is_refused_from_its_header() {
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (4000000000000, 2), }\n";
    let bytes = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    assert!(read(bytes).unwrap_err().contains("shorter than its header says"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn written_numbers_are_read_exactly(
        rows in prop::collection::vec([prop::num::f64::NORMAL; 2], 1..12),
        separator in prop::sample::select(vec![",", ";", "\t", "  "]),
    ) {
        let text: String = rows.iter().map(|[u, y]| format!("{u:e}{separator}{y:e}\n")).collect();
        let column = |k: usize| rows.iter().map(|row| row[k]).collect::<Vec<_>>();
        prop_assert_eq!(read(text), Ok(Record::new(&[column(0)], &[column(1)]).unwrap()));
    }

    #[test]
    fn any_text_gives_finite_values_or_an_error(text in "([0-9uyeD.,;\t\"#é− +-]{0,9}[\r\n]){0,8}") {
        assert_sound(text.as_bytes());
    }

    #[test]
    fn any_bytes_give_finite_values_or_an_error(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        assert_sound(&bytes);
    }

    #[test]
    fn a_damaged_binary_file_gives_finite_values_or_an_error(
        (_, bytes) in prop::sample::select(BINARY.to_vec()),
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        end in prop::option::weighted(0.2, any::<prop::sample::Index>()),
    ) {
        let mut bytes = bytes.to_vec();
        changes.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        bytes.truncate(end.map_or(usize::MAX, |end| end.index(bytes.len())));
        assert_sound(&bytes);
    }
}

fn assert_sound(bytes: &[u8]) {
    match read(bytes) {
        Ok(record) => {
            assert!(record.inputs().chain(record.outputs()).flatten().all(|value| value.is_finite()))
        }
        Err(message) => assert!(!message.is_empty()),
    }
}
