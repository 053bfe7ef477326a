//! Small density networks that measure how informative some features are of the parameters.

use ts_base::internal::Meter;
use ts_base::{Error, Purpose, Stream};

use super::pilot::{FeatureTable, Pilot};
use super::tuning::TRIALS;
use crate::compress::{FirstStage, Learned};
use crate::numeric::rows::Rows;
use crate::regress::density::{DensityDesign, ProblemSize};
use crate::regress::{Data, Density, Effort, Map, Mixture, Outcome};
use crate::ts::plan::Fitting;
use crate::ts::replay::Replay;
use crate::ts::scale;
use crate::windows::Library;

/// How a network did on the simulations that were held out.
#[derive(Clone, Copy)]
pub(super) struct TrialScore {
    /// The negative log density for each parameter, so that 0.01 less is a posterior 1% narrower.
    pub(super) loss: f64,
    /// The mean absolute error.
    pub(super) error: f64,
}

impl TrialScore {
    pub(super) fn improves_on(self, other: Self) -> bool {
        self.loss < other.loss - TRIALS.min_gain
    }
}

/// The mixture that so many simulations can support.
pub(super) fn mixture_for(simulations: usize) -> Mixture {
    let (per_component, most) = TRIALS.mixture_size;
    Mixture {
        iterations: TRIALS.mixture_iterations,
        ..Mixture::new((simulations / per_component).clamp(1, most))
    }
}

pub(super) struct Trials<'a> {
    pub(super) fitting: Fitting<'a>,
    pub(super) pilot: Pilot,
    targets: Vec<f64>,
    epochs: usize,
}

impl<'a> Trials<'a> {
    pub(super) fn new(fitting: Fitting<'a>, pilot: Pilot) -> Result<Self, Error> {
        let prior = fitting.scenario.prior();
        let logs = fitting.settings.log_scales(prior)?;
        let scales = scale::fit_all(pilot.levels.parameter_rows(), &logs);
        let targets = scale::standardise_all(&pilot.levels.parameters, &scales);
        let (epochs, rows_seen) = TRIALS.length;
        let epochs = fitting.settings.budget * epochs.max(rows_seen / pilot.levels.count() as f64);
        Ok(Self { fitting, pilot, targets, epochs: (epochs.round() as usize).max(1) })
    }

    /// The standard error of these trials, as a multiple of that at the usual size and budget.
    pub(super) fn relative_noise(&self) -> f64 {
        let share = self.pilot.levels.count() as f64 / TRIALS.pilot_size as f64;
        (share * self.fitting.settings.budget.min(1.0)).sqrt().recip()
    }

    fn data<'d>(&'d self, features: &'d [f64]) -> Data<'d> {
        let rows = self.pilot.levels.count();
        let rows_of = |values: &'d [f64]| Rows::new(values, values.len() / rows);
        Data { features: rows_of(features), targets: rows_of(&self.targets) }
    }

    /// A small density network on some tables side by side; `None` if it overflowed.
    pub(super) fn density<'c>(
        &self,
        tables: impl Iterator<Item = &'c FeatureTable> + Clone,
        components: usize,
    ) -> Option<TrialScore> {
        let mut features = Vec::new();
        for row in 0..self.pilot.levels.count() {
            tables.clone().for_each(|table| features.extend_from_slice(table.rows().row(row)));
        }
        let data = self.data(&features);
        let (units, layers) = TRIALS.network;
        let shape = Density::with_at_most(components, data.targets.width());
        let settings =
            Density { units: Some(units), layers: Some(layers), epochs: Some(self.epochs), ..shape };
        let design = DensityDesign::new(&settings, ProblemSize::of(data), 1.0);
        let trained = design.train(data, None, self.fitting.seed, &Meter::silent()).ok()?;
        let map = Outcome::of_density(trained.network, settings).map;
        Some(TrialScore { loss: trained.loss, error: map.typical_error(data.slice(0..design.validation)) })
    }

    /// The [`TrialScore::error`] of a mixture on one table.
    pub(super) fn mixture_error(&self, table: &FeatureTable) -> Option<f64> {
        let data = self.data(&table.features);
        let held_out = DensityDesign::new(&Density::default(), ProblemSize::of(data), 1.0).validation;
        let training = data.slice(held_out..data.targets.count());
        let effort = Effort { seed: self.fitting.seed, budget: 1.0, watch: &|_| {} };
        let outcome = Map::fit(&mixture_for(training.targets.count()).into(), None, training, effort).ok()?;
        Some(outcome.map.typical_error(data.slice(0..held_out)))
    }

    /// The means of random units over the windows of each record. If they add nothing to some features,
    /// trained units would add little. `None` if the simulator does not repeat its records.
    pub(super) fn random_windows(&self, learned: &Learned) -> Option<FeatureTable> {
        let Fitting { scenario, seed, watch, .. } = self.fitting;
        let levels = &self.pilot.levels;
        let replay = Replay::new(scenario, levels, (seed, Purpose::Training), self.pilot.attempted).ok()?;
        replay.check(levels, &FirstStage::from(learned.clone())).ok()?;
        let source = |row| replay.record(row);
        let random = Learned {
            units: TRIALS.random_units.div_ceil(scenario.pattern().pools().isqrt()),
            ..learned.clone()
        };
        let library = Library::new(&random, scenario.pattern(), levels.count(), &source).ok()?;
        let meter = Meter::start(watch, "trying windows", levels.count());
        let features =
            library.random_features(&mut Stream::new(seed, Purpose::Fitting, 1).rng(), &meter).ok()?;
        Some(FeatureTable::new(features, levels.count()))
    }
}
