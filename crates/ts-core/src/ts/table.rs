//! A set of simulations on its way to the second stage.

use rayon::prelude::*;
use ts_base::Error;

use crate::numeric::rows::Rows;
use crate::regress::standardise::Standardiser;
use crate::windows::{Encoder, Encoding, Source};

/// For each simulation its parameters, and its description: the features, and then any levels.
pub(super) struct Table {
    pub(super) parameters: Vec<f64>,
    pub(super) descriptions: Vec<f64>,
    pub(super) width: usize,
}

impl Table {
    pub(super) fn rows(&self) -> Rows<'_> {
        Rows::new(&self.descriptions, self.width)
    }

    pub(super) fn count(&self) -> usize {
        self.rows().count()
    }

    pub(super) fn parameter_rows(&self) -> Rows<'_> {
        Rows::new(&self.parameters, self.parameters.len() / self.count())
    }

    pub(super) fn standardise(&mut self, standardiser: &Standardiser) {
        self.descriptions.par_chunks_exact_mut(self.width).for_each(|row| standardiser.apply(row));
    }

    /// Keeps the first rows.
    pub(super) fn truncate(&mut self, count: usize) {
        self.parameters.truncate(count * self.parameter_rows().width());
        self.descriptions.truncate(count * self.width);
    }

    pub(super) fn keep_leading_columns(&mut self, kept: usize) {
        let (rows, width) = (self.count(), self.width);
        for row in 0..rows {
            self.descriptions.copy_within(row * width..row * width + kept, row * kept);
        }
        self.descriptions.truncate(rows * kept);
        self.width = kept;
    }

    /// Puts the learned features of each row's record before its description.
    pub(super) fn prepend_learned(&mut self, encoder: &Encoder, source: Source) -> Result<(), Error> {
        let longer = |encoding: &mut Encoding, row: usize| {
            let outcome = encoder.encode(&source(row)?, encoding);
            outcome.map_err(|failure| Error::Training(format!("the learned stage failed: {failure}")))?;
            Ok([&encoding.features, self.rows().row(row)].concat())
        };
        let rows = (0..self.count()).into_par_iter().map_init(Encoding::default, longer);
        let rows: Vec<Vec<f64>> = rows.collect::<Result<_, Error>>()?;
        self.width = rows[0].len();
        self.descriptions = rows.concat();
        Ok(())
    }
}
