//! `tsbench report`.

use std::path::PathBuf;

use ts_report::{Options, Size};

use super::interruption::uninterrupted;
use super::output::print;
use super::run::warn_of_study;
use super::split_names;
use crate::folder::Folder;
use crate::{Error, Results};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Width {
    /// One column for a single panel, and two for several
    Auto,
    /// 3.5 inches
    OneColumn,
    /// 7.16 inches
    TwoColumn,
}

/// Rebuild the tables, figures, page and appendix from stored results
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tsbench report results/comparison --size two-column --only PEM_10,TS")]
pub(super) struct ReportCommand {
    /// The result folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The width of the figures
    #[arg(long, default_value = "auto")]
    size: Width,
    /// Show only these estimators, in this order
    #[arg(long, value_name = "NAME,…")]
    only: Vec<String>,
    /// Put these estimators first, in this order
    #[arg(long, value_name = "NAME,…")]
    order: Vec<String>,
    /// The record length of figures that show one [default: the longest]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
}

impl ReportCommand {
    pub(super) fn execute(self) -> Result<(), Error> {
        let results = Results::load(&self.folder)?;
        let known: Vec<&str> = results.manifest.cases.iter().map(|case| case.estimator.as_str()).collect();
        let mut options = Options::default();
        options.only = split_names(&self.only, &known);
        options.order = split_names(&self.order, &known);
        options.samples = self.samples;
        options.size = match self.size {
            Width::Auto => Size::Auto,
            Width::OneColumn => Size::OneColumn,
            Width::TwoColumn => Size::TwoColumns,
        };
        let folder = Folder::claim(&self.folder, &results.manifest.name, &[], false)?;
        let files = results.report_files(&options)?;
        uninterrupted(|| folder.write(&files))?;
        print(results.report(&options)?.overview())?;
        warn_of_study(&results.manifest);
        Ok(())
    }
}
