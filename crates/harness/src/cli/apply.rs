//! `tsbench estimate`.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use ts_base::Stop;
use ts_core::TsEstimator;

use super::answers::{RunningTable, SourcedAnswer, table};
use super::draws::DrawOptions;
use super::interruption::Interruption;
use super::output::{no_estimate, print};
use super::{load_estimator, locked};
use crate::fitting::DrawsFile;
use crate::progress::{Gauge, say};
use crate::{Answer, ApplyOptions, Error, Layout, Listener, apply_with, read_record};

/// Apply a trained estimator to data files
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tsbench estimate ts.json monday.csv tuesday.csv --input voltage --output 3 --json"
)]
pub(super) struct EstimateCommand {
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

/// The file of draws, from the first answer on. Its failure stops no estimate.
type OpenDraws = Mutex<Option<Result<DrawsFile, Error>>>;

/// What went wrong with the files so far.
#[derive(Default)]
struct Mishaps {
    count: usize,
    /// The first of those that bear most on the exit code.
    worst: Option<Error>,
    /// Of standard output, whose failure stops no draws.
    printing: Option<Error>,
}

impl Mishaps {
    fn add(&mut self, error: Error) {
        self.count += 1;
        if !matches!((&self.worst, &error), (Some(Error::Input(_)), _) | (Some(_), Error::Failed(_))) {
            self.worst = Some(error);
        }
    }

    fn outcome(self, files: usize) -> Result<(), Error> {
        let summary = format!("no estimate from {} of the {files} files", self.count);
        self.printing.map_or(Ok(()), Err)?;
        match self.worst {
            None => Ok(()),
            Some(error) if files == 1 => Err(error),
            Some(Error::Input(_)) => Err(Error::Input(summary)),
            Some(_) => Err(Error::Failed(summary)),
        }
    }
}

impl EstimateCommand {
    fn answer(&self, estimator: &TsEstimator, path: &Path, notify: &dyn Fn(&str)) -> Result<Answer, Error> {
        let reading = read_record(path, estimator.signature(), &self.layout)?;
        reading.notices.iter().for_each(|notice| notify(&format!("note: {}: {notice}", path.display())));
        let listener = Listener::new(notify, &|_| {});
        let options = ApplyOptions { warnings: &reading.warnings, draws: self.draws.count(), listener };
        Ok(apply_with(estimator, reading.record, options))
    }

    /// Prints each answer and hands it to `keep_draws` before it reads the next file. A bad file does not keep
    /// the others from their estimates.
    fn estimate_each(
        &self,
        estimator: &TsEstimator,
        keep_draws: impl Fn(&str, &Answer, &dyn Fn(&str)),
    ) -> Result<(), Error> {
        let (signature, files) = (estimator.signature(), self.data.len());
        let sources: Vec<String> = self.data.iter().map(|path| path.display().to_string()).collect();
        let running = RunningTable::new(&sources, signature);
        let gauge = Gauge::new(String::new(), files > 1);
        let notify = |line: &str| gauge.aside(|| say(line));
        let mut mishaps = Mishaps::default();
        let mut is_first = true;
        for (done, (path, source)) in self.data.iter().zip(&sources).enumerate() {
            Stop::check();
            gauge.show("estimating the files", done, files);
            let answer = match self.answer(estimator, path, &notify) {
                Ok(answer) => answer,
                Err(error) => {
                    if files > 1 {
                        notify(&format!("error: {error}"));
                    }
                    mishaps.add(error);
                    continue;
                }
            };
            keep_draws(source, &answer, &notify);
            let sourced = SourcedAnswer { source, signature, answer: &answer };
            let text = match files {
                _ if self.json => sourced.json_line(),
                1 => table(&sourced.rows()).to_string(),
                _ => running.lines(sourced, std::mem::take(&mut is_first)),
            };
            let printed = gauge.aside(|| {
                sourced.print_doubts();
                print(text)
            });
            mishaps.printing = mishaps.printing.or(printed.err());
            if let Err(reason) = &answer.result {
                mishaps.add(no_estimate(reason));
            }
        }
        mishaps.outcome(files)
    }

    pub(super) fn execute(mut self) -> Result<(), Error> {
        let estimator = load_estimator(&self.file)?;
        self.layout.sampling = crate::sampling_of(&estimator);
        let heading = (self.data.len() > 1).then_some("source");
        let inputs = [&self.data[..], std::slice::from_ref(&self.file)].concat();
        let Some(plan) = self.draws.plan(&estimator.signature().quantities(), heading, inputs)? else {
            return self.estimate_each(&estimator, |_, _, _| {});
        };

        let (interruption, open) = (Interruption::deferred(), OpenDraws::default());
        let keep_draws = |source: &str, answer: &Answer, notify: &dyn Fn(&str)| {
            let mut open = locked(&open);
            // After a signal no second file may be begun.
            Stop::check();
            let file = open.get_or_insert_with(|| plan.clone().begin());
            if let Ok(Err(error)) = file.as_mut().map(|file| file.add(source, answer, notify)) {
                *file = Err(error);
            }
        };
        let finish = || locked(&open).take().map_or(Ok(()), |file| file?.finish());
        interruption.run(|| self.estimate_each(&estimator, keep_draws), finish)?
    }
}
