//! What a user chooses about a TS estimator.

use serde::{Deserialize, Serialize};
use ts_base::{Distribution, Failure, Invalid, Irregular, Prior, Record, Scenario, limits};

use super::novelty;
use crate::compress::{Auto, FirstStage, Statistic, Summary};
use crate::regress::{Density, SecondStage};

/// Half of these fit the intervals' widths, and the other half must still reach the 99% level.
pub(super) const LEAST_CALIBRATION: usize = 200;
pub(super) const LEAST_TRAINING: usize = 10;
/// Fewer simulations cannot tell one first stage from another.
const LEAST_AUTO_TRAINING: usize = 200;
/// Fewer cannot show where the risk is high.
const LEAST_MINIMAX_TRAINING: usize = 1000;
/// Minimax risk needs this share of the simulations in the twentieth of the range at either end. For a normal mean
/// under a truncated normal prior, trees have 1.1 times the sample's risk at 1.4%, 1.3 times at 0.6%, and twice at 0.2%.
const LEAST_MINIMAX_END_SHARE: f64 = 0.01;
const USUAL_TRAIN_SIZE: usize = 20_000;
const AUTO_TRAIN_SIZE: usize = 100_000;
const USUAL_MAX_FAILED: f64 = 0.1;
const USUAL_BUDGET: f64 = 1.0;

/// The settings of a TS estimator. [`train`](Self::train) turns them into one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "WrittenSettings")]
#[non_exhaustive]
pub struct TsSettings {
    /// How a record becomes features.
    pub first_stage: FirstStage,
    /// How features become parameters.
    pub second_stage: SecondStage,
    /// Reduce the features to this many learned combinations between the stages.
    pub projection: Option<usize>,
    /// Simulations to learn from, m; 20,000 unless set, and 100,000 if the first stage is `auto`.
    pub train_size: usize,
    /// Further simulations that calibrate the intervals and the `outside-training` warning;
    /// m/2 within 2000 to 20,000 unless set.
    pub calibration_size: Option<usize>,
    /// The parameters and derived quantities that are learned as logarithms; those with a
    /// [logarithmic](crate::Distribution::is_logarithmic) prior or [extent](crate::Extent) unless set.
    pub log_parameters: Option<Vec<String>>,
    /// Where the intervals come from.
    pub intervals: Intervals,
    /// Lags of the HAC estimate in the delta method; ⌊4 (N/100)^(2/9)⌋ unless set.
    pub hac_lags: Option<usize>,
    /// The share of simulations that may fail; 0.1 unless set.
    pub max_failed: f64,
    /// The work of `auto`'s trials and of a density network's training, as a multiple of the usual; 1
    /// unless set.
    #[serde(skip_serializing_if = "is_usual_budget")]
    pub budget: f64,
    /// Which squared error the second stage minimises; its mean over the prior unless set.
    #[serde(skip_serializing_if = "is_usual_risk")]
    pub risk: Risk,
}

/// Weights on the simulations cannot lower the risk in a part of the range that has next to none.
fn check_minimax_law(name: &str, law: Distribution) -> Result<(), Invalid> {
    let (low, high) = law.bounds();
    let (even, key) = match law.is_logarithmic() {
        true => (Distribution::LogUniform(low, high), "log_uniform"),
        false => (Distribution::Uniform(low, high), "uniform"),
    };
    let share = law.probability(even.quantile(0.05)).min(1.0 - law.probability(even.quantile(0.95)));
    let allowed = format_args!(
        "\"bayes\" with this prior of `{name}`, which leaves an end of its range, {low:.3e} to {high:.3e}, almost \
         without simulations; for minimax risk give it `{key}` over the range that matters"
    );
    Invalid::unless(share >= LEAST_MINIMAX_END_SHARE, "risk", "\"minimax\"", allowed)
}

/// The settings as a file may give them.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct WrittenSettings {
    first_stage: Option<FirstStage>,
    second_stage: Option<SecondStage>,
    projection: Option<usize>,
    train_size: Option<usize>,
    calibration_size: Option<usize>,
    log_parameters: Option<Vec<String>>,
    intervals: Intervals,
    hac_lags: Option<usize>,
    max_failed: Option<f64>,
    budget: Option<f64>,
    risk: Risk,
}

impl From<WrittenSettings> for TsSettings {
    fn from(written: WrittenSettings) -> Self {
        let first_stage = written.first_stage.unwrap_or_else(|| Auto::default().into());
        let usual_train_size = if first_stage.is_auto() { AUTO_TRAIN_SIZE } else { USUAL_TRAIN_SIZE };
        Self {
            first_stage,
            second_stage: written.second_stage.unwrap_or(SecondStage::Auto {}),
            projection: written.projection,
            train_size: written.train_size.unwrap_or(usual_train_size),
            calibration_size: written.calibration_size,
            log_parameters: written.log_parameters,
            intervals: written.intervals,
            hac_lags: written.hac_lags,
            max_failed: written.max_failed.unwrap_or(USUAL_MAX_FAILED),
            budget: written.budget.unwrap_or(USUAL_BUDGET),
            risk: written.risk,
        }
    }
}

