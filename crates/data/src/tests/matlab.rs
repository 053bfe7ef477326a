//! MAT files from a writer of the tests' own, which can make what scipy does not.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use proptest::prelude::*;
use rand::Rng;
use ts_base::{Purpose, Stream};

use super::*;

const CELL: u32 = 1;
const STRUCTURE: u32 = 2;
const OBJECT: u32 = 3;
const SPARSE: u32 = 5;
const DOUBLE: u32 = 6;
const FUNCTION: u32 = 16;
const OPAQUE: u32 = 17;
/// The element types that hold numbers.
const STORAGE: [u32; 10] = [1, 2, 3, 4, 5, 6, 7, 9, 12, 13];

#[derive(Clone, Copy, Debug)]
struct Writer {
    big_endian: bool,
    compressed: bool,
}

const PLAIN: Writer = Writer { big_endian: false, compressed: false };

impl Writer {
    fn ordered(self, little_endian: &[u8]) -> Vec<u8> {
        if self.big_endian { little_endian.iter().rev().copied().collect() } else { little_endian.to_vec() }
    }

    fn words(self, words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| self.ordered(&word.to_le_bytes())).collect()
    }

    fn element(self, kind: u32, data: &[u8]) -> Vec<u8> {
        let length = data.len() as u32;
        let mut bytes = self.words(&if (1..=4).contains(&length) {
            vec![length << 16 | kind]
        } else {
            vec![kind, length]
        });
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    fn array(self, class: u32, name: &str, sides: &[u32], body: &[u8]) -> Vec<u8> {
        let flags = self.element(6, &self.words(&[class, 0]));
        let sides = if class == OPAQUE { Vec::new() } else { self.element(5, &self.words(sides)) };
        self.element(14, &[&flags, &sides, &self.element(1, name.as_bytes()), body].concat())
    }

    fn numbers(self, storage: u32, values: &[f64]) -> Vec<u8> {
        let stored = |&value: &f64| match storage {
            7 => self.ordered(&(value as f32).to_le_bytes()),
            9 => self.ordered(&value.to_le_bytes()),
            1..=6 => self.ordered(&(value as i64).to_le_bytes()[..1 << ((storage - 1) / 2)]),
            _ => self.ordered(&(value as i64).to_le_bytes()),
        };
        self.element(storage, &values.iter().flat_map(stored).collect::<Vec<_>>())
    }

    fn vector(self, name: &str, values: &[f64]) -> Vec<u8> {
        self.array(DOUBLE, name, &[values.len() as u32, 1], &self.numbers(9, values))
    }

    /// A structure with one `field`, and an element for each of `parts`.
    fn structure(self, name: &str, field: &str, parts: &[Vec<u8>]) -> Vec<u8> {
        let width = self.element(5, &self.words(&[32]));
        let fields = self.element(1, format!("{field:\0<32}").as_bytes());
        self.array(STRUCTURE, name, &[1, parts.len() as u32], &[width, fields, parts.concat()].concat())
    }

    fn opaque(self, name: &str, class: &str) -> Vec<u8> {
        self.array(OPAQUE, name, &[], &[self.element(1, b"MCOS"), self.element(1, class.as_bytes())].concat())
    }

    fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let mut bytes = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
        bytes.extend(if self.big_endian { b"\x01\0MI" } else { b"\0\x01IM" });
        for variable in variables {
            if self.compressed {
                let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
                encoder.write_all(variable).unwrap();
                let packed = encoder.finish().unwrap();
                bytes.extend([self.words(&[15, packed.len() as u32]), packed].concat());
            } else {
                bytes.extend(variable);
            }
        }
        bytes
    }

    /// Variables that may hold a record and cannot be read, with words of the refusal.
    fn unreadable(self) -> Vec<(Vec<u8>, &'static str)> {
        let one = || self.vector("", &[1.0]);
        vec![
            (self.opaque("x", "iddata"), "u = x.InputData; y = x.OutputData"),
            (self.opaque("x", "table"), "writetable(x"),
            (self.array(OBJECT, "x", &[1, 1], &self.element(1, b"iddata")), "x.OutputData"),
            (self.array(SPARSE, "x", &[4, 1], &[]), "full(x)"),
            (self.array(DOUBLE, "x", &[2, 2, 2], &self.numbers(9, &[0.0; 8])), "2 × 2 × 2"),
            (self.array(DOUBLE, "x", &[9, 1], &self.numbers(9, &Y)), "damaged"),
            (self.array(CELL, "x", &[1, 2], &[one(), one()].concat()), "single value"),
            (self.structure("x", "level", &[one(), one()]), "single value"),
            (self.array(99, "x", &[4, 1], &[]), "not known"),
            (self.element(14, &[7; 24]), "damaged"),
        ]
    }
}

fn writers() -> impl Strategy<Value = Writer> {
    any::<(bool, bool)>().prop_map(|(big_endian, compressed)| Writer { big_endian, compressed })
}

