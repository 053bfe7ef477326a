//! Where a training starts, and what it takes beside its settings.

use std::ops::RangeInclusive;

use ts_base::{Error, OnProgress, Scenario};

use super::{TsEstimator, TsSettings};

/// The options of [`TsSettings::train_with`].
#[derive(Clone)]
#[non_exhaustive]
pub struct TrainOptions<'a> {
    /// The seed of all the training's random streams.
    pub seed: u64,
    /// The lengths of the records to train for, in place of the scenario's own. The intervals and the
    /// `outside-training` warning hold at each.
    ///
    /// A range is divided into bands whose ends are within a factor of 3, and each has a whole training. The
    /// records must be regular. `raw`, `block_means` and `learned` stages and delta-method intervals are
    /// refused, and `auto` leaves them out.
    pub lengths: Option<RangeInclusive<usize>>,
    /// Hears how far the training has come.
    pub on_progress: OnProgress<'a>,
}

impl TrainOptions<'_> {
    /// For the scenario's own length, in silence.
    pub fn new(seed: u64) -> Self {
        Self { seed, lengths: None, on_progress: &|_| {} }
    }
}

impl TsSettings {
    /// Simulates, fits and calibrates, on all of rayon's threads. The result depends on the seed, and not on
    /// the number of threads.
    pub fn train_with(&self, scenario: &Scenario, options: TrainOptions) -> Result<TsEstimator, Error> {
        let TrainOptions { seed, lengths, on_progress } = options;
        match lengths {
            Some(lengths) => self.train_bands(scenario, lengths, seed, on_progress),
            None => self.plan(scenario, seed, on_progress)?.simulate_and_fit(scenario, seed, on_progress),
        }
    }

    /// [`train_with`](Self::train_with) a seed and no other option.
    pub fn train(&self, scenario: &Scenario, seed: u64) -> Result<TsEstimator, Error> {
        self.train_with(scenario, TrainOptions::new(seed))
    }

    #[doc(hidden)]
    pub fn train_watched(
        &self,
        scenario: &Scenario,
        seed: u64,
        on_progress: OnProgress,
    ) -> Result<TsEstimator, Error> {
        self.train_with(scenario, TrainOptions { seed, lengths: None, on_progress })
    }

    #[doc(hidden)]
    pub fn train_for_lengths(
        &self,
        scenario: &Scenario,
        lengths: RangeInclusive<usize>,
        seed: u64,
        on_progress: OnProgress,
    ) -> Result<TsEstimator, Error> {
        self.train_with(scenario, TrainOptions { seed, lengths: Some(lengths), on_progress })
    }
}
