//! Tables of text, with any separator. The first rows give the shape, and one pass gives the values.

use std::ops::ControlFlow;

use super::blocks::{TextSource, count_lines};
use super::cells::{CellReader, MarkEvidence, Notation};
use super::pass::TablePass;
use super::rows::{Row, SAMPLE, comment};
use super::shape::{TableOrigin, TableShape};
use crate::columns::{ColumnUse, Columns, Contents, Kind, Samples};
use crate::encoding::into_text;
use crate::layout::{Decimal, Layout};
use crate::time::stamp::Stamps;

pub(crate) struct TextTable {
    source: TextSource,
    shape: TableShape,
    decimal: Option<Decimal>,
}

/// The start of a text, with enough rows after the first `skip` lines to show its shape.
fn head(source: &TextSource, skip: usize) -> Result<String, String> {
    let mut head = String::new();
    let mut lines = 0;
    let mut rows = 0;
    for block in source.blocks()? {
        let text = into_text(block?);
        let kept = text.lines().skip(skip.saturating_sub(lines));
        rows += kept.filter(|line| !line.trim().is_empty() && comment(line).is_none()).count();
        lines += count_lines(&text, lines)?;
        head += &text;
        if rows > SAMPLE {
            break;
        }
    }
    Ok(head)
}

impl TextTable {
    pub(crate) fn new(
        source: TextSource,
        origin: TableOrigin,
        layout: &Layout,
        notices: &mut Vec<String>,
    ) -> Result<Self, String> {
        let shape = TableShape::of(&head(&source, layout.skip)?, origin, layout, notices)?;
        Ok(Self { source, shape, decimal: layout.decimal })
    }

    /// Shows `visit` the rows of data until it has seen enough.
    fn look_ahead(&self, mut visit: impl FnMut(&Row) -> ControlFlow<()>) -> Result<(), String> {
        let mut lines = 0;
        for block in self.source.blocks()? {
            let text = into_text(block?);
            let mut rows = self.shape.rows(&text, lines, self.shape.preamble.first_line - 1);
            let mut row = Row::default();
            while rows.advance(&mut row) {
                if row.has_content() && visit(&row).is_break() {
                    return Ok(());
                }
            }
            lines += count_lines(&text, lines)?;
        }
        Ok(())
    }

    /// How each column writes its numbers. It reads on until the decimal mark is settled.
    fn notations(&self) -> Result<Vec<Notation>, String> {
        let headings = self.shape.headings();
        if let Some(decimal) = self.decimal {
            return Ok(vec![Notation::stated(decimal); headings.len()]);
        }
        let mut columns = vec![MarkEvidence::default(); headings.len()];
        let mut table = MarkEvidence::default();
        let mut seen = 0;
        self.look_ahead(|row| {
            for ((heading, column), cell) in headings.iter().zip(&mut columns).zip(&row.cells) {
                if matches!(heading.kind, Kind::Numbers | Kind::Index | Kind::Empty) {
                    column.add(cell);
                    table.add(cell);
                }
            }
            seen += 1;
            let is_settled = table.mark().is_some() || self.shape.separator == b',';
            if is_settled && seen >= SAMPLE { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(columns
            .into_iter()
            .map(|column| Notation::inferred(column, table, self.shape.separator))
            .collect())
    }
}

impl Columns for TextTable {
    fn contents(&self) -> &Contents {
        self.shape.contents()
    }

    fn read(&self, requests: &[ColumnUse], notices: &mut Vec<String>) -> Result<Samples, String> {
        let notations = self.notations()?;
        let reader = |request: &ColumnUse| match self.shape.headings()[request.column].kind {
            Kind::Times => CellReader::Times(Stamps::default()),
            _ => CellReader::Numbers(notations[request.column]),
        };
        let readers = requests.iter().map(reader).collect();
        TablePass::new(&self.shape, requests, readers).run(&self.source, notices)
    }
}
