//! Splitting text into rows and cells, without copying it. Rows are numbered by their line.

use memchr::{memchr, memchr_iter};

use crate::number::starts_with_spreadsheet_error;

/// As a separator, it stands for any run of white space.
pub(super) const SPACE: u8 = b' ';
/// The first rows, from which the separator, the header and the kinds of columns are found.
pub(super) const SAMPLE: usize = 1000;

#[derive(Clone, Debug, Default)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    /// Trimmed and unquoted, without the empty ones at the end.
    pub(super) cells: Vec<&'a str>,
    /// The number of cells with those empty ones. A blank line has none.
    pub(super) fields: usize,
    pub(super) is_comment: bool,
    /// Whether a quoted cell has a line break.
    pub(super) spans_lines: bool,
}

impl<'a> Row<'a> {
    #[inline]
    pub(super) fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    pub(super) fn has_content(&self) -> bool {
        !self.is_comment && !self.cells.is_empty()
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

/// The text of a comment line.
#[inline]
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let marked = line.starts_with(['#', '%']) || line.starts_with("//");
    (marked && !starts_with_spreadsheet_error(line)).then(|| line.trim_start_matches(['#', '%', '/']))
}

#[inline]
fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'+'..=b'9', .., b'0'..=b'9'] => cell,
        _ => cell.trim().trim_matches(['"', '\'']).trim(),
    }
}

/// The offset past the quotation mark that closes the one at `opening`, or the end of the text.
fn past_quotation(text: &[u8], opening: usize) -> usize {
    let mut at = opening + 1;
    while let Some(distance) = memchr(b'"', &text[at..]) {
        at += distance + 1;
        if text.get(at) != Some(&b'"') {
            return at;
        }
        at += 1;
    }
    text.len()
}

/// Every line of a text whose lines end in `\n`, as a row.
#[derive(Clone)]
pub(super) struct Rows<'a> {
    rest: &'a str,
    lines_read: usize,
    separator: u8,
}

impl<'a> Rows<'a> {
    /// The separator is an ASCII character.
    pub(super) fn new(text: &'a str, separator: u8) -> Self {
        Self { rest: text, lines_read: 0, separator }
    }

    /// For a text that follows so many `lines` in its file.
    pub(super) fn following(self, lines: usize) -> Self {
        Self { lines_read: lines, ..self }
    }

    /// Passes over the lines up to and with this one, unread.
    pub(super) fn after_line(self, line: usize) -> Self {
        let skipped = line.saturating_sub(self.lines_read);
        let start = self.rest.split_inclusive('\n').take(skipped).map(str::len).sum();
        Self { rest: &self.rest[start..], lines_read: self.lines_read + skipped, ..self }
    }

    /// Reads the next row into `row`, whose memory it uses again.
    pub(super) fn advance(&mut self, row: &mut Row<'a>) -> bool {
        if self.rest.is_empty() {
            return false;
        }
        let line = &self.rest[..memchr(b'\n', self.rest.as_bytes()).unwrap_or(self.rest.len())];
        let comment = comment(line);
        let has_quotes = memchr(b'"', line.as_bytes()).is_some();
        let mut length = line.len();
        row.cells.clear();
        match comment {
            Some(words) => self.split_plain(words, &mut row.cells),
            None if has_quotes => length = self.split_quoted(&mut row.cells),
            None => self.split_plain(line, &mut row.cells),
        }
        self.lines_read += 1;
        row.line = self.lines_read;
        row.is_comment = comment.is_some();
        row.spans_lines = length > line.len();
        row.fields = if row.cells == [""] && !has_quotes { 0 } else { row.cells.len() };
        while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if row.spans_lines {
            self.lines_read += memchr_iter(b'\n', &self.rest.as_bytes()[..length]).count();
        }
        self.rest = self.rest.get(length + 1..).unwrap_or_default();
        true
    }

    fn split_plain(&self, line: &'a str, cells: &mut Vec<&'a str>) {
        match self.separator {
            SPACE if line.is_ascii() => cells.extend(line.split_ascii_whitespace().map(trimmed)),
            SPACE => cells.extend(line.split_whitespace().map(trimmed)),
            separator => {
                let mut start = 0;
                for end in memchr_iter(separator, line.as_bytes()) {
                    cells.push(trimmed(&line[start..end]));
                    start = end + 1;
                }
                cells.push(trimmed(&line[start..]));
            }
        }
    }

    /// Splits a row in which quotation marks may hide separators and line ends, and returns its length.
    fn split_quoted(&self, cells: &mut Vec<&'a str>) -> usize {
        let bytes = self.rest.as_bytes();
        let by_space = self.separator == SPACE;
        let is_padding = |byte: u8| byte == b' ' || (by_space && byte == b'\t');
        let ends_cell = |byte: u8| byte == b'\n' || byte == self.separator || (by_space && byte == b'\t');
        let mut at = 0;
        loop {
            at += bytes[at..].iter().take_while(|&&byte| is_padding(byte)).count();
            let start = at;
            if bytes.get(at) == Some(&b'"') {
                at = past_quotation(bytes, at);
            }
            at += bytes[at..].iter().take_while(|&&byte| !ends_cell(byte)).count();
            if at > start || !by_space {
                cells.push(trimmed(&self.rest[start..at]));
            }
            if bytes.get(at).is_none_or(|&byte| byte == b'\n') {
                return at;
            }
            at += 1;
        }
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        let mut row = Row::default();
        self.advance(&mut row).then_some(row)
    }
}
