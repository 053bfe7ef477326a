//! What a fit, a training and the use of a saved estimator take beside their data.

use std::ops::RangeInclusive;
use std::path::Path;

use ts_base::{OnProgress, Warning};

use super::outcome::Fit;

/// Who hears of long work. By default nobody does.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Listener<'a> {
    /// Takes a line for each step, choice, note and warning.
    pub notify: &'a dyn Fn(&str),
    /// Hears how far the present task has come.
    pub on_progress: OnProgress<'a>,
}

impl<'a> Listener<'a> {
    /// Hears both the lines and the progress.
    pub fn new(notify: &'a dyn Fn(&str), on_progress: OnProgress<'a>) -> Self {
        Self { notify, on_progress }
    }
}

impl Default for Listener<'_> {
    fn default() -> Self {
        Self::new(&|_| {}, &|_| {})
    }
}

/// The options of [`Experiment::fit_with`](crate::Experiment::fit_with).
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct FitOptions<'a> {
    /// The number of draws that are wanted from each posterior.
    pub draws: Option<usize>,
    /// Is given the fit so far whenever an estimator has finished. Its last answer is the new one, and has had
    /// all its checks. The earlier ones may have gained `estimators-disagree`.
    pub on_answer: Option<&'a dyn Fn(&Fit)>,
    /// Hears of the work.
    pub listener: Listener<'a>,
}

/// The options of [`Experiment::train_with`](crate::Experiment::train_with).
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct TrainOptions<'a> {
    /// The [lengths](ts_core::TrainOptions::lengths) of the records to train for; the experiment's last unless set.
    pub samples: Option<RangeInclusive<usize>>,
    /// A result folder. Nothing is then trained, and the estimator is the one that a run has stored there.
    pub from: Option<&'a Path>,
    /// Hears of the work.
    pub listener: Listener<'a>,
}

/// The options of [`apply_with`](crate::apply_with).
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct ApplyOptions<'a> {
    /// What the record's reader noticed. The estimate carries these.
    pub warnings: &'a [Warning],
    /// The number of draws that are wanted from the posterior.
    pub draws: Option<usize>,
    /// Hears the notes.
    pub listener: Listener<'a>,
}
