//! `tsbench export`.

use std::path::PathBuf;

use ts_export::{Export, Precision};

use super::interruption::uninterrupted;
use super::output::{print, read_aloud};
use crate::progress::say;
use crate::{Error, Evidence, Experiment, Layout, export_to_c};

/// Write a trained estimator as C99, for a microcontroller or any other program
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tsbench export ts.json --c firmware
  tsbench export ts.json --c firmware --prefix heater --float

The C is run here, with `cc` or $CC, on simulations of the model that the file tells of. For a model that is a
program, or that has a recorded input, give --experiment or --data.")]
pub(super) struct ExportCommand {
    /// The estimator, from `tsbench train`
    file: PathBuf,
    /// The folder for NAME.h, NAME.c and NAME_test.c
    #[arg(long = "c", value_name = "DIR")]
    folder: PathBuf,
    /// What names the files, and starts each name in the header
    #[arg(long, value_name = "NAME", default_value = "ts")]
    prefix: String,
    /// Use single precision, unless that moves an answer by over 2% of its interval's width
    #[arg(long)]
    float: bool,
    /// Check the C on simulations of this experiment
    #[arg(long, value_name = "FILE")]
    experiment: Option<PathBuf>,
    /// Check the C on these data files, one record in each
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "experiment")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    layout: Layout,
}

impl ExportCommand {
    pub(super) fn execute(self) -> Result<(), Error> {
        let estimator = super::load_estimator(&self.file)?;
        Export::check_folder(&self.folder, &self.prefix)?;
        let experiment = self.experiment.as_ref().map(Experiment::load_for_any_length).transpose()?;
        let read = |path: &PathBuf| Ok(read_aloud(path, estimator.signature(), &self.layout)?.record);
        let records = self.data.iter().map(read).collect::<Result<Vec<_>, Error>>()?;
        let evidence = match &experiment {
            Some(experiment) => Evidence::Experiment(experiment),
            None if records.is_empty() => Evidence::Noted,
            None => Evidence::Records(&records),
        };
        let precision = if self.float { Precision::Single } else { Precision::Double };
        let export = export_to_c(&estimator, &self.prefix, precision, evidence)?;

        for path in uninterrupted(|| export.write(&self.folder))? {
            print(format_args!("{}\n", path.display()))?;
        }
        say(format!("tables: {} bytes; stack: at most {} bytes", export.table_bytes, export.stack_bytes));
        say(match export.loss {
            Ok(loss) => format!(
                "on {} records the C moves no answer by more than {:.1e} of its interval's width, and changes \
                 the warnings of {}",
                loss.records, loss.largest_shift, loss.other_warnings
            ),
            Err(reason) => {
                format!("note: run {}_test.c, since the C was not run here: {reason}", self.prefix)
            }
        });
        Ok(())
    }
}
