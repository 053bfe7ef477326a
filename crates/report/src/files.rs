//! The files of tables and figures, and how they are known again.

use std::path::Path;

use rayon::prelude::*;
use ts_base::internal::{Files, opens_with};

use crate::appendix::PREAMBLE;
use crate::error::Error;
use crate::plot::{FIGURE_COLUMNS, Figure};
use crate::table::{LATEX_OPENING, Table};

const PAGE: &str = "report.html";
const APPENDIX: &str = "appendix.tex";

/// `tables/`, `figures/`, the appendix and the page.
pub(crate) fn of_report(
    tables: &[Table],
    figures: &[Figure],
    page: String,
    appendix: String,
) -> Result<Files, Error> {
    let drawn = figures.par_iter().with_max_len(1).map(|figure| figure.files("figures/"));
    let mut files: Files = tables.iter().flat_map(|table| table.files("tables/")).collect();
    files.extend(drawn.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
    files.extend([(APPENDIX.to_owned(), appendix.into()), (PAGE.to_owned(), page.into())]);
    Ok(files)
}

/// Whether a file that no list has is a figure's, by the CSV file among them. Version 0.1.0 listed few files.
pub(crate) fn is_figure(path: &Path) -> bool {
    opens_with(&path.with_extension("csv"), &FIGURE_COLUMNS.join(","))
}

/// The same for a table, by its LaTeX.
pub(crate) fn is_table(path: &Path) -> bool {
    opens_with(&path.with_extension("tex"), LATEX_OPENING)
}

/// The same for any file of a study's report.
pub(crate) fn is_of_study(path: &Path) -> bool {
    let is_page = || std::fs::read_to_string(path).is_ok_and(|page| page.contains("</h1>\n<p>tsbench "));
    is_figure(path) || is_table(path) || opens_with(path, PREAMBLE) || (path.ends_with(PAGE) && is_page())
}

pub(crate) fn csv_bytes(rows: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.write_record(row).expect("rows of one length, written to memory"));
    writer.into_inner().expect("written to memory")
}
