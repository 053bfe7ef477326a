//! Sharpening a TS estimate with a few evaluations of the likelihood.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_core::{Estimate, Estimator, Failure, Invalid, Mode, Prior, Record, TsEstimator, Warning};

use crate::search::{Cube, STEP};
use crate::{Likelihood, method};

/// Modes with a smaller share of the TS posterior are left alone.
const LEAST_WEIGHT: f64 = 1e-3;
/// No step is longer than this many of its mode's standard deviations.
const LONGEST_STEP: f64 = 1.5;
/// The share of a mode's precision that is added to the information, so that where the likelihood
/// is flat the peak stays within twice the mode's width.
const ANCHOR: f64 = 0.25;
/// The nodes and weights of the five-point Gauss–Hermite rule for N(0, 1).
const HERMITE: [(f64, f64); 5] = [
    (0.0, 8.0 / 15.0),
    (1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (-1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (2.856_970_013_872_805_6, 0.011_257_411_327_720_7),
    (-2.856_970_013_872_805_6, 0.011_257_411_327_720_7),
];

/// Refinement of a trained TS estimator, for a model with a likelihood.
///
/// Each mode of the TS posterior takes bounded steps of Fisher scoring; an unbounded first step
/// would jump to another basin. The peaks that they reach then serve as the proposal of a small
/// importance quadrature, which gives the posterior mean and normal intervals from its variance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Refinement {
    /// The most modes to start from; 4 unless set.
    pub modes: usize,
    /// The most steps from each; 4 unless set.
    pub steps: usize,
}

impl Default for Refinement {
    fn default() -> Self {
        Self { modes: 4, steps: 4 }
    }
}

/// A Gaussian of the proposal.
struct Peak {
    centre: DVector<f64>,
    /// Upper triangular, with `root`ᵀ·`root` the precision.
    root: DMatrix<f64>,
}

impl Peak {
    fn density(&self, theta: &DVector<f64>) -> f64 {
        self.root.diagonal().product() * (-0.5 * (&self.root * (theta - &self.centre)).norm_squared()).exp()
    }
}

/// Nodes and weights for N(0, I): Gauss–Hermite in one or two dimensions, the axes' rule in more.
fn rule(dimension: usize) -> Vec<(DVector<f64>, f64)> {
    if dimension > 2 {
        let node = |k: usize| DVector::from_fn(dimension, |j, _| f64::from(j == k / 2) * [1.0, -1.0][k % 2]);
        return (0..2 * dimension)
            .map(|k| (node(k) * (dimension as f64).sqrt(), 0.5 / dimension as f64))
            .collect();
    }
    let node = |index: usize| {
        let along = |axis: usize| HERMITE[index / HERMITE.len().pow(axis as u32) % HERMITE.len()];
        (
            DVector::from_fn(dimension, |axis, _| along(axis).0),
            (0..dimension).map(|axis| along(axis).1).product(),
        )
    };
    (0..HERMITE.len().pow(dimension as u32)).map(node).collect()
}

struct Refined {
    settings: Refinement,
    ts: TsEstimator,
    model: Arc<dyn Likelihood>,
    cube: Cube,
    rule: Vec<(DVector<f64>, f64)>,
}

fn clamp(theta: DVector<f64>, prior: &Prior) -> DVector<f64> {
    let clamped = theta
        .iter()
        .zip(prior.distributions())
        .map(|(value, law)| value.clamp(law.bounds().0, law.bounds().1));
    DVector::from_iterator(theta.len(), clamped)
}

impl Refined {
    fn climb(&self, mode: &Mode, record: &Record) -> Option<Peak> {
        let (prior, size) = (self.ts.prior(), mode.location.len());
        let trust = DMatrix::from_fn(size, size, |i, j| mode.covariance[i][j]).cholesky()?.inverse();
        let mut centre = clamp(DVector::from_column_slice(&mode.location), prior);
        let mut root = None;
        for _ in 0..self.settings.steps {
            let theta = centre.as_slice();
            let score = self.model.score(theta, record, &self.cube.steps(theta, STEP)).ok()?;
            let precision = (score.matrix() + &trust * ANCHOR).cholesky()?;
            let (gradient, mut step) =
                (DVector::from_column_slice(&score.gradient), DVector::from_vec(score.gradient));
            precision.solve_mut(&mut step);
            let (gain, length) = (step.dot(&gradient), step.dot(&(&trust * &step)).sqrt());
            centre = clamp(centre + step * (LONGEST_STEP / length).min(1.0), prior);
            root = Some(precision.l().transpose());
            // Within one standard deviation of the peak, the quadrature does the rest.
            if gain < 1.0 {
                break;
            }
        }
        centre.iter().all(|value| value.is_finite()).then_some(Peak { centre, root: root? })
    }

    /// ln (likelihood × prior), where it is finite.
    fn log_posterior(&self, theta: &[f64], record: &Record) -> Option<f64> {
        let parts = self.ts.prior().distributions().zip(theta).map(|(law, &value)| {
            (law.bounds().0..=law.bounds().1).contains(&value).then(|| law.log_density(value))
        });
        let log_prior = parts.sum::<Option<f64>>()?;
        Some(log_prior + self.model.log_likelihood(theta, record).ok()?).filter(|log| log.is_finite())
    }

    fn estimate(&self, record: &Record, estimate: &mut Estimate) -> Result<(), Failure> {
        let posterior = self.ts.posterior(record)?;
        let modes =
            posterior.modes().into_iter().take(self.settings.modes).filter(|mode| mode.weight > LEAST_WEIGHT);
        let peaks: Vec<Peak> = modes.filter_map(|mode| self.climb(&mode, record)).collect();

        let mut nodes = Vec::new();
        for (peak, (offset, weight)) in
            peaks.iter().flat_map(|peak| self.rule.iter().map(move |node| (peak, node)))
        {
            let Some(theta) = peak.root.solve_upper_triangular(offset).map(|offset| offset + &peak.centre)
            else {
                continue;
            };
            if let Some(log) = self.log_posterior(theta.as_slice(), record) {
                let proposal: f64 = peaks.iter().map(|peak| peak.density(&theta)).sum();
                nodes.push((theta, log + (weight / proposal).ln()));
            }
        }
        let largest = nodes.iter().map(|node| node.1).reduce(f64::max).ok_or(Failure::NoFiniteCost)?;
        let total: f64 = nodes.iter().map(|node| (node.1 - largest).exp()).sum();
        let weighted = || nodes.iter().map(|(theta, log)| (theta, (log - largest).exp() / total));
        let mean: DVector<f64> = weighted().map(|(theta, weight)| theta * weight).sum();

        estimate.set(clamp(mean.clone(), self.ts.prior()).as_slice(), self.ts.prior())?;
        for j in 0..mean.len() {
            let variance: f64 = weighted().map(|(theta, weight)| weight * (theta[j] - mean[j]).powi(2)).sum();
            estimate.set_standard_error(j, variance.sqrt());
        }
        let still_true =
            posterior.warnings().iter().filter(|warning| !matches!(warning, Warning::OutsidePrior { .. }));
        still_true.for_each(|&warning| estimate.warn(warning));
        if weighted().any(|(_, weight)| weight > 0.95) {
            estimate.warn(Warning::NotConverged);
        }
        Ok(())
    }
}

impl Refinement {
    /// Checks the settings alone, so that a mistake shows before TS is trained.
    pub fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_within("modes", self.modes, 1..=1000)?;
        Invalid::unless_within("steps", self.steps, 1..=1000)
    }

    /// Checks the settings and gives the estimator.
    pub fn build(&self, ts: TsEstimator, model: Arc<dyn Likelihood>) -> Result<Box<dyn Estimator>, Invalid> {
        self.check()?;
        model.names().check_prior(ts.prior())?;
        let (cube, rule) = (Cube::new(ts.prior()), rule(ts.prior().dimension()));
        let refined = Refined { settings: self.clone(), ts, model, cube, rule };
        Ok(method(move |record, _stream, estimate| refined.estimate(record, estimate)))
    }
}
