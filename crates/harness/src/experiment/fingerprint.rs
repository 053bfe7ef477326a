//! The contents of the files that a program consists of, so that a change to one is noticed.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};
use ts_base::Invalid;
use ts_models::Program;

const INTERPRETERS: &[&str] = &[
    "bash",
    "dash",
    "env",
    "java",
    "julia",
    "lua",
    "matlab",
    "node",
    "octave",
    "octave-cli",
    "perl",
    "pypy",
    "python",
    "r",
    "rscript",
    "ruby",
    "sh",
    "uv",
    "zsh",
];
const SCRIPT_EXTENSIONS: &[&str] = &["jar", "jl", "js", "lua", "m", "pl", "py", "r", "rb", "sh"];

fn of_file(path: &Path) -> std::io::Result<String> {
    let mut hasher = Sha256::new();
    std::io::copy(&mut File::open(path)?, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

/// Whether a word of a command names a common interpreter, such as `/usr/bin/python3.12`.
fn names_interpreter(word: &str) -> bool {
    let name = Path::new(word).file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_of_version = |character: char| character.is_ascii_digit() || ".-".contains(character);
    INTERPRETERS.contains(&name.trim_end_matches(".exe").trim_end_matches(is_of_version))
}

fn names_script(word: &str) -> bool {
    let extension = Path::new(word).extension().unwrap_or_default().to_string_lossy().to_lowercase();
    SCRIPT_EXTENSIONS.contains(&extension.as_str())
}

fn starts_as_script(path: &Path) -> bool {
    let mut start = [0; 2];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == *b"#!"
}

/// Whether the executable only runs the user's program: it has an interpreter's name, or is an
/// installed binary that is given a script. Its build differs from one node of a cluster to the next.
fn is_interpreter(name: &str, executable: &Path, arguments: &[String]) -> bool {
    let is_installed = Path::new(name).is_absolute() || Path::new(name).components().count() == 1;
    let runs_script = arguments.iter().any(|argument| names_script(argument));
    names_interpreter(name) || (is_installed && runs_script && !starts_as_script(executable))
}

/// An argument can name a file by itself, or as the value of `--option=file`.
fn names_in(argument: &str) -> [&str; 2] {
    [argument, argument.rsplit('=').next().unwrap_or_default()]
}

/// The names of the files that have a fingerprint in the identity of a model or an estimator.
pub(super) fn file_names(identity: &serde_json::Value) -> impl Iterator<Item = &str> {
    identity["files"].as_object().into_iter().flat_map(|files| files.keys()).flat_map(|word| names_in(word))
}

/// The SHA-256 of the file that an argument names.
fn of_argument(argument: &str, folder: &Path) -> Option<String> {
    let path = names_in(argument).map(|name| folder.join(name)).into_iter().find(|path| path.is_file())?;
    of_file(&path).ok()
}

/// The SHA-256 of the executable, of each argument that names a file, and of each of `files`.
/// Interpreters are left out, unless `files` lists them.
pub(super) fn of_program(program: &Program, folder: &Path) -> Result<BTreeMap<String, String>, Invalid> {
    let mut found = BTreeMap::new();
    let Some((name, arguments)) = program.command.split_first() else { return Ok(found) };
    let executable = which::which_in(name, std::env::var_os("PATH"), folder).map_err(|_| {
        Invalid::new(
            "command",
            format_args!("{name:?}"),
            "a program on the PATH, or an executable file given from the experiment's folder",
        )
    })?;
    if !is_interpreter(name, &executable, arguments) {
        found.extend(of_file(&executable).ok().map(|hash| (name.clone(), hash)));
    }
    for argument in arguments.iter().filter(|argument| !names_interpreter(argument)) {
        found.extend(of_argument(argument, folder).map(|hash| (argument.clone(), hash)));
    }
    for file in &program.files {
        let unreadable =
            |error| Invalid::new("files", format_args!("{file:?} ({error})"), "files that can be read");
        found.insert(file.display().to_string(), of_file(&folder.join(file)).map_err(unreadable)?);
    }
    Ok(found)
}