impl Default for TsSettings {
    /// Both stages are `auto`.
    fn default() -> Self {
        WrittenSettings::default().into()
    }
}

/// Where a TS estimator's intervals come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Intervals {
    /// Split conformal prediction on held-out simulations, with a width that follows the record.
    #[default]
    Calibrated,
    /// The delta method on the record. It leaves out the second stage's bias.
    Delta,
    /// The central intervals of the posterior of a mixture or a density network.
    Posterior,
}

/// What a second stage minimises. The risk at θ is the mean squared error of a parameter over the records of θ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Risk {
    /// The mean risk over the prior.
    #[default]
    Bayes,
    /// The largest risk over the prior's range, for each parameter on its own. It needs a second stage that gives
    /// only an estimate, and fits that about ten times over. An estimate beyond the range is moved to its bound.
    Minimax,
}

fn is_usual_risk(risk: &Risk) -> bool {
    *risk == Risk::Bayes
}

fn is_usual_budget(budget: &f64) -> bool {
    *budget == USUAL_BUDGET
}

/// A named first stage, checked, with every default that depends on the records' length fixed.
pub(super) fn first_stage_for(stage: &FirstStage, scenario: &Scenario) -> Result<FirstStage, Invalid> {
    Invalid::unless(!stage.is_auto(), "first_stage", "`auto`", "the one that `TsSettings::plan` chose")?;
    stage.check_summary(scenario.pattern(), scenario.samples(), scenario.shape())?;
    Ok(stage.for_length(scenario.pattern().longest_part(scenario.samples())))
}

impl TsSettings {
    /// Two stages, with the usual settings for the rest.
    pub fn new(first_stage: impl Into<FirstStage>, second_stage: impl Into<SecondStage>) -> Self {
        let (first_stage, second_stage) = (Some(first_stage.into()), Some(second_stage.into()));
        WrittenSettings { first_stage, second_stage, ..WrittenSettings::default() }.into()
    }

    /// The same with `train_size` training simulations.
    pub fn with_train_size(self, train_size: usize) -> Self {
        Self { train_size, ..self }
    }

    /// The same for another risk.
    pub fn with_risk(self, risk: Risk) -> Self {
        Self { risk, ..self }
    }

    pub(super) fn describe_second_stage(&self) -> String {
        let risk = if self.risk == Risk::Minimax { "minimax " } else { "" };
        format!("{risk}{}", self.second_stage.describe(self.projection))
    }

    /// The number of calibration simulations, set or not.
    pub fn calibration_size(&self) -> usize {
        self.calibration_size.unwrap_or((self.train_size / 2).clamp(2000, 20_000))
    }

    /// Whether the second stage is a density network, by name or as `auto`.
    pub(super) fn has_density(&self) -> bool {
        match self.second_stage {
            SecondStage::Density(_) => true,
            SecondStage::Auto {} if self.risk == Risk::Bayes => {
                !self.first_stage.statistics().iter().all(Statistic::is_classical)
            }
            _ => false,
        }
    }

    /// The checked settings, with what follows from the scenario and from the first stage filled in.
    pub(super) fn for_scenario(&self, scenario: &Scenario) -> Result<Self, Invalid> {
        self.check(scenario)?;
        let mut settings =
            Self { first_stage: first_stage_for(&self.first_stage, scenario)?, ..self.clone() };
        if self.has_density() && self.second_stage == (SecondStage::Auto {}) {
            settings.second_stage = Density::default().into();
        }
        Ok(settings)
    }

    /// Checks the settings against a scenario, without simulating.
    pub fn check(&self, scenario: &Scenario) -> Result<(), Invalid> {
        let (pattern, parameters) = (scenario.pattern(), scenario.prior().dimension());
        let mut features = self.first_stage.check_summary(pattern, scenario.samples(), scenario.shape())?;
        if let Some(learned) = self.first_stage.learned() {
            let values = scenario.samples() * learned.units * learned.layers;
            Invalid::unless_at_most("first_stage", values, limits::WINDOW_VALUES, "learned values a record")?;
            features += learned.units * pattern.pools();
            Invalid::unless_at_most("first_stage", features, limits::FEATURES, "features")?;
        }
        let is_auto = self.first_stage.is_auto();
        let least = if is_auto { LEAST_AUTO_TRAINING } else { LEAST_TRAINING };
        let most = limits::TRAINING_VALUES / (features.max(1) + scenario.prior().quantities());
        Invalid::unless_within("train_size", self.train_size, least..=most)?;
        Invalid::unless_within(
            "calibration_size",
            self.calibration_size(),
            2 * LEAST_CALIBRATION..=most.min(1_000_000),
        )?;
        Invalid::unless_within("max_failed", self.max_failed, 0.0..=0.99)?;
        Invalid::unless_within("budget", self.budget, 0.01..=1000.0)?;
        // `auto` is checked again once it has chosen.
        let width = self.projection.unwrap_or(features.max(1));
        Invalid::unless_within("projection", width, 1..=if is_auto { limits::FEATURES } else { features })?;
        self.second_stage.check(width, parameters, self.train_size)?;
        self.check_risk(scenario.prior())?;
        self.log_scales(scenario.prior())?;
        self.check_derived(scenario.prior(), width)?;
        self.check_intervals(scenario)
    }

