//! Tables of text, and the sheets of workbooks, which people lay out in the same ways.

mod blocks;
mod cells;
mod default_headers;
mod delimited;
mod empty;
mod fast_path;
mod pass;
mod preamble;
mod rows;
mod separator;
mod shape;
pub(super) mod workbook;

pub(super) use blocks::TextSource;
pub(super) use delimited::TextTable;
pub(super) use shape::TableOrigin;
