//! How the rows of a table are laid out, as its first rows show.

use super::preamble::{Preamble, preamble};
use super::rows::{Row, Rows, SAMPLE, SPACE};
use super::{default_headers, separator};
use crate::columns::{Contents, Heading, Kind, shown};
use crate::layout::Layout;
use crate::number::{is_number, is_word, resembles_number};

const NO_NUMBERS: &str = "no rows of numbers were found; tsbench reads CSV, TSV and whitespace tables, .xlsx, \
                          Parquet, NumPy and MATLAB files";

/// Where the text of a table comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TableOrigin {
    TextFile,
    /// The cells of a sheet, with tabs between them.
    Sheet,
}

pub(super) struct TableShape {
    /// Lines at the top that are no part of the table.
    skip: usize,
    pub(super) separator: u8,
    /// Whether a row may end before its empty cells, as one of a sheet does.
    pub(super) ragged: bool,
    pub(super) preamble: Preamble,
}

impl TableShape {
    pub(super) fn of(
        head: &str,
        origin: TableOrigin,
        layout: &Layout,
        notices: &mut Vec<String>,
    ) -> Result<Self, String> {
        let declared = separator::declared(head).filter(|_| origin == TableOrigin::TextFile);
        let skip = layout.skip.max(usize::from(declared.is_some()));
        let separator = match origin {
            TableOrigin::TextFile => declared.unwrap_or_else(|| separator::find(head, skip, layout.decimal)),
            TableOrigin::Sheet => b'\t',
        };
        let rows = Rows::new(head, separator).after_line(skip);
        let mut sample: Vec<Row> = rows.clone().filter(Row::has_content).take(SAMPLE).collect();
        let last_line = sample.last().map_or(0, |row| row.line);
        let comments: Vec<Row> =
            rows.take_while(|row| row.line < last_line).filter(|row| row.is_comment).take(SAMPLE).collect();
        if origin == TableOrigin::TextFile {
            default_headers::align_row_names(&mut sample)?;
        }
        let numbered = !layout.no_header && default_headers::starts_with_numbered_header(&sample, notices);
        let preamble =
            preamble(&sample, &comments, separator != SPACE, numbered, notices).ok_or(NO_NUMBERS)?;
        Ok(Self { skip, separator, ragged: origin == TableOrigin::Sheet, preamble })
    }

    pub(super) fn contents(&self) -> &Contents {
        &self.preamble.contents
    }

    pub(super) fn headings(&self) -> &[Heading] {
        &self.contents().headings
    }

    /// The rows after the file's line `after`, in a block that follows `lines_before` others.
    pub(super) fn rows<'a>(&self, block: &'a str, lines_before: usize, after: usize) -> Rows<'a> {
        Rows::new(block, self.separator).following(lines_before).after_line(after.max(self.skip))
    }

    /// Whether a row differs from the others only in the remarks after its numbers.
    fn differs_in_remarks(&self, row: &Row) -> bool {
        let is_numeric = |heading: &Heading| matches!(heading.kind, Kind::Numbers | Kind::Index);
        let leading = self.headings().iter().take_while(|heading| is_numeric(heading)).count();
        !self.headings()[leading..].iter().any(is_numeric)
            && row.cells.len() >= leading
            && !is_number(row.cell(leading))
    }

    /// Refuses a row whose cells may have slipped from their columns, or that is no sample.
    /// The columns that are read lie within the first `needed`.
    #[inline]
    pub(super) fn check(&self, row: &Row, needed: usize) -> Result<(), String> {
        let line = row.line;
        let columns = self.headings().len();
        let cells = row.cells.len();
        let has_slipped = cells > columns || (self.separator == SPACE && cells < columns);
        if (has_slipped && !self.differs_in_remarks(row)) || (row.fields < needed && !self.ragged) {
            return Err(format!(
                "row {line} has {} cells, and the table has {columns} columns",
                cells.max(row.fields)
            ));
        }
        let is_timed = || matches!(self.headings()[0].kind, Kind::Numbers | Kind::Times | Kind::Index);
        if cells < needed && is_timed() && !resembles_number(row.cell(0)) && is_word(row.cell(0)) {
            return Err(format!("row {line} has the text {} in place of a sample", shown(row.cell(0))));
        }
        let has_swallowed = |cell: &&str| {
            let mut parts = cell.lines().skip(1).flat_map(|line| line.split(char::from(self.separator)));
            parts.any(|part| is_number(part.trim()))
        };
        if row.spans_lines && row.cells.iter().any(has_swallowed) {
            return Err(format!("row {line} opens a quotation mark that takes in the rows after it"));
        }
        Ok(())
    }
}
