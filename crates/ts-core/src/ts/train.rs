//! From settings and simulations to a trained estimator.

use ts_base::internal::Meter;
use ts_base::{Error, OnProgress, Purpose, Scenario};

use super::calibrated::Calibrated;
use super::correction::Correction;
use super::derived::DerivedStage;
use super::estimator::Parts;
use super::learning::{self, LearnedStage};
use super::novelty::{self, Novelty};
use super::plan::{Fitting, Plan};
use super::replay::Replay;
use super::scale::{self, Scale};
use super::settings::{LEAST_CALIBRATION, LEAST_TRAINING};
use super::table::Table;
use super::targets::Targets;
use super::{Examples, Provenance, Risk, TsEstimator, TsSettings, written};
use crate::numeric::rows::Rows;
use crate::regress::standardise::Standardiser;
use crate::regress::{self, Data, Map, Outcome, SecondStage};

/// The training simulations that the `outside-training` test needs the learned features of.
const NOVELTY_ROWS: usize = 10_000;

impl TsSettings {
    /// The part of [`train`](Self::train) after the simulations, for those who make them elsewhere. A first
    /// stage of `auto` needs a [`plan`](Self::plan) before them.
    pub fn fit(
        &self,
        scenario: &Scenario,
        seed: u64,
        training: Examples,
        held_out: Examples,
    ) -> Result<TsEstimator, Error> {
        Plan::as_given(self).fit(scenario, seed, training, held_out, &|_| {})
    }
}

/// The training and the calibration simulations, standardised, with any learned features in front.
struct TrainingTables {
    training: Table,
    held_out: Table,
    /// The leading columns that are features.
    features: usize,
    standardiser: Standardiser,
    scales: Vec<Scale>,
    learned: Option<LearnedStage>,
}

/// All that is fitted after the features.
struct FittedStages {
    outcome: Outcome,
    calibration: Calibrated,
    corrections: Vec<Correction>,
    derived: Vec<DerivedStage>,
}

impl Plan {
    pub(super) fn simulate_and_fit(
        &self,
        scenario: &Scenario,
        seed: u64,
        watch: OnProgress,
    ) -> Result<TsEstimator, Error> {
        let settings = self.settings();
        let meter = Meter::start(watch, "simulating", settings.train_size + settings.calibration_size());
        let simulate = |purpose, count| {
            Examples::simulate_metered(scenario, &settings.first_stage, seed, purpose, 0..count, &meter)
        };
        let training = simulate(Purpose::Training, settings.train_size)?;
        training.check_failures(settings.train_size, settings.max_failed)?;
        let held_out = simulate(Purpose::Calibration, settings.calibration_size())?;
        self.fit(scenario, seed, training, held_out, watch)
    }

    /// Fits and calibrates, on simulations with the first stage of its [`settings`](Self::settings).
    pub fn fit(
        &self,
        scenario: &Scenario,
        seed: u64,
        training: Examples,
        held_out: Examples,
        watch: OnProgress,
    ) -> Result<TsEstimator, Error> {
        let mut settings = self.settings().for_scenario(scenario)?;
        for examples in [&training, &held_out] {
            examples.check_failures(examples.attempted(), settings.max_failed)?;
        }
        let simulations = training.attempted() + held_out.attempted();
        let failed = training.failed() + held_out.failed();
        let fitting = Fitting { settings: &settings, scenario, seed, watch };
        let mut prepared = fitting.prepare(training, held_out)?;
        let described =
            if prepared.learned.is_some() && fitting.keeps_network() { NOVELTY_ROWS } else { usize::MAX };
        let described = prepared.training.rows().slice(0..prepared.training.count().min(described));
        let novelty = Novelty::fit(described, prepared.held_out.rows())?;
        prepared.training.keep_leading_columns(prepared.features);
        prepared.held_out.keep_leading_columns(prepared.features);
        let FittedStages { outcome, calibration, corrections, derived } = fitting.learn(&prepared)?;

        let given = self.settings();
        let was_auto = !self.candidates().is_empty() || given.second_stage == SecondStage::Auto {};
        let named =
            TsSettings { second_stage: outcome.stage, projection: outcome.projection, ..settings.clone() };
        let provenance = Provenance {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            seed,
            simulations,
            failed,
            second_stage: named.describe_second_stage(),
            candidates: [self.candidates(), &outcome.candidates].concat(),
            picked: was_auto.then(|| written::stages(&named)),
            notes: Default::default(),
        };
        if outcome.map.is_density() {
            settings = named;
        }
        Ok(TsEstimator(Parts {
            signature: scenario.signature().clone(),
            prior: scenario.prior().clone(),
            samples: scenario.samples(),
            settings,
            provenance,
            standardiser: prepared.standardiser,
            scales: prepared.scales,
            map: outcome.map,
            calibration,
            novelty,
            shorter: Vec::new(),
            pattern: scenario.pattern().clone(),
            corrections,
            anchors: Default::default(),
            derived,
            encoder: prepared.learned.map(|learned| learned.encoder),
        }))
    }
}

