//! Normal equations of a few long series, without allocation.

use ts_base::numeric::kernels::dot_with;

/// Series that are multiplied with as many others in one pass.
const TILE: usize = 3;

widely_vectorised! {
    /// Sets the lower triangle of the square `products` to the sums of products of the series, each of
    /// which has `samples` values.
    pub(crate) fn lower_products<'a, S>(simd, series: &'a [f64], samples: usize, products: &'a mut [f64]) -> () {
        let count = series.len() / samples;
        let whole = samples / S::F64_LANES;
        let row = |index: usize| &series[index.min(count - 1) * samples..][..samples];
        for top in (0..count).step_by(TILE) {
            for left in (0..=top).step_by(TILE) {
                let rows: [_; TILE] = std::array::from_fn(|k| &S::as_simd_f64s(row(top + k)).0[..whole]);
                let columns: [_; TILE] = std::array::from_fn(|k| &S::as_simd_f64s(row(left + k)).0[..whole]);
                let mut sums = [[simd.splat_f64s(0.0); TILE]; TILE];
                for at in 0..whole {
                    for i in 0..TILE {
                        for j in 0..TILE {
                            sums[i][j] = simd.mul_add_e_f64s(rows[i][at], columns[j][at], sums[i][j]);
                        }
                    }
                }
                let done = whole * S::F64_LANES;
                for i in 0..TILE.min(count - top) {
                    for j in 0..TILE.min(count - left) {
                        let rest = dot_with(simd, &row(top + i)[done..], &row(left + j)[done..]);
                        products[(top + i) * count + left + j] = simd.reduce_sum_f64s(sums[i][j]) + rest;
                    }
                }
            }
        }
    }
}

/// Solves A·x = b in place by Cholesky's method. The lower triangle of A has rows of `stride` values,
/// and is overwritten. An unknown whose pivot is not positive is 0.
pub(crate) fn solve_positive(matrix: &mut [f64], stride: usize, right: &mut [f64]) {
    let size = right.len();
    // The factor's diagonal holds reciprocals.
    for i in 0..size {
        for j in 0..=i {
            let known: f64 = (0..j).map(|k| matrix[i * stride + k] * matrix[j * stride + k]).sum();
            let rest = matrix[i * stride + j] - known;
            matrix[i * stride + j] = if j < i {
                rest * matrix[j * stride + j]
            } else if rest > 0.0 {
                rest.sqrt().recip()
            } else {
                0.0
            };
        }
    }
    for i in 0..size {
        let known: f64 = (0..i).map(|k| matrix[i * stride + k] * right[k]).sum();
        right[i] = (right[i] - known) * matrix[i * stride + i];
    }
    for i in (0..size).rev() {
        let known: f64 = (i + 1..size).map(|k| matrix[k * stride + i] * right[k]).sum();
        right[i] = (right[i] - known) * matrix[i * stride + i];
    }
}
