//! What a user chooses about a TS estimator.

use serde::{Deserialize, Serialize};

use super::novelty;
use crate::compress::{FirstStage, Statistic, Summary};
use crate::regress::SecondStage;
use crate::{Failure, Invalid, Irregular, Prior, Record, Scenario, limits};

/// Half of these fit the intervals' widths, and the other half must still reach the 99% level.
pub(super) const LEAST_CALIBRATION: usize = 200;
pub(super) const LEAST_TRAINING: usize = 10;

/// The settings of a TS estimator. [`train`](Self::train) turns them into one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TsSettings {
    /// How a record becomes features.
    pub first_stage: FirstStage,
    /// How features become parameters.
    pub second_stage: SecondStage,
    /// Reduce the features to this many learned combinations between the stages.
    #[serde(default)]
    pub projection: Option<usize>,
    /// Simulations to learn from, m; 20,000 unless set.
    #[serde(default = "usual_train_size")]
    pub train_size: usize,
    /// Further simulations that calibrate the intervals and the `outside-training` warning;
    /// m/2 within 2000 to 20,000 unless set.
    #[serde(default)]
    pub calibration_size: Option<usize>,
    /// The parameters that are learned as logarithms; those with a
    /// [logarithmic](crate::Distribution::is_logarithmic) prior unless set.
    #[serde(default)]
    pub log_parameters: Option<Vec<String>>,
    /// Where the intervals come from.
    #[serde(default)]
    pub intervals: Intervals,
    /// Lags of the HAC estimate in the delta method; ⌊4 (N/100)^(2/9)⌋ unless set.
    #[serde(default)]
    pub hac_lags: Option<usize>,
    /// The share of simulations that may fail; 0.1 unless set.
    #[serde(default = "usual_max_failed")]
    pub max_failed: f64,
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
    /// The central intervals of a mixture's posterior.
    Posterior,
}

fn usual_train_size() -> usize {
    20_000
}

fn usual_max_failed() -> f64 {
    0.1
}

impl TsSettings {
    /// Two stages, with the usual settings for the rest.
    pub fn new(first_stage: impl Into<FirstStage>, second_stage: impl Into<SecondStage>) -> Self {
        Self {
            first_stage: first_stage.into(),
            second_stage: second_stage.into(),
            projection: None,
            train_size: usual_train_size(),
            calibration_size: None,
            log_parameters: None,
            intervals: Intervals::default(),
            hac_lags: None,
            max_failed: usual_max_failed(),
        }
    }

    /// The same with `train_size` training simulations.
    pub fn with_train_size(self, train_size: usize) -> Self {
        Self { train_size, ..self }
    }

    /// The number of calibration simulations, set or not.
    pub fn calibration_size(&self) -> usize {
        self.calibration_size.unwrap_or((self.train_size / 2).clamp(2000, 20_000))
    }

    /// Checks the settings against a scenario, without simulating.
    pub fn check(&self, scenario: &Scenario) -> Result<(), Invalid> {
        let parameters = scenario.prior().dimension();
        let features =
            self.first_stage.check_summary(scenario.pattern(), scenario.samples(), scenario.shape())?;
        let most = limits::TRAINING_VALUES / (features + parameters);
        Invalid::unless_within("train_size", self.train_size, LEAST_TRAINING..=most)?;
        Invalid::unless_within(
            "calibration_size",
            self.calibration_size(),
            2 * LEAST_CALIBRATION..=most.min(1_000_000),
        )?;
        Invalid::unless_within("max_failed", self.max_failed, 0.0..=0.99)?;
        let width = self.projection.unwrap_or(features);
        Invalid::unless_within("projection", width, 1..=features)?;
        self.second_stage.check(width, parameters, self.train_size)?;
        self.log_scales(scenario.prior())?;
        match self.intervals {
            Intervals::Calibrated => Ok(()),
            Intervals::Delta => {
                let unsuited = scenario.irregular().without(Irregular::TIMES);
                let allowed = format_args!("\"calibrated\" for a record with {unsuited}");
                Invalid::unless(unsuited == Irregular::NONE, "intervals", "\"delta\"", allowed)?;
                let blocks = self
                    .first_stage
                    .statistics()
                    .iter()
                    .any(|statistic| matches!(statistic, Statistic::BlockMeans(_)));
                Invalid::unless(
                    !blocks,
                    "intervals",
                    "\"delta\"",
                    "\"calibrated\" with block means, which have no asymptotic law",
                )
            }
            Intervals::Posterior => {
                let mixture = matches!(self.second_stage, SecondStage::Mixture(_));
                Invalid::unless(
                    mixture,
                    "intervals",
                    "\"posterior\"",
                    "another kind, unless the second stage is a mixture",
                )
            }
        }
    }

    /// Fails, without training, if the first stage can make nothing of a record of the scenario.
    pub fn check_record(&self, scenario: &Scenario, record: &Record) -> Result<(), Failure> {
        let (pattern, (inputs, outputs)) = (scenario.pattern(), scenario.shape());
        record.require_shape(inputs, outputs)?;
        pattern.require_match(record)?;
        self.first_stage
            .check(usize::MAX, inputs, outputs)
            .map_err(|invalid| Failure::Other(invalid.to_string()))?;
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
            let position = prior.position("log_parameters", name)?;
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
