//! Small density networks that tell how much some features know of the parameters.

use super::pilot::Pilot;
use crate::compress::{FirstStage, Learned};
use crate::numeric::rows::Rows;
use crate::progress::Meter;
use crate::regress::density::{Design, Size, knob};
use crate::regress::{Data, Density};
use crate::ts::plan::Fitting;
use crate::ts::replay::Replay;
use crate::ts::scale;
use crate::windows::Library;
use crate::{Error, Purpose};

const UNITS: usize = 48;
const LAYERS: usize = 2;
/// At a budget of 1: the passes over the pilot, and the least steps.
const EPOCHS: f64 = 8.0;
const LEAST_ROWS_SEEN: f64 = 60_000.0;
/// The most multiplications of a learned stage's trial at a budget of 1, and the fewest passes that
/// make it worth trying.
const LEARNED_WORK: f64 = 5e11;
const LEAST_LEARNED_EPOCHS: usize = 2;

pub(super) struct Trials<'a> {
    fitting: &'a Fitting<'a>,
    pub(super) pilot: Pilot,
    targets: Vec<f64>,
    epochs: usize,
}

/// The validation losses of the same training without a learned stage, and with one.
pub(super) struct Comparison {
    pub(super) without: Option<f64>,
    pub(super) with: Option<f64>,
}

impl<'a> Trials<'a> {
    pub(super) fn new(fitting: &'a Fitting<'a>, pilot: Pilot) -> Result<Self, Error> {
        let prior = fitting.scenario.prior();
        let logs = fitting.settings.log_scales(prior)?;
        let scales = scale::fit_all(pilot.levels.parameter_rows(), prior, &logs, true);
        let targets = scale::standardise_all(&pilot.levels.parameters, &scales);
        let epochs =
            fitting.settings.budget * knob("PE", EPOCHS).max(LEAST_ROWS_SEEN / pilot.levels.count() as f64);
        Ok(Self { fitting, pilot, targets, epochs: (epochs.round() as usize).max(1) })
    }

    fn design(&self, features: usize, components: usize, epochs: usize, library: Option<&Library>) -> Design {
        let parameters = self.fitting.scenario.prior().dimension();
        let size = Size { simulations: self.pilot.levels.count(), features, parameters, window_work: 0 };
        let size = library.map_or(size, |library| size.with_windows(library.settings, library.shape()));
        let settings = Density {
            components: Some(Design::affordable(components, parameters)),
            units: Some(UNITS),
            layers: Some(LAYERS),
            epochs: Some(epochs),
        };
        Design::new(&settings, size, 1.0)
    }

    fn run(&self, features: Rows, design: Design, library: Option<&Library>, meter: &Meter) -> Option<f64> {
        let data =
            Data { features, targets: Rows::new(&self.targets, self.fitting.scenario.prior().dimension()) };
        design.train(data, library, self.fitting.seed, meter).ok().map(|trained| trained.loss)
    }

    /// The validation loss with some of the pilot's columns; `None` if the network overflowed.
    pub(super) fn loss(&self, chosen: &[usize], components: usize) -> Option<f64> {
        let (features, width) = self.pilot.join(chosen);
        let design = self.design(width, components, self.epochs, None);
        self.run(Rows::new(&features, width), design, None, &Meter::silent())
    }

    /// `None` if the records are too long for the budget, or the simulator does not repeat them.
    pub(super) fn try_learned(
        &self,
        chosen: &[usize],
        components: usize,
        learned: &Learned,
    ) -> Option<Comparison> {
        let Fitting { settings, scenario, seed, watch } = *self.fitting;
        let levels = &self.pilot.levels;
        let replay = Replay::new(scenario, levels, (seed, Purpose::Training), self.pilot.attempted).ok()?;
        replay.check(levels, &FirstStage::from(learned.clone())).ok()?;
        let source = |row| replay.record(row);
        let (features, width) = self.pilot.join(chosen);
        let affordable = |library: &Library| {
            settings.budget * LEARNED_WORK / self.design(width, components, 1, Some(library)).epoch_work()
        };
        let sample = Library::new(learned, scenario.pattern(), 1, &source, &|_| {}).ok()?;
        let epochs = (affordable(&sample) as usize).min(self.epochs);
        if epochs < LEAST_LEARNED_EPOCHS {
            return None;
        }

        let library = Library::new(learned, scenario.pattern(), levels.count(), &source, watch).ok()?;
        let features = Rows::new(&features, width);
        let design = self.design(width, components, epochs, Some(&library));
        let meter = Meter::start(watch, "trying learned features", design.steps());
        Some(Comparison {
            with: self.run(features, design, Some(&library), &meter),
            without: self.run(features, self.design(width, components, epochs, None), None, &Meter::silent()),
        })
    }
}
