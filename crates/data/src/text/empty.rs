//! Whether a row without values is a missing sample, or only separates other rows.

use super::rows::Row;
use crate::columns::{ColumnUse, Contents, Kind, Role, check_length};

/// Rows that are no samples.
#[derive(Clone, Copy, Default)]
struct SkippedRows {
    count: usize,
    first_line: Option<usize>,
}

impl SkippedRows {
    fn add(&mut self, count: usize, first_line: Option<usize>) {
        self.count += count;
        self.first_line = self.first_line.into_iter().chain(first_line).min();
    }
}

/// Keeps the empty rows since the last sample, until it is known whether another sample follows.
pub(super) struct EmptyRows {
    is_one_column: bool,
    /// The fewest cells with which an empty row between samples is a gap, if it can be one.
    gap_fields: Option<usize>,
    /// Lines that are gaps if a sample follows.
    held_gaps: Vec<usize>,
    /// Rows that are reported if a sample follows.
    held_others: SkippedRows,
    passed_over: SkippedRows,
}

impl EmptyRows {
    /// In a `ragged` table, a row of empty cells is a blank line.
    pub(super) fn new(contents: &Contents, requests: &[ColumnUse], ragged: bool) -> Self {
        let in_use = contents
            .headings
            .iter()
            .filter(|heading| heading.kind != Kind::Empty || !heading.names.is_empty());
        let columns = in_use.count();
        // An empty row can be a gap only if all columns are outputs: a sample would keep its input, time or label.
        let only_outputs = requests.iter().all(|request| request.role == Role::Output)
            && contents.of_kind(Kind::Numbers).count() == columns;
        let gap_fields = match columns {
            1 => Some(0),
            _ => only_outputs.then_some(if ragged { 0 } else { columns }),
        };
        Self {
            is_one_column: columns == 1,
            gap_fields,
            held_gaps: Vec::new(),
            held_others: SkippedRows::default(),
            passed_over: SkippedRows::default(),
        }
    }

    /// Whether an empty row is a sample wherever it stands: `""` is how pandas writes a lone missing value.
    pub(super) fn is_sample(&self, row: &Row) -> bool {
        self.is_one_column && !row.is_comment && row.fields == 1
    }

    pub(super) fn hold(&mut self, row: &Row, after_sample: bool) -> Result<(), String> {
        let may_be_gap = !row.is_comment && self.gap_fields.is_some_and(|fewest| row.fields >= fewest);
        if may_be_gap && after_sample {
            self.held_gaps.push(row.line);
        } else if may_be_gap {
            self.passed_over.add(1, Some(row.line));
        } else if after_sample {
            self.held_others.add(1, Some(row.line));
        }
        check_length(self.held_gaps.len())
    }

    /// The lines of the gaps before a sample.
    #[inline]
    pub(super) fn release(&mut self) -> Vec<usize> {
        if self.held_others.count > 0 {
            let SkippedRows { count, first_line } = std::mem::take(&mut self.held_others);
            self.passed_over.add(count, first_line);
        }
        std::mem::take(&mut self.held_gaps)
    }

    /// Reports the rows that were passed over among the samples, and those around them that could be gaps.
    pub(super) fn notice(mut self) -> Option<String> {
        self.passed_over.add(self.held_gaps.len(), self.held_gaps.first().copied());
        let first = self.passed_over.first_line?;
        let count = self.passed_over.count;
        Some(if self.gap_fields.is_some() {
            format!(
                "passed over {count} empty or comment rows, the first at row {first}; write NA for a missing sample"
            )
        } else {
            format!("passed over {count} empty or comment rows among the data, the first at row {first}")
        })
    }
}
