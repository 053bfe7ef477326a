//! Choosing the stages from simulations alone.
//!
//! Small density networks are trained on the first simulations with each candidate statistic. Forward selection
//! joins the best by others for as long as one narrows the posterior, and last by a learned stage.

mod candidates;
mod observed;
mod pilot;
mod selection;
mod trials;
mod tuning;

use ts_base::{Error, OnProgress, Scenario};

use super::plan::{Fitting, Plan};
use super::{Risk, TsSettings};
use crate::compress::{Learned, Statistic};
use crate::regress::{Density, SecondStage};
use candidates::{Family, candidates};
pub(super) use observed::ObservedRecord;
use pilot::Pilot;
use selection::ForwardSelection;
use trials::Trials;

impl<'a> Fitting<'a> {
    /// Simulates the pilot. Also tells whether any observed record is typical of it on the whole.
    fn begin_selection(
        self,
        observed: Option<&ObservedRecord>,
    ) -> Result<(ForwardSelection<'a>, bool), Error> {
        let projections = observed.into_iter().flat_map(|observed| observed.projections.clone());
        let usual = candidates(self.scenario, self.settings.first_stage.statistics()[0].transform());
        let all = projections.map(|statistic| (Family::Projections, statistic)).chain(usual);
        let mut pilot = Pilot::simulate(&self, all.collect())?;
        let is_typical = observed.is_none_or(|observed| observed.keep_typical(self.scenario, &mut pilot));
        Ok((ForwardSelection::new(Trials::new(self, pilot)?), is_typical))
    }

    /// The best statistics for one record, without the trials of second stages and of a learned stage.
    pub(super) fn select_for(self, observed: &ObservedRecord) -> Result<Vec<Statistic>, Error> {
        let (mut selection, _) = self.begin_selection(Some(observed))?;
        selection.select()?;
        Ok(selection.statistics().cloned().collect())
    }
}

impl TsSettings {
    /// Chooses the stages if the first is `auto`, on the first of the training simulations.
    pub fn plan(&self, scenario: &Scenario, seed: u64, watch: OnProgress) -> Result<Plan, Error> {
        self.plan_with(None, scenario, seed, watch).map(|(plan, _)| plan)
    }

    /// Also tells whether any observed record is typical of the simulations on the whole.
    pub(super) fn plan_with(
        &self,
        observed: Option<&ObservedRecord>,
        scenario: &Scenario,
        seed: u64,
        watch: OnProgress,
    ) -> Result<(Plan, bool), Error> {
        self.check(scenario)?;
        let [Statistic::Auto(auto)] = self.first_stage.statistics() else {
            return Ok((Plan::as_given(self), true));
        };
        let fitting = Fitting { settings: self, scenario, seed, watch };
        let (mut selection, is_typical) = fitting.begin_selection(observed)?;
        let score = selection.select()?;

        let mut settings = self.clone();
        // For minimax risk, the second stage is chosen once the features are known.
        let is_second_free = self.second_stage == SecondStage::Auto {} && self.risk == Risk::Bayes;
        if is_second_free
            && self.projection.is_none()
            && let Some(statistic) = selection.better_with_mixture(score)
        {
            settings.first_stage = statistic.into();
            settings.second_stage = trials::mixture_for(self.train_size).into();
            return Ok((Plan::new(settings.for_scenario(scenario)?, selection.tried), is_typical));
        }

        if is_second_free {
            let components = selection.choose_components(score);
            settings.second_stage = Density::with_at_most(components, scenario.prior().dimension()).into();
        }
        settings.first_stage = selection.statistics().cloned().collect();
        let learned =
            Learned { transform: auto.transform.clone(), ..Learned::for_samples(scenario.samples()) };
        let with_learned =
            Self { first_stage: settings.first_stage.clone().and(learned.clone()), ..settings.clone() };
        if is_typical && with_learned.check(scenario).is_ok() && selection.gains_by(&learned, score) {
            settings = with_learned;
        }
        Ok((Plan::new(settings.for_scenario(scenario)?, selection.tried), is_typical))
    }
}
