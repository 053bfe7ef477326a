//! The binary samples all hold [`U`] and [`Y`]. `samples/write.py` makes them.

mod binary;
mod doubts;
mod matlab;
mod properties;
mod records;
mod text;
mod times;

use proptest::test_runner::{Config, RngSeed};

use super::*;

const U: [f64; 4] = [1.0, -2.0, 3.0, 0.0];
const Y: [f64; 4] = [0.5, 1250.25, -0.125, 4.0];
const CLEAN: &str = "u,y\n1,0.5\n-2,1250.25\n3,-0.125\n0,4\n";

const BINARY: [&str; 18] = [
    "rows.npy",
    "fortran-big-endian.npy",
    "fields.npy",
    "timed.npy",
    "named.npz",
    "matrix.npz",
    "timed.npz",
    "vectors.mat",
    "matrix-compressed.mat",
    "version-4.mat",
    "nested.mat",
    "snappy.parquet",
    "zstd.parquet",
    "gzip.parquet",
    "mixed.parquet",
    "narrow.parquet",
    "timed.parquet",
    "timed.xlsx",
];

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("src/samples").join(name)).unwrap()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The layout that these options give on the command line.
fn options(words: &str) -> Layout {
    #[derive(clap::Parser)]
    struct Call {
        #[command(flatten)]
        layout: Layout,
    }
    <Call as clap::Parser>::parse_from(["tsbench"].into_iter().chain(words.split_whitespace())).layout
}

fn read_bytes(bytes: Vec<u8>, signature: &Signature, layout: &Layout) -> Result<Reading, String> {
    let mut notices = Vec::new();
    let columns = format::of_bytes(bytes, layout, &mut notices)?;
    read_columns(columns, select::choose, signature, layout, notices)
}

fn read_with(bytes: impl AsRef<[u8]>, layout: &Layout) -> Result<Reading, String> {
    read_bytes(bytes.as_ref().to_vec(), &Signature::new(&[], &["u"], &["y"]), layout)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Record, String> {
    read_with(bytes, &Layout::default()).map(|reading| reading.record)
}

/// Reads for a model with the output `y` alone.
fn read_output(bytes: impl AsRef<[u8]>, words: &str) -> Result<Reading, String> {
    read_bytes(bytes.as_ref().to_vec(), &Signature::new(&[], &[], &["y"]), &options(words))
}

#[track_caller]
fn output(bytes: impl AsRef<[u8]>, words: &str) -> Vec<f64> {
    read_output(bytes, words).unwrap().record.output(0).to_vec()
}

fn expected() -> Result<Record, String> {
    Ok(Record::new(&[U], &[Y]).unwrap())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, String>, words: &str) {
    let error = result.unwrap_err();
    assert!(error.contains(words), "{words:?} is not in: {error}");
}

#[track_caller]
fn assert_noticed(reading: &Reading, words: &str) {
    assert!(
        reading.notices.iter().any(|notice| notice.contains(words)),
        "{words:?} is not in {:?}",
        reading.notices
    );
}
