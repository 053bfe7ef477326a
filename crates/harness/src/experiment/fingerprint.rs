//! The contents of the files that a program consists of, so that a change to one is noticed.

use std::collections::BTreeMap;
use std::path::Path;

use sha2::{Digest, Sha256};
use ts_core::Invalid;
use ts_models::Program;

fn of_file(path: &Path) -> std::io::Result<String> {
    let mut hasher = Sha256::new();
    std::io::copy(&mut std::fs::File::open(path)?, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

/// The SHA-256 of the executable, of each argument that names a file, and of each of `files`.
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
    found.extend(of_file(&executable).ok().map(|hash| (name.clone(), hash)));
    for argument in arguments {
        // The value of `--option=file` counts too.
        let paths = [argument.as_str(), argument.rsplit('=').next().unwrap_or_default()]
            .map(|path| folder.join(path));
        found.extend(
            paths
                .iter()
                .find(|path| path.is_file())
                .and_then(|path| Some((argument.clone(), of_file(path).ok()?))),
        );
    }
    for file in &program.files {
        let unreadable =
            |error| Invalid::new("files", format_args!("{file:?} ({error})"), "files that can be read");
        found.insert(file.display().to_string(), of_file(&folder.join(file)).map_err(unreadable)?);
    }
    Ok(found)
}
