//! Choosing the stages from simulations alone.
//!
//! Small density networks are trained on the first simulations with each offer of features. The best
//! offer is joined by others for as long as one narrows the posterior, and last by a learned stage.

mod guide;
mod offers;
mod pilot;
mod search;
mod trials;

use ts_base::{Error, Scenario, Watch};

use super::plan::{Fitting, Plan};
use super::{Risk, TsSettings};
use crate::compress::{Learned, Statistic};
use crate::regress::density::Design;
use crate::regress::{Density, SecondStage};
pub(super) use guide::Guide;
use pilot::Pilot;
use search::Search;
use trials::{PILOT_SIZE, Trials};

/// The trials' simulations, and whether features that the guide cannot test may be tried on them.
fn pilot(fitting: &Fitting, guide: Option<&Guide>) -> Result<(Pilot, bool), Error> {
    let Fitting { settings, scenario, .. } = *fitting;
    let transform = settings.first_stage.statistics()[0].transform();
    let offers = guide.into_iter().flat_map(Guide::offers).chain(offers::offers(scenario, transform));
    let mut pilot = Pilot::simulate(fitting, offers.collect(), settings.train_size.min(PILOT_SIZE))?;
    let is_trusted = guide.is_none_or(|guide| guide.keep_typical(scenario, &mut pilot));
    Ok((pilot, is_trusted))
}

impl TsSettings {
    /// Chooses the stages if the first is `auto`, on the first of the training simulations.
    pub fn plan(&self, scenario: &Scenario, seed: u64, watch: Watch) -> Result<Plan, Error> {
        self.plan_with(None, scenario, seed, watch).map(|(plan, _)| plan)
    }

    /// The best offers for one record, without the trials of second stages and of a learned stage.
    pub(super) fn choose_for(
        &self,
        guide: &Guide,
        scenario: &Scenario,
        seed: u64,
        watch: Watch,
    ) -> Result<Vec<Statistic>, Error> {
        let fitting = Fitting { settings: self, scenario, seed, watch };
        let (pilot, _) = pilot(&fitting, Some(guide))?;
        let mut search = Search::new(&fitting, Trials::new(&fitting, pilot)?);
        search.choose_offers()?;
        Ok(search.chosen())
    }

    /// Also tells whether any guide's record is like the simulations on the whole.
    pub(super) fn plan_with(
        &self,
        guide: Option<&Guide>,
        scenario: &Scenario,
        seed: u64,
        watch: Watch,
    ) -> Result<(Plan, bool), Error> {
        self.check(scenario)?;
        let [Statistic::Auto(auto)] = self.first_stage.statistics() else {
            return Ok((Plan::as_given(self), true));
        };
        let fitting = Fitting { settings: self, scenario, seed, watch };
        let (pilot, is_trusted) = pilot(&fitting, guide)?;
        let mut search = Search::new(&fitting, Trials::new(&fitting, pilot)?);
        let score = search.choose_offers()?;

        let mut settings = self.clone();
        // For minimax risk, the second stage is chosen once the features are known.
        let is_second_free = self.second_stage == SecondStage::Auto {} && self.risk == Risk::Bayes;
        if is_second_free
            && self.projection.is_none()
            && let Some(statistic) = search.better_with_mixture(score)
        {
            settings.first_stage = statistic.into();
            settings.second_stage = trials::mixture_for(self.train_size).into();
            return Ok((Plan::new(settings.for_scenario(scenario)?, search.tried), is_trusted));
        }

        if is_second_free {
            let components =
                Design::affordable(search.choose_components(score), scenario.prior().dimension());
            settings.second_stage = Density { components: Some(components), ..Density::default() }.into();
        }
        settings.first_stage = search.chosen().into_iter().collect();
        let learned =
            Learned { transform: auto.transform.clone(), ..Learned::for_samples(scenario.samples()) };
        let with_learned =
            Self { first_stage: settings.first_stage.clone().and(learned.clone()), ..settings.clone() };
        if is_trusted && with_learned.check(scenario).is_ok() && search.gains_by(&learned, score) {
            settings = with_learned;
        }
        Ok((Plan::new(settings.for_scenario(scenario)?, search.tried), is_trusted))
    }
}
