//! The training of one round, within its region.

use std::sync::Arc;

use ts_base::{Error, Estimator, OnProgress, Record, Scenario, Warning};

use super::survey::{Survey, survey};
use super::tuning::ROUNDS;
use crate::compress::{Basis, Projections, Statistic};
use crate::regress::{Density, SecondStage};
use crate::ts::auto::ObservedRecord;
use crate::ts::plan::Fitting;
use crate::ts::settings::LEAST_CALIBRATION;
use crate::ts::{Intervals, Plan, TsEstimator, TsSettings};

/// The features of the narrowing rounds, beside the projections on each round's own directions.
#[derive(Default)]
pub(super) struct RoundFeatures {
    statistics: Vec<Statistic>,
    has_residuals: bool,
    /// Whether they are [reduced](Round::reduced).
    is_reduced: bool,
}

impl RoundFeatures {
    /// Gives up the statistics, or else the residuals; `false` if neither is left.
    pub(super) fn drop_some(&mut self) -> bool {
        if self.statistics.is_empty() {
            return std::mem::take(&mut self.has_residuals);
        }
        self.statistics.clear();
        true
    }
}

pub(super) struct Round<'a> {
    settings: &'a TsSettings,
    /// Confined to the round's region.
    scenario: Scenario,
    record: &'a Record,
    seed: u64,
    watch: OnProgress<'a>,
    survey: Survey,
    is_multimodal: bool,
}

impl<'a> Round<'a> {
    /// Named stages are used as they are. With `auto`, the round surveys its simulations first.
    pub(super) fn new(
        settings: &'a TsSettings,
        scenario: Scenario,
        record: &'a Record,
        seed: u64,
        watch: OnProgress<'a>,
        is_multimodal: bool,
    ) -> Result<Self, Error> {
        let is_auto = settings.first_stage.is_auto();
        let survey = if is_auto { survey(&scenario, record, seed)? } else { Survey::default() };
        let scenario = scenario.with_discrepancy(survey.discrepancy.as_deref());
        Ok(Self { settings, scenario, record, seed, watch, survey, is_multimodal })
    }

    fn density(&self) -> SecondStage {
        let (few, many) = ROUNDS.components;
        Density::with_at_most(if self.is_multimodal { many } else { few }, self.scenario.prior().dimension())
            .into()
    }

    pub(super) fn has_added_noise(&self) -> bool {
        self.survey.discrepancy.is_some()
    }

    pub(super) fn has_projections(&self) -> bool {
        self.survey.basis.is_some()
    }

    fn sized(&self, share: f64) -> TsSettings {
        let all = self.settings.train_size;
        let wanted = (share * all as f64) as usize;
        self.settings.clone().with_train_size(wanted.max(ROUNDS.min_simulations).min(all))
    }

    /// Along the survey's directions and across them, if it found any.
    fn projections(&self) -> Vec<Statistic> {
        let both =
            |basis: &Arc<Basis>| [Projections::along(basis.clone()), Projections::across(basis.clone())];
        self.survey.basis.iter().flat_map(both).map(Statistic::from).collect()
    }

