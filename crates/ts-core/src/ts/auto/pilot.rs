//! The first training simulations, with the features of every offer.

use rayon::prelude::*;
use ts_base::internal::Meter;
use ts_base::{Error, Purpose, Record};

use super::offers::Offer;
use crate::compress::{FirstStage, Summary};
use crate::numeric::rows::Rows;
use crate::regress::standardise::Standardiser;
use crate::ts::plan::Fitting;
use crate::ts::settings::LEAST_TRAINING;
use crate::ts::table::Table;
use crate::ts::{Examples, novelty};

/// Some standardised features of every record.
pub(super) struct Column {
    pub(super) features: Vec<f64>,
    pub(super) width: usize,
    pub(super) standardiser: Standardiser,
}

pub(super) struct Pilot {
    /// The parameters of each simulation that succeeded, and the levels of its channels.
    pub(super) levels: Table,
    pub(super) attempted: usize,
    /// The offers that gave features for every record.
    pub(super) offers: Vec<Offer>,
    /// One for each of them.
    pub(super) columns: Vec<Column>,
}

/// One simulation's levels, and the features of each offer that has any.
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
                // An offer that warns of simulations would warn of sound records.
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
    pub(super) fn simulate(fitting: &Fitting, offers: Vec<Offer>, count: usize) -> Result<Self, Error> {
        let Fitting { settings, scenario, seed, watch } = *fitting;
        let length = scenario.pattern().longest_part(scenario.samples());
        let stage = |offer: &Offer| FirstStage::from(offer.statistic.clone()).for_length(length);
        let stages: Vec<FirstStage> = offers.iter().map(stage).collect();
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
        let mut tables = vec![Some(Vec::new()); offers.len()];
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
        let complete = offers.into_par_iter().zip(tables).filter_map(|(offer, table)| Some((offer, table?)));
        let (offers, columns) =
            complete.map(|(offer, features)| (offer, Column::new(features, levels.count()))).unzip();
        Ok(Self { levels, attempted: count, offers, columns })
    }

    /// Keeps the offers that are marked.
    pub(super) fn retain(&mut self, kept: &[bool]) {
        let mut marks = kept.iter();
        self.offers.retain(|_| marks.next() == Some(&true));
        let mut marks = kept.iter();
        self.columns.retain(|_| marks.next() == Some(&true));
    }
}

impl Column {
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
