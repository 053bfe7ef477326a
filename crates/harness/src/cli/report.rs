//! `tsbench report`.

use std::path::PathBuf;

use ts_report::{Options, Size};

use super::output::print;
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
pub(super) struct Report {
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

impl Report {
    pub(super) fn execute(self) -> Result<(), Error> {
        let (results, mut options) = (Results::load(&self.folder)?, Options::default());
        let known: Vec<&str> = results.manifest.cases.iter().map(|case| case.estimator.as_str()).collect();
        (options.only, options.order, options.samples) =
            (split_names(&self.only, &known), split_names(&self.order, &known), self.samples);
        options.size = match self.size {
            Width::Auto => Size::Auto,
            Width::OneColumn => Size::OneColumn,
            Width::TwoColumn => Size::TwoColumns,
        };
        results.write_report(&Folder::claim(&self.folder, &results.manifest.name, false)?, &options)?;
        print(results.report(&options)?.overview())
    }
}
