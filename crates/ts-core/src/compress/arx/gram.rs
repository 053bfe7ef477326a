//! The Gram matrix of lagged series, and the normal equations on it.
//!
//! Two columns that are both one lag later than two others have the same product but for one term
//! at each end. So only the first lag of each channel, its *head*, is multiplied out in full.

use std::ops::Range;

use pulp::Simd;

use super::lagged::{MAX_LAGS, lagged_products};

/// A channel's columns: `series[t − first − i]` for i = 0…`count`−1.
#[derive(Clone, Copy)]
pub(super) struct Lags<'r> {
    pub(super) series: &'r [f64],
    pub(super) first: usize,
    pub(super) count: usize,
}

impl<'r> Lags<'r> {
    /// The samples that the columns `lags` cover over `rows`.
    #[inline]
    fn span(self, lags: &Range<usize>, rows: &Range<usize>) -> Range<usize> {
        rows.start - self.first - (lags.end - 1)..rows.end - self.first - lags.start
    }

    #[inline]
    fn head(self, rows: &Range<usize>) -> &'r [f64] {
        &self.series[self.span(&(0..1), rows)]
    }

    /// Σ term(x) over the few samples outside `span`.
    #[inline]
    fn sum_outside(self, span: Range<usize>, term: impl Fn(f64) -> f64) -> f64 {
        let sum = |samples: &[f64]| samples.iter().map(|&value| term(value)).sum::<f64>();
        sum(&self.series[..span.start]) + sum(&self.series[span.end..])
    }
}

/// Rows are padded to a multiple of the usual vector.
const LANES: usize = 4;

/// A Gram matrix whose columns are the lags of one channel after another.
#[derive(Default)]
pub(in crate::compress) struct Gram {
    /// Row by row, `stride` apart.
    matrix: Vec<f64>,
    stride: usize,
    /// The first column of each channel, then the number of columns.
    offsets: Vec<usize>,
    /// Each column's first value, and the value just past its last.
    firsts: Vec<f64>,
    pasts: Vec<f64>,
    /// For each column, the largest sum of squares in its channel: the size of its rounding errors.
    energies: Vec<f64>,
    /// The columns that were eliminated.
    regressors: Vec<usize>,
    /// Σ x and Σ x² over all samples of each channel.
    pub(in crate::compress) sums: Vec<(f64, f64)>,
}

