//! Single-precision matrices, padded so that products need no special cases at their edges.

use pulp::Simd;

/// Rows and columns of the part of a product that is summed in registers.
const TILE_ROWS: usize = 4;
const TILE_COLUMNS: usize = 16;

type Group = [f32; TILE_COLUMNS];
type Tile = [Group; TILE_ROWS];

/// A matrix stored row by row. What its padding holds never reaches an entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    /// An odd number of tiles, so that the rows do not compete for the same lines of the cache.
    stride: usize,
    values: Vec<f32>,
}

impl Matrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        let mut matrix = Self::default();
        matrix.reshape(rows, columns);
        matrix
    }

    pub(crate) fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f32) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for (i, row) in matrix.iter_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
        }
        matrix
    }

    /// Takes another shape, with any values.
    #[inline]
    pub(crate) fn reshape(&mut self, rows: usize, columns: usize) {
        self.rows = rows;
        self.columns = columns;
        self.stride = (columns.div_ceil(TILE_COLUMNS) | 1) * TILE_COLUMNS;
        let length = rows.next_multiple_of(TILE_ROWS) * self.stride;
        if self.values.len() < length {
            self.values.resize(length, 0.0);
        }
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub(crate) fn row(&self, index: usize) -> &[f32] {
        &self.values[index * self.stride..][..self.columns]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, index: usize) -> &mut [f32] {
        &mut self.values[index * self.stride..][..self.columns]
    }

    /// A row in whole groups, which end in padding. Loops over them compile to plain vector code.
    #[inline(always)]
    pub(super) fn groups(&self, index: usize) -> &[Group] {
        self.values[index * self.stride..][..self.columns.next_multiple_of(TILE_COLUMNS)].as_chunks().0
    }

    #[inline(always)]
    pub(super) fn groups_mut(&mut self, index: usize) -> &mut [Group] {
        self.values[index * self.stride..][..self.columns.next_multiple_of(TILE_COLUMNS)].as_chunks_mut().0
    }

    /// A row, and the rows above it as a function of their number.
    #[inline(always)]
    pub(super) fn split_at_row<'a>(
        &'a mut self,
        index: usize,
    ) -> (impl Fn(usize) -> &'a [f32], &'a mut [f32]) {
        let (stride, columns) = (self.stride, self.columns);
        let (above, rest) = self.values.split_at_mut(index * stride);
        let above: &[f32] = above;
        (move |row| &above[row * stride..][..columns], &mut rest[..columns])
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[f32]> {
        (0..self.rows).map(|index| self.row(index))
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        let columns = self.columns;
        self.values.chunks_exact_mut(self.stride).take(self.rows).map(move |row| &mut row[..columns])
    }

    pub(crate) fn set_zero(&mut self) {
        self.values.fill(0.0);
    }

    pub(crate) fn scale(&mut self, factor: f32) {
        self.iter_mut().for_each(|row| row.iter_mut().for_each(|value| *value *= factor));
    }

    pub(crate) fn sum_of_squares(&self) -> f32 {
        sum_of_squares(self)
    }

    /// Becomes `own`·self + `share`·other.
    pub(crate) fn blend(&mut self, own: f32, share: f32, other: &Self) {
        blend(self, own, share, other);
    }

    /// Becomes the transpose of the first `rows` rows of `other`.
    pub(crate) fn set_transpose(&mut self, other: &Self, rows: usize) {
        self.reshape(other.columns, rows);
        for (i, row) in self.iter_mut().enumerate() {
            for (value, source) in row.iter_mut().zip(other.values[i..].iter().step_by(other.stride)) {
                *value = *source;
            }
        }
    }

    /// Becomes left·right.
    pub(crate) fn set_product(&mut self, left: &Self, right: &Self) {
        assert_eq!(left.columns, right.rows);
        self.reshape(left.rows, right.columns);
        multiply(left, right, false, self);
    }

    /// Adds left·right.
    pub(crate) fn add_product(&mut self, left: &Self, right: &Self) {
        assert_eq!((left.rows, left.columns, right.columns), (self.rows, right.rows, self.columns));
        multiply(left, right, true, self);
    }

    /// Becomes `own`·self + leftᵀ·right.
    pub(crate) fn add_transposed_product(&mut self, own: f32, left: &Self, right: &Self) {
        assert_eq!((left.rows, left.columns, right.columns), (right.rows, self.rows, self.columns));
        multiply_transposed(left, right, own, self);
    }
}

