//! A polynomial in the features.

use std::ops::Range;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use ts_base::{Error, Invalid, limits};

use super::{Data, Weights};
use crate::numeric::affine::Affine;
use crate::numeric::least_squares::LeastSquares;

/// All monomials up to a total degree, fitted by rank-revealing least squares.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Polynomial {
    /// The total degree; 2 unless set.
    pub degree: usize,
    /// λ in: mean squared error + λ·‖coefficients‖², the constant left out. 0 unless set.
    pub ridge: f64,
}

impl Default for Polynomial {
    fn default() -> Self {
        Self::new(2)
    }
}

/// The binomial coefficient C(features + degree, degree), or `usize::MAX` if it is larger.
pub(super) fn term_count(features: usize, degree: usize) -> usize {
    let (fewer, more) = (features.min(degree) as u128, features.max(degree) as u128);
    let count = (1..=fewer).try_fold(1u128, |count, k| Some(count.checked_mul(more + k)? / k));
    count.and_then(|count| usize::try_from(count).ok()).unwrap_or(usize::MAX)
}

/// The monomials 1, x₁, …, xₙ, x₁², x₁x₂, x₂², x₁x₃, …: by degree, then by their last variable.
fn monomials(features: &[f64], degree: usize, terms: &mut Vec<f64>) {
    terms.clear();
    terms.push(1.0);
    let mut previous = 0;
    for power in 1..=degree {
        let current = terms.len();
        // The monomials of degree power − 1 in the first k variables lead their block.
        let mut leading = 1;
        for (k, feature) in features.iter().enumerate() {
            terms.extend_from_within(previous..previous + leading);
            terms.iter_mut().rev().take(leading).for_each(|term| *term *= feature);
            leading = leading * (k + power) / (k + 1);
        }
        previous = current;
    }
}

impl Polynomial {
    /// A polynomial of this degree, without a ridge.
    pub fn new(degree: usize) -> Self {
        Self { degree, ridge: 0.0 }
    }

    pub(super) fn check(&self, features: usize, examples: usize) -> Result<(), Invalid> {
        Invalid::unless(self.degree > 0, "degree", 0, "at least 1")?;
        Invalid::unless_non_negative("ridge", self.ridge)?;
        let terms = term_count(features, self.degree);
        Invalid::unless_at_most("degree", terms, limits::POLYNOMIAL_TERMS, "polynomial terms")?;
        let allowed = format_args!("at least the polynomial's {terms} terms, unless it has a ridge");
        Invalid::unless(examples >= terms || self.ridge > 0.0, "train_size", examples, allowed)
    }

    pub(super) fn fit(&self, data: Data, weights: Weights) -> Result<FittedPolynomial, Error> {
        let mut slopes = Vec::new();
        let mut constants = Vec::new();
        for targets in weights.groups(data.targets.width()) {
            for coefficients in self.solve(data, weights, targets)?.column_iter() {
                constants.push(coefficients[0]);
                slopes.push(coefficients.iter().skip(1).copied().collect());
            }
        }
        let coefficients = Affine::new(slopes, constants)?;
        Ok(FittedPolynomial { features: data.features.width(), degree: self.degree, coefficients })
    }

    /// A column of coefficients for each of some targets that share their weights.
    fn solve(&self, data: Data, weights: Weights, targets: Range<usize>) -> Result<DMatrix<f64>, Error> {
        let count = term_count(data.features.width(), self.degree);
        let parameters = targets.len();
        let mut problem = LeastSquares::new(count, parameters);
        let mut terms = Vec::new();
        for (row, (features, all_targets)) in data.iter().enumerate() {
            monomials(features, self.degree, &mut terms);
            let root = weights.at(row, targets.start).sqrt();
            problem.push(terms.iter().chain(&all_targets[targets.clone()]).map(|value| root * value));
        }
        if self.ridge > 0.0 {
            let penalty = (self.ridge * data.features.count() as f64).sqrt();
            for term in 1..count {
                problem
                    .push((0..count + parameters).map(|column| if column == term { penalty } else { 0.0 }));
            }
        }
        let overflow =
            || Error::Training(format!("a polynomial of degree {} overflows on these features", self.degree));
        Ok(problem.solve().ok_or_else(overflow)?.coefficients)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FittedPolynomial {
    features: usize,
    degree: usize,
    /// A map of the monomials after the constant.
    coefficients: Affine,
}

impl FittedPolynomial {
    pub(super) fn shape(&self) -> Option<(usize, usize)> {
        (term_count(self.features, self.degree) == self.coefficients.inputs() + 1)
            .then_some((self.features, self.coefficients.outputs()))
    }

    pub(super) fn predict<'b>(&self, features: &[f64], [terms, output]: &'b mut [Vec<f64>; 2]) -> &'b [f64] {
        monomials(features, self.degree, terms);
        self.coefficients.apply(&terms[1..], output)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::rows::Rows;

    #[test]
    fn every_monomial_appears_once() {
        let mut terms = Vec::new();
        monomials(&[2.0, 3.0, 5.0], 2, &mut terms);
        assert_eq!(terms, [1.0, 2.0, 3.0, 5.0, 4.0, 6.0, 9.0, 10.0, 15.0, 25.0]);
        monomials(&[2.0, 3.0, 5.0, 7.0], 5, &mut terms);
        terms.sort_by(f64::total_cmp);
        terms.dedup();
        assert_eq!((terms.len(), term_count(4, 5)), (126, 126));
        assert_eq!(term_count(2000, usize::MAX), usize::MAX);
    }

    fn predicted(settings: &Polynomial, features: &[f64], width: usize, targets: &[f64], at: &[f64]) -> f64 {
        let data = Data { features: Rows::new(features, width), targets: Rows::new(targets, 1) };
        settings.fit(data, Weights::Equal).unwrap().predict(at, &mut Default::default())[0]
    }

    #[test]
    fn a_cubic_of_collinear_features_is_recovered() {
        let xs = (-20..=20).map(|i| f64::from(i) / 10.0);
        let features: Vec<f64> = xs.clone().flat_map(|x| [x, -2.0 * x, 0.0]).collect();
        let targets: Vec<f64> = xs.map(|x| 1.0 - x + 0.5 * x.powi(3)).collect();
        assert!(
            (predicted(&Polynomial::new(3), &features, 3, &targets, &[3.0, -6.0, 0.0]) - 11.5).abs() < 1e-9
        );
    }

    #[test]
    fn a_ridge_of_one_halves_the_slope_and_keeps_the_constant() {
        let ridge = Polynomial { degree: 1, ridge: 1.0 };
        assert!((predicted(&ridge, &[-1.0, 1.0], 1, &[8.0, 12.0], &[1.0]) - 11.0).abs() < 1e-12);
    }
}
