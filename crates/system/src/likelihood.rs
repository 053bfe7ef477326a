//! Models whose likelihood can be computed.

use std::sync::Arc;

use nalgebra::DMatrix;
use ts_base::{Failure, Irregular, Record, Signature};

/// The longest step of a second difference, in small steps.
const STRETCH: f64 = 1e3;
/// Under a wide prior that step is too long. It is shortened until the second difference is below this,
/// as it is over a tenth of a standard error,
const GREATEST_BEND: f64 = 0.01;
/// or below this share of the log-likelihood, so that rounding leaves it some digits.
const LEAST_RELATIVE_BEND: f64 = 1e-7;
const SHORTENING: f64 = 0.25;
const MAX_SHORTENINGS: usize = 8;

/// For each output, a residual for each sample, in standard deviations. It is `None` at a gap, and where the
/// model takes the value as given or as certain.
pub type Residuals = Vec<Vec<Option<f64>>>;

/// A model with a likelihood.
pub trait Likelihood: Send + Sync {
    /// The model's names.
    fn names(&self) -> Signature;

    /// ln p(outputs | inputs, θ).
    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure>;

    /// The [log-likelihood](Self::log_likelihood) at each of `thetas`, up to rounding. A model may find them
    /// together faster than in turn.
    fn log_likelihoods(&self, thetas: &[Vec<f64>], record: &Record) -> Vec<Result<f64, Failure>> {
        thetas.iter().map(|theta| self.log_likelihood(theta, record)).collect()
    }

    /// The gradient of the log-likelihood, and the record's Fisher information.
    ///
    /// `steps` has a small step for each parameter that stays inside the prior. The default takes
    /// differences over at most a thousand such steps, and gives the observed information.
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

    /// Residuals that are independent if the model is right, which maximum likelihood tests. `None` if
    /// the model has none, or the order of the record's samples means nothing.
    fn serial_residuals(&self, _theta: &[f64], _record: &Record) -> Option<Residuals> {
        None
    }

    /// A cheaper and less accurate form of it, for searches that are still far from a maximum.
    fn rough(&self) -> Option<Arc<dyn Likelihood>> {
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

    #[doc(hidden)]
    pub fn matrix(&self) -> DMatrix<f64> {
        from_rows(&self.information)
    }
}

/// A square matrix from its rows.
pub fn from_rows(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows.len(), |i, j| rows[i][j])
}

pub(crate) fn to_rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The gradient and the observed information, by differences over at most a thousand `steps`.
pub(crate) fn score_by_differences<M: Likelihood + ?Sized>(
    model: &M,
    theta: &[f64],
    record: &Record,
    steps: &[f64],
) -> Result<Score, Failure> {
    let at = |moves: &[(usize, f64)]| {
        let mut moved = theta.to_vec();
        moves.iter().for_each(|&(j, step)| moved[j] += step);
        model.log_likelihood(&moved, record)
    };
    let centre = at(&[])?;
    let along = |j: usize| Difference::fitted(centre, STRETCH * steps[j], |step| at(&[(j, step)]));
    let axes = (0..theta.len()).map(along).collect::<Result<Vec<_>, _>>()?;
    let mut score = Score::zeros(theta.len());
    for (i, axis) in axes.iter().enumerate() {
        for (j, other) in axes[..i].iter().enumerate() {
            let both = at(&[(i, axis.step), (j, other.step)])?;
            score.information[i][j] = (axis.near + other.near - centre - both) / (axis.step * other.step);
            score.information[j][i] = score.information[i][j];
        }
        score.information[i][i] = axis.bend / (axis.step * axis.step);
        score.gradient[i] = (axis.near - centre + 0.5 * axis.bend) / axis.step;
    }
    Ok(score)
}

/// The log-likelihood along one parameter.
struct Difference {
    step: f64,
    /// Its value after one step.
    near: f64,
    /// The negative of its second difference.
    bend: f64,
}

impl Difference {
    /// With the longest step, up to `step`, over which the log-likelihood exists and bends little.
    fn fitted(centre: f64, mut step: f64, at: impl Fn(f64) -> Result<f64, Failure>) -> Result<Self, Failure> {
        let with_step = |step: f64| {
            let near = at(step)?;
            Ok(Self { step, near, bend: 2.0 * near - centre - at(2.0 * step)? })
        };
        let allowed = GREATEST_BEND.max(LEAST_RELATIVE_BEND * centre.abs());
        for _ in 0..MAX_SHORTENINGS {
            match with_step(step) {
                Ok(difference) if difference.bend.abs() <= allowed => return Ok(difference),
                _ => step *= SHORTENING,
            }
        }
        with_step(step)
    }
}
