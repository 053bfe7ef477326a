//! Tables of text, and the sheets of workbooks, which people lay out in the same ways.

mod cells;
mod delimited;
mod empty;
mod habits;
mod preamble;
mod rows;
mod separator;
pub(super) mod workbook;

pub(super) use delimited::Table;
