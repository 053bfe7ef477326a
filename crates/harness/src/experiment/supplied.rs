//! What a program adds to the text of an experiment.

use std::path::Path;

use ts_data::{decode, read_file};

use super::file::{self, Lengths, MakeModel};
use super::{Experiment, MAX_FILE_BYTES};
use crate::Error;

/// How [`Experiment::read`] is to take an experiment.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Supplied<'a> {
    /// The text, in place of the file's. Paths are still taken from the file's folder.
    pub text: Option<&'a str>,
    /// The model, in place of the text's `model`, whose value is then not read.
    pub model: Option<MakeModel<'a>>,
    /// Whether inputs and first stages need not suit the text's `samples`, as for a fit.
    pub any_length: bool,
    /// What manifests call the models and estimators that are code; "Rust code" unless set.
    pub code_label: Option<&'static str>,
}

impl Experiment {
    /// As [`load`](Self::load), with parts that the caller supplies.
    pub fn read(path: impl AsRef<Path>, supplied: Supplied) -> Result<Self, Error> {
        let path = path.as_ref();
        let text = match supplied.text {
            Some(text) => text.to_owned(),
            None => decode(&read_file(path, MAX_FILE_BYTES)?),
        };
        let lengths = if supplied.any_length { Lengths::Any } else { Lengths::Written };
        let mut experiment = file::read_with(&text, path, lengths, supplied.model)?;
        experiment.code_label = supplied.code_label.unwrap_or(experiment.code_label);
        Ok(experiment)
    }
}
