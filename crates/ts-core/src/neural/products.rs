//! Products of matrices, a tile at a time. Each entry is summed in one order, whatever the width of a vector.

use std::ops::Range;

use pulp::Simd;

use super::matrix::{Group, Matrix, TILE_COLUMNS, TILE_ROWS};

/// So many tiles, side by side.
type Tiles<const COUNT: usize> = [[Group; COUNT]; TILE_ROWS];

impl Matrix {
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

    /// Makes the entries from a corner on `own` times themselves, plus the tiles.
    #[inline(always)]
    fn blend_tiles<const COUNT: usize>(
        &mut self,
        own: f32,
        Corner { top, group }: Corner,
        tiles: Tiles<COUNT>,
    ) {
        for i in 0..TILE_ROWS {
            let groups = &mut self.groups_mut(top + i)[group..][..COUNT];
            for k in 0..COUNT {
                for j in 0..TILE_COLUMNS {
                    groups[k][j] = own * groups[k][j] + tiles[i][k][j];
                }
            }
        }
    }
}

/// The groups of a row that are taken in pairs. Where one vector holds a whole group, a single tile has
/// too few sums to hide the latency of a multiply-add.
#[inline(always)]
fn paired<S: Simd>(groups: usize) -> usize {
    if S::F32_LANES == TILE_COLUMNS { groups - groups % 2 } else { 0 }
}

/// Adds the outer product of a column and a row to some tiles.
#[inline(always)]
fn add_outer_product<S: Simd, const COUNT: usize>(
    simd: S,
    tiles: &mut Tiles<COUNT>,
    column: [f32; TILE_ROWS],
    row: &[f32],
) {
    let row = S::as_simd_f32s(&row[..COUNT * TILE_COLUMNS]).0;
    for i in 0..TILE_ROWS {
        let factor = simd.splat_f32s(column[i]);
        let sums = S::as_mut_simd_f32s(tiles[i].as_flattened_mut()).0;
        for j in 0..COUNT * TILE_COLUMNS / S::F32_LANES {
            sums[j] = simd.mul_add_e_f32s(factor, row[j], sums[j]);
        }
    }
}

/// The first row and the first group of some tiles.
#[derive(Clone, Copy)]
struct Corner {
    top: usize,
    group: usize,
}

widely_vectorised! {
    fn multiply<'a, S>(simd, left: &'a Matrix, right: &'a Matrix, add: bool, product: &'a mut Matrix) -> () {
        let groups = right.columns.div_ceil(TILE_COLUMNS);
        for top in (0..left.rows).step_by(TILE_ROWS) {
            for group in (0..paired::<S>(groups)).step_by(2) {
                multiply_tiles::<S, 2>(simd, left, right, add, Corner { top, group }, product);
            }
            for group in paired::<S>(groups)..groups {
                multiply_tiles::<S, 1>(simd, left, right, add, Corner { top, group }, product);
            }
        }
    }
}

#[inline(always)]
fn multiply_tiles<S: Simd, const COUNT: usize>(
    simd: S,
    left: &Matrix,
    right: &Matrix,
    add: bool,
    Corner { top, group }: Corner,
    product: &mut Matrix,
) {
    let mut tiles = [[Group::default(); COUNT]; TILE_ROWS];
    if add {
        for i in 0..TILE_ROWS {
            tiles[i].copy_from_slice(&product.groups(top + i)[group..][..COUNT]);
        }
    }
    let rows = [left.row(top), left.row(top + 1), left.row(top + 2), left.row(top + 3)];
    let mut rest = &right.values[..];
    for k in 0..left.columns {
        let row;
        (row, rest) = rest.split_at(right.stride);
        let column = [rows[0][k], rows[1][k], rows[2][k], rows[3][k]];
        add_outer_product(simd, &mut tiles, column, &row[group * TILE_COLUMNS..]);
    }
    for i in 0..TILE_ROWS {
        product.groups_mut(top + i)[group..][..COUNT].copy_from_slice(&tiles[i]);
    }
}

widely_vectorised! {
    fn multiply_transposed<'a, S>(simd, left: &'a Matrix, right: &'a Matrix, own: f32, sum: &'a mut Matrix) -> () {
        /// Rows of both factors that stay in the fastest cache.
        const DEPTH: usize = 64;
        let groups = right.columns.div_ceil(TILE_COLUMNS);
        for first in (0..left.rows).step_by(DEPTH) {
            let own = if first == 0 { own } else { 1.0 };
            let rows = first..left.rows.min(first + DEPTH);
            for group in (0..paired::<S>(groups)).step_by(2) {
                for top in (0..left.columns).step_by(TILE_ROWS) {
                    let corner = Corner { top, group };
                    sum.blend_tiles(own, corner, transposed_tiles::<S, 2>(simd, left, right, &rows, corner));
                }
            }
            for group in paired::<S>(groups)..groups {
                for top in (0..left.columns).step_by(TILE_ROWS) {
                    let corner = Corner { top, group };
                    sum.blend_tiles(own, corner, transposed_tiles::<S, 1>(simd, left, right, &rows, corner));
                }
            }
        }
    }
}

/// Some tiles of leftᵀ·right, summed over some `rows` of both.
#[inline(always)]
fn transposed_tiles<S: Simd, const COUNT: usize>(
    simd: S,
    left: &Matrix,
    right: &Matrix,
    rows: &Range<usize>,
    Corner { top, group }: Corner,
) -> Tiles<COUNT> {
    let mut tiles = [[Group::default(); COUNT]; TILE_ROWS];
    let mut left_rest = &left.values[rows.start * left.stride..];
    let mut right_rest = &right.values[rows.start * right.stride..];
    for _ in rows.clone() {
        let (left_row, right_row);
        (left_row, left_rest) = left_rest.split_at(left.stride);
        (right_row, right_rest) = right_rest.split_at(right.stride);
        let column = &left_row[top..][..TILE_ROWS];
        let column = [column[0], column[1], column[2], column[3]];
        add_outer_product(simd, &mut tiles, column, &right_row[group * TILE_COLUMNS..]);
    }
    tiles
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use ts_base::numeric::simd::on_all_paths;
    use ts_base::{Purpose, Stream};

    use super::*;
    use crate::numeric::seeded;

    proptest! {
        #![proptest_config(proptest::test_runner::Config { cases: 64, ..seeded() })]

        #[test]
        fn products_match_plain_sums(seed: u64, rows in 1..40usize, depth in 1..300usize, columns in 1..70usize) {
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
            for (product, sum) in on_all_paths(both) {
                for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
                    let expected: f32 = (0..depth).map(|k| left.row(i)[k] * right.row(k)[j]).sum();
                    prop_assert!((product.row(i)[j] - expected).abs() < 1e-3);
                    prop_assert!((sum.row(i)[j] - 3.0 * expected).abs() < 3e-3);
                }
            }
        }
    }
}
