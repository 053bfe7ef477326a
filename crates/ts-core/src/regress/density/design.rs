//! The size of a density network and the length of its training, where the user has not set them.
//!
//! Work is counted in multiplications and not by the clock, so that a seed gives one estimator.

use super::Density;
use super::head::MixtureHead;
use super::tuning::DESIGN;
use crate::compress::Learned;
use crate::regress::Data;

/// What the cost of training depends on, beside the network.
#[derive(Clone, Copy)]
pub(crate) struct ProblemSize {
    pub(crate) simulations: usize,
    /// Without the learned ones.
    pub(crate) features: usize,
    pub(crate) parameters: usize,
    /// The multiplications of a learned stage for one record, or 0.
    pub(crate) window_work: usize,
}

impl ProblemSize {
    pub(crate) fn of(data: Data) -> Self {
        let (features, parameters) = (data.features.width(), data.targets.width());
        Self { simulations: data.targets.count(), features, parameters, window_work: 0 }
    }

    /// The same with a learned stage over records that have so many windows of so many numbers.
    pub(crate) fn with_windows(self, settings: &Learned, (windows, width): (usize, usize)) -> Self {
        let weights = settings.units * (width + (settings.layers - 1) * settings.units);
        Self { window_work: windows * weights, ..self }
    }
}

/// Every setting of one training.
#[derive(Clone, Copy)]
pub(crate) struct DensityDesign {
    pub(super) size: ProblemSize,
    pub(super) head: MixtureHead,
    pub(super) units: usize,
    pub(super) layers: usize,
    epochs: usize,
    pub(super) batch: usize,
    /// The first rows, which are held out.
    pub(crate) validation: usize,
    pub(super) workers: usize,
}

impl DensityDesign {
    pub(crate) fn new(settings: &Density, size: ProblemSize, budget: f64) -> Self {
        let is_large = size.simulations >= DESIGN.many_simulations;
        let is_learned = size.window_work > 0;
        let (share, most) = DESIGN.validation;
        let validation = ((size.simulations as f64 * share) as usize).clamp(1, most);
        let rows = size.simulations - validation;
        let (batch, workers) = match (is_learned, is_large) {
            (true, _) => DESIGN.learned_batch,
            (false, true) => DESIGN.large_batch,
            (false, false) => DESIGN.small_batch,
        };
        let batch = batch.min(rows);
        let components =
            settings.components.unwrap_or(MixtureHead::affordable(DESIGN.components, size.parameters));
        let mut design = Self {
            size,
            head: MixtureHead { components, parameters: size.parameters },
            units: settings.units.unwrap_or(if is_large { DESIGN.units.1 } else { DESIGN.units.0 }),
            layers: settings.layers.unwrap_or(DESIGN.layers),
            epochs: 1,
            batch,
            validation,
            workers,
        };
        let (epochs, steps) = DESIGN.length;
        let useful = epochs.max(steps * batch as f64 / rows as f64);
        let affordable = if is_learned { DESIGN.max_work.1 } else { DESIGN.max_work.0 } / design.epoch_work();
        design.epochs =
            settings.epochs.unwrap_or(((budget * useful.min(affordable)).round() as usize).max(1));
        design
    }

    /// The multiplications of one pass forward and back over the training set.
    fn epoch_work(&self) -> f64 {
        let inputs = self.size.features + (self.layers - 1) * self.units + self.head.outputs();
        3.0 * (inputs * self.units + self.size.window_work) as f64 * self.size.simulations as f64
    }

    pub(crate) fn steps(&self) -> usize {
        self.epochs * ((self.size.simulations - self.validation) / self.batch)
    }

    /// The settings that give this design at any budget.
    pub(crate) fn settings(&self) -> Density {
        Density {
            components: Some(self.head.components),
            units: Some(self.units),
            layers: Some(self.layers),
            epochs: Some(self.epochs),
        }
    }
}
