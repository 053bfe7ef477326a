//! Dot products of a series' lags with one or two other series: the only O(N) work in ARX.

use pulp::Simd;

/// Lags in one pass. With two heads that makes twelve accumulators, which fill the registers.
pub(super) const MAX_LAGS: usize = 6;

/// For each head (the first lag of a channel), its products by lag; and the plain sum of the series, which
/// costs no multiplication.
pub(super) type Products = ([[f64; MAX_LAGS]; 2], f64);

widely_vectorised! {
    /// `products[h][l]` = Σₜ heads\[h\]\[t\]·series\[t + L − 1 − l\], where the series is longer than
    /// the heads by L − 1.
    pub(super) fn lagged_products<'a, S>(simd, heads: &'a [&'a [f64]], series: &'a [f64]) -> Products {
        match *heads {
            [only] => by_lag_count(simd, [only], series),
            [first, second] => by_lag_count(simd, [first, second], series),
            _ => unreachable!("a pass has one head or two"),
        }
    }
}

#[inline(always)]
fn by_lag_count<S: Simd, const HEADS: usize>(simd: S, heads: [&[f64]; HEADS], series: &[f64]) -> Products {
    match series.len() - heads[0].len() + 1 {
        1 => pass::<S, HEADS, 1>(simd, heads, series),
        2 => pass::<S, HEADS, 2>(simd, heads, series),
        3 => pass::<S, HEADS, 3>(simd, heads, series),
        4 => pass::<S, HEADS, 4>(simd, heads, series),
        5 => pass::<S, HEADS, 5>(simd, heads, series),
        _ => pass::<S, HEADS, MAX_LAGS>(simd, heads, series),
    }
}

/// Each lag is loaded once for both heads, so the multiply-adds set the pace and not the loads.
#[inline(always)]
fn pass<S: Simd, const HEADS: usize, const LAGS: usize>(
    simd: S,
    heads: [&[f64]; HEADS],
    series: &[f64],
) -> Products {
    let length = heads[0].len();
    let vectors = length / S::F64_LANES;
    let mut head_vectors: [&[S::f64s]; HEADS] = [&[]; HEADS];
    let mut lag_vectors: [&[S::f64s]; LAGS] = [&[]; LAGS];
    for head in 0..HEADS {
        head_vectors[head] = &S::as_simd_f64s(heads[head]).0[..vectors];
    }
    for lag in 0..LAGS {
        lag_vectors[lag] = &S::as_simd_f64s(&series[LAGS - 1 - lag..]).0[..vectors];
    }

    let mut sums = [[simd.splat_f64s(0.0); LAGS]; HEADS];
    let mut total = simd.splat_f64s(0.0);
    for t in 0..vectors {
        for lag in 0..LAGS {
            for head in 0..HEADS {
                sums[head][lag] =
                    simd.mul_add_e_f64s(head_vectors[head][t], lag_vectors[lag][t], sums[head][lag]);
            }
        }
        // The lag that was loaded last is still in a register. Any other would spill an accumulator.
        total = simd.add_f64s(total, lag_vectors[LAGS - 1][t]);
    }

    let mut products = [[0.0; MAX_LAGS]; 2];
    for head in 0..HEADS {
        for lag in 0..LAGS {
            products[head][lag] = simd.reduce_sum_f64s(sums[head][lag]);
        }
    }
    for t in length - length % S::F64_LANES..length {
        let window = &series[t..t + LAGS];
        for head in 0..HEADS {
            for lag in 0..LAGS {
                products[head][lag] += heads[head][t] * window[LAGS - 1 - lag];
            }
        }
    }
    (products, simd.reduce_sum_f64s(total) + series[vectors * S::F64_LANES..].iter().sum::<f64>())
}
