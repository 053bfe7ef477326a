//! How a TS estimator trains for the one record of a fit.

use ts_base::Record;
use ts_core::regress::SecondStage;
use ts_core::{Risk, Rounds, TsSettings};

use super::document::{Document, Value, take};
use crate::Error;

/// Unless `train_size` is given, `auto` simulates at most about this many values, or else the least size.
const USUAL_VALUES: usize = 100_000_000;
const LEAST_TRAIN_SIZE: usize = 5000;

#[derive(Clone, Copy)]
pub(crate) struct InRounds {
    pub(crate) rounds: Rounds,
    has_train_size: bool,
}

impl InRounds {
    /// Settings that name no stage train in rounds, unless their risk is that over the whole prior.
    pub(super) fn usual(settings: &TsSettings) -> Option<Self> {
        let names_no_stage = settings.first_stage.is_auto() && settings.second_stage == SecondStage::Auto {};
        let has_train_size = settings.train_size != TsSettings::default().train_size;
        (names_no_stage && settings.risk == Risk::Bayes)
            .then_some(Self { rounds: Rounds::Auto, has_train_size })
    }

    /// The settings with fewer simulations for a long record, unless their number was given.
    pub(crate) fn sized(self, settings: &TsSettings, record: &Record) -> TsSettings {
        if self.has_train_size || !settings.first_stage.is_auto() {
            return settings.clone();
        }
        let affordable = USUAL_VALUES / (record.samples() * record.shape().1);
        settings.clone().with_train_size(affordable.max(LEAST_TRAIN_SIZE).min(settings.train_size))
    }
}

/// What an estimator's table says of rounds.
pub(super) struct WrittenRounds {
    rounds: Option<Rounds>,
    has_train_size: bool,
}

impl WrittenRounds {
    /// Takes `rounds`, which is "auto" or a number, out of the table.
    pub(super) fn take<'i>(
        document: &Document<'i>,
        table: &mut Value<'i>,
        is_refined: bool,
    ) -> Result<Self, Error> {
        let has_train_size = table.get_ref().get("train_size").is_some();
        let Some(value) = take(table, "rounds") else { return Ok(Self { rounds: None, has_train_size }) };
        let rounds = match value.get_ref().as_str() {
            Some("auto") => Rounds::Auto,
            Some(_) => return Err(document.error(value.span(), "`rounds` must be a number or \"auto\"")),
            None => Rounds::Fixed(document.read(&value)?),
        };
        rounds.check().map_err(|invalid| document.error(value.span(), invalid))?;
        if is_refined && rounds != Rounds::Fixed(1) {
            let message = "`rounds` and `refine` are two ways to sharpen TS on a record; give one of them";
            return Err(document.error(value.span(), message));
        }
        let risk = table.get_ref().get("risk").and_then(|risk| risk.get_ref().as_str());
        if risk == Some("minimax") && rounds != Rounds::Fixed(1) {
            let message = "minimax risk is that over the whole prior, so it takes no `rounds`";
            return Err(document.error(value.span(), message));
        }
        Ok(Self { rounds: Some(rounds), has_train_size })
    }

    /// What is written, or else the `usual`. One round is a plain training.
    pub(super) fn or(self, usual: Option<InRounds>) -> Option<InRounds> {
        let rounds = self.rounds.or(usual.map(|usual| usual.rounds))?;
        (rounds != Rounds::Fixed(1)).then_some(InRounds { rounds, has_train_size: self.has_train_size })
    }
}
