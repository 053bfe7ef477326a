//! A tall table of numbers, stored row by row.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

/// Rows handed to nalgebra at once, so that no copy of the whole table is made.
const BLOCK: usize = 1024;

/// A view of rows of equal, non-zero width.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rows<'a> {
    values: &'a [f64],
    width: usize,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(values: &'a [f64], width: usize) -> Self {
        Self { values, width }
    }

    pub(crate) fn width(self) -> usize {
        self.width
    }

    pub(crate) fn count(self) -> usize {
        self.values.len() / self.width
    }

    pub(crate) fn row(self, index: usize) -> &'a [f64] {
        &self.values[index * self.width..][..self.width]
    }

    pub(crate) fn iter(self) -> std::slice::ChunksExact<'a, f64> {
        self.values.chunks_exact(self.width)
    }

    pub(crate) fn column(self, index: usize) -> impl Iterator<Item = f64> + Clone + 'a {
        self.iter().map(move |row| row[index])
    }

    pub(crate) fn slice(self, rows: Range<usize>) -> Self {
        Self::new(&self.values[rows.start * self.width..rows.end * self.width], self.width)
    }

    /// The first rows, and the last `share` of them (one at least) held out.
    pub(crate) fn hold_out(self, share: f64) -> (Self, Self) {
        let held = ((self.count() as f64 * share) as usize).clamp(1, self.count() - 1);
        let split = self.count() - held;
        (self.slice(0..split), self.slice(split..self.count()))
    }

    /// The columns' means, and their covariance with the divisor n.
    pub(crate) fn mean_and_covariance(self) -> (DVector<f64>, DMatrix<f64>) {
        let count = self.count() as f64;
        let mut mean = DVector::zeros(self.width);
        for row in self.iter() {
            mean.iter_mut().zip(row).for_each(|(mean, value)| *mean += value / count);
        }
        let mut covariance = DMatrix::zeros(self.width, self.width);
        for block in self.values.chunks(BLOCK * self.width) {
            let mut centred = DMatrix::from_column_slice(self.width, block.len() / self.width, block);
            centred.column_iter_mut().for_each(|mut row| row -= &mean);
            covariance.gemm(1.0 / count, &centred, &centred.transpose(), 1.0);
        }
        (mean, covariance)
    }
}
