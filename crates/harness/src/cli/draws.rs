//! The options for draws, which `fit` and `estimate` share.

use std::path::PathBuf;

use ts_base::{Invalid, Signature, limits};

use super::output::notify;
use crate::{Answer, Error, write_draws};

#[derive(clap::Args)]
pub(super) struct DrawOptions {
    /// Write draws from the posterior: as Parquet if FILE ends in .parquet, and otherwise as CSV
    #[arg(long, value_name = "FILE")]
    draws: Option<PathBuf>,
    /// The number of draws from each posterior
    #[arg(long, value_name = "N", default_value_t = 4000, requires = "draws")]
    draw_count: usize,
}

impl DrawOptions {
    /// The draws that are wanted of each posterior. Their file must be none of the command's `inputs`.
    pub(super) fn count<'a>(
        &self,
        mut inputs: impl Iterator<Item = &'a PathBuf>,
    ) -> Result<Option<usize>, Error> {
        let Some(path) = &self.draws else { return Ok(None) };
        Invalid::unless_within("--draw-count", self.draw_count, 1..=limits::DRAWS)?;
        if let Ok(target) = path.canonicalize()
            && inputs.any(|input| input.canonicalize().is_ok_and(|input| input == target))
        {
            return Err(Error::in_file(path, "--draws would overwrite a file that this command reads"));
        }
        Ok(Some(self.draw_count))
    }

    pub(super) fn write(
        &self,
        signature: &Signature,
        heading: Option<&str>,
        answers: &[(&str, &Answer)],
    ) -> Result<(), Error> {
        self.draws.as_ref().map_or(Ok(()), |path| write_draws(path, signature, heading, answers, &notify))
    }
}
