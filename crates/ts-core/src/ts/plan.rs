//! Settings whose first stage is known, so that simulations can begin.

use serde::{Deserialize, Serialize};
use ts_base::{OnProgress, Scenario};

use super::TsSettings;
use crate::regress::Candidate;

/// What [`TsSettings::plan`] gives: the settings with `auto` replaced by its choice of first stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    settings: TsSettings,
    candidates: Vec<Candidate>,
}

impl Plan {
    pub(super) fn new(settings: TsSettings, candidates: Vec<Candidate>) -> Self {
        Self { settings, candidates }
    }

    pub(super) fn as_given(settings: &TsSettings) -> Self {
        Self::new(settings.clone(), Vec::new())
    }

    /// The settings to simulate with.
    pub fn settings(&self) -> &TsSettings {
        &self.settings
    }

    /// What was tried; empty if nothing was left to choose.
    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }
}

/// What each step of a training works from.
#[derive(Clone, Copy)]
pub(super) struct Fitting<'a> {
    pub(super) settings: &'a TsSettings,
    pub(super) scenario: &'a Scenario,
    pub(super) seed: u64,
    pub(super) watch: OnProgress<'a>,
}
