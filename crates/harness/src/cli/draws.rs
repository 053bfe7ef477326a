//! The options for draws, which `fit` and `estimate` share.

use std::path::PathBuf;

use ts_base::internal::WriteError;
use ts_base::{Invalid, limits};

use crate::Error;
use crate::fitting::DrawsPlan;
use crate::progress::say;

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
    /// The draws that are wanted of each posterior.
    pub(super) fn count(&self) -> Option<usize> {
        self.draws.as_ref().map(|_| self.draw_count)
    }

    /// Finds before the work what is wrong with the file, which must be none of the command's `inputs`. If it only
    /// cannot be written, that is said at once, and costs no estimate.
    pub(super) fn plan(
        &self,
        quantities: &[impl ToString],
        heading: Option<&str>,
        inputs: Vec<PathBuf>,
    ) -> Result<Option<DrawsPlan>, Error> {
        let Some(path) = &self.draws else { return Ok(None) };
        Invalid::unless_within("--draw-count", self.draw_count, 1..=limits::DRAWS)?;
        let plan = DrawsPlan::new(path, quantities, heading, self.draw_count, inputs);
        match plan.guard().check(path) {
            Err(error @ WriteError::Io(..)) => say(format_args!("warning: the draws will be lost: {error}")),
            // Draws without labels and a receipt may still turn out to be these very ones.
            Err(WriteError::IsForeign(_)) if heading.is_none() => {}
            checked => checked?,
        }
        Ok(Some(plan))
    }
}