/// Σ left·right, in an order that lets the compiler use vectors.
#[inline(always)]
pub(super) fn dot(left: &[f32], right: &[f32]) -> f32 {
    let (left_groups, left_rest) = left.as_chunks::<TILE_COLUMNS>();
    let (right_groups, right_rest) = right.as_chunks::<TILE_COLUMNS>();
    let mut sums = [0.0; TILE_COLUMNS];
    for (left, right) in left_groups.iter().zip(right_groups) {
        for lane in 0..TILE_COLUMNS {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let mut width = TILE_COLUMNS / 2;
    while width > 0 {
        for lane in 0..width {
            sums[lane] += sums[lane + width];
        }
        width /= 2;
    }
    let mut sum = sums[0];
    for (left, right) in left_rest.iter().zip(right_rest) {
        sum += left * right;
    }
    sum
}

vectorised! {
    fn sum_of_squares<'a, S>(_simd, matrix: &'a Matrix) -> f32 {
        let mut sum = 0.0;
        for index in 0..matrix.rows {
            sum += dot(matrix.row(index), matrix.row(index));
        }
        sum
    }
}

vectorised! {
    fn blend<'a, S>(_simd, matrix: &'a mut Matrix, own: f32, share: f32, other: &'a Matrix) -> () {
        for index in 0..matrix.rows {
            for (values, &others) in matrix.groups_mut(index).iter_mut().zip(other.groups(index)) {
                for (value, other) in values.iter_mut().zip(others) {
                    *value = own * *value + share * other;
                }
            }
        }
    }
}

/// Adds the outer product of a column and a row to a tile.
#[inline(always)]
fn add_outer_product<S: Simd>(simd: S, tile: &mut Tile, column: [f32; TILE_ROWS], row: &[f32]) {
    let row = S::as_simd_f32s(&row[..TILE_COLUMNS]).0;
    for i in 0..TILE_ROWS {
        let factor = simd.splat_f32s(column[i]);
        let sums = S::as_mut_simd_f32s(&mut tile[i]).0;
        for j in 0..TILE_COLUMNS / S::F32_LANES {
            sums[j] = simd.mul_add_e_f32s(factor, row[j], sums[j]);
        }
    }
}

vectorised! {
    fn multiply<'a, S>(simd, left: &'a Matrix, right: &'a Matrix, add: bool, product: &'a mut Matrix) -> () {
        let right_rows = right.values[..right.rows * right.stride].chunks_exact(right.stride);
        for top in (0..left.rows).step_by(TILE_ROWS) {
            let rows = [left.row(top), left.row(top + 1), left.row(top + 2), left.row(top + 3)];
            for group in 0..right.columns.div_ceil(TILE_COLUMNS) {
                let mut tile = Tile::default();
                if add {
                    for i in 0..TILE_ROWS {
                        tile[i] = product.groups(top + i)[group];
                    }
                }
                for (k, row) in right_rows.clone().enumerate() {
                    let column = [rows[0][k], rows[1][k], rows[2][k], rows[3][k]];
                    add_outer_product(simd, &mut tile, column, &row[group * TILE_COLUMNS..]);
                }
                for i in 0..TILE_ROWS {
                    product.groups_mut(top + i)[group] = tile[i];
                }
            }
        }
    }
}

vectorised! {
    fn multiply_transposed<'a, S>(simd, left: &'a Matrix, right: &'a Matrix, own: f32, sum: &'a mut Matrix) -> () {
        /// Rows of both factors that stay in the fastest cache.
        const DEPTH: usize = 64;
        let left_blocks = left.values[..left.rows * left.stride].chunks(DEPTH * left.stride);
        let mut own = own;
        for (left_block, right_block) in left_blocks.zip(right.values.chunks(DEPTH * right.stride)) {
            let rows = left_block.chunks_exact(left.stride).zip(right_block.chunks_exact(right.stride));
            for group in 0..right.columns.div_ceil(TILE_COLUMNS) {
                for top in (0..left.columns).step_by(TILE_ROWS) {
                    let mut tile = Tile::default();
                    for (left_row, right_row) in rows.clone() {
                        let column = &left_row[top..][..TILE_ROWS];
                        let column = [column[0], column[1], column[2], column[3]];
                        add_outer_product(simd, &mut tile, column, &right_row[group * TILE_COLUMNS..]);
                    }
                    for i in 0..TILE_ROWS {
                        let sums = &mut sum.groups_mut(top + i)[group];
                        for j in 0..TILE_COLUMNS {
                            sums[j] = own * sums[j] + tile[i][j];
                        }
                    }
                }
            }
            own = 1.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::simd::{on_both_paths, seeded};
    use crate::{Purpose, Stream};

    proptest! {
        #![proptest_config(proptest::test_runner::Config { cases: 64, ..seeded() })]

        #[test]
        fn products_match_plain_sums(seed: u64, rows in 1..40usize, depth in 1..300usize, columns in 1..40usize) {
            let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
            let left = Matrix::from_fn(rows, depth, |_, _| rng.normal() as f32);
            let right = Matrix::from_fn(depth, columns, |_, _| rng.normal() as f32);
            let both = || {
                let (mut product, mut transpose) = (Matrix::from_fn(50, 50, |_, _| f32::NAN), Matrix::default());
                product.set_product(&left, &right);
                transpose.set_transpose(&left, rows);
                let mut sum = product.clone();
                sum.add_product(&left, &right);
                sum.add_transposed_product(1.0, &transpose, &right);
                (product, sum)
            };
            for (product, sum) in on_both_paths(both) {
                for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
                    let expected: f32 = (0..depth).map(|k| left.row(i)[k] * right.row(k)[j]).sum();
                    prop_assert!((product.row(i)[j] - expected).abs() < 1e-3);
                    prop_assert!((sum.row(i)[j] - 3.0 * expected).abs() < 3e-3);
                }
            }
        }
    }
}
