//! Tables of text, with any separator. The first rows give the structure, and one pass gives the values.

use super::cells::{CellReader, Evidence, Notation};
use super::empty::EmptyRows;
use super::preamble::{Structure, structure};
use super::rows::{Row, Rows, SAMPLE, SPACE};
use super::{habits, separator};
use crate::data::columns::{
    Columns, Contents, Heading, Kind, Request, RowNumbers, Samples, Series, check_length, shown,
};
use crate::data::layout::{Decimal, Layout};
use crate::data::number::{is_number, is_word, resembles_number};
use crate::data::timestamp::{Clock, needs_order, order_of};

const MAX_LINE: usize = 1 << 20;
/// Labels of a last row that sums up the others.
const SUMMARIES: [&str; 5] = ["total", "totals", "sum", "mean", "average"];
const NO_NUMBERS: &str = "no rows of numbers were found; tsbench reads CSV, TSV and whitespace tables, .xlsx, \
                          Parquet, NumPy and MATLAB files";

pub(in crate::data) struct Table {
    text: String,
    lines: usize,
    /// Lines at the top that are no part of the table.
    skip: usize,
    separator: u8,
    /// Whether a row may end before its empty cells, as one of a sheet does.
    ragged: bool,
    structure: Structure,
    decimal: Option<Decimal>,
}

fn count_lines(text: &str) -> Result<usize, String> {
    let mut start = 0;
    let mut lines = 0;
    for end in memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]) {
        lines += 1;
        if end - start > MAX_LINE {
            let length = end - start;
            return Err(format!(
                "row {lines} has {length} bytes, and the limit is {MAX_LINE}; each sample needs a row"
            ));
        }
        start = end + 1;
    }
    Ok(lines)
}

impl Table {
    pub(in crate::data) fn of_text(
        text: String,
        layout: &Layout,
        notices: &mut Vec<String>,
    ) -> Result<Self, String> {
        let lines = count_lines(&text)?;
        let declared = separator::declared(&text);
        let skip = layout.skip.max(usize::from(declared.is_some())).min(lines);
        let separator = declared.unwrap_or_else(|| separator::find(&text, skip, layout.decimal));
        let structure = survey(Rows::new(&text, separator, skip), separator, true, layout, notices)?;
        Ok(Self { text, lines, skip, separator, ragged: false, structure, decimal: layout.decimal })
    }

    /// From the cells of a sheet, with tabs between them.
    pub(super) fn of_sheet(text: String, layout: &Layout, notices: &mut Vec<String>) -> Result<Self, String> {
        let lines = count_lines(&text)?;
        let skip = layout.skip.min(lines);
        let structure = survey(Rows::new(&text, b'\t', skip), b'\t', false, layout, notices)?;
        Ok(Self { text, lines, skip, separator: b'\t', ragged: true, structure, decimal: layout.decimal })
    }

    fn headings(&self) -> &[Heading] {
        &self.structure.contents.headings
    }

