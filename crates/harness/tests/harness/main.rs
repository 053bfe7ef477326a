//! The program and the library, as their users meet them.

mod automatic;
mod checks;
mod cluster;
mod commands;
mod data_files;
mod derived;
mod experiment_files;
mod exports;
mod fit_outputs;
mod fit_reports;
mod long_work;
mod manual;
mod measured_data;
mod messages;
mod own_code;
mod own_files;
mod pages;
mod posteriors;
mod programs;
mod records;
mod released;
mod resuming;
mod rivals;
mod rounds;
mod stages;
mod studies;
mod submitting;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value as Json;
use tsbench::Results;
use tsbench::ts_report::Row;

/// A small study of the controlled plant.
const STUDY: &str = r#"model = "controlled"
samples = 200
runs = 60
prior.theta = { uniform = [-0.9, 0.9] }

[[estimator]]
name = "TS"
method = "ts"
first_stage = { kind = "arx", na = 3, nb = 3 }
second_stage = { kind = "polynomial", degree = 2 }
train_size = 1000

[[estimator]]
name = "EKF"
method = "ekf"

[[estimator]]
name = "PEM"
method = "pem"
starts = 2
"#;

/// A quick study in which TS has sizes and no stages.
const AUTO_STUDY: &str = r#"samples = 6
runs = 40
model = { kind = "equations", outputs.y.value = "normal(level, spread)" }
prior = { level = { uniform = [-5, 5] }, spread = { uniform = [0.5, 2] } }

[[estimator]]
name = "TS"
method = "ts"
train_size = 1000
calibration_size = 500
budget = 0.2
"#;

/// A path from the top of the workspace.
fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// An empty folder in which to run `tsbench`.
struct Desk(tempfile::TempDir);

struct Printed {
    out: String,
    err: String,
}

impl Printed {
    fn json(&self) -> Vec<Json> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(name: &str, text: &str) -> Self {
        let desk = Self::new();
        desk.write(name, text);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        tsbench::ts_core::write_atomically(&self.path(name), contents.as_ref()).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn copy(&self, source: impl AsRef<Path>, name: &str) {
        self.write(name, std::fs::read(source).unwrap());
    }

    /// `fit` writes a report only if it is given a folder for it.
    fn command(&self, arguments: &str) -> Command {
        let is_plain_fit = arguments.starts_with("fit ")
            && !arguments.contains("--out ")
            && !arguments.contains("--no-report");
        let mut command = self.exact_command(arguments);
        command.args(is_plain_fit.then_some("--no-report"));
        command
    }

    fn exact_command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tsbench"));
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    #[track_caller]
    fn exits(&self, code: i32, arguments: &str) -> Printed {
        let output = self.command(arguments).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "tsbench {arguments}\n{err}");
        Printed { out, err }
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> Printed {
        self.exits(0, arguments)
    }

    /// The rows of a result folder, without their times.
    fn estimates(&self, folder: &str) -> Vec<Row> {
        let mut rows = Results::load(self.path(folder)).unwrap().rows;
        rows.iter_mut().for_each(|row| row.seconds = None);
        rows
    }
}

#[track_caller]
fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "{words:?} is not in:\n{}", text.chars().take(3000).collect::<String>());
}

#[track_caller]
fn assert_near(found: &Json, expected: f64, tolerance: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() <= tolerance,
        "{found} is not {expected} ± {tolerance}"
    );
}

fn warnings(answer: &Json) -> Vec<&str> {
    answer["warnings"].as_array().unwrap().iter().map(|warning| warning["code"].as_str().unwrap()).collect()
}
