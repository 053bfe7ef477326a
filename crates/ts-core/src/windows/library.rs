//! The records that a learned stage is trained on.

use std::ops::Range;

use rayon::prelude::*;
use ts_base::internal::{Meter, Pattern};
use ts_base::{Error, OnProgress, Record, Rng};

use super::Encoder;
use super::coder::{Coded, WindowCoder};
use crate::compress::Learned;
use crate::neural::{Layers, Matrix, Tape, new_layer};

/// Records beyond this many values are not kept, but made again whenever they are needed.
const KEPT_VALUES: usize = 200_000_000;
/// The coder is fitted to this many records, or to as many as have this many values.
const CODER_RECORDS: usize = 4000;
const CODER_VALUES: usize = 4_000_000;
/// Random weights of this size drive their units well into the nonlinear range.
const RANDOM_SCALE: f64 = 2.0;

/// Gives the record of a row of the training set, the same one each time.
pub(crate) type Source<'a> = &'a (dyn Fn(usize) -> Result<Record, Error> + Sync);

pub(crate) struct Library<'a> {
    pub(crate) settings: &'a Learned,
    /// The windows that are averaged into each set of features.
    pub(crate) pools: Vec<Range<usize>>,
    coder: WindowCoder,
    source: Source<'a>,
    count: usize,
    /// In the series of one record.
    values: usize,
    /// The series of the first records.
    kept: Vec<Vec<f32>>,
}

/// Hands `work` the record as the stage's transform leaves it.
fn transformed<T>(settings: &Learned, record: &Record, work: impl FnOnce(&Record) -> T) -> Result<T, Error> {
    let outcome = settings.transform.with(record, |record| Ok(work(record)));
    outcome
        .map_err(|failure| Error::Training(format!("the learned stage cannot take a simulation: {failure}")))
}

impl<'a> Library<'a> {
    /// Fits the coding to the first of the `count` records of `source`.
    pub(crate) fn new(
        settings: &'a Learned,
        pattern: &Pattern,
        count: usize,
        source: Source<'a>,
    ) -> Result<Self, Error> {
        let first = source(0)?;
        let values = first.samples() * (first.shape().0 + first.shape().1 + pattern.censored.len());
        let examples = (0..(CODER_VALUES / values).clamp(1, CODER_RECORDS).min(count)).into_par_iter();
        let examples: Vec<Record> = examples
            .map(|row| transformed(settings, &source(row)?, Record::clone))
            .collect::<Result<_, _>>()?;
        let coder = WindowCoder::fit(settings.window, pattern, &examples);
        drop(examples);
        let pools = match pattern.pools() {
            1 => std::iter::once(0..coder.samples()).collect(),
            _ => coder.spans(coder.samples()).collect(),
        };
        Ok(Self { settings, pools, coder, source, count, values, kept: Vec::new() })
    }

    /// Keeps as many records as fit, for many passes over them.
    pub(crate) fn keep_records(&mut self, watch: OnProgress) -> Result<(), Error> {
        let rows = (0..self.count.min(KEPT_VALUES / self.values)).into_par_iter();
        let meter = Meter::start(watch, "simulating for learned features", rows.len());
        let keep = |coded: &mut Coded, row: usize| self.make_series(row, coded).inspect(|_| meter.add(1));
        self.kept = rows.map_init(Coded::default, keep).collect::<Result<_, _>>()?;
        Ok(())
    }

    /// The features of every record from one random layer, as a cheap trial of whether a learned stage would help.
    pub(crate) fn random_features(&self, rng: &mut Rng, meter: &Meter) -> Result<Vec<f64>, Error> {
        let (windows, width) = self.shape();
        let layers = [new_layer(width, self.settings.units, RANDOM_SCALE, rng)];
        let features = |(coded, tape): &mut (Coded, Tape), row: usize| {
            self.fill(row, coded, tape.input(windows, &layers))?;
            tape.forward(&layers);
            let mut features = vec![0.0; self.pools.len() * self.settings.units];
            self.average(tape.output(), &mut features);
            meter.add(1);
            Ok(features)
        };
        let rows = (0..self.count).into_par_iter().map_init(Default::default, features);
        let rows: Vec<Vec<f32>> = rows.collect::<Result<_, Error>>()?;
        Ok(rows.into_iter().flatten().map(f64::from).collect())
    }

    /// Sets the leading features to the means of the units over each pool of windows.
    pub(crate) fn average(&self, units: &Matrix, features: &mut [f32]) {
        for (pool, means) in self.pools.iter().zip(features.chunks_exact_mut(self.settings.units)) {
            means.fill(0.0);
            for window in pool.clone() {
                means.iter_mut().zip(units.row(window)).for_each(|(sum, unit)| *sum += unit);
            }
            means.iter_mut().for_each(|sum| *sum /= pool.len() as f32);
        }
    }

    /// The gradient by each window's units, from that by their means.
    pub(crate) fn spread(&self, by_features: &[f32], by_units: &mut Matrix) {
        by_units.reshape(self.shape().0, self.settings.units);
        for (pool, by_means) in self.pools.iter().zip(by_features.chunks_exact(self.settings.units)) {
            let share = (pool.len() as f32).recip();
            for window in pool.clone() {
                by_units
                    .row_mut(window)
                    .iter_mut()
                    .zip(by_means)
                    .for_each(|(entry, by_mean)| *entry = share * by_mean);
            }
        }
    }

    fn make_series(&self, row: usize, coded: &mut Coded) -> Result<Vec<f32>, Error> {
        transformed(self.settings, &(self.source)(row)?, |record| self.coder.extract(record, coded))?;
        let largest = f64::from(f32::MAX);
        Ok(coded.series.iter().map(|value| value.clamp(-largest, largest) as f32).collect())
    }

    /// The windows of a record, and the numbers for each.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.coder.samples(), self.coder.width())
    }

    /// Writes the windows of a record into the leading columns of `windows`.
    pub(crate) fn fill(&self, row: usize, coded: &mut Coded, windows: &mut Matrix) -> Result<(), Error> {
        let made;
        let series = match self.kept.get(row) {
            Some(series) => series,
            None => {
                made = self.make_series(row, coded)?;
                &made
            }
        };
        coded.series.clear();
        coded.series.extend(series.iter().copied().map(f64::from));
        let mut index = 0;
        self.coder.for_each_window(coded, |_, codes, context| {
            let (front, back) = windows.row_mut(index).split_at_mut(codes.len());
            front.iter_mut().zip(codes).for_each(|(entry, &value)| *entry = value as f32);
            back.iter_mut().zip(context).for_each(|(entry, &value)| *entry = value as f32);
            index += 1;
        });
        Ok(())
    }

    /// The stage with these trained layers.
    pub(crate) fn encoder(&self, layers: &[Matrix]) -> Result<Encoder, Error> {
        Ok(Encoder {
            transform: self.settings.transform.clone(),
            coder: self.coder.clone(),
            pools: self.pools.len(),
            layers: Layers::export(layers)?,
        })
    }
}
