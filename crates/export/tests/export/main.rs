//! The exported C against the estimator itself. Tests that need a C compiler are ignored.

mod agreement;
mod avr;
mod cases;
mod files;
mod microcontroller;
mod models;

use std::path::Path;
use std::process::Command;

use ts_export::{Export, Precision, Translation};

/// Flags under which the C compiles without a word.
const STRICT: &str = "-std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wdouble-promotion -Wvla -Wundef \
                      -Wcast-qual -Wstrict-prototypes -Wmissing-prototypes -Werror";

fn strict(compiler: &str, flags: &str) -> String {
    format!("{compiler} {STRICT} {flags}")
}

/// Runs a command whose words have no spaces, and gives its standard output or all that it said.
fn try_command(folder: &Path, line: &str) -> Result<String, String> {
    let mut words = line.split_whitespace();
    let output = Command::new(words.next().unwrap()).args(words).current_dir(folder).output();
    let output = output.unwrap_or_else(|error| panic!("{line}: {error}"));
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    if output.status.success() { Ok(out) } else { Err(format!("{line}\n{out}{err}")) }
}

#[track_caller]
fn command(folder: &Path, line: &str) -> String {
    try_command(folder, line).unwrap_or_else(|said| panic!("{said}"))
}

fn written(export: &Export) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    export.write(folder.path()).unwrap();
    folder
}

fn translated(case: &cases::Case, precision: Precision) -> Translation<'_> {
    Translation::new(&case.estimator, "ts", precision)
        .unwrap_or_else(|error| panic!("{}: {error}", case.name))
}
