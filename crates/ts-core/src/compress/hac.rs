//! The covariance of a sum of dependent terms (Newey and West, 1987).

use nalgebra::{DMatrix, DVector};

pub(super) fn usual_lags(samples: usize) -> usize {
    (4.0 * (samples as f64 / 100.0).powf(2.0 / 9.0)) as usize
}

/// Σₗ (1 − |l|/(L+1)) Σₜ ψ\[t\] ψ\[t−l\]ᵀ over |l| ≤ L, for ψ with a row for each sample.
///
/// That equals the sum of the outer products of all moving sums of L+1 rows, divided by L+1, which
/// is positive semi-definite by construction and costs the same for any L.
pub(super) fn bartlett(influence: &DMatrix<f64>, lags: usize) -> DMatrix<f64> {
    let (samples, width) = influence.shape();
    let window = lags.min(samples) + 1;
    let mut moving_sum = DVector::zeros(width);
    let mut covariance = DMatrix::zeros(width, width);
    for t in 0..samples + window - 1 {
        for k in 0..width {
            let entering = if t < samples { influence[(t, k)] } else { 0.0 };
            let leaving = if t >= window { influence[(t - window, k)] } else { 0.0 };
            moving_sum[k] += entering - leaving;
        }
        covariance.ger(1.0, &moving_sum, &moving_sum, 1.0);
    }
    covariance / window as f64
}
