//! Estimating from measured records: all that `fit`, `train` and `estimate` do.

mod answer;
mod checks;
mod draws;
mod draws_file;
mod fit;
mod free_run;
mod json;
mod options;
mod outcome;
mod released;
mod report;
mod saved;
mod scores;
mod training;
mod validation;

pub use answer::Answer;
pub use draws_file::write_draws;
pub(crate) use draws_file::{DrawsFile, DrawsPlan};
pub use fit::Measurements;
pub use options::{ApplyOptions, FitOptions, Listener, TrainOptions};
pub use outcome::Fit;
pub use released::{apply, apply_with_draws};
pub use saved::{apply_with, sampling_of};
