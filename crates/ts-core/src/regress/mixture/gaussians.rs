//! The densities of many Gaussians at one point, a vector lane for each.

use nalgebra::{DMatrix, DVector};
use ts_base::numeric::simd::PADDING;

/// A weighted Gaussian with covariance `root`·`root`ᵀ; `root` is lower triangular and invertible.
#[derive(Clone, Debug)]
pub(super) struct Gaussian {
    pub(super) weight: f64,
    pub(super) mean: DVector<f64>,
    pub(super) root: DMatrix<f64>,
}

impl Gaussian {
    /// The inverse of the root of the first `dimension` coordinates' covariance.
    pub(super) fn whitener(&self, dimension: usize) -> DMatrix<f64> {
        let mut inverse = DMatrix::identity(dimension, dimension);
        self.root.view((0, 0), (dimension, dimension)).solve_lower_triangular_unchecked_mut(&mut inverse);
        inverse
    }
}

/// The marginals of some Gaussians over their leading coordinates.
#[derive(Clone, Debug, Default)]
pub(super) struct Densities {
    /// For each `PADDING` Gaussians: the logarithms of their peaks, then for each row of their
    /// whiteners its offset and its entries up to the diagonal.
    panels: Vec<[f64; PADDING]>,
    count: usize,
}

fn panel_length(dimension: usize) -> usize {
    1 + dimension * (dimension + 3) / 2
}

impl Densities {
    pub(super) fn new(gaussians: &[Gaussian], dimension: usize) -> Self {
        let length = panel_length(dimension);
        let mut panels = vec![[0.0; PADDING]; gaussians.len().div_ceil(PADDING) * length];
        panels.iter_mut().step_by(length).for_each(|peaks| peaks.fill(f64::NEG_INFINITY));
        for (index, gaussian) in gaussians.iter().enumerate() {
            let whitener = gaussian.whitener(dimension);
            let offsets = -&whitener * gaussian.mean.rows(0, dimension);
            let mut values = vec![gaussian.weight.ln() + whitener.diagonal().map(f64::ln).sum()];
            for row in 0..dimension {
                values.push(offsets[row]);
                values.extend(whitener.row(row).iter().take(row + 1));
            }
            for (slot, value) in panels[index / PADDING * length..].iter_mut().zip(values) {
                slot[index % PADDING] = value;
            }
        }
        Self { panels, count: gaussians.len() }
    }

    /// Lists each Gaussian whose share of the density at `point` is above about `least_share`, with
    /// that share. Returns the logarithm of the density, less a constant.
    pub(super) fn shares(
        &self,
        point: &[f64],
        least_share: f64,
        logs: &mut Vec<f64>,
        shares: &mut Vec<(usize, f64)>,
    ) -> f64 {
        logs.resize(self.count.next_multiple_of(PADDING), 0.0);
        let largest = log_densities(&self.panels, point, logs);
        let cutoff = largest + least_share.ln();
        shares.clear();
        shares.reserve(self.count);
        let mut total = 0.0;
        for (index, &log) in logs.iter().enumerate() {
            if log > cutoff {
                let share = (log - largest).exp();
                shares.push((index, share));
                total += share;
            }
        }
        shares.iter_mut().for_each(|(_, share)| *share /= total);
        largest + total.ln()
    }
}

vectorised! {
    /// Fills `logs` and returns the largest.
    fn log_densities<'a, S>(simd, panels: &'a [[f64; PADDING]], point: &'a [f64], logs: &'a mut [f64]) -> f64 {
        let vectors = PADDING / S::F64_LANES;
        let mut largest = simd.splat_f64s(f64::NEG_INFINITY);
        for (panel, logs) in panels.chunks_exact(panel_length(point.len())).zip(logs.as_chunks_mut::<PADDING>().0) {
            let mut distances = [simd.splat_f64s(0.0); PADDING];
            let mut rest = &panel[1..];
            for length in 1..=point.len() {
                let row;
                (row, rest) = rest.split_at(length + 1);
                let mut whitened = row[0];
                let whitened = S::as_mut_simd_f64s(&mut whitened).0;
                for (weights, &value) in row[1..].iter().zip(point) {
                    let (weights, value) = (S::as_simd_f64s(weights).0, simd.splat_f64s(value));
                    for k in 0..vectors {
                        whitened[k] = simd.mul_add_e_f64s(weights[k], value, whitened[k]);
                    }
                }
                for k in 0..vectors {
                    distances[k] = simd.mul_add_e_f64s(whitened[k], whitened[k], distances[k]);
                }
            }
            let (peaks, logs) = (S::as_simd_f64s(&panel[0]).0, S::as_mut_simd_f64s(logs).0);
            for k in 0..vectors {
                logs[k] = simd.mul_add_e_f64s(simd.splat_f64s(-0.5), distances[k], peaks[k]);
                largest = simd.max_f64s(largest, logs[k]);
            }
        }
        simd.reduce_max_f64s(largest)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use ts_base::numeric::simd::on_both_paths;
    use ts_base::{Purpose, Stream};

    use super::*;
    use crate::numeric::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn shares_match_the_density_formula(seed: u64, count in 1..21usize, dimension in 1..8usize, exponent in -8..8) {
            let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
            let scale = 10f64.powi(exponent);
            let gaussians: Vec<Gaussian> = (0..count).map(|_| Gaussian {
                weight: rng.uniform(),
                mean: DVector::from_fn(dimension, |_, _| scale * rng.normal()),
                root: DMatrix::from_fn(dimension, dimension, |i, j| scale * (0.5 * rng.uniform() + f64::from(i == j))).lower_triangle(),
            }).collect();
            let point = DVector::from_fn(dimension, |_, _| scale * rng.normal());
            let density = |gaussian: &Gaussian| {
                let (covariance, deviation) = (&gaussian.root * gaussian.root.transpose(), &point - &gaussian.mean);
                let distance = deviation.dot(&covariance.clone().lu().solve(&deviation).unwrap());
                gaussian.weight * (-0.5 * distance).exp() / covariance.determinant().sqrt()
            };
            let total: f64 = gaussians.iter().map(density).sum();
            for (log, shares) in on_both_paths(|| {
                let mut shares = Vec::new();
                (Densities::new(&gaussians, dimension).shares(point.as_slice(), 0.0, &mut Vec::new(), &mut shares), shares)
            }) {
                prop_assert!((log - total.ln()).abs() < 1e-9);
                prop_assert_eq!(shares.len(), count);
                prop_assert!(shares.iter().all(|&(k, share)| (share - density(&gaussians[k]) / total).abs() < 1e-9));
            }
        }
    }
}
