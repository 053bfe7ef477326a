//! The command line.

mod answers;
mod apply;
mod arrivals;
mod draws;
mod export;
mod features;
mod fit;
mod init;
mod interruption;
mod output;
mod report;
mod run;
mod simulate;
mod train;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};

use clap::{CommandFactory, Parser, Subcommand};
use ts_base::limits;
use ts_core::TsEstimator;
use ts_data::read_file;

use crate::progress::{Gauge, say};
use crate::{Error, Experiment, Listener};

const MAX_THREADS: usize = 1024;
const RESULTS: &str = "results";

/// Train, apply and compare Two-Stage and classical parameter estimators
#[derive(Parser)]
#[command(
    name = "tsbench",
    version,
    after_help = "\
Examples:
  tsbench init comparison && tsbench run comparison.toml
  tsbench fit model.toml measured.csv --input voltage --output level

Results go to standard output, and progress and warnings to standard error.
The exit code is 0 on success, 2 for a wrong call or wrong input, and 1 otherwise."
)]
struct Cli {
    /// Threads for simulating and training [default: all cores]
    #[arg(long, global = true, value_name = "T")]
    threads: Option<NonZeroUsize>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::RunCommand),
    Report(report::ReportCommand),
    Train(train::TrainCommand),
    Estimate(apply::EstimateCommand),
    Export(export::ExportCommand),
    Fit(fit::FitCommand),
    Features(features::FeaturesCommand),
    Simulate(simulate::SimulateCommand),
    Init(init::InitCommand),
    /// Print a script that completes commands in a shell
    #[command(
        after_help = "Example:\n  tsbench completions bash > ~/.local/share/bash-completion/completions/tsbench"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    #[command(hide = true)]
    Task(run::TaskCommand),
}

fn use_threads(threads: usize) -> Result<(), Error> {
    ts_base::Invalid::unless_within("--threads", threads, 1..=MAX_THREADS)?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()
        .map_err(|error| Error::Failed(error.to_string()))
}

impl Cli {
    fn execute(self) -> Result<(), Error> {
        let threads = self.threads.map(NonZeroUsize::get);
        threads.map(use_threads).transpose()?;
        match self.command {
            Command::Run(command) => command.execute(threads),
            Command::Report(command) => command.execute(),
            Command::Train(command) => command.execute(),
            Command::Estimate(command) => command.execute(),
            Command::Export(command) => command.execute(),
            Command::Fit(command) => command.execute(),
            Command::Features(command) => command.execute(),
            Command::Simulate(command) => command.execute(),
            Command::Init(command) => command.execute(),
            Command::Task(command) => command.execute(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "tsbench", &mut script);
                output::print(String::from_utf8_lossy(&script))
            }
        }
    }
}

/// Runs the `tsbench` program on the process's arguments.
pub fn command_line() -> ExitCode {
    ExitCode::from(exit_code(Cli::parse()))
}

/// Runs the `tsbench` program inside another, such as Python, and gives its exit code. The words of
/// `launcher` start it anew, which the jobs of a cluster need. Help and a wrong call end the process.
pub fn command_line_within(launcher: Vec<String>, arguments: Vec<OsString>) -> u8 {
    crate::study::slurm::set_launcher(launcher);
    exit_code(Cli::parse_from(std::iter::once("tsbench".into()).chain(arguments)))
}

fn exit_code(cli: Cli) -> u8 {
    let Err(error) = cli.execute() else { return 0 };
    say(format_args!("error: {error}"));
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

/// Reads an experiment for a command that may give a length of its own.
fn load(path: &Path, samples: Option<usize>) -> Result<Experiment, Error> {
    if samples.is_some() { Experiment::load_for_any_length(path) } else { Experiment::load(path) }
}

/// Gives `work` a listener that writes to standard error.
fn with_progress<T>(gauge: &Gauge, work: impl FnOnce(Listener) -> T) -> T {
    let notify = |line: &str| gauge.aside(|| say(line));
    gauge.with_signs_of_life(|| work(Listener::new(&notify, &|progress| gauge.watch(progress))))
}

/// What a thread that was stopped has left behind is still whole.
fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The estimator in a file.
fn load_estimator(path: &Path) -> Result<TsEstimator, Error> {
    TsEstimator::from_bytes(&read_file(path, limits::FILE_BYTES)?)
        .map_err(|error| Error::in_file(path, error))
}

/// The names in options like `--only A,B`. One of the `known` names may have a comma itself.
fn split_names(options: &[String], known: &[&str]) -> Vec<String> {
    let split = |option: &String| match known.contains(&option.as_str()) {
        true => vec![option.clone()],
        false => option.split(',').map(|name| name.trim().to_owned()).collect(),
    };
    options.iter().flat_map(split).collect()
}

fn default_folder(name: &str) -> PathBuf {
    Path::new(RESULTS).join(name)
}

/// Makes the folder of the default folders, with a file that keeps it out of version control.
fn make_default_folder() -> Result<(), Error> {
    let results = Path::new(RESULTS);
    if results.exists() { Ok(()) } else { crate::folder::write_file(&results.join(".gitignore"), b"*\n") }
}
