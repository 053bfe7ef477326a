//! Sums over a series.
//!
//! The order of a sum decides its last digits, so there is a dot product for each of three needs. [`dot`] is the
//! quickest for long series, [`portable_dot`] rounds alike on every machine, and [`short_dot`] inlines.

use pulp::Simd;

use super::simd::vectorise;

/// Independent accumulators, enough to hide the latency of a multiply-add.
const UNROLL: usize = 4;

#[inline(always)]
fn total<S: Simd>(simd: S, [a, b, c, d]: [S::f64s; UNROLL]) -> f64 {
    simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d)))
}

/// Σ left·right, for use inside another kernel.
#[inline(always)]
pub fn dot_with<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let (left_vectors, left_tail) = S::as_simd_f64s(left);
    let (right_vectors, right_tail) = S::as_simd_f64s(&right[..left.len()]);
    let (left_groups, left_rest) = left_vectors.as_chunks::<UNROLL>();
    let (right_groups, right_rest) = right_vectors.as_chunks::<UNROLL>();
    let mut sums = [simd.splat_f64s(0.0); UNROLL];
    for (left, right) in left_groups.iter().zip(right_groups) {
        for k in 0..UNROLL {
            sums[k] = simd.mul_add_e_f64s(left[k], right[k], sums[k]);
        }
    }
    for (&left, &right) in left_rest.iter().zip(right_rest) {
        sums[0] = simd.mul_add_e_f64s(left, right, sums[0]);
    }
    let mut sum = total(simd, sums);
    for (left, right) in left_tail.iter().zip(right_tail) {
        sum += left * right;
    }
    sum
}

vectorised! {
    /// Σ left·right over the length of `left`, in an order that depends on the processor's vectors.
    pub fn dot<'a, S>(simd, left: &'a [f64], right: &'a [f64]) -> f64 {
        dot_with(simd, left, right)
    }
}

/// Σ left·right over the length of `left`, in an order that is the same on every machine. A search needs
/// that, since rounding can lead it to another minimum.
pub fn portable_dot(left: &[f64], right: &[f64]) -> f64 {
    const SUMS: usize = 16;
    let (left_groups, left_rest) = left.as_chunks::<SUMS>();
    let (right_groups, right_rest) = right[..left.len()].as_chunks::<SUMS>();
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
    if left_groups.is_empty() {
        return rest;
    }
    let sums = vectorise(
        #[inline(always)]
        || {
            let mut sums = [0.0; SUMS];
            for (left, right) in left_groups.iter().zip(right_groups) {
                for k in 0..SUMS {
                    sums[k] += left[k] * right[k];
                }
            }
            sums
        },
    );
    rest + sums.iter().sum::<f64>()
}

/// Σ left·right from first to last. It unrolls where the length is known, as in a Kalman filter's few states.
#[inline(always)]
pub fn short_dot(left: &[f64], right: &[f64]) -> f64 {
    // Adding to −0 changes no number, so the compiler drops the first addition.
    let mut sum = -0.0;
    for i in 0..left.len() {
        sum += left[i] * right[i];
    }
    sum
}

vectorised! {
    /// Σ x and Σ x².
    pub fn sum_and_squares<'a, S>(simd, series: &'a [f64]) -> (f64, f64) {
        let groups = S::as_simd_f64s(series).0.as_chunks::<UNROLL>().0;
        let mut sums = [simd.splat_f64s(0.0); UNROLL];
        let mut squares = sums;
        for group in groups {
            for k in 0..UNROLL {
                sums[k] = simd.add_f64s(sums[k], group[k]);
                squares[k] = simd.mul_add_e_f64s(group[k], group[k], squares[k]);
            }
        }
        let (mut sum, mut square) = (total(simd, sums), total(simd, squares));
        for value in &series[groups.len() * UNROLL * S::F64_LANES..] {
            sum += value;
            square += value * value;
        }
        (sum, square)
    }
}

widely_vectorised! {
    /// Subtracts `factor` times `other` from a series.
    pub fn subtract_scaled<'a, S>(_simd, series: &'a mut [f64], factor: f64, other: &'a [f64]) -> () {
        for (value, other) in series.iter_mut().zip(other) {
            *value -= factor * other;
        }
    }
}

widely_vectorised! {
    /// Whether every value is finite.
    pub fn are_finite<'a, S>(_simd, series: &'a [f64]) -> bool {
        // A finite value times 0 has no bit but its sign.
        let mut bits = 0;
        for value in series {
            bits |= (value * 0.0).to_bits();
        }
        bits << 1 == 0
    }
}

pub fn mean(series: &[f64]) -> f64 {
    sum_and_squares(series).0 / series.len() as f64
}

/// Subtracts the mean and returns it.
pub fn centre(series: &mut [f64]) -> f64 {
    let mean = mean(series);
    series.iter_mut().for_each(|value| *value -= mean);
    mean
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::seeded;
    use crate::numeric::simd::on_both_paths;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn sums_match_plain_loops(pairs in prop::collection::vec((-1.0..1.0f64, -1.0..1.0f64), 0..200), exponent in -100..100) {
            let scale = 10f64.powi(exponent);
            let (left, right): (Vec<f64>, Vec<f64>) = pairs.iter().map(|&(a, b)| (a * scale, b)).unzip();
            for (product, (sum, squares)) in on_both_paths(|| (dot(&left, &right), sum_and_squares(&left))) {
                prop_assert!((product / scale - pairs.iter().map(|(a, b)| a * b).sum::<f64>()).abs() < 1e-12);
                prop_assert!((sum / scale - pairs.iter().map(|(a, _)| a).sum::<f64>()).abs() < 1e-12);
                prop_assert!((squares / scale / scale - pairs.iter().map(|(a, _)| a * a).sum::<f64>()).abs() < 1e-12);
            }
        }
    }
}