impl Fitting<'_> {
    /// Whether the network that a learned stage is trained with is the second stage itself.
    fn keeps_network(&self) -> bool {
        self.settings.has_density() && self.settings.projection.is_none()
    }

    fn prepare(&self, training: Examples, held_out: Examples) -> Result<TrainingTables, Error> {
        let Self { settings, scenario, seed, .. } = *self;
        let (first_stage, prior) = (&settings.first_stage, scenario.prior());
        let (inputs, outputs) = scenario.shape();
        let features = first_stage.check_summary(scenario.pattern(), scenario.samples(), scenario.shape())?;
        let width = features + novelty::PER_CHANNEL * (inputs + outputs);
        let (attempted, held_attempted) = (training.attempted(), held_out.attempted());
        let training = training.into_table(prior.dimension(), width, LEAST_TRAINING)?;
        let held_out = held_out.into_table(prior.dimension(), width, LEAST_CALIBRATION)?;

        let vanishing = first_stage.vanishing_features(scenario.samples(), inputs, outputs);
        let least_spread = |column| match column < features {
            true if scenario.pattern().is_regular() && vanishing.contains(&column) => f64::INFINITY,
            true => 0.0,
            false => novelty::LEAST_SPREAD,
        };
        let standardiser = Standardiser::fit(training.rows(), least_spread);
        let logs = settings.log_scales(prior)?;
        let scales = scale::fit_all(training.parameter_rows(), &logs);
        let mut prepared =
            TrainingTables { training, held_out, features, standardiser, scales, learned: None };
        let TrainingTables { training, held_out, standardiser, scales, .. } = &mut prepared;
        held_out.standardise(standardiser);
        let Some(learned) = first_stage.learned() else {
            training.standardise(standardiser);
            return Ok(prepared);
        };

        let replay = Replay::new(scenario, training, (seed, Purpose::Training), attempted)?;
        let held_replay = Replay::new(scenario, held_out, (seed, Purpose::Calibration), held_attempted)?;
        replay.check(training, first_stage)?;
        training.standardise(standardiser);
        let trained = learning::train(self, learned, training, features, scales, &|row| replay.record(row))?;
        if self.keeps_network() && prior.derived().is_empty() {
            training.truncate(NOVELTY_ROWS);
        }
        let meter = Meter::start(self.watch, "calibrating", training.count() + held_out.count());
        for (table, replay) in [(&mut *training, replay), (held_out, held_replay)] {
            table.prepend_learned(&trained.encoder, &|row| replay.record(row).inspect(|_| meter.add(1)))?;
        }
        prepared.features += training.width - width;
        prepared.learned = Some(trained);
        Ok(prepared)
    }

    /// The second stage for the least mean risk.
    fn fit_second_stage(&self, prepared: &TrainingTables, data: Data) -> Result<Outcome, Error> {
        if let Some(learned) = prepared.learned.as_ref().filter(|_| self.keeps_network()) {
            return Ok(Outcome::of_density(learned.network.clone(), learned.settings.clone()));
        }
        let projection = self.settings.projection;
        match (&self.settings.second_stage, self.settings.risk) {
            (SecondStage::Auto {}, Risk::Minimax) => {
                regress::choose_point_estimate(projection, data, self.effort())
            }
            (stage, _) => Map::fit(stage, projection, data, self.effort()),
        }
    }

    fn learn(&self, prepared: &TrainingTables) -> Result<FittedStages, Error> {
        let TrainingTables { training, held_out, scales, .. } = prepared;
        let prior = self.scenario.prior();
        let standardise =
            |(scale, (low, high)): (&Scale, _)| (scale.standardise(low), scale.standardise(high));
        let bounds: Vec<_> = scales.iter().zip(prior.bounds()).map(standardise).collect();
        let keeps_ridge = scales
            .iter()
            .zip(prior.distributions())
            .any(|(scale, law)| scale.is_log() && !law.is_logarithmic());
        let targets = Targets { scales, bounds: &bounds, keeps_ridge };

        let parameters = scale::standardise_all(&training.parameters, scales);
        let data = Data { features: training.rows(), targets: Rows::new(&parameters, scales.len()) };
        let mut outcome = self.fit_second_stage(prepared, data)?;
        outcome.map = self.for_risk(outcome.map, &outcome.stage, targets, data, data.targets)?;

        let held_parameters = scale::standardise_all(&held_out.parameters, scales);
        let held_data =
            Data { features: held_out.rows(), targets: Rows::new(&held_parameters, scales.len()) };
        let (calibration, corrections) = self.calibrate(&outcome.map, targets, held_data)?;
        let derived = self.fit_derived(&outcome, training, held_out, data.targets)?;
        Ok(FittedStages { outcome, calibration, corrections, derived })
    }
}
