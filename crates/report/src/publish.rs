//! Which tables and figures a report has, and the files that they go to.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::error::Error;
use crate::files::write_file;
use crate::plot::Figure;
use crate::report::Report;
use crate::table::Table;
use crate::{appendix, figures, html, tables};

impl Report<'_> {
    /// Accuracy, coverage and time in one table.
    pub fn overview(&self) -> Table {
        tables::overview(self)
    }

    /// Writes `figures/`, `tables/`, `report.html` and `appendix.tex` into a folder, and gives the
    /// paths of the figures' and tables' files without their extensions.
    pub fn write(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let tables = tables::of_study(self);
        let table_folder = folder.join("tables");
        tables.iter().try_for_each(|table| table.write(&table_folder))?;

        let figures: Vec<Figure> =
            figures::of_study(self).into_iter().flat_map(|figure| figure.into_pages(self.size)).collect();
        let figure_folder = folder.join("figures");
        figures.par_iter().with_max_len(1).try_for_each(|figure| figure.write(&figure_folder))?;

        let page = html::study_page(self.manifest, &figures, &tables)?;
        write_file(&folder.join("report.html"), page.as_bytes())?;
        let appendix = appendix::of_study(self.manifest, &figures, &tables);
        write_file(&folder.join("appendix.tex"), appendix.as_bytes())?;

        let stems = tables.iter().map(|table| table_folder.join(&table.name));
        Ok(stems.chain(figures.iter().map(|figure| figure_folder.join(&figure.name))).collect())
    }
}
