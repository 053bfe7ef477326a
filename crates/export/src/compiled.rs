//! Running the C on this machine.

use std::path::Path;
use std::process::{Command, Stdio};

use ts_base::Record;

use crate::translation::filled;
use crate::unit::template;
use crate::{Answer, Error, Reading, Translation};

/// A prefix cannot start with `_`, so no file of the export has these names.
const DRIVER_SOURCE: &str = "_driver.c";
const DRIVER: &str = "_driver.exe";
/// The most that is shown of what a program has said.
const MOST_SAID: usize = 4000;

/// The program and the arguments that a value of `CC` stands for. Quotes work as in a shell. Without any, the
/// longest run of leading words that names a file is the program, and otherwise the first word is.
fn command_words(line: &str) -> Vec<String> {
    let line = line.trim();
    let word_ends = line.rmatch_indices(char::is_whitespace).map(|(end, _)| end);
    let program_end =
        [line.len()].into_iter().chain(word_ends).find(|&end| Path::new(&line[..end]).is_file());
    let (program, rest) = line.split_at(program_end.unwrap_or(0));
    // A shell would take the backslashes of a path on Windows for escapes.
    let quoted = rest.contains(['"', '\'']).then(|| shlex::split(rest)).flatten();
    let words = quoted.unwrap_or_else(|| rest.split_whitespace().map(str::to_owned).collect());
    program_end.map(|_| program.to_owned()).into_iter().chain(words).collect()
}

/// `CC`, or else `cc`, with the flags of a quick build.
pub(crate) fn usual_compiler() -> Vec<String> {
    let named = std::env::var("CC").ok().filter(|words| !words.trim().is_empty());
    let mut words = command_words(named.as_deref().unwrap_or("cc"));
    words.extend(["-std=c99", "-O1"].map(str::to_owned));
    words
}

fn run(command: &mut Command, what: &str) -> Result<(), Error> {
    let output = command.stdin(Stdio::null()).output();
    let output = output.map_err(|error| Error::Compiler(format!("{what} could not be started: {error}")))?;
    if output.status.success() {
        return Ok(());
    }
    let said: String = String::from_utf8_lossy(&output.stderr).chars().take(MOST_SAID).collect();
    Err(Error::Compiler(format!("{what} failed with {}\n{said}", output.status).trim_end().to_owned()))
}

fn encoded(records: &[Record]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for record in records {
        let values = record.inputs().chain(record.outputs()).flatten().copied();
        bytes.extend([record.samples() as f64].into_iter().chain(values).flat_map(f64::to_ne_bytes));
    }
    bytes
}

fn decoded(bytes: &[u8], parameters: usize) -> Vec<Answer> {
    let numbers: Vec<f64> = bytes.as_chunks().0.iter().map(|&number| f64::from_ne_bytes(number)).collect();
    let reading = |&[value, lower, upper]: &[f64; 3]| Reading { value, lower, upper };
    let answer = |numbers: &[f64]| Answer {
        failure: numbers[0] as usize,
        warnings: numbers[1] as u32,
        readings: numbers[2..].as_chunks().0.iter().map(reading).collect(),
    };
    numbers.chunks_exact(2 + 3 * parameters).map(answer).collect()
}

impl Translation<'_> {
    /// Builds the C with a `compiler` and its flags, and gives its answer to each record. The records must be
    /// regular, and have the estimator's channels.
    pub fn run(&self, compiler: &[impl AsRef<str>], records: &[Record]) -> Result<Vec<Answer>, Error> {
        let scratch = |error| Error::Compiler(format!("a temporary folder could not be used: {error}"));
        let folder = tempfile::tempdir().map_err(scratch)?;
        let folder: &Path = folder.path();
        for (name, text) in self.files() {
            std::fs::write(folder.join(name), text).map_err(scratch)?;
        }
        let driver = filled(template!("driver.c"), &self.prefix, self.precision);
        std::fs::write(folder.join(DRIVER_SOURCE), driver).map_err(scratch)?;
        std::fs::write(folder.join("records"), encoded(records)).map_err(scratch)?;

        let mut words = compiler.iter().map(AsRef::as_ref);
        let program = words.next().unwrap_or("cc");
        let mut build = Command::new(program);
        build.args(words).arg(folder.join(format!("{}.c", self.prefix))).arg(folder.join(DRIVER_SOURCE));
        run(build.args(["-lm", "-o"]).arg(folder.join(DRIVER)), &format!("the C compiler `{program}`"))?;
        run(Command::new(folder.join(DRIVER)).current_dir(folder), &format!("the program from `{program}`"))?;

        let bytes = std::fs::read(folder.join("answers")).map_err(scratch)?;
        let answers = decoded(&bytes, self.estimator.signature().quantities().len());
        if answers.len() != records.len() {
            return Err(Error::Compiler(format!("the program from `{program}` left records unanswered")));
        }
        Ok(answers)
    }
}

#[test]
fn a_compiler_may_have_spaces_in_its_path_and_words_after_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my own cc");
    std::fs::write(&path, "").unwrap();
    let path = path.to_str().unwrap();
    assert_eq!(command_words(path), [path]);
    assert_eq!(command_words(&format!("{path}  -m32 -g")), [path, "-m32", "-g"]);
    assert_eq!(command_words(&format!("ccache '{path}' -g")), ["ccache", path, "-g"]);
    assert_eq!(command_words(" ccache gcc"), ["ccache", "gcc"]);
}
