//! What the observed record of a fit tells `auto`.
//!
//! A network gives nonsense for features that no simulation has come near. So a candidate is tried only if the
//! record is no outlier among the simulations in its features.

use rayon::prelude::*;
use ts_base::{Record, Scenario};

use super::candidates::Family;
use super::pilot::{CandidateStatistic, Pilot};
use super::tuning::TRIALS;
use crate::compress::{FirstStage, Statistic, Summary};
use crate::ts::novelty::Novelty;

pub(in crate::ts) struct ObservedRecord<'a> {
    pub(in crate::ts) record: &'a Record,
    /// Further candidates, which hold for the record's input. The first is used even if the record is an outlier.
    pub(in crate::ts) projections: Vec<Statistic>,
    /// Whether the record is known to be unlike the model's.
    pub(in crate::ts) is_misfit: bool,
}

impl ObservedRecord<'_> {
    /// `None` if the statistic fails on the record.
    fn is_typical(&self, scenario: &Scenario, candidate: &CandidateStatistic) -> Option<bool> {
        let length = scenario.pattern().longest_part(scenario.samples());
        let stage = FirstStage::from(candidate.statistic.clone()).for_length(length);
        let mut summary = Summary::default();
        stage.summarise(scenario.pattern(), self.record, &mut summary).ok()?;
        let features = &mut summary.features.values;
        candidate.table.standardiser.apply(features);
        let (training, held_out) = candidate.table.rows().hold_out(TRIALS.novelty_held_out);
        Some(Novelty::fit(training, held_out).ok()?.test(features, 1.0, &mut Vec::new()).is_none())
    }

    /// Drops the candidates in which the record is an outlier, unless that would leave none. Tells whether the
    /// record is typical on the whole, so that features which cannot be tested may be tried too.
    pub(super) fn keep_typical(&self, scenario: &Scenario, pilot: &mut Pilot) -> bool {
        let typical: Vec<_> =
            pilot.candidates.par_iter().map(|each| self.is_typical(scenario, each)).collect();
        let serves =
            |(each, is): (&CandidateStatistic, _)| each.family != Family::ForMixture && is == &Some(true);
        let has_some = !self.projections.is_empty() || pilot.candidates.iter().zip(&typical).any(serves);
        let mut verdicts = typical.iter();
        pilot.candidates.retain(|each| {
            let is_needed = !has_some || self.projections.first() == Some(&each.statistic);
            verdicts.next().is_some_and(|is| is.is_some_and(|is_typical| is_typical || is_needed))
        });
        let outlying = typical.iter().filter(|is| **is != Some(true)).count();
        !self.is_misfit && (outlying as f64) <= TRIALS.max_outlying_share * typical.len() as f64
    }
}
