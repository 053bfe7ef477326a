//! Decompositions of symmetric matrices that may be singular.

use nalgebra::{DMatrix, DVector};

/// Eigenvalues below this share of the largest count as zero.
const RANK_TOLERANCE: f64 = 1e-13;

/// Eigenvalues from the largest down, and their vectors as columns. `None` if not finite.
pub(crate) fn eigen(matrix: DMatrix<f64>) -> Option<(Vec<f64>, DMatrix<f64>)> {
    if !matrix.iter().all(|value| value.is_finite()) {
        return None;
    }
    let size = matrix.nrows();
    let parts = matrix.try_symmetric_eigen(f64::EPSILON, 100 * size)?;
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&a, &b| parts.eigenvalues[b].total_cmp(&parts.eigenvalues[a]));
    Some((order.iter().map(|&k| parts.eigenvalues[k]).collect(), parts.eigenvectors.select_columns(&order)))
}

/// W with W·C·Wᵀ = I, with a row for each direction in which the covariance C varies.
pub(crate) fn whitener(covariance: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let scale: DVector<f64> =
        covariance.diagonal().map(|variance| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 });
    let size = scale.len();
    let (values, vectors) =
        eigen(DMatrix::from_fn(size, size, |i, j| covariance[(i, j)] * scale[i] * scale[j]))?;
    let rank = values.iter().take_while(|&&value| value > RANK_TOLERANCE * values[0]).count();
    Some(DMatrix::from_fn(rank, size, |k, j| vectors[(j, k)] * scale[j] / values[k].sqrt()))
}

/// A matrix as its rows, the form in which the public interface gives covariances.
pub(crate) fn to_rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use ts_base::{Purpose, Stream};

    use super::*;
    use crate::numeric::seeded;

    proptest! {
        #![proptest_config(proptest::test_runner::Config { cases: 2000, ..seeded() })]

        #[test]
        fn a_whitener_whitens_at_any_rank(seed: u64, size in 1..14usize, rank in 1..14usize) {
            let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
            let factor = DMatrix::from_fn(size, rank, |_, _| rng.normal());
            let covariance = &factor * factor.transpose();
            let whitener = whitener(&covariance).unwrap();
            let identity = DMatrix::identity(size.min(rank), size.min(rank));
            prop_assert!((&whitener * covariance * whitener.transpose() - identity).amax() < 1e-6);
        }
    }
}
