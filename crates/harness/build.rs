//! Embeds the shipped experiments, for `tsbench init`.

use std::path::{Path, PathBuf};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // In a checkout `experiments` is a link, which Windows may not follow. A package has a copy.
    let folder = ["experiments", "../../experiments"].into_iter().map(Path::new).find(|path| path.is_dir());
    let folder = folder.ok_or("the experiments folder is missing")?.canonicalize()?;
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut paths: Vec<PathBuf> =
        folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    paths.sort_by_key(|path| path.with_extension(""));
    let entry =
        |path: &PathBuf| format!("({:?}, include_str!({path:?})),", path.file_stem().unwrap_or_default());
    let list = format!("&[{}]", paths.iter().map(entry).collect::<String>());
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("experiments.rs"), list)?)
}
