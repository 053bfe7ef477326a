//! The records that a learned stage is trained on.

use std::ops::Range;

use rayon::prelude::*;

use super::Encoder;
use super::coder::{Coded, Coder};
use crate::compress::Learned;
use crate::neural::{Layers, Matrix};
use crate::progress::Meter;
use crate::record::Pattern;
use crate::{Error, Record, Watch};

/// Records beyond this many values are not kept, but made again whenever they are needed.
const KEPT_VALUES: usize = 200_000_000;
/// The coder is fitted to this many records, or to as many as have this many values.
const CODER_RECORDS: usize = 4000;
const CODER_VALUES: usize = 10_000_000;

/// Gives the record of a row of the training set, the same one each time.
pub(crate) type Source<'a> = &'a (dyn Fn(usize) -> Result<Record, Error> + Sync);

pub(crate) struct Library<'a> {
    pub(crate) settings: &'a Learned,
    /// The windows that are averaged into each set of features.
    pub(crate) pools: Vec<Range<usize>>,
    coder: Coder,
    source: Source<'a>,
    /// The series of the first records.
    kept: Vec<Vec<f32>>,
}

fn transformed(settings: &Learned, record: &Record) -> Result<Record, Error> {
    let copy = settings.transform.with(record, |record| Ok(record.clone()));
    copy.map_err(|failure| Error::Training(format!("the learned stage cannot take a simulation: {failure}")))
}

impl<'a> Library<'a> {
    /// Takes `count` records from `source`.
    pub(crate) fn new(
        settings: &'a Learned,
        pattern: &Pattern,
        count: usize,
        source: Source<'a>,
        watch: Watch,
    ) -> Result<Self, Error> {
        let first = source(0)?;
        let values = first.samples() * (first.shape().0 + first.shape().1 + pattern.censored.len());
        let examples = (0..(CODER_VALUES / values).clamp(1, CODER_RECORDS).min(count)).into_par_iter();
        let examples: Vec<Record> =
            examples.map(|row| transformed(settings, &source(row)?)).collect::<Result<_, _>>()?;
        let coder = Coder::fit(settings.window, pattern, &examples);
        drop(examples);
        let pools = match pattern.pools() {
            1 => std::iter::once(0..coder.samples()).collect(),
            _ => coder.spans(coder.samples()).collect(),
        };
        let mut library = Self { settings, pools, coder, source, kept: Vec::new() };
        let rows = (0..count.min(KEPT_VALUES / values)).into_par_iter();
        let meter = Meter::start(watch, "simulating for learned features", rows.len());
        let keep = |coded: &mut Coded, row: usize| library.make_series(row, coded).inspect(|_| meter.add(1));
        library.kept = rows.map_init(Coded::default, keep).collect::<Result<_, _>>()?;
        Ok(library)
    }

    fn make_series(&self, row: usize, coded: &mut Coded) -> Result<Vec<f32>, Error> {
        self.coder.extract(&transformed(self.settings, &(self.source)(row)?)?, coded);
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
