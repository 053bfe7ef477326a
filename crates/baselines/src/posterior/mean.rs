//! The posterior mean by quadrature.

use std::sync::Arc;

use nalgebra::DVector;
use serde::{Deserialize, Serialize};
use ts_base::{Estimate, Estimator, Failure, Invalid, Prior, Rng, Warning};
use ts_system::Likelihood;
use ts_system::internal::Cube;

use super::density::Density;
use super::draws::report_quantiles;
use super::grid::{Line, Marginal};
use super::kept::keep_law;
use crate::method::likelihood_method;

/// A marginal is trusted if at most this share of its mass is in doubt.
const DOUBTFUL: f64 = 0.02;
/// Searches for peaks that a grid has passed over.
const STARTS: usize = 8;
/// A peak has been passed over if it is outside the grid, and may have this share of the mass.
const MISSED: f64 = 0.1;

/// The mean of the exact posterior, for one or two parameters. Over the prior, no estimator has a
/// smaller mean squared error. The intervals are the posterior's central ones.
///
/// It uses the midpoint rule on an even grid over the prior. Where the posterior is narrower than
/// a cell, the grid is laid again over the cells that hold its mass, and along a thin ridge each row gets
/// a grid of its own. It warns `not-converged` if that is not enough, or if a search finds a peak that
/// the grid has passed over.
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

fn is_trusted(marginal: &Marginal) -> bool {
    marginal.line.is_resolved() && !marginal.line.is_cut_off() && marginal.doubtful < DOUBTFUL
}

fn marginals(density: Density, points: usize) -> Vec<Marginal> {
    if density.prior.dimension() == 1 {
        let line = Line::of(points, |x| density.log(&DVector::from_element(1, x)));
        return vec![Marginal { line, doubtful: 0.0, sections: Vec::new() }];
    }
    let cells = points.isqrt();
    let log = |x: f64, y: f64| density.log(&DVector::from_column_slice(&[x, y]));
    let plain = Marginal::both(cells, log);
    if plain.iter().all(is_trusted) {
        return plain.into();
    }
    vec![Marginal::along_ridge(cells, log), Marginal::along_ridge(cells, |y, x| log(x, y))]
}

/// Whether a search finds a peak outside the grid whose mass, by Laplace's approximation, matters.
fn has_missed_a_peak(density: Density, marginals: &[Marginal], rng: &mut Rng) -> bool {
    let Ok(found) = density.peaks(STARTS, rng) else { return false };
    let log_normaliser = 0.5 * marginals.len() as f64 * std::f64::consts::TAU.ln();
    found.peaks.iter().any(|peak| {
        let is_covered =
            marginals.iter().zip(&peak.centre).all(|(marginal, &at)| marginal.line.span.contains(at));
        let log_mass = density.log(&peak.centre) + peak.log_volume() + log_normaliser;
        let log_share = log_mass - marginals[0].line.log_mass;
        // Inside the grid, a peak is missed if it has far more mass than the grid found in all.
        log_share > if is_covered { -2.0 * MISSED.ln() } else { MISSED.ln() }
    })
}

fn integrate(density: Density, points: usize, rng: &mut Rng, estimate: &mut Estimate) -> Result<(), Failure> {
    let Density { prior, cube, .. } = density;
    let mut marginals = marginals(density, points);
    if !marginals.iter().all(|marginal| marginal.line.log_mass.is_finite()) {
        return Err(density.explain(&prior.sample(rng)));
    }
    let mean =
        |(j, marginal): (usize, &Marginal)| marginal.line.mean(|coordinate| cube.parameter(j, coordinate));
    estimate.set(&marginals.iter().enumerate().map(mean).collect::<Vec<_>>(), prior)?;
    for (parameter, marginal) in marginals.iter().enumerate() {
        report_quantiles(parameter, cube, |probability| marginal.line.quantile(probability), estimate);
    }
    if !marginals.iter().all(is_trusted) || has_missed_a_peak(density, &marginals, rng) {
        estimate.warn(Warning::NotConverged);
    }
    let first = marginals.swap_remove(0);
    keep_law(estimate, prior, move |rng| DVector::from_vec(first.draw(rng)));
    Ok(())
}

impl PosteriorMean {
    /// Checks the settings and gives the estimator.
    pub fn build(&self, model: Arc<dyn Likelihood>, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        let found = format_args!("the posterior mean of {} parameters", prior.dimension());
        Invalid::unless(prior.dimension() <= 2, "method", found, "`mcmc` for more than 2 parameters")?;
        Invalid::unless_within("points", self.points, 100..=10_000_000)?;
        let (points, cube) = (self.points, Cube::new(prior));
        likelihood_method(model, prior, move |model, prior, record, stream, estimate| {
            integrate(Density::new(model, prior, &cube, record), points, &mut stream.rng(), estimate)
        })
    }
}
