//! Which tables and figures a report has, and the files that they go to.

use std::path::{Path, PathBuf};

use ts_base::internal::{Files, Guard, Receipt};

use crate::error::Error;
use crate::plot::Figure;
use crate::report::Report;
use crate::table::Table;
use crate::{appendix, figures, files, html, tables};

impl Report<'_> {
    /// Accuracy, coverage and time in one table.
    pub fn overview(&self) -> Table {
        tables::overview(self)
    }

    /// What [`write`](Self::write) writes.
    #[doc(hidden)]
    pub fn files(&self) -> Result<Files, Error> {
        let tables = tables::of_study(self);
        let figures: Vec<Figure> =
            figures::of_study(self).into_iter().flat_map(|figure| figure.into_pages(self.size)).collect();
        let page = html::study_page(self.manifest, &figures, &tables)?;
        files::of_report(&tables, &figures, page, appendix::of_study(self.manifest, &figures, &tables))
    }

    /// Writes `figures/`, `tables/`, `report.html` and `appendix.tex` into a folder, whole or not at all. It
    /// replaces an earlier report there, and no other file. It gives the paths of the figures' and tables' files
    /// without their extensions.
    pub fn write(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let files = self.files()?;
        Guard::new(Receipt::Checksums(".tsbench-report"), files::is_of_study).write_folder(folder, &files)?;
        Ok(files.iter().filter_map(|(name, _)| Some(folder.join(name.strip_suffix(".csv")?))).collect())
    }
}
