//! The posterior mean by quadrature.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use ts_core::{Estimator, Failure, Interval, Invalid, LEVELS, Prior, Record, Warning};

use crate::search::Cube;
use crate::{Likelihood, method};

/// Cells whose log density is this far below the peak hold no mass that matters.
const NEGLIGIBLE: f64 = 25.0;
const MAX_ZOOMS: usize = 8;

/// The mean of the exact posterior, for one or two parameters. Over the prior, no estimator has a
/// smaller mean squared error. The intervals are the posterior's central ones.
///
/// It uses the midpoint rule on an even grid over the prior. Where the posterior is narrower than
/// a cell, the grid is laid again over the cells that hold its mass.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PosteriorMean {
    /// The points of the grid, over all parameters together; 3601 unless set.
    pub points: usize,
}

impl Default for PosteriorMean {
    fn default() -> Self {
        Self { points: 3601 }
    }
}

/// The posterior of one parameter over even cells between two coordinates of the cube.
struct Marginal {
    span: (f64, f64),
    masses: Vec<f64>,
}

impl Marginal {
    /// The coordinate that is this many cells from the start.
    fn coordinate(&self, cells: f64) -> f64 {
        self.span.0 + (self.span.1 - self.span.0) * cells / self.masses.len() as f64
    }

    /// Whether the heaviest cell holds a small enough share for the midpoint rule to be accurate.
    fn is_resolved(&self) -> bool {
        self.masses.iter().all(|&mass| mass < 0.4)
    }

    /// The cells that hold the mass, and one more on each side.
    fn support(&self) -> (f64, f64) {
        let matters = |mass: &f64| *mass > (-NEGLIGIBLE).exp();
        let first = self.masses.iter().position(matters).unwrap_or(0).saturating_sub(1);
        let end = self.masses.iter().rposition(matters).map_or(0, |last| last + 2).min(self.masses.len());
        (self.coordinate(first as f64), self.coordinate(end as f64))
    }

    fn quantile(&self, mut probability: f64) -> f64 {
        for (cell, &mass) in self.masses.iter().enumerate() {
            if probability < mass {
                return self.coordinate(cell as f64 + probability / mass);
            }
            probability -= mass;
        }
        self.span.1
    }
}

struct Quadrature {
    model: Arc<dyn Likelihood>,
    prior: Prior,
    cube: Cube,
    /// Along each parameter.
    cells: usize,
}

impl Quadrature {
    /// The posterior mean and the marginals, on a grid over `spans`.
    fn integrate(&self, record: &Record, spans: &[(f64, f64)]) -> Result<(Vec<f64>, Vec<Marginal>), Failure> {
        let mut marginals: Vec<_> =
            spans.iter().map(|&span| Marginal { span, masses: vec![0.0; self.cells] }).collect();
        let cell = |index: usize, axis: usize| index / self.cells.pow(axis as u32) % self.cells;
        let node = |index: usize| {
            let along = marginals.iter().enumerate();
            let mut theta: Vec<f64> =
                along.map(|(axis, marginal)| marginal.coordinate(cell(index, axis) as f64 + 0.5)).collect();
            self.cube.leave(&mut theta);
            let parts = self.prior.distributions().zip(&theta).zip(self.cube.slopes(&theta));
            let log_prior: f64 =
                parts.map(|((law, &value), slope)| law.log_density(value) + slope.ln()).sum();
            let log_likelihood = self.model.log_likelihood(&theta, record).ok().filter(|log| log.is_finite());
            (theta, log_likelihood.map_or(f64::NEG_INFINITY, |log| log + log_prior))
        };
        let nodes: Vec<_> = (0..self.cells.pow(spans.len() as u32)).map(node).collect();
        let peak = nodes.iter().map(|node| node.1).fold(f64::NEG_INFINITY, f64::max);
        if !peak.is_finite() {
            return Err(Failure::NoFiniteCost);
        }
        let total: f64 = nodes.iter().map(|node| (node.1 - peak).exp()).sum();
        let mut mean = vec![0.0; spans.len()];
        for (index, (theta, log)) in nodes.iter().enumerate() {
            let mass = (log - peak).exp() / total;
            for axis in 0..spans.len() {
                mean[axis] += mass * theta[axis];
                marginals[axis].masses[cell(index, axis)] += mass;
            }
        }
        Ok((mean, marginals))
    }
}

impl PosteriorMean {
    /// Checks the settings and gives the estimator.
    pub fn build(&self, model: Arc<dyn Likelihood>, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        let (signature, dimension) = (model.names(), prior.dimension());
        signature.check_prior(prior)?;
        let found = format_args!("the posterior mean of {dimension} parameters");
        Invalid::unless(dimension <= 2, "method", found, "another method for more than 2 parameters")?;
        Invalid::unless_within("points", self.points, 100..=10_000_000)?;
        let cells = if dimension == 1 { self.points } else { self.points.isqrt() };
        let quadrature = Quadrature { model, prior: prior.clone(), cube: Cube::new(prior), cells };
        Ok(method(move |record, _stream, estimate| {
            record.require_shape(signature.inputs.len(), signature.outputs.len())?;
            let (mut mean, mut marginals) = quadrature.integrate(record, &vec![(0.0, 1.0); dimension])?;
            for _ in 0..MAX_ZOOMS {
                let spans: Vec<_> = marginals.iter().map(Marginal::support).collect();
                let narrower = |(marginal, span): (&Marginal, &(f64, f64))| {
                    !marginal.is_resolved() && span.1 - span.0 < 0.9 * (marginal.span.1 - marginal.span.0)
                };
                if !marginals.iter().zip(&spans).any(narrower) {
                    break;
                }
                (mean, marginals) = quadrature.integrate(record, &spans)?;
            }
            estimate.set(&mean, &quadrature.prior)?;
            for (parameter, marginal) in marginals.iter().enumerate() {
                let quantile = |probability| {
                    let mut point = vec![marginal.quantile(probability); dimension];
                    quadrature.cube.leave(&mut point);
                    point[parameter]
                };
                estimate.set_intervals(parameter, |level| Interval {
                    lower: quantile(0.5 - 0.5 * LEVELS[level]),
                    upper: quantile(0.5 + 0.5 * LEVELS[level]),
                });
                if !marginal.is_resolved() {
                    estimate.warn(Warning::NotConverged);
                }
            }
            Ok(())
        }))
    }
}
