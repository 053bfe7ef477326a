//! What the hardware allows: the bare multiply-adds of ARX(5,5), and one read of a record.

use pulp::{Arch, Simd, WithSimd};
use ts_core::Record;

const LAGS: usize = 5;

/// Σ y\[t\]·s\[t−l\] for l = 0…5 and Σ u\[t−1\]·s\[t−l\] for l = 1…5, with s each of y and u: the 22 dot
/// products that fix the Gram matrix. Samples past the last whole vector are left out.
struct LaggedProducts<'a>(&'a Record);

impl WithSimd for LaggedProducts<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (u, y) = (self.0.input(0), self.0.output(0));
        let vectors = (y.len() - LAGS) / S::F64_LANES;
        let lagged =
            |series, lag: usize| &S::as_simd_f64s(<[f64]>::split_at(series, LAGS - lag).1).0[..vectors];
        let (first, second, mut total) = (lagged(y, 0), lagged(u, 1), 0.0);
        for series in [y, u] {
            let lags: [&[S::f64s]; LAGS + 1] = std::array::from_fn(|lag| lagged(series, lag));
            let mut sums = [simd.splat_f64s(0.0); 2 * LAGS + 1];
            for t in 0..vectors {
                sums[0] = simd.mul_add_e_f64s(first[t], lags[0][t], sums[0]);
                for lag in 1..=LAGS {
                    sums[lag] = simd.mul_add_e_f64s(first[t], lags[lag][t], sums[lag]);
                    sums[LAGS + lag] = simd.mul_add_e_f64s(second[t], lags[lag][t], sums[LAGS + lag]);
                }
            }
            for sum in sums {
                total += simd.reduce_sum_f64s(sum);
            }
        }
        total
    }
}

struct Read<'a>(&'a Record);

impl WithSimd for Read<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut sums = [simd.splat_f64s(0.0); 8];
        for series in self.0.inputs().chain(self.0.outputs()) {
            for group in S::as_simd_f64s(series).0.as_chunks::<8>().0 {
                for k in 0..8 {
                    sums[k] = simd.add_f64s(sums[k], group[k]);
                }
            }
        }
        let mut total = sums[0];
        for k in 1..8 {
            total = simd.add_f64s(total, sums[k]);
        }
        simd.reduce_sum_f64s(total)
    }
}

pub(crate) fn lagged_products(record: &Record) -> f64 {
    Arch::new().dispatch(LaggedProducts(record))
}

pub(crate) fn read(record: &Record) -> f64 {
    Arch::new().dispatch(Read(record))
}

#[test]
fn the_limit_does_all_22_products() {
    let record = Record::new(&[[2.0; 45]], &[[3.0; 45]]).unwrap();
    assert_eq!(lagged_products(&record), 40.0 * (6.0 * 9.0 + 6.0 * 6.0 + 5.0 * 6.0 + 5.0 * 4.0));
}
