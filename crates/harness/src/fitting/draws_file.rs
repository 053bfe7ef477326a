//! The file of posterior draws, written as they come.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use polars::io::parquet::write::BatchedWriter;
use polars::prelude::{DataFrame, ParquetReader, PolarsResult, SerReader};
use ts_base::internal::{Draft, Guard, Receipt};
use ts_base::{Draws, Signature, Warning};
use ts_data::parsed_quietly;

use super::answer::Answer;
use crate::{Error, frames};

/// Rows are kept until there are this many, since each group of rows adds to the index of a Parquet file.
const GROUP_ROWS: usize = 50_000;

fn why_no_draws(answer: &Answer) -> &'static str {
    if answer.result.is_err() {
        "there is no estimate"
    } else if answer.has_finding(Warning::DrawsFailed) {
        "its draws failed"
    } else {
        "the method gives no posterior"
    }
}

/// A file of draws that is to be written.
#[derive(Clone)]
pub(crate) struct DrawsPlan {
    pub(crate) path: PathBuf,
    /// The name of a first column, for the labels.
    heading: Option<String>,
    quantities: Vec<String>,
    /// The draws from each posterior.
    count: usize,
    inputs: Vec<PathBuf>,
}

impl DrawsPlan {
    pub(crate) fn new(
        path: &Path,
        quantities: &[impl ToString],
        heading: Option<&str>,
        count: usize,
        inputs: Vec<PathBuf>,
    ) -> Self {
        let quantities = quantities.iter().map(ToString::to_string).collect();
        Self { path: path.to_owned(), heading: heading.map(str::to_owned), quantities, count, inputs }
    }

    fn frame(&self, groups: &[(String, Draws)]) -> PolarsResult<DataFrame> {
        let rows =
            groups.iter().flat_map(|(label, draws)| draws.iter().map(|draw| (label.as_str(), &draw[..])));
        let names: Vec<&str> = self.quantities.iter().map(String::as_str).collect();
        frames::of_draws(&rows.collect::<Vec<_>>(), self.heading.as_deref(), &names)
    }

    /// The rows of a file, if it has the same columns as this one.
    fn rows_of_like(&self, path: &Path) -> Option<usize> {
        let (file, empty) = (File::open(path).ok()?, self.frame(&[]).ok()?);
        if frames::is_parquet(&self.path) {
            let mut reader = ParquetReader::new(file);
            let mut outline = || reader.schema().and_then(|schema| Ok((schema, reader.num_rows()?)));
            let (schema, rows) = parsed_quietly(|| outline().map_err(|error| error.to_string())).ok()?;
            return schema.iter_names().eq(empty.get_column_names()).then_some(rows);
        }
        let mut lines = BufReader::new(file).split(b'\n').map_while(Result::ok);
        (lines.next()? == frames::csv(&empty).ok()?.trim_ascii_end()).then(|| lines.count())
    }

    /// Version 0.1.0 left no receipt. Its files are known by a column of labels, with as many draws for each.
    pub(crate) fn guard(&self) -> Guard {
        let plan = self.clone();
        let is_earlier = move |path: &Path| {
            plan.heading.is_some()
                && plan.rows_of_like(path).is_some_and(|rows| rows.is_multiple_of(plan.count))
        };
        Guard::new(Receipt::Attribute("tsbench-draws"), is_earlier).reading(&self.inputs)
    }

    pub(crate) fn begin(self) -> Result<DrawsFile, Error> {
        let draft = self.guard().begin(&self.path)?;
        let start = || {
            let empty = self.frame(&[])?;
            if frames::is_parquet(&self.path) {
                return frames::parquet_writer(draft.file().try_clone()?).batched(empty.schema()).map(Some);
            }
            draft.file().write_all(&frames::csv(&empty)?)?;
            Ok(None)
        };
        let parquet = start().map_err(|error| Error::writing(&self.path, error))?;
        Ok(DrawsFile { plan: self, draft, parquet, pending: Vec::new() })
    }
}

/// It appears when it is finished, and not at all if it is dropped.
pub(crate) struct DrawsFile {
    plan: DrawsPlan,
    draft: Draft,
    parquet: Option<BatchedWriter<File>>,
    pending: Vec<(String, Draws)>,
}

impl DrawsFile {
    fn write_pending(&mut self) -> PolarsResult<()> {
        let frame = self.plan.frame(&std::mem::take(&mut self.pending))?;
        match &mut self.parquet {
            Some(writer) => writer.write_batch(&frame),
            None => Ok(self.draft.file().write_all(&frames::csv_rows(&frame, false)?)?),
        }
    }

    /// Adds an answer's draws, or tells `notify` why it has none.
    pub(crate) fn add(&mut self, label: &str, answer: &Answer, notify: &dyn Fn(&str)) -> Result<(), Error> {
        let Some(draws) = &answer.draws else {
            notify(&format!(
                "note: {} has no draws of {label}: {}",
                self.plan.path.display(),
                why_no_draws(answer)
            ));
            return Ok(());
        };
        if draws.iter().any(|draw| draw.len() != self.plan.quantities.len()) {
            return Err(Error::Input(format!("the draws of {label} are of other parameters")));
        }
        self.pending.push((label.to_owned(), draws.clone()));
        if self.pending.len() * draws.len() >= GROUP_ROWS {
            self.write_pending().map_err(|error| Error::writing(&self.plan.path, error))?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<(), Error> {
        let ended =
            self.write_pending().and_then(|()| self.parquet.as_ref().map(BatchedWriter::finish).transpose());
        ended.map_err(|error| Error::writing(&self.plan.path, error))?;
        Ok(self.plan.guard().commit(self.draft)?)
    }
}

/// Writes the draws of labelled answers atomically: as Parquet if the file's name ends in .parquet, and
/// otherwise as CSV. With a `heading`, a first column of that name has the labels. Each answer without
/// draws is named to `notify`. It replaces earlier draws, and no other file.
pub fn write_draws(
    path: &Path,
    signature: &Signature,
    heading: Option<&str>,
    answers: &[(&str, &Answer)],
    notify: &dyn Fn(&str),
) -> Result<(), Error> {
    let count = answers.iter().find_map(|(_, answer)| answer.draws.as_ref()).map_or(0, Vec::len);
    let mut file = DrawsPlan::new(path, &signature.quantities(), heading, count, Vec::new()).begin()?;
    answers.iter().try_for_each(|(label, answer)| file.add(label, answer, notify))?;
    file.finish()
}
