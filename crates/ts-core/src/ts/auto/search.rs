//! The trials of `auto`, in their order.

use rayon::prelude::*;
use ts_base::internal::Meter;
use ts_base::{Error, limits};

use super::offers::Family;
use super::pilot::Column;
use super::trials::{Score, Trials};
use crate::compress::{Learned, Statistic};
use crate::regress::Candidate;
use crate::ts::plan::Fitting;
use crate::ts::written;

/// The loss that a slower offer must save, that a further offer or more components must, and that random windows must.
const SLOWER_GAIN: f64 = 0.005;
const FURTHER_GAIN: f64 = 0.015;
const LEARNED_GAIN: f64 = 0.04;
/// A mixture must have less than this share of a trial network's error, since the full network is better.
const MIXTURE_SHARE: f64 = 0.75;
const MOST_OFFERS: usize = 3;
/// The components of a plain posterior, and of one with an intricate shape.
const FEW_COMPONENTS: usize = 4;
const MANY_COMPONENTS: usize = 20;

pub(super) struct Search<'a> {
    fitting: &'a Fitting<'a>,
    trials: Trials<'a>,
    /// Columns of the pilot.
    chosen: Vec<usize>,
    pub(super) tried: Vec<Candidate>,
}

impl<'a> Search<'a> {
    pub(super) fn new(fitting: &'a Fitting<'a>, trials: Trials<'a>) -> Self {
        Self { fitting, trials, chosen: Vec::new(), tried: Vec::new() }
    }

    pub(super) fn chosen(&self) -> Vec<Statistic> {
        self.statistics(&self.chosen).cloned().collect()
    }

    fn statistics(&self, columns: &[usize]) -> impl Iterator<Item = &Statistic> {
        columns.iter().map(|&index| &self.trials.pilot.offers[index].statistic)
    }

    fn columns(&self, columns: &[usize]) -> impl Iterator<Item = &Column> + Clone {
        columns.iter().map(|&index| &self.trials.pilot.columns[index])
    }

    fn family(&self, column: usize) -> Family {
        self.trials.pilot.offers[column].family
    }

    fn note(&mut self, description: &str, error: Option<f64>) {
        self.tried.push(Candidate {
            description: description.to_owned(),
            error: error.filter(|error| error.is_finite()),
        });
    }

    /// Each of the `columns` that can join the chosen ones, with the score of them together.
    fn try_each(&mut self, columns: &[usize]) -> Vec<(usize, Score)> {
        let meter = Meter::start(self.fitting.watch, "trying features", columns.len());
        let run = |&column: &usize| {
            let joined = [&self.chosen[..], &[column]].concat();
            let score = self.trials.density(self.columns(&joined), FEW_COMPONENTS);
            meter.add(1);
            (written::statistics(self.statistics(&joined)), score)
        };
        let outcomes: Vec<_> = columns.par_iter().with_max_len(1).map(run).collect();
        let mut scores = Vec::new();
        for (&column, (description, score)) in columns.iter().zip(outcomes) {
            self.note(&description, score.map(|score| score.error));
            scores.extend(score.map(|score| (column, score)));
        }
        scores
    }

    /// Takes any projections or else the best offer, and then others for as long as one helps. Gives their score.
    pub(super) fn choose_offers(&mut self) -> Result<Score, Error> {
        let all =
            (0..self.trials.pilot.columns.len()).filter(|&column| self.family(column) != Family::Compact);
        let (given, all): (Vec<usize>, _) =
            all.partition(|&column| self.family(column) == Family::Projections);
        let of_given = (!given.is_empty()).then(|| self.trials.density(self.columns(&given), FEW_COMPONENTS));
        let most = given.len() + MOST_OFFERS;
        self.chosen = given;
        let alone = self.try_each(&all);
        let (first, mut score) = match (quickest_best(alone.iter().copied()), of_given.flatten()) {
            (Some((_, best)), Some(score)) if best.loss >= score.loss - FURTHER_GAIN => return Ok(score),
            (Some(best), _) => best,
            (None, Some(score)) => return Ok(score),
            (None, None) => {
                return Err(Error::Training("no first stage suits every simulation; name one".to_owned()));
            }
        };
        self.chosen.push(first);

        let is_best_of_family = |column: usize| {
            let is_relative = |&(other, _): &(usize, Score)| self.family(other) == self.family(column);
            quickest_best(alone.iter().copied().filter(is_relative)).is_some_and(|(best, _)| best == column)
        };
        let mut remaining: Vec<usize> = all.into_iter().filter(|&column| is_best_of_family(column)).collect();
        while self.chosen.len() < most {
            remaining.retain(|&column| !self.chosen.contains(&column) && self.has_room_for(column));
            let joined = self.try_each(&remaining);
            let helpful =
                || joined.iter().copied().filter(|(_, together)| together.loss < score.loss - FURTHER_GAIN);
            let Some((next, together)) = quickest_best(helpful()) else { break };
            remaining = helpful().map(|(column, _)| column).collect();
            self.chosen.push(next);
            score = together;
        }
        Ok(score)
    }

    fn has_room_for(&self, column: usize) -> bool {
        let width: usize =
            self.columns(&self.chosen).chain(self.columns(&[column])).map(|each| each.width).sum();
        let values = (width + self.fitting.scenario.prior().dimension()) * self.fitting.settings.train_size;
        width <= limits::FEATURES && values <= limits::TRAINING_VALUES
    }

    /// The compact offer, if a mixture on it is far better than the network. A mixture follows features
    /// that wind quickly with one or two parameters, which a network is slow to learn.
    pub(super) fn better_with_mixture(&mut self, network: Score) -> Option<Statistic> {
        let column =
            (0..self.trials.pilot.columns.len()).find(|&column| self.family(column) == Family::Compact)?;
        let statistic = self.trials.pilot.offers[column].statistic.clone();
        let error = self.trials.mixture_error(&self.trials.pilot.columns[column]);
        self.note(&format!("a mixture on {}", written::statistics([&statistic].into_iter())), error);
        (error? < MIXTURE_SHARE * network.error).then_some(statistic)
    }

    pub(super) fn choose_components(&mut self, with_few: Score) -> usize {
        let with_many = self.trials.density(self.columns(&self.chosen), MANY_COMPONENTS);
        self.note("the chosen features, with more components", with_many.map(|score| score.error));
        let is_better = with_many.is_some_and(|score| score.loss < with_few.loss - FURTHER_GAIN);
        if is_better { MANY_COMPONENTS } else { FEW_COMPONENTS }
    }

    /// Both scores must gain, since a trial's loss alone varies by as much where the posterior is narrow.
    pub(super) fn gains_by(&mut self, learned: &Learned, without: Score) -> bool {
        let Some(windows) = self.trials.random_windows(learned) else { return false };
        let with = self.trials.density(self.columns(&self.chosen).chain([&windows]), FEW_COMPONENTS);
        self.note("the chosen features, and random units over windows", with.map(|score| score.error));
        let gain = LEARNED_GAIN * self.trials.noise();
        with.is_some_and(|with| {
            with.loss < without.loss - gain && with.error < (-0.5 * gain).exp() * without.error
        })
    }
}

/// The first column whose loss is about the least. Earlier columns are quicker.
fn quickest_best(mut scores: impl Iterator<Item = (usize, Score)> + Clone) -> Option<(usize, Score)> {
    let least = scores.clone().map(|(_, score)| score.loss).reduce(f64::min)?;
    scores.find(|(_, score)| score.loss < least + SLOWER_GAIN)
}
