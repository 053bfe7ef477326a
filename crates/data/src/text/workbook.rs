//! Excel's `.xlsx`. A sheet is written out as text, so that its titles, names and rows follow the same rules.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use ts_base::limits;

use super::blocks::TextSource;
use super::delimited::TextTable;
use super::shape::TableOrigin;
use crate::columns::check_length;
use crate::layout::{Decimal, Layout};
use crate::names::folded;
use crate::number::is_number;
use crate::time::DAY;

/// Excel's own limit.
const MAX_COLUMNS: u32 = 16_384;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// A fraction has an exponent, which leaves no doubt about its decimal mark.
fn number(value: f64, decimal: Option<Decimal>) -> String {
    match decimal {
        _ if value.fract() == 0.0 => value.to_string(),
        Some(Decimal::Comma) => format!("{value:e}").replace('.', ","),
        _ => format!("{value:e}"),
    }
}

/// Excel keeps time in days, to the millisecond. It has no type for a time without a date, which falls in its first year.
fn moment(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if !moment.is_duration() && days > 366.0 {
        return moment.as_datetime().map_or_else(|| "#NUM!".to_owned(), |moment| moment.to_string());
    }
    let sign = if days < 0.0 { "-" } else { "" };
    let milliseconds = (days.abs() * DAY * 1e3).round() as u64;
    let (seconds, fraction) = (milliseconds / 1000, milliseconds % 1000);
    match moment.is_duration() {
        true => format!("{sign}PT{seconds}.{fraction:03}S"),
        false => {
            format!("{sign}{}:{:02}:{:02}.{fraction:03}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
    }
}

fn words(text: &str) -> String {
    let one_line = text.replace(['\t', '\n', '\r'], " ");
    if one_line.contains('"') { format!("\"{}\"", one_line.replace('"', "\"\"")) } else { one_line }
}

fn written(cell: &DataRef, decimal: Option<Decimal>) -> String {
    match cell {
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) => number(*value, decimal),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(value) => moment(value),
        DataRef::SharedString(text) => words(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => words(text),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A line for each row of the sheet, with tabs between its cells.
fn sheet_text(workbook: &mut Workbook, name: &str, decimal: Option<Decimal>) -> Result<String, String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(|error| error.to_string())?;
    let mut text = String::new();
    let mut last = None;
    while let Some(cell) = cells.next_cell().map_err(|error| error.to_string())? {
        let content = written(cell.get_value(), decimal);
        if content.is_empty() {
            continue;
        }
        let (row, column) = cell.get_position();
        check_length(row as usize)?;
        if last >= Some((row, column)) || column >= MAX_COLUMNS {
            return Err(format!("the sheet {name:?} is damaged: a cell of row {} is out of place", row + 1));
        }
        let (last_row, last_column) = last.unwrap_or((0, 0));
        let tabs = if row == last_row { column - last_column } else { column };
        text.extend(std::iter::repeat_n('\n', (row - last_row) as usize));
        text.extend(std::iter::repeat_n('\t', tabs as usize));
        text.push_str(&content);
        if text.len() as u64 > limits::FILE_BYTES {
            return Err(format!(
                "the sheet {name:?} has more text than the limit of {} bytes",
                limits::FILE_BYTES
            ));
        }
        last = Some((row, column));
    }
    Ok(text)
}

fn listing(sheets: &[String]) -> String {
    sheets.iter().map(|sheet| format!("{sheet:?}")).collect::<Vec<_>>().join(", ")
}

fn named_sheet(workbook: &Workbook, wanted: &str) -> Result<String, String> {
    let sheets = workbook.sheet_names();
    let by_name = sheets.iter().find(|sheet| folded(sheet) == folded(wanted));
    let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    let found = by_name.or_else(by_number).cloned();
    found.ok_or_else(|| format!("there is no sheet {wanted:?}; it has {}", listing(&sheets)))
}

/// The text of the only visible sheet that has numbers.
fn only_sheet(workbook: &mut Workbook, decimal: Option<Decimal>) -> Result<String, String> {
    let mut with_numbers = Vec::new();
    let mut found = String::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible {
            let text = sheet_text(workbook, &sheet.name, decimal)?;
            if text.split(['\t', '\n']).any(|cell| is_number(cell.trim())) {
                with_numbers.push(sheet.name);
                found = text;
            }
        }
    }
    match with_numbers.len() {
        0 => {
            Err("no visible sheet has numbers; if they are formulas, open the workbook and save it"
                .to_owned())
        }
        1 => Ok(found),
        _ => Err(format!("the sheets {} have numbers; choose one with --sheet", listing(&with_numbers))),
    }
}

pub(crate) fn read(bytes: &[u8], layout: &Layout, notices: &mut Vec<String>) -> Result<TextTable, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| error.to_string())?;
    let text = match &layout.sheet {
        Some(wanted) => {
            let name = named_sheet(&workbook, wanted)?;
            sheet_text(&mut workbook, &name, layout.decimal)?
        }
        None => only_sheet(&mut workbook, layout.decimal)?,
    };
    TextTable::new(TextSource::Memory(text), TableOrigin::Sheet, layout, notices)
}
