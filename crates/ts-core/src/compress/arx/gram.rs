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
    fn window(self, lags: Range<usize>, rows: &Range<usize>) -> &'r [f64] {
        &self.series[rows.start - self.first - (lags.end - 1)..rows.end - self.first - lags.start]
    }
}

/// Rows are padded to a multiple of the widest vector that pulp is built for.
const LANES: usize = 4;

/// A Gram matrix whose columns are the lags of one channel after another.
#[derive(Default)]
pub(super) struct Gram {
    /// Row by row, `stride` apart.
    matrix: Vec<f64>,
    stride: usize,
    /// The first column of each channel, then the number of columns.
    offsets: Vec<usize>,
    /// Each column's first value, and the value just past its last.
    edges: Vec<(f64, f64)>,
    /// For each column, the largest sum of squares in its channel: the size of its rounding errors.
    energies: Vec<f64>,
    /// The columns that were eliminated.
    regressors: Vec<usize>,
}

impl Gram {
    pub(super) fn build<'r>(
        &mut self,
        channels: usize,
        channel: impl Fn(usize) -> Lags<'r>,
        rows: Range<usize>,
    ) {
        self.offsets.clear();
        self.edges.clear();
        for Lags { series, first, count } in (0..channels).map(&channel) {
            self.offsets.push(self.edges.len());
            self.edges.push((0.0, 0.0));
            self.edges.extend(
                (first + 1..first + count).map(|lag| (series[rows.start - lag], series[rows.end - lag])),
            );
        }
        let size = self.edges.len();
        self.offsets.push(size);
        self.stride = size.next_multiple_of(LANES);
        self.matrix.clear();
        self.matrix.resize(size * self.stride, 0.0);

        for first_head in (0..channels).step_by(2) {
            let paired = (channels - first_head).min(2);
            let heads = [first_head, first_head + paired - 1].map(|index| channel(index).window(0..1, &rows));
            for other in 0..channels {
                self.multiply_heads(&heads[..paired], first_head, channel(other), self.offsets[other], &rows);
            }
        }
        self.shift_along_diagonals();
    }

    /// Fills the heads' rows and columns where they meet one channel.
    #[inline]
    fn multiply_heads(
        &mut self,
        heads: &[&[f64]],
        first_head: usize,
        other: Lags,
        offset: usize,
        rows: &Range<usize>,
    ) {
        let mut lags = 0..0;
        while lags.end < other.count {
            lags = lags.end..other.count.min(lags.end + MAX_LAGS);
            let products = lagged_products(heads, other.window(lags.clone(), rows));
            for (products, &row) in products.iter().zip(&self.offsets[first_head..first_head + heads.len()]) {
                for (&product, column) in products.iter().zip(offset + lags.start..offset + lags.end) {
                    self.matrix[row * self.stride + column] = product;
                    self.matrix[column * self.stride + row] = product;
                }
            }
        }
    }

    /// Fills every other entry from the one above and to the left of it.
    fn shift_along_diagonals(&mut self) {
        let stride = self.stride;
        self.energies.clear();
        for rows in self.offsets.windows(2) {
            let mut energy = self.matrix[rows[0] * (stride + 1)];
            for row in rows[0] + 1..rows[1] {
                let (above, entries) = self.matrix[(row - 1) * stride..].split_at_mut(stride);
                let (first, past) = self.edges[row];
                for columns in self.offsets.windows(2) {
                    let shifted = columns[0] + 1..columns[1];
                    let sources = above[columns[0]..].iter().zip(&self.edges[shifted.clone()]);
                    for (entry, (above, edge)) in entries[shifted].iter_mut().zip(sources) {
                        *entry = above + (first * edge.0 - past * edge.1);
                    }
                }
                energy = energy.max(entries[row]);
            }
            // Squares so small that they lose digits to underflow never make a pivot.
            self.energies.resize(rows[1], energy.max(1e-280));
        }
    }

    /// Regresses the `targets`, which ascend, on all other columns by Gauss–Jordan elimination.
    /// Gives up at a pivot below `tolerance` times its channel's energy.
    pub(super) fn eliminate(&mut self, targets: impl Iterator<Item = usize>, tolerance: f64) -> Option<()> {
        let mut targets = targets.peekable();
        self.regressors.clear();
        self.regressors.extend((0..self.edges.len()).filter(|column| targets.next_if_eq(column).is_none()));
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
        // Only vectors wider than the padding leave a tail, should another crate enable them.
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
