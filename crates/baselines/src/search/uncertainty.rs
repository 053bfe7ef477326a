//! From the root of an information matrix to standard errors, and to the parameters that have none.
//!
//! A parameter is not determined if it has a part in the matrix's null space, or if its standard error
//! exceeds its prior's whole range. Neither depends on its units or its offset.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use ts_base::{Distribution, Estimate, Interval, LEVELS, Prior, Warning};

use super::objective::Root;

/// A parameter has a part in the null space if its squared share of it is more than this.
const NULL_SHARE: f64 = 1e-6;
/// Below this singular value, a step that was found from the squared matrix has lost its digits.
const ILL_CONDITIONED: f64 = 1e-4;

/// A direction whose standard error is this many of the prior's ranges belongs to the null space. What
/// is known along it is rounding, which would widen the intervals of other parameters.
const HORIZON: f64 = 100.0;
/// With more degrees of freedom than this, Student's law is the normal to half a per cent.
const MANY: f64 = 250.0;

/// The law of an estimate, in the standard errors of its information.
#[derive(Clone, Copy)]
pub(crate) struct SamplingLaw {
    /// The factor on the covariance.
    pub(crate) inflation: f64,
    /// The degrees of freedom of the noise's estimated level.
    pub(crate) freedom: f64,
}

impl SamplingLaw {
    pub(crate) const NORMAL: Self = Self { inflation: 1.0, freedom: f64::INFINITY };

    pub(crate) fn half_widths(self) -> [f64; LEVELS.len()] {
        let student = StudentsT::new(0.0, 1.0, self.freedom).ok().filter(|_| self.freedom <= MANY);
        let quantile = |probability| match &student {
            Some(student) => student.inverse_cdf(probability),
            None => Normal::standard().inverse_cdf(probability),
        };
        LEVELS.map(|level| self.inflation.sqrt() * quantile(0.5 + 0.5 * level))
    }
}

fn range(law: Distribution) -> f64 {
    law.bounds().1 - law.bounds().0
}

/// The covariance over the directions that the information resolves.
#[derive(Clone)]
pub(crate) struct Uncertainty {
    /// C, with C·Cᵀ the covariance.
    factor: DMatrix<f64>,
    in_null_space: Vec<bool>,
    /// The unit of each parameter, and in those units an orthonormal basis of the null space.
    scales: Vec<f64>,
    null_space: Vec<DVector<f64>>,
    pub(super) is_ill_conditioned: bool,
}

impl Uncertainty {
    pub(crate) fn new(root: &Root, prior: &Prior) -> Option<Self> {
        let size = root.matrix.ncols();
        let horizons: Vec<f64> = prior.distributions().map(|law| HORIZON * range(law)).collect();
        let scale = |j: usize| {
            let error_alone = root.matrix.column(j).norm().recip();
            if error_alone > horizons[j] { 0.0 } else { error_alone }
        };
        let scales: Vec<f64> = (0..size).map(scale).collect();
        let scaled = root.matrix.map_with_location(|_, j, entry| entry * scales[j]);
        if !scaled.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let decomposition = scaled.try_svd(false, true, f64::EPSILON, 10_000)?;
        let directions = decomposition.v_t?;

        let mut factor = DMatrix::zeros(size, size);
        let mut null_shares = vec![0.0; size];
        let mut null_space = Vec::new();
        let mut is_ill_conditioned = false;
        for (k, &value) in decomposition.singular_values.iter().enumerate() {
            let error = DVector::from_fn(size, |j, _| scales[j] * directions[(k, j)] / value);
            if value > root.resolution && (0..size).all(|j| error[j].abs() <= horizons[j]) {
                factor.set_column(k, &error);
                is_ill_conditioned |= value < ILL_CONDITIONED;
            } else {
                (0..size).for_each(|j| null_shares[j] += directions[(k, j)].powi(2));
                null_space.push(directions.row(k).transpose());
            }
        }
        let in_null_space = null_shares.iter().map(|&share| share > NULL_SHARE).collect();
        Some(Self { factor, in_null_space, scales, null_space, is_ill_conditioned })
    }

    /// C, with C·Cᵀ the covariance.
    pub(crate) fn factor(&self) -> &DMatrix<f64> {
        &self.factor
    }

    /// `None` for a parameter that has a part in the null space.
    pub(crate) fn standard_error(&self, parameter: usize) -> Option<f64> {
        (!self.in_null_space[parameter]).then(|| self.factor.row(parameter).norm())
    }

    /// The same for a weighted sum of the parameters, which may be determined though they are not.
    pub(crate) fn standard_error_of(&self, weights: &[f64]) -> Option<f64> {
        let has_idle_part =
            weights.iter().zip(&self.scales).any(|(&weight, &scale)| weight != 0.0 && scale == 0.0);
        let scaled = DVector::from_fn(weights.len(), |j, _| weights[j] * self.scales[j]).normalize();
        let null_share: f64 = self.null_space.iter().map(|direction| direction.dot(&scaled).powi(2)).sum();
        let error = self.factor.tr_mul(&DVector::from_column_slice(weights)).norm();
        (!has_idle_part && null_share <= NULL_SHARE).then_some(error)
    }

    /// The standard error that a parameter would have if the others were known; `None` if it has no effect.
    pub(crate) fn conditional_error(&self, parameter: usize) -> Option<f64> {
        Some(self.scales[parameter]).filter(|&scale| scale > 0.0)
    }

    /// The Gauss–Newton step against a gradient.
    pub(super) fn step(&self, gradient: &DVector<f64>) -> DVector<f64> {
        -&self.factor * self.factor.tr_mul(gradient)
    }

    /// Sets the intervals, or says why there are none.
    pub(crate) fn report(
        uncertainty: Option<&Self>,
        spread: SamplingLaw,
        prior: &Prior,
        estimate: &mut Estimate,
    ) {
        let half_widths = spread.half_widths();
        for (parameter, law) in prior.distributions().enumerate() {
            let value = estimate.values()[parameter];
            match uncertainty.and_then(|uncertainty| uncertainty.standard_error(parameter)) {
                Some(error) if error < range(law) => estimate.set_intervals(parameter, |level| Interval {
                    lower: value - half_widths[level] * error,
                    upper: value + half_widths[level] * error,
                }),
                _ => estimate.warn(Warning::NotIdentified { parameter }),
            }
        }
        if !prior.derived().is_empty() {
            let uncertainty = uncertainty.cloned();
            estimate.keep_error_law(Box::new(move |weights| {
                let error = uncertainty.as_ref()?.standard_error_of(weights)?;
                Some(half_widths.map(|half_width| half_width * error))
            }));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_parameters_in_the_null_space_lack_a_standard_error() {
        let information = DMatrix::from_row_slice(3, 3, &[1.0, 1e4, 0.0, 1e4, 1e8, 0.0, 0.0, 0.0, 4e-12]);
        let prior = Prior::new(["a", "b", "c"].map(|name| (name, Distribution::Uniform(0.0, 1e6)))).unwrap();
        let uncertainty = Uncertainty::new(&Root::of_curvature(&information).unwrap(), &prior).unwrap();
        assert_eq!([uncertainty.standard_error(0), uncertainty.standard_error(1)], [None, None]);
        assert!((uncertainty.standard_error(2).unwrap() / 5e5 - 1.0).abs() < 1e-12);
        // The record sees a + 10⁴·b, with the information 1.
        assert!((uncertainty.standard_error_of(&[2.0, 2e4, 0.0]).unwrap() - 2.0).abs() < 1e-9);
        assert_eq!(uncertainty.standard_error_of(&[1.0, 2e4, 0.0]), None);
    }
}