    fn rows_after(&self, line: usize) -> Rows<'_> {
        Rows::new(&self.text, self.separator, line.max(self.skip))
    }

    /// What each column shows of the decimal mark, and all together. It reads on until that is settled.
    fn evidence(&self) -> (Vec<Evidence>, Evidence) {
        let numeric = |column: &usize| matches!(self.headings()[*column].kind, Kind::Numbers | Kind::Index);
        let numeric: Vec<usize> = (0..self.headings().len()).filter(numeric).collect();
        let mut columns = vec![Evidence::default(); self.headings().len()];
        let mut table = Evidence::default();
        let mut rows = self.rows_after(self.structure.first_line - 1);
        let mut row = Row::default();
        while rows.advance(&mut row) {
            for &column in numeric.iter().filter(|_| !row.is_comment) {
                columns[column].add(row.cell(column));
                table.add(row.cell(column));
            }
            let is_settled = table.mark().is_some() || self.separator == b',';
            if is_settled && row.line >= self.structure.first_line + SAMPLE {
                break;
            }
        }
        (columns, table)
    }

    fn clock(&self, column: usize) -> Clock {
        let data = self.rows_after(self.structure.first_line - 1).filter(Row::has_content);
        let cells = data.map(|row| row.cell(column)).filter(|cell| resembles_number(cell));
        Clock::new(cells.take_while(|cell| needs_order(cell)).find_map(order_of))
    }

    fn cell_readers(&self, requests: &[Request]) -> Vec<CellReader> {
        let mut evidence = None;
        let reader = |request: &Request| match (self.headings()[request.column].kind, self.decimal) {
            (Kind::Times, _) => CellReader::Times(self.clock(request.column)),
            (_, Some(decimal)) => CellReader::Numbers(Notation::stated(decimal)),
            (_, None) => {
                let (columns, table) = evidence.get_or_insert_with(|| self.evidence());
                CellReader::Numbers(Notation::inferred(columns[request.column], *table, self.separator))
            }
        };
        requests.iter().map(reader).collect()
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
    fn check_shape(&self, row: &Row, needed: usize) -> Result<(), String> {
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

fn survey(
    rows: Rows,
    separator: u8,
    may_be_from_r: bool,
    layout: &Layout,
    notices: &mut Vec<String>,
) -> Result<Structure, String> {
    let mut sample: Vec<Row> = rows.clone().filter(Row::has_content).take(SAMPLE).collect();
    let last_line = sample.last().map_or(0, |row| row.line);
    let comments: Vec<Row> =
        rows.take_while(|row| row.line < last_line).filter(|row| row.is_comment).take(SAMPLE).collect();
    if may_be_from_r {
        habits::align_row_names(&mut sample);
    }
    let numbered = !layout.no_header && habits::starts_with_numbered_header(&sample, notices);
    structure(&sample, &comments, separator != SPACE, numbered, notices).ok_or_else(|| NO_NUMBERS.to_owned())
}

/// The samples of a table, as far as it has been read.
struct Pass<'a> {
    table: &'a Table,
    requests: &'a [Request],
    readers: Vec<CellReader>,
    /// A column that has failed is read no further.
    values: Vec<Result<Vec<f64>, String>>,
    rows: RowNumbers,
    samples: usize,
}

impl Pass<'_> {
    #[inline]
    fn add(&mut self, row: &Row) -> Result<(), String> {
        for ((request, reader), column) in self.requests.iter().zip(&mut self.readers).zip(&mut self.values) {
            let Ok(values) = column else { continue };
            match reader.value(row.cell(request.column)) {
                Ok(value) => values.push(value),
                Err(cause) => {
                    let name = self.table.contents().describe(request.column);
                    let may_be_title = self.samples == 0 && !resembles_number(row.cell(request.column));
                    let hint = if may_be_title { "; if the row is no data, use --skip" } else { "" };
                    *column = Err(format!("row {}, {name}: {cause}{hint}", row.line));
                }
            }
        }
        self.rows.add(self.samples, row.line);
        self.samples += 1;
        check_length(self.samples)
    }

    fn finish(self) -> Samples {
        let series = self.values.into_iter().zip(&self.readers);
        let series = series.map(|(values, reader)| Ok(Series { values: values?, scale: reader.scale() }));
        Samples { series: series.collect(), rows: self.rows }
    }
}

impl Columns for Table {
    fn contents(&self) -> &Contents {
        &self.structure.contents
    }

    fn read(&self, requests: &[Request], notices: &mut Vec<String>) -> Result<Samples, String> {
        let capacity = self.lines.min(ts_core::limits::SAMPLES);
        let mut pass = Pass {
            table: self,
            requests,
            readers: self.cell_readers(requests),
            values: requests.iter().map(|_| Ok(Vec::with_capacity(capacity))).collect(),
            rows: RowNumbers::default(),
            samples: 0,
        };
        let needed = requests.iter().map(|request| request.column + 1).max().unwrap_or(0);
        let mut empty_rows = EmptyRows::new(self.contents(), requests, self.ragged);
        let mut rows = self.rows_after(self.structure.last_title);
        let mut row = Row::default();
        let mut last_sample = (0, "");
        while rows.advance(&mut row) {
            if !row.has_content() && !empty_rows.is_sample(&row) {
                empty_rows.hold(&row, pass.samples > 0)?;
                continue;
            }
            for line in empty_rows.release() {
                pass.add(&Row { line, ..Row::default() })?;
            }
            if row.has_content() {
                self.check_shape(&row, needed)?;
            }
            pass.add(&row)?;
            last_sample = (row.line, row.cell(0));
        }
        let (line, label) = last_sample;
        let label = label.to_lowercase();
        if SUMMARIES.contains(&label.trim_end_matches(':')) {
            return Err(format!("row {line} is a {label} and no sample; remove it"));
        }
        notices.extend(empty_rows.notice());
        Ok(pass.finish())
    }
}