    fn observed(&self) -> ObservedRecord<'_> {
        ObservedRecord {
            record: self.record,
            projections: self.projections(),
            is_misfit: self.has_added_noise(),
        }
    }

    pub(super) fn choose_features(&self) -> Result<RoundFeatures, Error> {
        if !self.settings.first_stage.is_auto() {
            return Ok(RoundFeatures::default());
        }
        let settings = self.sized(ROUNDS.narrowing_share);
        let fitting =
            Fitting { settings: &settings, scenario: &self.scenario, seed: self.seed, watch: self.watch };
        let all = fitting.select_for(&self.observed())?;
        let (projections, statistics): (Vec<_>, _) =
            all.into_iter().partition(|statistic| matches!(statistic, Statistic::Projections(_)));
        Ok(RoundFeatures { statistics, has_residuals: projections.len() != 1, is_reduced: false })
    }

    /// A quick estimator, good enough to tell where the posterior is not; `None` if there are no features.
    /// If the chosen ones fail, or the record is unlike the simulations in them, they are given up for good.
    pub(super) fn narrow(&self, chosen: &mut RoundFeatures) -> Result<Option<TsEstimator>, Error> {
        if !self.settings.first_stage.is_auto() {
            return self.settings.train_watched(&self.scenario, self.seed, self.watch).map(Some);
        }
        loop {
            let mut statistics = self.projections();
            statistics.truncate(1 + usize::from(chosen.has_residuals));
            statistics.extend_from_slice(&chosen.statistics);
            if statistics.is_empty() {
                return Ok(None);
            }
            let settings = self.quick_settings(statistics);
            let trained = self.train(&Plan::as_given(&settings), chosen.is_reduced);
            if trained.as_ref().is_ok_and(|estimator| self.is_typical(estimator)) || chosen.is_reduced {
                return trained.map(Some);
            }
            let has_dropped = self.has_projections() && chosen.drop_some();
            chosen.is_reduced = !has_dropped;
        }
    }

    /// The plan with its features reduced to a few linear combinations, if they are more.
    ///
    /// Within a region the parameters are nearly linear in the features, so little is lost. A record that is
    /// unlike every simulation then shifts the estimate a little, whereas a network's extrapolation is arbitrary.
    fn reduced(&self, plan: &Plan) -> Option<Plan> {
        let (settings, scenario) = (plan.settings(), &self.scenario);
        let features =
            settings.first_stage.check_summary(scenario.pattern(), scenario.samples(), scenario.shape());
        let kept = scenario.prior().dimension() + ROUNDS.spare_features;
        let is_of_use = scenario.is_confined() && settings.projection.is_none() && features.ok()? > kept;
        is_of_use.then(|| {
            Plan::new(TsSettings { projection: Some(kept), ..settings.clone() }, plan.candidates().to_vec())
        })
    }

    fn train(&self, plan: &Plan, is_reduced: bool) -> Result<TsEstimator, Error> {
        let train = |plan: &Plan| plan.simulate_and_fit(&self.scenario, self.seed, self.watch);
        match self.reduced(plan).filter(|_| is_reduced).map(|reduced| train(&reduced)) {
            // The features may vary in too few directions to be reduced.
            None | Some(Err(Error::Training(_))) => train(plan),
            Some(outcome) => outcome,
        }
    }

    fn is_typical(&self, estimator: &TsEstimator) -> bool {
        let is_novel = |warning: &Warning| matches!(warning, Warning::OutsideTraining { .. });
        estimator.estimate(self.record).is_ok_and(|estimate| !estimate.warnings().iter().any(is_novel))
    }

    fn quick_settings(&self, statistics: Vec<Statistic>) -> TsSettings {
        let mut settings = self.sized(ROUNDS.narrowing_share);
        settings.first_stage = statistics.into_iter().collect();
        settings.second_stage = self.density();
        settings.budget = settings.budget.max(ROUNDS.min_budget);
        settings.projection = None;
        settings.intervals = Intervals::Posterior;
        settings.calibration_size = Some((settings.train_size / 6).max(2 * LEAST_CALIBRATION));
        settings
    }

    /// The estimator that answers. It needs fewer simulations within a region.
    pub(super) fn finish(&self) -> Result<TsEstimator, Error> {
        let is_smaller = self.scenario.is_confined() && self.settings.first_stage.is_auto();
        let mut settings = self.sized(if is_smaller { ROUNDS.last_share } else { 1.0 });
        if is_smaller {
            settings.calibration_size.get_or_insert((settings.train_size / 4).clamp(2000, 20_000));
        }
        if self.is_multimodal && settings.second_stage == (SecondStage::Auto {}) {
            settings.second_stage = self.density();
        }
        let (plan, is_typical) =
            settings.plan_with(Some(&self.observed()), &self.scenario, self.seed, self.watch)?;
        self.train(&plan, !is_typical)
    }
}
