//! Training TS outside a study, and trying its model first.

use ts_base::{Estimator, Purpose, Record, Scenario, SimulationError, Stream, Watch};
use ts_core::{TsEstimator, TsSettings};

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

/// Trains, and says what came of it.
pub(super) fn train_aloud(
    name: &str,
    settings: &TsSettings,
    scenario: &Scenario,
    seed: u64,
    notify: &dyn Fn(&str),
    watch: Watch,
) -> Result<TsEstimator, Error> {
    settings.check(scenario)?;
    notify(&format!(
        "training {name} on {} simulations of {} samples",
        settings.train_size,
        scenario.samples()
    ));
    let estimator = settings.train_watched(scenario, seed, watch)?;
    tell_outcome(name, &estimator, notify);
    Ok(estimator)
}

/// One estimator's training, and those who hear of it.
pub(super) struct Trainer<'a> {
    pub(super) name: &'a str,
    pub(super) settings: &'a TsSettings,
    pub(super) seed: u64,
    pub(super) notify: &'a dyn Fn(&str),
    pub(super) watch: Watch<'a>,
}

impl Trainer<'_> {
    /// Trains for one record, and says what came of it.
    pub(super) fn in_rounds(
        &self,
        scenario: &Scenario,
        record: &Record,
        course: InRounds,
    ) -> Result<Box<dyn Estimator>, Error> {
        let Self { name, settings, seed, notify, watch } = *self;
        let settings = course.sized(settings, record);
        settings.check(scenario)?;
        notify(&format!("training {name} in rounds, on simulations of {} samples", scenario.samples()));
        let focused = settings.train_in_rounds(scenario, record, course.rounds, seed, watch)?;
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

pub(super) fn tell_outcome(name: &str, estimator: &TsEstimator, notify: &dyn Fn(&str)) {
    notify(&outcome_of_training(name, estimator.provenance()));
    if estimator.gives_geometric_means() {
        notify(&format!(
            "note: {name} gives geometric means of the parameters that it learned as logarithms: records fix \
             their products, and the means would not fit those"
        ));
    }
}
