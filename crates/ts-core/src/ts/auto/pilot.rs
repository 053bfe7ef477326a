//! The first training simulations, with the features of every candidate statistic.

use rayon::prelude::*;
use ts_base::internal::Meter;
use ts_base::{Error, Purpose, Record};

use super::candidates::Family;
use super::tuning::TRIALS;
use crate::compress::{FirstStage, Statistic, Summary};
use crate::numeric::rows::Rows;
use crate::regress::standardise::Standardiser;
use crate::ts::plan::Fitting;
use crate::ts::settings::LEAST_TRAINING;
use crate::ts::table::Table;
use crate::ts::{Examples, novelty};

/// Some standardised features of every record.
pub(super) struct FeatureTable {
    pub(super) features: Vec<f64>,
    pub(super) width: usize,
    pub(super) standardiser: Standardiser,
}

pub(super) struct CandidateStatistic {
    pub(super) family: Family,
    pub(super) statistic: Statistic,
    pub(super) table: FeatureTable,
}

pub(super) struct Pilot {
    /// The parameters of each simulation that succeeded, and the levels of its channels.
    pub(super) levels: Table,
    pub(super) attempted: usize,
    /// Those that gave features for every record.
    pub(super) candidates: Vec<CandidateStatistic>,
}

/// One simulation's levels, and the features of each candidate that has any.
struct Described {
    levels: Vec<f64>,
    features: Vec<Option<Vec<f64>>>,
}

fn describe(
    fitting: &Fitting,
    stages: &[FirstStage],
    record: &Record,
    summary: &mut Summary,
) -> Result<Described, String> {
    let (inputs, outputs) = record.shape();
    let mut levels = Err(String::new());
    let mut features = Vec::new();
    for stage in stages {
        match novelty::describe(stage, fitting.scenario.pattern(), record, summary) {
            Ok(()) => {
                let values = &summary.features.values;
                let (own, rest) = values.split_at(values.len() - novelty::PER_CHANNEL * (inputs + outputs));
                // A candidate that warns of simulations would warn of sound records.
                features.push(summary.features.warnings.is_empty().then(|| own.to_vec()));
                levels = Ok(rest.to_vec());
            }
            Err(failure) => {
                features.push(None);
                levels = levels.map_err(|_| failure.to_string());
            }
        }
    }
    Ok(Described { levels: levels?, features })
}

impl Pilot {
    pub(super) fn simulate(fitting: &Fitting, candidates: Vec<(Family, Statistic)>) -> Result<Self, Error> {
        let Fitting { settings, scenario, seed, watch } = *fitting;
        let count = settings.train_size.min(TRIALS.pilot_size);
        let length = scenario.pattern().longest_part(scenario.samples());
        let stage = |(_, statistic): &(_, Statistic)| FirstStage::from(statistic.clone()).for_length(length);
        let stages: Vec<FirstStage> = candidates.iter().map(stage).collect();
        let meter = Meter::start(watch, "simulating for trials", count);
        let batch = scenario.batch_size();
        let simulate = |summary: &mut Summary, start: usize| {
            let mut outcomes = Vec::new();
            let numbers = start..count.min(start + batch);
            scenario.simulate_numbered(seed, Purpose::Training, numbers, |theta, record| {
                let described = record.and_then(|record| describe(fitting, &stages, record, summary));
                outcomes.push((theta.to_vec(), described));
            })?;
            meter.add(outcomes.len());
            Ok(outcomes)
        };
        let starts = (0..count).into_par_iter().step_by(batch);
        let batches: Vec<_> = starts.map_init(Summary::default, simulate).collect::<Result<_, Error>>()?;

        let mut examples = Examples::default();
        let mut tables = vec![Some(Vec::new()); candidates.len()];
        for (theta, described) in batches.into_iter().flatten() {
            let levels = described.as_ref().map(|described| described.levels.as_slice());
            examples.push(scenario.prior(), &theta, levels.map_err(String::clone));
            for (table, features) in
                tables.iter_mut().zip(described.into_iter().flat_map(|each| each.features))
            {
                match (table.as_mut(), features) {
                    (Some(table), Some(features)) => table.extend(features),
                    _ => *table = None,
                }
            }
        }
        examples.check_failures(count, settings.max_failed)?;
        let (inputs, outputs) = scenario.shape();
        let width = novelty::PER_CHANNEL * (inputs + outputs);
        let levels = examples.into_table(scenario.prior().dimension(), width, LEAST_TRAINING)?;
        let complete = |((family, statistic), table): (_, Option<_>)| {
            Some(CandidateStatistic { family, statistic, table: FeatureTable::new(table?, levels.count()) })
        };
        let candidates = candidates.into_par_iter().zip(tables).filter_map(complete).collect();
        Ok(Self { levels, attempted: count, candidates })
    }
}

impl FeatureTable {
    pub(super) fn new(mut features: Vec<f64>, rows: usize) -> Self {
        let width = features.len() / rows;
        let standardiser = Standardiser::fit(Rows::new(&features, width), |_| 0.0);
        features.chunks_exact_mut(width).for_each(|row| standardiser.apply(row));
        Self { features, width, standardiser }
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        Rows::new(&self.features, self.width)
    }
}
