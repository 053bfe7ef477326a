//! Small density networks that tell how much some features know of the parameters.

use ts_base::internal::Meter;
use ts_base::{Error, Purpose, Stream};

use super::pilot::{Column, Pilot};
use crate::compress::{FirstStage, Learned};
use crate::numeric::rows::Rows;
use crate::regress::density::{Design, Size};
use crate::regress::{Data, Density, Effort, Map, Mixture, Outcome};
use crate::ts::plan::Fitting;
use crate::ts::replay::Replay;
use crate::ts::scale;
use crate::windows::Library;

/// The most simulations of the trials.
pub(super) const PILOT_SIZE: usize = 15_000;
const UNITS: usize = 48;
const LAYERS: usize = 2;
/// At a budget of 1: the passes over the pilot, and the least steps.
const EPOCHS: f64 = 8.0;
const LEAST_ROWS_SEEN: f64 = 60_000.0;
/// The random units that stand in for a learned stage, shared among the parts that have their own.
const RANDOM_UNITS: usize = 64;
const ROWS_PER_COMPONENT: usize = 200;
const MOST_COMPONENTS: usize = 256;
const MIXTURE_ITERATIONS: usize = 20;

/// How a network did on the simulations that were held out.
#[derive(Clone, Copy)]
pub(super) struct Score {
    /// The negative log density for each parameter, so that 0.01 less is a posterior 1% narrower.
    pub(super) loss: f64,
    /// The mean absolute error.
    pub(super) error: f64,
}

/// The mixture that so many simulations can support.
pub(super) fn mixture_for(simulations: usize) -> Mixture {
    Mixture {
        iterations: MIXTURE_ITERATIONS,
        ..Mixture::new((simulations / ROWS_PER_COMPONENT).clamp(1, MOST_COMPONENTS))
    }
}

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
        let scales = scale::fit_all(pilot.levels.parameter_rows(), &logs);
        let targets = scale::standardise_all(&pilot.levels.parameters, &scales);
        let epochs = fitting.settings.budget * EPOCHS.max(LEAST_ROWS_SEEN / pilot.levels.count() as f64);
        Ok(Self { fitting, pilot, targets, epochs: (epochs.round() as usize).max(1) })
    }

    /// How many times as much these trials vary as those of the usual size and budget.
    pub(super) fn noise(&self) -> f64 {
        let share = self.pilot.levels.count() as f64 / PILOT_SIZE as f64;
        (share * self.fitting.settings.budget.min(1.0)).sqrt().recip()
    }

    fn data<'d>(&'d self, features: &'d [f64]) -> Data<'d> {
        let rows = self.pilot.levels.count();
        let rows_of = |values: &'d [f64]| Rows::new(values, values.len() / rows);
        Data { features: rows_of(features), targets: rows_of(&self.targets) }
    }

    /// A small density network on some columns; `None` if it overflowed.
    pub(super) fn density<'c>(
        &self,
        columns: impl Iterator<Item = &'c Column> + Clone,
        components: usize,
    ) -> Option<Score> {
        let mut features = Vec::new();
        for row in 0..self.pilot.levels.count() {
            columns.clone().for_each(|column| features.extend_from_slice(column.rows().row(row)));
        }
        let data = self.data(&features);
        let settings = Density {
            components: Some(Design::affordable(components, data.targets.width())),
            units: Some(UNITS),
            layers: Some(LAYERS),
            epochs: Some(self.epochs),
        };
        let design = Design::new(&settings, Size::of(data), 1.0);
        let trained = design.train(data, None, self.fitting.seed, &Meter::silent()).ok()?;
        let map = Outcome::of_density(trained.network, settings).map;
        Some(Score { loss: trained.loss, error: map.typical_error(data.slice(0..design.validation)) })
    }

    /// The [`Score::error`] of a mixture on one column.
    pub(super) fn mixture_error(&self, column: &Column) -> Option<f64> {
        let data = self.data(&column.features);
        let held_out = Design::new(&Density::default(), Size::of(data), 1.0).validation;
        let training = data.slice(held_out..data.targets.count());
        let effort = Effort { seed: self.fitting.seed, budget: 1.0, watch: &|_| {} };
        let outcome = Map::fit(&mixture_for(training.targets.count()).into(), None, training, effort).ok()?;
        Some(outcome.map.typical_error(data.slice(0..held_out)))
    }

    /// The means of random units over the windows of each record. If they add nothing to some features,
    /// trained units would add little. `None` if the simulator does not repeat its records.
    pub(super) fn random_windows(&self, learned: &Learned) -> Option<Column> {
        let Fitting { scenario, seed, watch, .. } = *self.fitting;
        let levels = &self.pilot.levels;
        let replay = Replay::new(scenario, levels, (seed, Purpose::Training), self.pilot.attempted).ok()?;
        replay.check(levels, &FirstStage::from(learned.clone())).ok()?;
        let source = |row| replay.record(row);
        let random =
            Learned { units: RANDOM_UNITS.div_ceil(scenario.pattern().pools().isqrt()), ..learned.clone() };
        let library = Library::new(&random, scenario.pattern(), levels.count(), &source).ok()?;
        let meter = Meter::start(watch, "trying windows", levels.count());
        let features =
            library.random_features(&mut Stream::new(seed, Purpose::Fitting, 1).rng(), &meter).ok()?;
        Some(Column::new(features, levels.count()))
    }
}
