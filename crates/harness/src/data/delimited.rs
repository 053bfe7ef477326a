//! Tables of text, with any separator. Rows are numbered by their line in the file.

use super::number::{Evidence, is_missing, is_number, parse, starts_with_spreadsheet_error};
use super::preamble::{Structure, structure};
use super::{Columns, Decimal, Heading, Layout, too_long};

/// Rows that show the separator and the structure.
const SAMPLE: usize = 1000;
const MAX_LINE: usize = 1 << 20;
const SPACE: u8 = b' ';

/// The trimmed cells of a row, without the empty ones at its end.
pub(super) struct Row {
    pub(super) line: usize,
    pub(super) cells: Vec<String>,
}

impl Row {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// The rows that are not empty.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    reader.into_records().map_while(Result::ok).filter_map(move |record| {
        let position = record.position()?;
        let blank_lines =
            text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let mut cells: Vec<String> =
            record.iter().map(|cell| cell.trim().trim_matches(['"', '\'']).trim().to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line: position.line() as usize + blank_lines, cells })
    })
}

/// With spaces as the separator, any run of white space is one.
fn prepared(text: &str, separator: u8) -> String {
    match separator {
        SPACE => {
            text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
        }
        _ => text.to_owned(),
    }
}

/// A tab, semicolon or bar if it splits most rows, and otherwise whichever leaves the most numbers.
fn find_separator(text: &str, decimal: Option<Decimal>) -> u8 {
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).take(SAMPLE).collect();
    let later = lines[lines.len() / 2..].join("\n");
    let split = |separator: u8| rows(&prepared(&later, separator), separator).collect::<Vec<_>>();
    let numbers = |row: &Row| row.cells.iter().filter(|cell| is_number(cell)).count();
    let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
    let splits_most = |&separator: &u8| {
        let rows = split(separator);
        2 * rows.iter().filter(|row| filled(row) > 1 && numbers(row) > 0).count() > rows.len()
    };
    if let Some(separator) = [b'\t', b';', b'|'].into_iter().find(splits_most) {
        return separator;
    }
    // "17,88" under a single name is one number.
    let lone_name = lines
        .iter()
        .rfind(|line| !line.contains(|character: char| character.is_ascii_digit()))
        .is_some_and(|name| !name.contains(','));
    let fractions =
        lone_name && lines[lines.len() / 2..].iter().all(|line| parse(line.trim(), Decimal::Comma).is_some());
    let commas = decimal != Some(Decimal::Comma) || later.contains('"');
    let share = |&separator: &u8| {
        let rows = split(separator);
        let cells = rows.iter().map(filled).sum::<usize>().max(1);
        1000 * rows.iter().map(numbers).sum::<usize>() / cells
    };
    // The last of equals wins.
    let candidates = [SPACE, b'\t', b';', b',']
        .into_iter()
        .filter(|&separator| separator != b',' || (commas && !(fractions && decimal.is_none())));
    candidates.max_by_key(share).unwrap_or(b',')
}

/// The text of a comment line.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let marked = line.starts_with(['#', '%']) || line.starts_with("//");
    (marked && !starts_with_spreadsheet_error(line)).then(|| line.trim_start_matches(['#', '%', '/']))
}

pub(super) struct Table {
    /// The file, with its comments and skipped lines left blank.
    text: String,
    separator: u8,
    structure: Structure,
    decimal: Option<Decimal>,
    /// From all numeric columns of the first rows.
    evidence: Evidence,
}

