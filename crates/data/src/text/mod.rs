//! Tables of text, and the sheets of workbooks, which people lay out in the same ways.

mod blocks;
mod cells;
mod delimited;
mod empty;
mod habits;
mod pass;
mod plain;
mod preamble;
mod rows;
mod separator;
mod shape;
pub(super) mod workbook;

pub(super) use blocks::Source;
pub(super) use delimited::Table;
pub(super) use shape::Origin;
