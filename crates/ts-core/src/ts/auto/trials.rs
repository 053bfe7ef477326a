//! Small density networks that tell how much some features know of the parameters.

use super::pilot::{Column, Pilot};
use crate::compress::{FirstStage, Learned};
use crate::numeric::rows::Rows;
use crate::progress::Meter;
use crate::regress::density::{Design, Size, knob};
use crate::regress::{Data, Density};
use crate::ts::plan::Fitting;
use crate::ts::replay::Replay;
use crate::ts::scale;
use crate::windows::Library;
use crate::{Error, Purpose, Stream};

const UNITS: usize = 48;
const LAYERS: usize = 2;
/// At a budget of 1: the passes over the pilot, and the least steps.
const EPOCHS: f64 = 8.0;
const LEAST_ROWS_SEEN: f64 = 60_000.0;
/// The random units that stand in for a learned stage, shared among the parts that have their own.
const RANDOM_UNITS: usize = 64;

pub(super) struct Trials<'a> {
    fitting: &'a Fitting<'a>,
    pub(super) pilot: Pilot,
    targets: Vec<f64>,
    epochs: usize,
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

    /// The validation loss with some columns; `None` if the network overflowed.
    pub(super) fn loss<'c>(&self, columns: impl Iterator<Item = &'c Column> + Clone, components: usize) -> Option<f64> {
        let parameters = self.fitting.scenario.prior().dimension();
        let rows = self.pilot.levels.count();
        let mut features = Vec::new();
        for row in 0..rows {
            columns.clone().for_each(|column| features.extend_from_slice(column.rows().row(row)));
        }
        let data = Data { features: Rows::new(&features, features.len() / rows), targets: Rows::new(&self.targets, parameters) };
        let settings = Density {
            components: Some(Design::affordable(components, parameters)),
            units: Some(UNITS),
            layers: Some(LAYERS),
            epochs: Some(self.epochs),
        };
        let trained = Design::new(&settings, Size::of(data), 1.0).train(data, None, self.fitting.seed, &Meter::silent());
        trained.ok().map(|trained| trained.loss)
    }

    /// The means of random units over the windows of each record. If they add nothing to some features,
    /// trained units would add little. `None` if the simulator does not repeat its records.
    pub(super) fn random_windows(&self, learned: &Learned) -> Option<Column> {
        let Fitting { scenario, seed, watch, .. } = *self.fitting;
        let levels = &self.pilot.levels;
        let replay = Replay::new(scenario, levels, (seed, Purpose::Training), self.pilot.attempted).ok()?;
        replay.check(levels, &FirstStage::from(learned.clone())).ok()?;
        let source = |row| replay.record(row);
        let random = Learned { units: RANDOM_UNITS.div_ceil(scenario.pattern().pools().isqrt()), ..learned.clone() };
        let library = Library::new(&random, scenario.pattern(), levels.count(), &source).ok()?;
        let meter = Meter::start(watch, "trying windows", levels.count());
        let features = library.random_features(&mut Stream::new(seed, Purpose::Fitting, 1).rng(), &meter).ok()?;
        Some(Column::new(features, levels.count()))
    }
}
