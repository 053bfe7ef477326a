//! Training TS outside a study, and trying its model first.

use std::ops::RangeInclusive;

use ts_base::{Estimator, Purpose, Record, Scenario, SimulationError, Stream};
use ts_core::{TrainOptions, TsEstimator, TsSettings};

use super::options::Listener;
use crate::error::Error;
use crate::experiment::{Experiment, InRounds};
use crate::progress::outcome_of_training;

/// Refuses a written model that can simulate no record of the scenario, as when it lacks times.
pub(super) fn try_model(experiment: &Experiment, scenario: &Scenario) -> Result<(), Error> {
    if experiment.has_outside_model() {
        return Ok(());
    }
    let stream = Stream::new(experiment.seed, Purpose::Test, 0);
    match scenario.simulate(&scenario.draw_parameters(stream), stream) {
        Err(SimulationError::Fatal(reason)) => Err(Error::Input(reason)),
        _ => Ok(()),
    }
}

/// Trains one estimator, and tells the listener what came of it.
pub(super) struct Trainer<'a> {
    pub(super) name: &'a str,
    pub(super) scenario: &'a Scenario,
    pub(super) seed: u64,
    pub(super) listener: Listener<'a>,
}

impl Trainer<'_> {
    /// For a range of `lengths`, or else for the scenario's own.
    pub(super) fn train(
        &self,
        settings: &TsSettings,
        lengths: Option<RangeInclusive<usize>>,
    ) -> Result<TsEstimator, Error> {
        let Self { name, scenario, seed, listener: Listener { notify, on_progress } } = *self;
        let size = settings.train_size;
        match lengths.clone().map(RangeInclusive::into_inner) {
            Some((shortest, longest)) => notify(&format!(
                "training {name} for {shortest} to {longest} samples, on {size} simulations for each factor of 3 in length"
            )),
            None => {
                settings.check(scenario)?;
                notify(&format!("training {name} on {size} simulations of {} samples", scenario.samples()));
            }
        }
        let mut options = TrainOptions::new(seed);
        options.lengths = lengths;
        options.on_progress = on_progress;
        let estimator = settings.train_with(scenario, options)?;
        notify(&outcome_of_training(name, estimator.provenance()));
        if estimator.gives_geometric_means() {
            notify(&format!(
                "note: {name} gives geometric means of the parameters that it learned as logarithms: records fix \
                 their products, and the means would not fit those"
            ));
        }
        Ok(estimator)
    }

    /// For one record.
    pub(super) fn in_rounds(
        &self,
        settings: &TsSettings,
        record: &Record,
        plan: InRounds,
    ) -> Result<Box<dyn Estimator>, Error> {
        let Self { name, scenario, seed, listener: Listener { notify, on_progress } } = *self;
        let settings = plan.sized(settings, record);
        settings.check(scenario)?;
        notify(&format!("training {name} in rounds, on simulations of {} samples", scenario.samples()));
        let focused = settings.train_in_rounds(scenario, record, plan.rounds, seed, on_progress)?;
        notify(&outcome_of_training(name, focused.provenance()));
        let reach = match focused.prior_share() {
            1.0 => "all".to_owned(),
            share => format!("{share:.0e}"),
        };
        notify(&format!("the last of its {} rounds simulated in {reach} of the prior", focused.rounds()));
        if focused.has_added_noise() {
            notify(&format!(
                "note: the record lies far from every simulation, so {name} added noise to them, which widens its \
                 intervals"
            ));
        }
        Ok(Box::new(focused))
    }
}
