//! The steps of training that parameters and derived quantities share, once their stage has been fitted.

use ts_base::Error;

use super::calibrated::Calibrated;
use super::calibration::Calibration;
use super::correction::{Correction, Retransformation};
use super::minimax::MinimaxGame;
use super::plan::Fitting;
use super::scale::Scale;
use super::{Intervals, Risk, tails};
use crate::numeric::rows::Rows;
use crate::regress::{Data, Effort, Map, SecondStage};

/// What one second stage learns.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a> {
    pub(super) scales: &'a [Scale],
    /// Standardised.
    pub(super) bounds: &'a [(f64, f64)],
    /// Whether logarithms were asked for against the prior's own scale, which is mostly done for a ridge.
    pub(super) keeps_ridge: bool,
}

impl<'a> Fitting<'a> {
    pub(super) fn effort(&self) -> Effort<'a> {
        Effort { seed: self.seed, budget: self.settings.budget, watch: self.watch }
    }

    /// The map for the settings' risk. `parameters` are the standardised ones of the simulations in `data`.
    pub(super) fn for_risk(
        &self,
        bayes: Map,
        stage: &SecondStage,
        targets: Targets,
        data: Data,
        parameters: Rows,
    ) -> Result<Map, Error> {
        match self.settings.risk {
            Risk::Bayes => Ok(bayes),
            Risk::Minimax => {
                MinimaxGame { stage, data, scales: targets.scales, parameters, effort: self.effort() }
                    .play(&bayes)
            }
        }
    }

    pub(super) fn calibrate(
        &self,
        map: &Map,
        targets: Targets,
        held_out: Data,
    ) -> Result<(Calibrated, Vec<Correction>), Error> {
        let Targets { scales, bounds, keeps_ridge } = targets;
        if map.is_density() {
            let tails = tails::fit(map, held_out, bounds, self.settings.intervals == Intervals::Calibrated);
            return Ok((Calibrated::Tails(tails), Vec::new()));
        }
        let calibration = Calibration::fit(map, held_out.features, held_out.targets)?;
        let corrections = match self.settings.risk {
            Risk::Bayes => Retransformation { scales, map, calibration: &calibration }
                .fit_corrections(keeps_ridge, held_out),
            // It was fitted for its errors in the parameters themselves.
            Risk::Minimax => Vec::new(),
        };
        Ok((Calibrated::Spreads(calibration), corrections))
    }
}
