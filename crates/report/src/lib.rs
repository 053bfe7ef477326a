//! Summaries, tables and figures of a study, from its table of estimates; and the [report of a fit](FitReport).
//!
//! ```
//! use ts_report::{Case, Manifest, Options, Parameter, Report, Row};
//!
//! let mut manifest = Manifest::default();
//! manifest.parameters.push(Parameter::new("gain", 0.0, 2.0));
//! manifest.cases.push(Case::new("GUESS", 100));
//! let rows = [(0, 1.3), (1, 0.6)].map(|(run, estimate)| {
//!     let mut row = Row::new(&manifest.cases[0], run, "gain", 1.0);
//!     row.estimate = Some(estimate);
//!     row
//! });
//!
//! let report = Report::new(&manifest, &rows, &Options::default())?;
//! let bias = report.summaries()[0].bias.ok_or("no estimates")?;
//! assert!((bias.value + 0.05).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod appendix;
mod clock;
mod error;
mod escape;
mod figures;
mod files;
mod fit;
mod html;
mod number;
mod options;
mod plot;
mod publish;
mod report;
mod results;
mod statistics;
mod summary;
mod table;
mod tables;
mod worst;

pub use error::Error;
pub use escape::spreadsheet_text;
pub use figures::free_run_files;
pub use fit::{FitAnswer, FitReport, FitWarning, fit_guard, write_free_run};
pub use number::supported_digits;
pub use options::{Options, Size};
pub use report::Report;
pub use results::{Case, Machine, Manifest, Parameter, Reference, Row, StudyWarning, Timing, Training};
pub use statistics::Measured;
pub use summary::Summary;
pub use table::{Cell, Table};
