//! Comparison studies of the Two-Stage estimator and its rivals: experiment files, data files,
//! resumable runs and the `tsbench` program.
//!
//! ```
//! use tsbench::Experiment;
//! use tsbench::ts_report::Options;
//!
//! let experiment = Experiment::parse(
//!     r#"
//!     model = "snr"
//!     samples = 1000
//!     runs = 200
//!     prior.theta = { uniform = [2, 10] }
//!
//!     [[estimator]]
//!     name = "MLE"
//!     method = "mle"
//!     "#,
//!     "example.toml",
//! )?;
//! let folder = tempfile::tempdir()?;
//! let results = experiment.run(folder.path())?;
//! let report = results.report(&Options::default())?;
//! assert!(report.summaries()[0].rmse.ok_or("no estimates")?.value < 0.4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Experiment::new`] and [`Experiment::with_estimator`] take models and estimators written in Rust.

// `eprintln!` panics if standard error is closed or full.
#![deny(clippy::print_stderr)]

mod cli;
mod data;
mod draws;
mod error;
mod experiment;
mod exporting;
mod fitting;
mod folder;
mod frames;
mod integration;
mod progress;
mod results;
mod seeds;
mod study;
mod timeout;

pub use cli::{command_line, command_line_within};
pub use data::{read_record, record_of_columns};
pub use error::Error;
pub use experiment::{Experiment, MakeModel, Supplied};
pub use exporting::{Evidence, export_to_c};
pub use fitting::{
    Answer, ApplyOptions, Fit, FitOptions, Listener, Measurements, TrainOptions, apply, apply_with,
    apply_with_draws, sampling_of, write_draws,
};
pub use results::Results;
pub use ts_data::{Cells, Decimal, Layout, Reading, Sampling, TimeFormat};
pub use {ts_base, ts_baselines, ts_core, ts_data, ts_export, ts_models, ts_report, ts_system};

const VERSION: &str = env!("CARGO_PKG_VERSION");