    /// The stages of all derived quantities together have the limit of one.
    fn check_derived(&self, prior: &Prior, features: usize) -> Result<(), Invalid> {
        let numbers = prior.derived().len().saturating_mul(self.second_stage.numbers_for_one(features));
        Invalid::unless_at_most("derived", numbers, limits::WEIGHTS, "weights in their second stages")
    }

    fn check_risk(&self, prior: &Prior) -> Result<(), Invalid> {
        if self.risk == Risk::Bayes {
            return Ok(());
        }
        Invalid::unless(
            !matches!(self.second_stage, SecondStage::Mixture(_) | SecondStage::Density(_)),
            "risk",
            "\"minimax\"",
            "\"bayes\" with a second stage that gives a posterior; `polynomial`, `network`, `boosted` and \
             `kernel` can be minimax",
        )?;
        let allowed = format_args!("at least {LEAST_MINIMAX_TRAINING} for minimax risk");
        Invalid::unless(self.train_size >= LEAST_MINIMAX_TRAINING, "train_size", self.train_size, allowed)?;
        prior.names().zip(prior.distributions()).try_for_each(|(name, law)| check_minimax_law(name, law))
    }

    fn check_intervals(&self, scenario: &Scenario) -> Result<(), Invalid> {
        match self.intervals {
            Intervals::Calibrated => Ok(()),
            Intervals::Delta => {
                let refuse_unless =
                    |holds, allowed: &str| Invalid::unless(holds, "intervals", "\"delta\"", allowed);
                let unsuited = scenario.irregular().without(Irregular::TIMES);
                refuse_unless(
                    unsuited == Irregular::NONE,
                    &format!("\"calibrated\" for a record with {unsuited}"),
                )?;
                refuse_unless(
                    self.first_stage.statistics().iter().all(Statistic::has_asymptotic_law),
                    "\"calibrated\" with block means and other features that have no asymptotic law; quantiles, \
                     ARX, moments and covariances without a transform have one",
                )?;
                let is_boosted = matches!(self.second_stage, SecondStage::Boosted(_));
                refuse_unless(!is_boosted, "\"calibrated\" with boosted trees, which have no slope")?;
                let may_be_boosted =
                    self.risk == Risk::Minimax && self.second_stage == (SecondStage::Auto {});
                refuse_unless(
                    !may_be_boosted,
                    "\"calibrated\" with minimax risk, unless the second stage is named",
                )?;
                refuse_unless(!self.has_density(), "another kind with a density network")
            }
            Intervals::Posterior => Invalid::unless(
                self.has_density() || matches!(self.second_stage, SecondStage::Mixture(_)),
                "intervals",
                "\"posterior\"",
                "another kind, unless the second stage is a mixture or a density network",
            ),
        }
    }

    /// Fails, without training, if the first stage can make nothing of a record of the scenario.
    pub fn check_record(&self, scenario: &Scenario, record: &Record) -> Result<(), Failure> {
        let (pattern, (inputs, outputs)) = (scenario.pattern(), scenario.shape());
        record.require_shape(inputs, outputs)?;
        pattern.require_match(record)?;
        self.first_stage
            .check_settings(inputs, outputs)
            .map_err(|invalid| Failure::Other(invalid.to_string()))?;
        if self.first_stage.is_auto() {
            // Every first stage squares the values.
            let can_square =
                |record: &Record| record.first_huge_value().map_or(Ok(()), |_| Err(Failure::NonFinite));
            return self.first_stage.statistics()[0].transform().with(record, can_square);
        }
        novelty::describe(&self.first_stage, pattern, record, &mut Summary::default())
    }

    /// For each parameter, whether it is learned as a logarithm.
    pub(super) fn log_scales(&self, prior: &Prior) -> Result<Vec<bool>, Invalid> {
        let distributions: Vec<_> = prior.distributions().collect();
        let Some(names) = &self.log_parameters else {
            return Ok(distributions.iter().map(|law| law.is_logarithmic()).collect());
        };
        let mut logs = vec![false; prior.dimension()];
        for name in names {
            let position = prior.position_of_quantity("log_parameters", name)?;
            if position >= prior.dimension() {
                continue;
            }
            let positive = distributions[position].bounds().0 > 0.0;
            Invalid::unless(
                positive,
                "log_parameters",
                format_args!("given for `{name}`"),
                "for parameters with a positive prior",
            )?;
            logs[position] = true;
        }
        Ok(logs)
    }
}
