//! What the commands print.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;

use ts_base::Signature;

use crate::progress::say;
use crate::timeout::Reason;
use crate::{Error, Layout, Reading, read_record};

/// Writes to standard output. A reader that has stopped listening is no error.
pub(super) fn print(text: impl Display) -> Result<(), Error> {
    match write!(std::io::stdout(), "{text}").and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Reads a record, and passes the reader's notices on.
pub(super) fn read_aloud(path: &Path, signature: &Signature, layout: &Layout) -> Result<Reading, Error> {
    let reading = read_record(path, signature, layout)?;
    reading.notices.iter().for_each(|notice| say(format_args!("note: {}: {notice}", path.display())));
    Ok(reading)
}

/// The error for a record that gave no estimate: wrong input if the record is at fault.
pub(super) fn no_estimate((status, message): &Reason) -> Error {
    let message = format!("no estimate: {message}");
    if ["too-short", "wrong-shape", "not-positive", "non-finite", "unsupported-record"].contains(status) {
        Error::Input(message)
    } else {
        Error::Failed(message)
    }
}
