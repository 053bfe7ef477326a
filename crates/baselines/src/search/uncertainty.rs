//! From the root of an information matrix to standard errors, and to the parameters that have none.
//!
//! A parameter is not determined if it has a part in the matrix's null space, or if its standard error
//! exceeds its prior's whole range. Neither depends on its units or its offset.

use nalgebra::{DMatrix, DVector};
use ts_core::{Estimate, Prior, Warning};

use super::objective::Root;

/// A parameter has a part in the null space if its squared share of it is more than this.
const NULL_SHARE: f64 = 1e-6;
/// Below this singular value, a step that was found from the squared matrix has lost its digits.
const ILL_CONDITIONED: f64 = 1e-4;

/// The covariance over the directions that the information resolves.
pub(crate) struct Uncertainty {
    /// C, with C·Cᵀ the covariance.
    factor: DMatrix<f64>,
    in_null_space: Vec<bool>,
    pub(super) is_ill_conditioned: bool,
}

impl Uncertainty {
    pub(crate) fn new(root: &Root) -> Option<Self> {
        let size = root.matrix.ncols();
        let reciprocal = |length: f64| if length > 0.0 { length.recip() } else { 0.0 };
        let scales: Vec<f64> = root.matrix.column_iter().map(|column| reciprocal(column.norm())).collect();
        let scaled = root.matrix.map_with_location(|_, j, entry| entry * scales[j]);
        if !scaled.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let decomposition = scaled.try_svd(false, true, f64::EPSILON, 10_000)?;
        let directions = decomposition.v_t?;

        let mut factor = DMatrix::zeros(size, size);
        let mut null_shares = vec![0.0; size];
        let mut is_ill_conditioned = false;
        for (k, &value) in decomposition.singular_values.iter().enumerate() {
            is_ill_conditioned |= value > root.resolution && value < ILL_CONDITIONED;
            for j in 0..size {
                if value > root.resolution {
                    factor[(j, k)] = scales[j] * directions[(k, j)] / value;
                } else {
                    null_shares[j] += directions[(k, j)].powi(2);
                }
            }
        }
        let in_null_space = null_shares.iter().map(|&share| share > NULL_SHARE).collect();
        Some(Self { factor, in_null_space, is_ill_conditioned })
    }

    /// `None` for a parameter that has a part in the null space.
    pub(crate) fn standard_error(&self, parameter: usize) -> Option<f64> {
        (!self.in_null_space[parameter]).then(|| self.factor.row(parameter).norm())
    }

    /// The Gauss–Newton step against a gradient.
    pub(super) fn step(&self, gradient: &DVector<f64>) -> DVector<f64> {
        -&self.factor * self.factor.tr_mul(gradient)
    }

    /// Sets the normal intervals of `inflation` times the covariance, or says why there are none.
    pub(crate) fn report(uncertainty: Option<&Self>, inflation: f64, prior: &Prior, estimate: &mut Estimate) {
        for (parameter, law) in prior.distributions().enumerate() {
            let (low, high) = law.bounds();
            let error = uncertainty.and_then(|uncertainty| uncertainty.standard_error(parameter));
            match error.map(|error| error * inflation.sqrt()) {
                Some(error) if error < high - low => estimate.set_standard_error(parameter, error),
                _ => estimate.warn(Warning::NotIdentified { parameter }),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_parameters_in_the_null_space_lack_a_standard_error() {
        let information = DMatrix::from_row_slice(3, 3, &[1.0, 1e4, 0.0, 1e4, 1e8, 0.0, 0.0, 0.0, 4e-12]);
        let uncertainty = Uncertainty::new(&Root::of_curvature(&information).unwrap()).unwrap();
        assert_eq!([uncertainty.standard_error(0), uncertainty.standard_error(1)], [None, None]);
        assert!((uncertainty.standard_error(2).unwrap() / 5e5 - 1.0).abs() < 1e-12);
    }
}
