//! Forward selection among the candidate statistics, and the trials that follow it.

use rayon::prelude::*;
use ts_base::internal::Meter;
use ts_base::{Error, limits};

use super::candidates::Family;
use super::pilot::{CandidateStatistic, FeatureTable};
use super::trials::{TrialScore, Trials};
use super::tuning::TRIALS;
use crate::compress::{Learned, Statistic};
use crate::regress::Candidate;
use crate::ts::written;

/// A position among the pilot's candidates, and its score beside the chosen ones.
type Scored = (usize, TrialScore);

pub(super) struct ForwardSelection<'a> {
    trials: Trials<'a>,
    /// Positions among the pilot's candidates.
    chosen: Vec<usize>,
    pub(super) tried: Vec<Candidate>,
}

impl<'a> ForwardSelection<'a> {
    pub(super) fn new(trials: Trials<'a>) -> Self {
        Self { trials, chosen: Vec::new(), tried: Vec::new() }
    }

    fn candidate(&self, position: usize) -> &CandidateStatistic {
        &self.trials.pilot.candidates[position]
    }

    pub(super) fn statistics(&self) -> impl Iterator<Item = &Statistic> {
        self.chosen.iter().map(|&position| &self.candidate(position).statistic)
    }

    /// Those of the chosen candidates, and any `further` one.
    fn tables<'t>(
        &'t self,
        further: Option<&'t FeatureTable>,
    ) -> impl Iterator<Item = &'t FeatureTable> + Clone {
        self.chosen.iter().map(|&position| &self.candidate(position).table).chain(further)
    }

    fn score(&self, further: Option<&FeatureTable>) -> Option<TrialScore> {
        self.trials.density(self.tables(further), TRIALS.components.0)
    }

    fn note(&mut self, description: &str, error: Option<f64>) {
        let error = error.filter(|error| error.is_finite());
        self.tried.push(Candidate { description: description.to_owned(), error });
    }

    /// Scores each candidate beside the chosen ones, and leaves out those whose trial fails.
    fn try_each(&mut self, positions: &[usize]) -> Vec<Scored> {
        let meter = Meter::start(self.trials.fitting.watch, "trying features", positions.len());
        let run = |&position: &usize| {
            let CandidateStatistic { statistic, table, .. } = self.candidate(position);
            let score = self.score(Some(table));
            meter.add(1);
            (written::statistics(self.statistics().chain([statistic])), score)
        };
        let outcomes: Vec<_> = positions.par_iter().with_max_len(1).map(run).collect();
        let mut scores = Vec::new();
        for (&position, (description, score)) in positions.iter().zip(outcomes) {
            self.note(&description, score.map(|score| score.error));
            scores.extend(score.map(|score| (position, score)));
        }
        scores
    }

    /// Takes any projections or else the best candidate, and then others for as long as one helps.
    pub(super) fn select(&mut self) -> Result<TrialScore, Error> {
        let families: Vec<Family> = self.trials.pilot.candidates.iter().map(|each| each.family).collect();
        let all = (0..families.len()).filter(|&position| families[position] != Family::ForMixture);
        let mut remaining: Vec<usize>;
        (self.chosen, remaining) = all.partition(|&position| families[position] == Family::Projections);
        let of_projections = if self.chosen.is_empty() { None } else { self.score(None) };
        let most = self.chosen.len() + TRIALS.max_statistics;
        let alone = self.try_each(&remaining);
        let (first, mut score) = match (quickest_best(alone.iter().copied()), of_projections) {
            (Some(best), score) if score.is_none_or(|score| best.1.improves_on(score)) => best,
            (_, Some(score)) => return Ok(score),
            _ => return Err(Error::Training("no first stage suits every simulation; name one".to_owned())),
        };
        self.chosen.push(first);

        remaining.retain(|&position| {
            let family = alone.iter().copied().filter(|&(other, _)| families[other] == families[position]);
            quickest_best(family).is_some_and(|(best, _)| best == position)
        });
        while self.chosen.len() < most {
            remaining.retain(|&position| !self.chosen.contains(&position) && self.has_room_for(position));
            let mut helpful = self.try_each(&remaining);
            helpful.retain(|(_, together)| together.improves_on(score));
            let Some((next, together)) = quickest_best(helpful.iter().copied()) else { break };
            remaining = helpful.iter().map(|&(position, _)| position).collect();
            self.chosen.push(next);
            score = together;
        }
        Ok(score)
    }

    fn has_room_for(&self, position: usize) -> bool {
        let width: usize = self.tables(Some(&self.candidate(position).table)).map(|each| each.width).sum();
        let fitting = self.trials.fitting;
        let values = (width + fitting.scenario.prior().dimension()) * fitting.settings.train_size;
        width <= limits::FEATURES && values <= limits::TRAINING_VALUES
    }

    /// The candidate for a mixture, if a mixture on it is far better than the network. A mixture follows features
    /// that oscillate with one or two parameters, which a network is slow to learn.
    pub(super) fn better_with_mixture(&mut self, network: TrialScore) -> Option<Statistic> {
        let candidate = self.trials.pilot.candidates.iter().find(|each| each.family == Family::ForMixture)?;
        let (statistic, error) = (candidate.statistic.clone(), self.trials.mixture_error(&candidate.table));
        self.note(&format!("a mixture on {}", written::statistics([&statistic].into_iter())), error);
        (error? < TRIALS.mixture_error_ratio * network.error).then_some(statistic)
    }

    pub(super) fn choose_components(&mut self, with_few: TrialScore) -> usize {
        let (few, many) = TRIALS.components;
        let with_many = self.trials.density(self.tables(None), many);
        self.note("the chosen features, with more components", with_many.map(|score| score.error));
        if with_many.is_some_and(|score| score.improves_on(with_few)) { many } else { few }
    }

    /// The loss and the error must both fall: where the posterior is narrow, the loss alone varies as much by chance.
    pub(super) fn gains_by(&mut self, learned: &Learned, without: TrialScore) -> bool {
        let Some(windows) = self.trials.random_windows(learned) else { return false };
        let with = self.score(Some(&windows));
        self.note("the chosen features, and random units over windows", with.map(|score| score.error));
        let gain = TRIALS.min_learned_gain * self.trials.relative_noise();
        with.is_some_and(|with| {
            with.loss < without.loss - gain && with.error < (-0.5 * gain).exp() * without.error
        })
    }
}

/// The first candidate whose loss ties with the least. Earlier ones are quicker.
fn quickest_best(mut scores: impl Iterator<Item = Scored> + Clone) -> Option<Scored> {
    let least = scores.clone().map(|(_, score)| score.loss).reduce(f64::min)?;
    scores.find(|(_, score)| score.loss < least + TRIALS.tie_gain)
}
