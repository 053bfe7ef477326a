//! What the one record of a fit tells `auto`.
//!
//! A network gives nonsense for features that no simulation has come near. So an offer is tried only if the
//! record is like the simulations in it.

use rayon::prelude::*;
use ts_base::{Record, Scenario};

use super::offers::{Family, Offer};
use super::pilot::{Column, Pilot};
use crate::compress::{FirstStage, Statistic, Summary};
use crate::ts::novelty::Novelty;

/// The share of the pilot that sets how far a record may lie from the rest.
const HELD_OUT: f64 = 0.3;
/// If the record is unlike more than this share of the offers, the model is taken to miss something.
const SUSPECT_SHARE: f64 = 0.2;

pub(in crate::ts) struct Guide<'a> {
    pub(in crate::ts) record: &'a Record,
    /// Further offers, which hold for the record's input. The first is used even if the record is untypical.
    pub(in crate::ts) projections: Vec<Statistic>,
    /// Whether the record is known to be unlike the model's.
    pub(in crate::ts) is_misfit: bool,
}

impl Guide<'_> {
    pub(super) fn offers(&self) -> impl Iterator<Item = Offer> {
        self.projections.iter().cloned().map(|statistic| Offer { family: Family::Projections, statistic })
    }

    /// `None` if the offer fails on the record.
    fn is_typical(&self, scenario: &Scenario, offer: &Offer, column: &Column) -> Option<bool> {
        let pattern = scenario.pattern();
        let stage =
            FirstStage::from(offer.statistic.clone()).for_length(pattern.longest_part(scenario.samples()));
        let mut summary = Summary::default();
        stage.summarise(pattern, self.record, &mut summary).ok()?;
        let features = &mut summary.features.values;
        column.standardiser.apply(features);
        let (training, held_out) = column.rows().hold_out(HELD_OUT);
        let novelty = Novelty::fit(training, held_out).ok()?;
        Some(novelty.test(features, 1.0, &mut Vec::new()).is_none())
    }

    /// Drops the offers in which the record is untypical, unless that would leave none. Tells whether the record
    /// is like the simulations on the whole, so that features which cannot be tested may be tried too.
    pub(super) fn keep_typical(&self, scenario: &Scenario, pilot: &mut Pilot) -> bool {
        let each = pilot.offers.par_iter().zip(&pilot.columns);
        let typical: Vec<_> = each.map(|(offer, column)| self.is_typical(scenario, offer, column)).collect();
        let is_for_network = |(offer, _): &(&Offer, _)| offer.family != Family::Compact;
        let has_some = !self.projections.is_empty()
            || pilot.offers.iter().zip(&typical).filter(is_for_network).any(|(_, is)| *is == Some(true));
        let is_kept = |index: usize| match typical[index] {
            Some(is_typical) => {
                is_typical || !has_some || self.projections.first() == Some(&pilot.offers[index].statistic)
            }
            None => false,
        };
        let kept: Vec<bool> = (0..typical.len()).map(is_kept).collect();
        pilot.retain(&kept);
        let untypical = typical.iter().filter(|is| **is != Some(true)).count();
        !self.is_misfit && (untypical as f64) <= SUSPECT_SHARE * typical.len() as f64
    }
}
