//! Which figures a fit's report has, and the files that it goes to.

use std::path::Path;

use ts_base::Record;
use ts_base::internal::{Files, Guard, Receipt};

use super::content::FitReport;
use super::{correlations, documents, estimates, pairs, record, tables, validation};
use crate::error::Error;
use crate::figures::{FREE_RUN, free_run_files};
use crate::files;
use crate::options::Size;
use crate::plot::Figure;

/// The guard of a fit's report and of its free runs, which are one set of files.
#[doc(hidden)]
pub fn fit_guard() -> Guard {
    let is_free_run =
        |path: &Path| path.file_stem().is_some_and(|stem| stem == FREE_RUN) && files::is_figure(path);
    Guard::new(Receipt::Checksums(".tsbench-fit"), is_free_run)
}

/// Writes `free-run.svg`, `.pdf` and `.csv` into a folder: each output of the `measured` record, under what each
/// estimator's model simulates for it. A simulation of `None` has failed.
pub fn write_free_run(
    folder: &Path,
    outputs: &[String],
    measured: &Record,
    simulated: &[(&str, Option<&[Vec<f64>]>)],
) -> Result<(), Error> {
    Ok(fit_guard().add_to_folder(folder, &free_run_files(outputs, measured, simulated)?)?)
}

impl FitReport<'_> {
    /// A figure without panels has no pages, and so drops out.
    fn figures(&self) -> Vec<Figure> {
        let shown = self.shown();
        if shown.is_empty() {
            return Vec::new();
        }
        let mut figures = Vec::from_iter(estimates::figure(self, &shown));
        figures.extend(record::figures(self, &shown));
        if !record::is_sorted_list(self, &shown) {
            figures.push(correlations::figure(self, &shown));
        }
        figures.extend(pairs::figure(self, &shown));
        figures.extend(validation::figures(self, &shown));
        figures.into_iter().flat_map(|figure| figure.into_pages(Size::Auto)).collect()
    }

    /// What [`write`](Self::write) writes.
    #[doc(hidden)]
    pub fn files(&self) -> Result<Files, Error> {
        let (tables, figures) = (tables::all(self), self.figures());
        let page = documents::page(self, &figures, &tables)?;
        files::of_report(&tables, &figures, page, documents::appendix(self, &figures, &tables))
    }

    /// Writes `figures/`, `tables/`, `report.html` and `appendix.tex` into a folder, whole or not at all. It
    /// replaces an earlier fit's report there, and no other file.
    ///
    /// Panics if an answer's estimate, draws or series do not have the scenario's sizes.
    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        let (guard, files) = (fit_guard(), self.files()?);
        // Free runs are written on their own, and so are kept as they are.
        let free_runs = guard.earlier_names(folder).into_iter().filter(|name| name.starts_with(FREE_RUN));
        let kept: Vec<_> = free_runs.map(|name| folder.join(name)).collect();
        Ok(guard.reading(&kept).write_folder(folder, &files)?)
    }
}