#[test]
fn a_variable_that_cannot_be_read_spoils_no_other_and_lets_none_be_guessed() {
    for (odd, words) in PLAIN.unreadable() {
        assert_eq!(
            read(PLAIN.file(&[PLAIN.vector("u", &U), odd.clone(), PLAIN.vector("y", &Y)])),
            expected()
        );
        assert_refused(read_output(PLAIN.file(&[PLAIN.vector("t", &U), odd]), ""), words);
    }
}

#[test]
fn constants_and_function_handles_leave_the_only_vector_to_be_taken() {
    let handle = PLAIN.array(FUNCTION, "f", &[1, 1], &[]);
    let variables = [handle, PLAIN.vector("Ts", &[0.1]), PLAIN.vector("level", &Y), PLAIN.vector("", &U)];
    assert_eq!(output(PLAIN.file(&variables), ""), Y);
}

#[test]
fn the_signals_of_simulink_go_by_their_index() {
    let signals = PLAIN.structure("", "values", &[PLAIN.vector("", &U), PLAIN.vector("", &Y)]);
    let file = PLAIN.file(&[PLAIN.structure("run", "signals", &[signals])]);
    assert_eq!(output(&file, "--output run.signals(2).values"), Y);
    assert_refused(read_output(&file, "--output values"), "could be");
}

#[test]
fn vectors_of_different_lengths_are_named() {
    let file = PLAIN.file(&[PLAIN.vector("u", &U[..3]), PLAIN.vector("y", &Y)]);
    assert_refused(read(file), "column 1 (\"u\") has 3 samples, and column 2 (\"y\") has 4");
}

#[test]
fn nesting_has_a_limit() {
    let deep = (0..2000).fold(PLAIN.vector("", &Y), |inner, _| PLAIN.structure("s", "s", &[inner]));
    assert_refused(read_output(PLAIN.file(&[deep]), ""), "past the limit of 32 levels");
}

/// Calls the parser without the guard that turns a library's panic into an error.
#[test]
fn no_mutation_of_a_workspace_makes_the_parser_panic() {
    use crate::binary::matlab::{read_version_4, read_version_5};
    use crate::columns::{ColumnUse, Columns, Role};

    let mut variables: Vec<Vec<u8>> = PLAIN.unreadable().into_iter().map(|(variable, _)| variable).collect();
    variables.extend([PLAIN.vector("u", &U), PLAIN.structure("run", "y", &[PLAIN.vector("", &Y)])]);
    let files = [PLAIN.file(&variables), sample("vectors.mat"), sample("version-4.mat")];
    let mut random = Stream::new(1, Purpose::Test, 0).rng();
    let mut readable = 0;
    for round in 0..30_000 {
        let mut bytes = files[round % files.len()].clone();
        for _ in 0..random.random_range(1..6) {
            let at = random.random_range(0..bytes.len());
            bytes[at] = [0, 1, 14, 0xff, random.random()][random.random_range(0..5)];
        }
        let is_old = round % files.len() == 2;
        let Ok(arrays) =
            (if is_old { read_version_4(&bytes) } else { read_version_5(&bytes, &mut Vec::new()) })
        else {
            continue;
        };
        let all =
            (0..arrays.contents().headings.len()).map(|column| ColumnUse { column, role: Role::Output });
        let samples = arrays.read(&all.collect::<Vec<_>>(), &mut Vec::new()).unwrap();
        assert!(samples.series.iter().all(|series| series.as_ref().unwrap().values.len() <= bytes.len()));
        readable += 1;
    }
    assert!(readable > 10_000, "only {readable} mutations got past the container");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn every_class_storage_and_shape_gives_its_values(
        writer in writers(),
        class in 6..=15_u32,
        storage in prop::sample::select(STORAGE.to_vec()),
        values in prop::collection::vec(any::<i8>(), 2..20),
        (ones_before, ones_after) in (0..3_usize, 0..3_usize),
        depth in 0..3_usize,
    ) {
        let is_unsigned = [2, 4, 6, 13].contains(&storage);
        let values: Vec<f64> = values.iter().map(|&value| f64::from(value) + if is_unsigned { 128.0 } else { 0.0 }).collect();
        let sides = [vec![1; ones_before], vec![values.len() as u32], vec![1; ones_after]].concat();
        let array = writer.array(class, "x", &sides, &writer.numbers(storage, &values));
        let variable = (0..depth).fold(array, |inner, _| writer.structure("x", "x", &[inner]));
        let file = writer.file(&[writer.vector("t", &U), variable, writer.opaque("data", "iddata")]);
        prop_assert_eq!(output(file, &format!("--output x{}", ".x".repeat(depth))), values);
    }

    #[test]
    fn a_cut_inside_any_variable_is_an_error(writer in writers(), cut in any::<prop::sample::Index>()) {
        let variables = [writer.vector("y", &Y), writer.vector("t", &U)];
        let boundary = writer.file(&variables[..1]).len();
        let file = writer.file(&variables);
        let end = 129 + cut.index(file.len() - 129);
        prop_assume!(end != boundary);
        assert_refused(read_output(&file[..end], ""), "cut short");
    }
}
