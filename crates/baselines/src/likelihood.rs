//! Models whose likelihood can be computed, and the bound that it sets.

use nalgebra::DMatrix;
use ts_core::{Failure, Prior, Record, Signature};

use crate::search::{Cube, variances};

/// A model with a likelihood.
pub trait Likelihood: Send + Sync {
    /// The model's names.
    fn names(&self) -> Signature;

    /// ln p(outputs | inputs, θ).
    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure>;

    /// The gradient of the log-likelihood, and the record's Fisher information.
    ///
    /// `steps` has a small step for each parameter that stays inside the prior. The default takes
    /// differences over a thousand such steps, and gives the observed information.
    fn score(&self, theta: &[f64], record: &Record, steps: &[f64]) -> Result<Score, Failure> {
        let steps: Vec<f64> = steps.iter().map(|step| 1e3 * step).collect();
        let at = |moves: &[usize]| {
            let mut moved = theta.to_vec();
            moves.iter().for_each(|&j| moved[j] += steps[j]);
            self.log_likelihood(&moved, record)
        };
        let (centre, mut score) = (at(&[])?, Score::zeros(theta.len()));
        let once = (0..theta.len()).map(|j| at(&[j])).collect::<Result<Vec<_>, _>>()?;
        for i in 0..theta.len() {
            for j in 0..=i {
                score.information[i][j] = (once[i] + once[j] - centre - at(&[i, j])?) / (steps[i] * steps[j]);
                score.information[j][i] = score.information[i][j];
            }
            score.gradient[i] = (once[i] - centre) / steps[i] + 0.5 * steps[i] * score.information[i][i];
        }
        Ok(score)
    }

    /// The maximum, if the model has a way to it that needs no search.
    fn maximum(&self, _record: &Record) -> Option<Result<Vec<f64>, Failure>> {
        None
    }

    /// `false` for an approximation, which gives no bound.
    fn is_exact(&self) -> bool {
        true
    }
}

/// The slope and curvature of a log-likelihood.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The gradient.
    pub gradient: Vec<f64>,
    /// The Fisher information, row by row.
    pub information: Vec<Vec<f64>>,
}

impl Score {
    /// A gradient with its information matrix.
    pub fn new(gradient: Vec<f64>, information: Vec<Vec<f64>>) -> Self {
        Self { gradient, information }
    }

    pub(crate) fn zeros(parameters: usize) -> Self {
        Self::new(vec![0.0; parameters], vec![vec![0.0; parameters]; parameters])
    }

    pub(crate) fn matrix(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.gradient.len(), self.gradient.len(), |i, j| self.information[i][j])
    }
}

/// The Cramér–Rao bound: the least variance of an unbiased estimate of each parameter at `theta`.
///
/// The information is averaged over `records`, which are drawn at `theta`; one is enough where the
/// model has it in closed form. The prior only sets the scale of differences. `None` if the
/// likelihood is not exact or the information is singular.
pub fn cramer_rao(
    model: &dyn Likelihood,
    prior: &Prior,
    theta: &[f64],
    records: &[Record],
) -> Option<Vec<f64>> {
    if !model.is_exact() || records.is_empty() || theta.len() != prior.dimension() {
        return None;
    }
    let steps = Cube::new(prior).steps(theta, crate::search::STEP);
    let mut information = DMatrix::zeros(theta.len(), theta.len());
    for record in records {
        information += model.score(theta, record, &steps).ok()?.matrix() / records.len() as f64;
    }
    variances(&information).into_iter().collect()
}
