//! Choosing the first stage from simulations alone.
//!
//! Small density networks are trained on the first simulations with each offer of features. The best
//! offer is joined by others for as long as one narrows the posterior, and last by a learned stage.
//!
//! A loss is the negative log density for each parameter, so 0.01 less is a posterior 1% narrower.

mod offers;
mod pilot;
mod trials;

use rayon::prelude::*;

use super::plan::{Fitting, Plan};
use super::{TsSettings, written};
use crate::compress::{Learned, Statistic};
use crate::progress::Meter;
use crate::regress::density::Design;
use crate::regress::{Candidate, Density, SecondStage};
use crate::{Error, Scenario, Watch, limits};
use pilot::{Column, Pilot};
use trials::Trials;

/// The most simulations of the trials.
const PILOT_SIZE: usize = 15_000;
/// The loss that a slower offer must save, that a further offer must, and that a learned stage must.
const SLOWER_GAIN: f64 = 0.005;
const FURTHER_GAIN: f64 = 0.01;
const LEARNED_GAIN: f64 = 0.025;
const MOST_OFFERS: usize = 4;
/// The components of a plain posterior, and of one with an intricate shape.
const FEW_COMPONENTS: usize = 4;
const MANY_COMPONENTS: usize = 20;

impl TsSettings {
    /// Chooses the first stage if it is `auto`, on the first of the training simulations.
    pub fn plan(&self, scenario: &Scenario, seed: u64, watch: Watch) -> Result<Plan, Error> {
        self.check(scenario)?;
        let [Statistic::Auto(auto)] = self.first_stage.statistics() else { return Ok(Plan::as_given(self)) };
        let fitting = Fitting { settings: self, scenario, seed, watch };
        let offers = offers::offers(scenario, &auto.transform);
        let pilot = Pilot::simulate(&fitting, offers, self.train_size.min(PILOT_SIZE))?;
        let mut search =
            Search { trials: Trials::new(&fitting, pilot)?, chosen: Vec::new(), tried: Vec::new() };

        let loss = search.choose_offers(&fitting)?;
        let components = search.choose_components(loss);
        let mut statistics: Vec<Statistic> = search.statistics(&search.chosen).cloned().collect();
        let learned =
            Learned { transform: auto.transform.clone(), ..Learned::for_samples(scenario.samples()) };
        let can_learn = Self { first_stage: learned.clone().into(), projection: None, ..self.clone() }.check(scenario).is_ok();
        if can_learn && search.gains_by(&learned, loss) {
            statistics.push(learned.into());
        }

        let mut settings = Self { first_stage: statistics.into_iter().collect(), ..self.clone() };
        if settings.second_stage == (SecondStage::Auto {}) {
            let components = Design::affordable(components, scenario.prior().dimension());
            settings.second_stage = Density { components: Some(components), ..Density::default() }.into();
        }
        Ok(Plan::new(settings.for_scenario(scenario)?, search.tried))
    }
}

struct Search<'a> {
    trials: Trials<'a>,
    /// Columns of the pilot.
    chosen: Vec<usize>,
    tried: Vec<Candidate>,
}

impl Search<'_> {
    fn statistics(&self, columns: &[usize]) -> impl Iterator<Item = &Statistic> {
        columns.iter().map(|&index| &self.trials.pilot.offers[index].statistic)
    }

    fn columns(&self, columns: &[usize]) -> impl Iterator<Item = &Column> + Clone {
        columns.iter().map(|&index| &self.trials.pilot.columns[index])
    }

    /// A normal posterior of the standard deviation s has the loss ln s + ½.
    fn note(&mut self, description: String, loss: Option<f64>) {
        let error = loss.map(|loss| (loss - 0.5).exp()).filter(|error| error.is_finite());
        self.tried.push(Candidate { description, error });
    }

    /// Each of the `columns` that can join the chosen ones, with the loss of them together.
    fn try_each(&mut self, columns: &[usize], watch: Watch) -> Vec<(usize, f64)> {
        let meter = Meter::start(watch, "trying features", columns.len());
        let joined = |column: usize| [&self.chosen[..], &[column]].concat();
        let run = |&column: &usize| {
            let loss = self.trials.loss(self.columns(&joined(column)), FEW_COMPONENTS);
            meter.add(1);
            (written::statistics(self.statistics(&joined(column))), loss)
        };
        let outcomes: Vec<_> = columns.par_iter().with_max_len(1).map(run).collect();
        let mut losses = Vec::new();
        for (&column, (description, loss)) in columns.iter().zip(outcomes) {
            self.note(description, loss);
            losses.extend(loss.map(|loss| (column, loss)));
        }
        losses
    }

    /// Gives the loss of the chosen offers.
    fn choose_offers(&mut self, fitting: &Fitting) -> Result<f64, Error> {
        let all: Vec<usize> = (0..self.trials.pilot.columns.len()).collect();
        let alone = self.try_each(&all, fitting.watch);
        let (first, mut loss) = quickest_best(alone.iter().copied())
            .ok_or_else(|| Error::Training("no first stage suits every simulation; name one".to_owned()))?;
        self.chosen.push(first);

        let family = |column: usize| self.trials.pilot.offers[column].family;
        let best_of_family = |column: usize| {
            let relatives =
                alone.iter().copied().filter(|&(other, _)| family(other) == family(column) && other != first);
            quickest_best(relatives).is_some_and(|(best, _)| best == column)
        };
        let mut remaining: Vec<usize> = all.into_iter().filter(|&column| best_of_family(column)).collect();
        while self.chosen.len() < MOST_OFFERS {
            remaining.retain(|&column| !self.chosen.contains(&column) && self.has_room_for(column, fitting));
            let joined = self.try_each(&remaining, fitting.watch);
            let helpful = || joined.iter().copied().filter(|&(_, together)| together < loss - FURTHER_GAIN);
            let Some((next, together)) = quickest_best(helpful()) else { break };
            remaining = helpful().map(|(column, _)| column).collect();
            self.chosen.push(next);
            loss = together;
        }
        Ok(loss)
    }

    fn has_room_for(&self, column: usize, fitting: &Fitting) -> bool {
        let columns = &self.trials.pilot.columns;
        let width: usize = self.chosen.iter().chain([&column]).map(|&index| columns[index].width).sum();
        let values = (width + fitting.scenario.prior().dimension()) * fitting.settings.train_size;
        width <= limits::FEATURES && values <= limits::TRAINING_VALUES
    }

    fn choose_components(&mut self, with_few: f64) -> usize {
        let with_many = self.trials.loss(self.columns(&self.chosen), MANY_COMPONENTS);
        self.note("the chosen features, with more components".to_owned(), with_many);
        if with_many.is_some_and(|loss| loss < with_few - FURTHER_GAIN) { MANY_COMPONENTS } else { FEW_COMPONENTS }
    }

    fn gains_by(&mut self, learned: &Learned, without: f64) -> bool {
        let Some(windows) = self.trials.random_windows(learned) else { return false };
        let with = self.trials.loss(self.columns(&self.chosen).chain([&windows]), FEW_COMPONENTS);
        self.note("the chosen features, and random units over windows".to_owned(), with);
        with.is_some_and(|loss| loss < without - LEARNED_GAIN)
    }
}

/// The first column whose loss is about the least. Earlier columns are quicker.
fn quickest_best(mut losses: impl Iterator<Item = (usize, f64)> + Clone) -> Option<(usize, f64)> {
    let least = losses.clone().map(|(_, loss)| loss).reduce(f64::min)?;
    losses.find(|&(_, loss)| loss < least + SLOWER_GAIN)
}
