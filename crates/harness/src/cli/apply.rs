//! `tsbench estimate`.

use std::path::PathBuf;

use ts_base::limits;
use ts_core::TsEstimator;
use ts_data::read_file;

use super::answers::{Sourced, print_answers};
use super::draws::DrawOptions;
use super::output::{no_estimate, notify, read_aloud};
use crate::{ApplyOptions, Error, Layout, Listener, apply_with};

/// Apply a trained estimator to data files
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tsbench estimate ts.json monday.csv tuesday.csv --input voltage --output 3 --json"
)]
pub(super) struct Apply {
    /// The estimator, from `tsbench train`
    file: PathBuf,
    /// The data files, one record in each
    #[arg(required = true)]
    data: Vec<PathBuf>,
    #[command(flatten)]
    layout: Layout,
    /// Print a JSON object on a line for each record
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    draws: DrawOptions,
}

impl Apply {
    /// A bad file does not keep the others from their estimates.
    pub(super) fn execute(self) -> Result<(), Error> {
        let draw_count = self.draws.count(self.data.iter().chain([&self.file]))?;
        let bytes = read_file(&self.file, limits::FILE_BYTES)?;
        let estimator = TsEstimator::from_bytes(&bytes).map_err(|error| Error::in_file(&self.file, error))?;
        let signature = estimator.signature();
        let layout = self.layout.with_sampling(crate::sampling_of(&estimator));
        let listener = Listener::new(&notify, &|_| {});
        let mut answers = Vec::new();
        let mut errors = Vec::new();
        for path in &self.data {
            match read_aloud(path, signature, &layout) {
                Err(error) => errors.push(error),
                Ok(reading) => {
                    let options = ApplyOptions { warnings: &reading.warnings, draws: draw_count, listener };
                    let answer = apply_with(&estimator, reading.record, options);
                    answers.push((path.display().to_string(), answer));
                }
            }
        }
        let answers: Vec<_> =
            answers.iter().map(|(source, answer)| Sourced { source, signature, answer }).collect();
        print_answers(&answers, self.json)?;
        if !answers.is_empty() {
            let labelled: Vec<_> = answers.iter().map(|each| (each.source, each.answer)).collect();
            let heading = (self.data.len() > 1).then_some("source");
            errors.extend(self.draws.write(signature, heading, &labelled).err());
        }
        let first_failure = answers.iter().find_map(|each| each.answer.result.as_ref().err());
        let last = errors.pop().or_else(|| first_failure.map(no_estimate));
        errors.iter().for_each(|error| eprintln!("error: {error}"));
        last.map_or(Ok(()), Err)
    }
}
