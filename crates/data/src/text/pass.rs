//! The one pass over a table that gives its values.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::blocks::{TextSource, count_lines};
use super::cells::CellReader;
use super::empty::EmptyRows;
use super::fast_path::PlainRow;
use super::rows::Row;
use super::shape::TableShape;
use crate::columns::{ColumnUse, RowNumbers, Samples, check_length};
use crate::encoding::into_text;
use crate::number::resembles_number;

/// Blocks that are in memory together, for the threads to share.
const BATCH: usize = 8;
/// Labels of a last row that sums up the others.
const SUMMARIES: [&str; 5] = ["total", "totals", "sum", "mean", "average"];

/// Whether rayon has threads here. Those of its global pool do not survive a fork, so a child would wait for ever.
fn has_threads() -> bool {
    static OWNER_OF_GLOBAL_POOL: OnceLock<u32> = OnceLock::new();
    rayon::current_thread_index().is_some()
        || *OWNER_OF_GLOBAL_POOL.get_or_init(std::process::id) == std::process::id()
}

/// A column, as far as it has been read. One that has failed is read no further.
struct PartialColumn {
    position: usize,
    reader: CellReader,
    values: Result<Vec<f64>, String>,
}

pub(super) struct TablePass<'a> {
    shape: &'a TableShape,
    columns: Vec<PartialColumn>,
    empty_rows: EmptyRows,
    rows: RowNumbers,
    samples: usize,
    lines: usize,
    /// The line and the label of the last sample, if that looks like a sum of the others.
    summary: Option<(usize, &'static str)>,
}

impl<'a> TablePass<'a> {
    /// There is a reader for each request.
    pub(super) fn new(shape: &'a TableShape, requests: &[ColumnUse], readers: Vec<CellReader>) -> Self {
        let column = |(request, reader): (&ColumnUse, _)| PartialColumn {
            position: request.column,
            reader,
            values: Ok(Vec::new()),
        };
        Self {
            shape,
            columns: requests.iter().zip(readers).map(column).collect(),
            empty_rows: EmptyRows::new(shape.contents(), requests, shape.ragged),
            rows: RowNumbers::default(),
            samples: 0,
            lines: 0,
            summary: None,
        }
    }

    pub(super) fn run(mut self, source: &TextSource, notices: &mut Vec<String>) -> Result<Samples, String> {
        let pattern = self.pattern();
        let mut blocks = source.blocks()?;
        loop {
            let batch = blocks.by_ref().take(BATCH).collect::<Result<Vec<_>, _>>()?;
            let read_plain = |block: &Vec<u8>| pattern.as_ref()?.read(block);
            // A short file starts no threads.
            let plain: Vec<_> = match batch.len() {
                0 => break,
                BATCH if has_threads() => batch.par_iter().map(read_plain).collect(),
                _ => batch.iter().map(read_plain).collect(),
            };
            for (block, plain) in batch.into_iter().zip(plain) {
                match plain.filter(|_| self.samples > 0) {
                    Some(values) => self.add_plain(&values)?,
                    None => self.add_rows(&into_text(block))?,
                }
            }
        }
        if let Some((line, label)) = self.summary {
            return Err(format!("row {line} is a {label} and no sample; remove it"));
        }
        notices.extend(self.empty_rows.notice());
        let series = |column: PartialColumn| Ok(column.reader.series(column.values?));
        Ok(Samples { series: self.columns.into_iter().map(series).collect(), rows: self.rows })
    }

    /// The layout for the fast path, if the columns are distinct, and have numbers with the same decimal mark.
    fn pattern(&self) -> Option<PlainRow> {
        let mut pattern = PlainRow {
            separator: self.shape.separator,
            slots: vec![None; self.shape.contents().headings.len()],
            decimal: self.columns.first()?.reader.notation()?.decimal,
            point_in_doubt: false,
        };
        for (slot, column) in self.columns.iter().enumerate() {
            let notation = column.reader.notation()?;
            if pattern.slots[column.position].replace(slot).is_some() || notation.decimal != pattern.decimal {
                return None;
            }
            pattern.point_in_doubt |= notation.point_in_doubt;
        }
        Some(pattern)
    }

    fn add_plain(&mut self, plain: &[Vec<f64>]) -> Result<(), String> {
        self.add_held_gaps()?;
        for (column, more) in self.columns.iter_mut().zip(plain) {
            if let Ok(values) = &mut column.values {
                values.extend_from_slice(more);
            }
        }
        self.rows.add(self.samples, self.lines + 1);
        self.samples += plain[0].len();
        self.lines += plain[0].len();
        self.summary = None;
        check_length(self.samples)
    }

    fn add_rows(&mut self, text: &str) -> Result<(), String> {
        let needed = self.columns.iter().map(|column| column.position + 1).max().unwrap_or(0);
        let mut rows = self.shape.rows(text, self.lines, self.shape.preamble.last_title);
        self.lines += count_lines(text, self.lines)?;
        let mut row = Row::default();
        while rows.advance(&mut row) {
            if row.has_content() {
                self.shape.check(&row, needed)?;
            } else if !self.empty_rows.is_sample(&row) {
                self.empty_rows.hold(&row, self.samples > 0)?;
                continue;
            }
            self.add_held_gaps()?;
            self.add_sample(&row)?;
            let label = row.cell(0).trim_end_matches(':');
            self.summary =
                SUMMARIES.iter().find(|word| word.eq_ignore_ascii_case(label)).map(|&word| (row.line, word));
        }
        Ok(())
    }

    fn add_held_gaps(&mut self) -> Result<(), String> {
        let lines = self.empty_rows.release();
        lines.into_iter().try_for_each(|line| self.add_sample(&Row { line, ..Row::default() }))
    }

    fn add_sample(&mut self, row: &Row) -> Result<(), String> {
        for column in &mut self.columns {
            let Ok(values) = &mut column.values else { continue };
            let cell = row.cell(column.position);
            match column.reader.value(cell) {
                Ok(value) => values.push(value),
                Err(cause) => {
                    let name = self.shape.contents().describe(column.position);
                    let may_be_title = self.samples == 0 && !resembles_number(cell);
                    let hint = if may_be_title { "; if the row is no data, use --skip" } else { "" };
                    column.values = Err(format!("row {}, {name}: {cause}{hint}", row.line));
                }
            }
        }
        self.rows.add(self.samples, row.line);
        self.samples += 1;
        check_length(self.samples)
    }
}