impl Gram {
    /// Fills the heads' rows, from which [`eliminate`](Self::eliminate) finds the others.
    #[inline]
    pub(super) fn build<'r>(
        &mut self,
        channels: usize,
        channel: impl Fn(usize) -> Lags<'r>,
        rows: Range<usize>,
    ) {
        self.offsets.resize(channels + 1, 0);
        for index in 0..channels {
            self.offsets[index + 1] = self.offsets[index] + channel(index).count;
        }
        self.stride = self.offsets[channels].next_multiple_of(LANES);
        self.matrix.resize(self.offsets[channels] * self.stride, 0.0);
        for columns in [&mut self.firsts, &mut self.pasts, &mut self.energies] {
            columns.resize(self.stride, 0.0);
        }
        self.sums.resize(channels, (0.0, 0.0));
        for head in &self.offsets[..channels] {
            self.matrix[(head + 1) * self.stride - LANES..][..LANES].fill(0.0);
        }

        for first_head in (0..channels).step_by(2) {
            let paired = (channels - first_head).min(2);
            let heads = [first_head, first_head + paired - 1].map(|index| channel(index).head(&rows));
            for other in 0..channels {
                self.multiply_heads(&heads[..paired], first_head, other, channel(other), &rows);
            }
        }
        for index in 0..channels {
            self.take_edges(index, channel(index), &rows);
        }
    }

    /// Fills the heads' rows where they meet the channel `index`.
    #[inline(always)]
    fn multiply_heads(
        &mut self,
        heads: &[&[f64]],
        first_head: usize,
        index: usize,
        channel: Lags,
        rows: &Range<usize>,
    ) {
        let mut lags = 0..0;
        while lags.end < channel.count {
            lags = lags.end..channel.count.min(lags.end + MAX_LAGS);
            let span = channel.span(&lags, rows);
            let (products, total) = lagged_products(heads, &channel.series[span.clone()]);
            if lags.start == 0 {
                self.sums[index].0 = total + channel.sum_outside(span, |value| value);
            }
            for head in 0..heads.len() {
                let first = self.offsets[first_head + head] * self.stride + self.offsets[index] + lags.start;
                for lag in 0..lags.len().min(MAX_LAGS) {
                    self.matrix[first + lag] = products[head][lag];
                }
            }
        }
    }

    /// Takes in the samples of a channel that are outside its head.
    #[inline(always)]
    fn take_edges(&mut self, index: usize, channel: Lags, rows: &Range<usize>) {
        let (offset, head) = (self.offsets[index], channel.span(&(0..1), rows));
        for lag in 1..channel.count {
            self.firsts[offset + lag] = channel.series[head.start - lag];
            self.pasts[offset + lag] = channel.series[head.end - lag];
        }
        self.sums[index].1 = self.residual(offset) + channel.sum_outside(head, |value| value * value);
    }

    /// Fills every other entry from the one above and to the left of it.
    #[inline(always)]
    fn shift_along_diagonals(&mut self, stride: usize) {
        let (firsts, pasts) = (&self.firsts[..stride], &self.pasts[..stride]);
        let heads = &self.offsets[..self.offsets.len() - 1];
        for rows in self.offsets.windows(2) {
            let mut energy = self.matrix[rows[0] * (stride + 1)];
            for row in rows[0] + 1..rows[1] {
                let (above, entries) = self.matrix[(row - 1) * stride..][..2 * stride].split_at_mut(stride);
                let (first, past) = (firsts[row], pasts[row]);
                for column in 1..stride {
                    entries[column] = above[column - 1] + (first * firsts[column] - past * pasts[column]);
                }
                energy = energy.max(entries[row]);
                for &head in heads {
                    self.matrix[row * stride + head] = self.matrix[head * stride + row];
                }
            }
            // Squares so small that they lose digits to underflow never make a pivot.
            self.energies[rows[0]..rows[1]].fill(energy.max(1e-280));
        }
    }

    /// Regresses the `targets`, which ascend, on all other columns by Gauss–Jordan elimination.
    /// Gives up at a pivot below `tolerance` times its channel's energy.
    pub(super) fn eliminate(&mut self, targets: impl Iterator<Item = usize>, tolerance: f64) -> Option<()> {
        let mut targets = targets.peekable();
        self.regressors.clear();
        self.regressors.extend(
            (0..self.matrix.len() / self.stride).filter(|column| targets.next_if_eq(column).is_none()),
        );
        sweep(self, tolerance)
    }

    /// Whether what elimination has left of a column stands clear of rounding error.
    #[inline(always)]
    pub(super) fn has_pivot(&self, column: usize, tolerance: f64) -> bool {
        self.residual(column) > tolerance * self.energies[column]
    }

    /// The sum of squared residuals of a target.
    #[inline(always)]
    pub(super) fn residual(&self, target: usize) -> f64 {
        self.matrix[target * (self.stride + 1)]
    }

    /// The coefficient of each regressor for a target.
    pub(super) fn coefficients(&self, target: usize) -> impl Iterator<Item = f64> {
        self.regressors.iter().map(move |row| self.matrix[row * self.stride + target])
    }
}

vectorised! {
    fn sweep<'a, S>(simd, gram: &'a mut Gram, tolerance: f64) -> Option<()> {
        // A literal stride lets the compiler unroll each row of the common small orders.
        match gram.stride {
            4 => sweep_rows(simd, gram, 4, tolerance),
            8 => sweep_rows(simd, gram, 8, tolerance),
            12 => sweep_rows(simd, gram, 12, tolerance),
            16 => sweep_rows(simd, gram, 16, tolerance),
            stride => sweep_rows(simd, gram, stride, tolerance),
        }
    }
}

#[inline(always)]
fn sweep_rows<S: Simd>(simd: S, gram: &mut Gram, stride: usize, tolerance: f64) -> Option<()> {
    gram.shift_along_diagonals(stride);
    for &column in &gram.regressors {
        if !gram.has_pivot(column, tolerance) {
            return None;
        }
        let (above, rest) = gram.matrix.split_at_mut(column * stride);
        let (pivot_row, below) = rest.split_at_mut(stride);
        let reciprocal = pivot_row[column].recip();
        for entry in pivot_row.iter_mut() {
            *entry *= reciprocal;
        }
        // The rows below come first, since the next pivot waits for them.
        subtract_pivot_row(simd, below, pivot_row, column);
        subtract_pivot_row(simd, above, pivot_row, column);
    }
    Some(())
}

#[inline(always)]
fn subtract_pivot_row<S: Simd>(simd: S, rows: &mut [f64], pivot_row: &[f64], column: usize) {
    for row in rows.chunks_exact_mut(pivot_row.len()) {
        let factor = simd.splat_f64s(row[column]);
        let (entries, tail) = S::as_mut_simd_f64s(row);
        let (pivots, pivot_tail) = S::as_simd_f64s(pivot_row);
        for (entry, &pivot) in entries.iter_mut().zip(pivots) {
            *entry = simd.negate_mul_add_e_f64s(factor, pivot, *entry);
        }
        // Only vectors wider than the padding leave a tail.
        if S::F64_LANES > LANES {
            let updated = simd.negate_mul_add_e_f64s(
                factor,
                simd.partial_load_f64s(pivot_tail),
                simd.partial_load_f64s(tail),
            );
            simd.partial_store_f64s(tail, updated);
        }
    }
}
