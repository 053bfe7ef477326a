//! The report of a fit to measured records.

mod band;
mod content;
mod correlations;
mod documents;
mod estimates;
mod pairs;
mod publish;
mod record;
mod tables;
mod validation;
mod view;

pub use content::{FitAnswer, FitReport, FitWarning};
pub use publish::{fit_guard, write_free_run};
