//! Text in blocks of whole rows, so that a long file is never in memory at once.

use std::fs::File;
use std::io::{Read, Seek};

use memchr::{memchr_iter, memrchr_iter};

/// The usual bytes of a block. Unit tests have tiny ones, so that every table crosses their borders.
const BLOCK: usize = if cfg!(test) { 16 } else { 1 << 18 };
pub(super) const MAX_LINE: usize = 1 << 20;

/// Text in UTF-8 or another encoding that agrees with ASCII. It can be read more than once.
pub(crate) enum TextSource {
    File(File),
    Memory(String),
}

impl TextSource {
    pub(super) fn blocks(&self) -> Result<Blocks<'_>, String> {
        let reader: Box<dyn Read> = match self {
            Self::File(file) => {
                let mut file = file;
                file.rewind().map_err(|error| error.to_string())?;
                Box::new(file)
            }
            Self::Memory(text) => Box::new(text.as_bytes()),
        };
        Ok(Blocks { reader, carried: Vec::new() })
    }
}

pub(super) struct Blocks<'a> {
    reader: Box<dyn Read + 'a>,
    /// The incomplete row at the end of the last read.
    carried: Vec<u8>,
}

/// The offset past the last line end that is not between quotation marks.
fn last_row_end(bytes: &[u8]) -> Option<usize> {
    let quotes_in = |part: &[u8]| memchr_iter(b'"', part).count();
    let mut quotes_before = quotes_in(bytes);
    let mut counted_from = bytes.len();
    for line_end in memrchr_iter(b'\n', bytes) {
        quotes_before -= quotes_in(&bytes[line_end..counted_from]);
        counted_from = line_end;
        if quotes_before % 2 == 0 {
            return Some(line_end + 1);
        }
    }
    None
}

impl Iterator for Blocks<'_> {
    type Item = Result<Vec<u8>, String>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut block = std::mem::take(&mut self.carried);
        loop {
            let wanted = BLOCK.max(block.len());
            block.reserve_exact(wanted);
            match self.reader.by_ref().take(wanted as u64).read_to_end(&mut block) {
                Err(error) => return Some(Err(error.to_string())),
                Ok(0) => return (!block.is_empty()).then_some(Ok(block)),
                Ok(_) => {}
            }
            if let Some(end) = last_row_end(&block) {
                self.carried = block.split_off(end);
                return Some(Ok(block));
            }
        }
    }
}

/// The number of lines of a block that follows `lines_before` others, unless one is too long.
pub(super) fn count_lines(text: &str, lines_before: usize) -> Result<usize, String> {
    let mut lines = 0;
    for line in text.split_terminator('\n') {
        lines += 1;
        if line.len() > MAX_LINE {
            return Err(format!(
                "row {} has {} bytes, and the limit is {MAX_LINE}; each sample needs a row",
                lines_before + lines,
                line.len()
            ));
        }
    }
    Ok(lines)
}
