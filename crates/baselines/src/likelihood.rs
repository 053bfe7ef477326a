//! Models whose likelihood can be computed.

use nalgebra::DMatrix;
use ts_core::{Failure, Irregular, Record, Signature};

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
        score_by_differences(self, theta, record, steps)
    }

    /// A square R, row by row, with RᵀR the information, if the model can find one without forming
    /// that product. Parameters that are nearly alike then keep their intervals.
    fn information_root(&self, _theta: &[f64], _record: &Record, _steps: &[f64]) -> Option<Vec<Vec<f64>>> {
        None
    }

    /// The maximum, if the model has a way to it that needs no search.
    fn maximum(&self, _record: &Record) -> Option<Result<Vec<f64>, Failure>> {
        None
    }

    /// `false` for an approximation, which gives no bound.
    fn is_exact(&self) -> bool {
        true
    }

    /// The ways in which its records may be irregular.
    fn accepts(&self) -> Irregular {
        Irregular::NONE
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
        from_rows(&self.information)
    }
}

pub(crate) fn from_rows(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows.len(), |i, j| rows[i][j])
}

pub(crate) fn to_rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The gradient and the observed information, by differences over a thousand `steps`.
pub(crate) fn score_by_differences<M: Likelihood + ?Sized>(
    model: &M,
    theta: &[f64],
    record: &Record,
    steps: &[f64],
) -> Result<Score, Failure> {
    let steps: Vec<f64> = steps.iter().map(|step| 1e3 * step).collect();
    let at = |moves: &[usize]| {
        let mut moved = theta.to_vec();
        moves.iter().for_each(|&j| moved[j] += steps[j]);
        model.log_likelihood(&moved, record)
    };
    let centre = at(&[])?;
    let once = (0..theta.len()).map(|j| at(&[j])).collect::<Result<Vec<_>, _>>()?;
    let mut score = Score::zeros(theta.len());
    for i in 0..theta.len() {
        for j in 0..=i {
            score.information[i][j] = (once[i] + once[j] - centre - at(&[i, j])?) / (steps[i] * steps[j]);
            score.information[j][i] = score.information[i][j];
        }
        score.gradient[i] = (once[i] - centre) / steps[i] + 0.5 * steps[i] * score.information[i][i];
    }
    Ok(score)
}