impl Table {
    pub(super) fn new(text: &str, layout: &Layout, notices: &mut Vec<String>) -> Result<Self, String> {
        if let Some((index, line)) = text.lines().enumerate().find(|(_, line)| line.len() > MAX_LINE) {
            return Err(format!(
                "row {} has {} bytes, and the limit is {MAX_LINE}; each sample needs a row",
                index + 1,
                line.len()
            ));
        }
        let declared = text
            .lines()
            .next()
            .and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.bytes().next())
            .filter(u8::is_ascii);
        let (mut body, mut comments) = (String::new(), String::new());
        for (index, line) in text.lines().enumerate() {
            if index >= layout.skip.max(usize::from(declared.is_some())) {
                match comment(line) {
                    Some(words) => comments += &words.replace('"', ""),
                    None => body += line,
                }
            }
            body.push('\n');
            comments.push('\n');
        }
        let separator = declared.unwrap_or_else(|| find_separator(&body, layout.decimal));
        let text = prepared(&body, separator);
        let sample: Vec<Row> = rows(&text, separator).take(SAMPLE).collect();
        let comments: Vec<Row> = rows(&prepared(&comments, separator), separator).take(SAMPLE).collect();
        let structure = structure(&sample, &comments, separator != SPACE, notices).ok_or(
            "no rows of numbers were found; tsbench reads CSV, TSV and whitespace tables, Parquet, NumPy .npy and MATLAB v5 files",
        )?;
        let mut evidence = Evidence::default();
        for row in sample.iter().filter(|row| row.line >= structure.first_line) {
            row.cells
                .iter()
                .zip(&structure.headings)
                .filter(|(_, heading)| heading.numeric)
                .for_each(|(cell, _)| evidence.add(cell));
        }
        Ok(Self { text, separator, structure, decimal: layout.decimal, evidence })
    }

    fn data(&self) -> impl Iterator<Item = Row> {
        rows(&self.text, self.separator).filter(|row| row.line >= self.structure.first_line)
    }

    /// Refuses a row whose cells may have slipped from their columns, or that is no sample.
    fn check_shape(&self, row: &Row) -> Result<(), String> {
        let (headings, cells) = (self.headings(), row.cells.len());
        let leading = headings.iter().take_while(|heading| heading.numeric).count();
        let only_remarks = headings[leading..].iter().all(|heading| !heading.numeric)
            && cells >= leading
            && !is_number(row.cell(leading));
        if (cells > headings.len() || (self.separator == SPACE && cells < headings.len())) && !only_remarks {
            return Err(format!(
                "row {} has {cells} cells, and the table has {} columns",
                row.line,
                headings.len()
            ));
        }
        let swallowed = |cell: &String| {
            cell.lines()
                .skip(1)
                .any(|line| line.split(char::from(self.separator)).any(|part| is_number(part.trim())))
        };
        if row.cells.iter().any(swallowed) {
            return Err(format!("row {} opens a quotation mark that takes in the rows after it", row.line));
        }
        Ok(())
    }

    fn value(&self, cell: &str, evidence: Evidence) -> Result<f64, String> {
        let usual =
            if self.separator == b';' && cell.contains(',') { Decimal::Comma } else { Decimal::Point };
        let known = self.decimal.or(evidence.mark()).or(self.evidence.mark());
        let decimal = known.unwrap_or(usual);
        let grouping = self.separator == b';' || (self.separator != b',' && evidence.unmarked);
        let doubtful =
            evidence.is_doubtful(cell, decimal) || (known.is_none() && grouping && cell.contains('.'));
        let shown = || cell.chars().take(40).collect::<String>();
        match parse(cell, decimal) {
            _ if cell.is_empty() => Err("the value is missing".to_owned()),
            Some(_) if self.decimal.is_none() && doubtful => Err(format!(
                "{cell:?} may have a decimal mark or group thousands; use --decimal point or --decimal comma"
            )),
            Some(value) if value.is_finite() => Ok(value),
            None if is_number(cell) => Err(format!("{cell:?} has another decimal mark than the rest")),
            None if !is_missing(cell) => Err(format!("{:?} is not a number", shown())),
            _ => Err(format!("{:?} is missing or not finite", shown())),
        }
    }
}

impl Columns for Table {
    fn headings(&self) -> &[Heading] {
        &self.structure.headings
    }

    fn is_named(&self) -> bool {
        self.structure.named
    }

    fn values(&self, column: usize, notices: &mut Vec<String>) -> Result<Vec<f64>, String> {
        let (mut cells, mut evidence, mut gaps) = (Vec::new(), Evidence::default(), Vec::new());
        let (mut next_line, mut label) = (self.structure.first_line, String::new());
        if self.headings().len() == 1 {
            // Here an empty row may be a missing sample. In quotes, as pandas writes one, it surely is.
            let mut lines = (1..).zip(self.text.lines()).skip(self.structure.last_title);
            if let Some((line, _)) = lines.find(|(_, text)| text.trim() == "\"\"") {
                return Err(format!("row {line}, {}: the value is missing", self.describe(column)));
            }
            next_line = if self.structure.named { self.structure.last_title + 1 } else { next_line };
        }
        for row in self.data() {
            self.check_shape(&row)
                .map_err(|cause| format!("{cause}, so {} cannot be read", self.describe(column)))?;
            gaps.extend(next_line..row.line);
            next_line = row.line + 1 + row.cells.iter().map(|cell| cell.matches('\n').count()).sum::<usize>();
            evidence.add(row.cell(column));
            cells.push((row.line, row.cell(column).to_owned()));
            too_long(cells.len())?;
            label = row.cell(0).to_lowercase();
        }
        if ["total", "totals", "sum", "mean", "average"].contains(&label.trim_end_matches(':')) {
            return Err(format!("row {} is a {label} and no sample; remove it", next_line - 1));
        }
        if let Some(first) = gaps.first() {
            notices.push(format!(
                "passed over {} empty or comment rows among the data, the first at row {first}",
                gaps.len()
            ));
        }
        let value = |(line, cell): &(usize, String)| {
            let hint =
                if *line == self.structure.first_line { "; if the row is no data, use --skip" } else { "" };
            self.value(cell, evidence)
                .map_err(|cause| format!("row {line}, {}: {cause}{hint}", self.describe(column)))
        };
        cells.iter().map(value).collect()
    }
}
