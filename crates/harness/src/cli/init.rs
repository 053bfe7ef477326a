//! `tsbench init`.

use std::path::PathBuf;

use super::output::print;
use crate::Error;
use crate::folder::write_file;

/// The name and the text of each shipped experiment.
const SHIPPED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/experiments.rs"));

/// Write a shipped experiment as a starting point, or list them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tsbench init\n  tsbench init tanks --out my-model.toml")]
pub(super) struct InitCommand {
    /// The experiment
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(SHIPPED.iter().map(|(name, _)| name)))]
    name: Option<String>,
    /// The file to write [default: NAME.toml]
    #[arg(long, value_name = "FILE", requires = "name")]
    out: Option<PathBuf>,
}

impl InitCommand {
    pub(super) fn execute(self) -> Result<(), Error> {
        let Some((name, text)) = SHIPPED.iter().find(|(name, _)| Some(*name) == self.name.as_deref()) else {
            let purpose =
                |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
            return SHIPPED
                .iter()
                .try_for_each(|(name, text)| print(format_args!("{name:<23}{}\n", purpose(text))));
        };
        let path = self.out.unwrap_or_else(|| format!("{name}.toml").into());
        if path.symlink_metadata().is_ok() {
            return Err(Error::in_file(&path, "it exists already; choose another file with --out"));
        }
        write_file(&path, text.as_bytes())?;
        print(format_args!("{}\n", path.display()))
    }
}
