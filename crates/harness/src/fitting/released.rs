//! Released functions that one with options has superseded.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::path::Path;

use ts_base::{OnProgress, Record, Warning};
use ts_core::TsEstimator;

use super::answer::Answer;
use super::fit::Measurements;
use super::options::{ApplyOptions, FitOptions, Listener, TrainOptions};
use super::outcome::Fit;
use super::saved::apply_with;
use crate::{Error, Experiment};

type Notify<'a> = &'a dyn Fn(&str);
type Trained = Result<TsEstimator, Error>;

#[doc(hidden)]
impl Experiment {
    pub fn fit(&self, data: Measurements, notify: Notify) -> Result<Fit, Error> {
        self.fit_watched(data, None, notify, &|_| {})
    }

    pub fn fit_watched(
        &self,
        data: Measurements,
        draws: Option<usize>,
        notify: Notify,
        watch: OnProgress,
    ) -> Result<Fit, Error> {
        self.fit_streamed(data, draws, notify, watch, &mut |_| {})
    }

    pub fn fit_streamed(
        &self,
        data: Measurements,
        draws: Option<usize>,
        notify: Notify,
        watch: OnProgress,
        on_answer: &mut dyn FnMut(&Fit),
    ) -> Result<Fit, Error> {
        let (shared, listener) = (RefCell::new(on_answer), Listener::new(notify, watch));
        self.fit_with(data, FitOptions { draws, on_answer: Some(&|fit| shared.borrow_mut()(fit)), listener })
    }

    pub fn train(&self, name: &str, samples: Option<usize>, notify: Notify) -> Trained {
        self.train_watched(name, samples, notify, &|_| {})
    }

    pub fn train_watched(
        &self,
        name: &str,
        samples: Option<usize>,
        notify: Notify,
        watch: OnProgress,
    ) -> Trained {
        let samples = samples.map(|samples| samples..=samples);
        self.train_with(name, TrainOptions { samples, from: None, listener: Listener::new(notify, watch) })
    }

    pub fn train_for_lengths(
        &self,
        name: &str,
        lengths: RangeInclusive<usize>,
        notify: Notify,
        watch: OnProgress,
    ) -> Trained {
        let listener = Listener::new(notify, watch);
        self.train_with(name, TrainOptions { samples: Some(lengths), from: None, listener })
    }

    pub fn trained_in(&self, folder: &Path, name: &str, samples: Option<usize>) -> Trained {
        let samples = samples.map(|samples| samples..=samples);
        self.train_with(name, TrainOptions { samples, from: Some(folder), listener: Listener::default() })
    }
}

#[doc(hidden)]
pub fn apply(estimator: &TsEstimator, record: Record, warnings: &[Warning], notify: Notify) -> Answer {
    apply_with_draws(estimator, record, warnings, None, notify)
}

#[doc(hidden)]
pub fn apply_with_draws(
    estimator: &TsEstimator,
    record: Record,
    warnings: &[Warning],
    draws: Option<usize>,
    notify: Notify,
) -> Answer {
    apply_with(estimator, record, ApplyOptions { warnings, draws, listener: Listener::new(notify, &|_| {}) })
}
