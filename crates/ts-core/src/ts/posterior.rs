//! The posterior that a TS estimator implies for one record.

use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};
use ts_base::internal::check_draw_count;
use ts_base::numeric::normal;
use ts_base::{Draws, Estimate, Failure, LEVELS, Prior, Purpose, Record, Rng, Stream};

use super::TsEstimator;
use super::calibrated::Calibrated;
use super::scale::Scale;
use crate::numeric::symmetric::to_rows;

/// Two equal Gaussians make one peak when their means are within this many standard deviations.
const ONE_PEAK: f64 = 2.0;
/// Draws in a row that may fall outside the prior.
const MAX_REJECTIONS: usize = 100_000;
/// The draws that measure how much of a mixture the prior leaves.
const SHARE_DRAWS: usize = 10_000;

/// A Gaussian mixture over the parameters, or over the logarithms of those learned as such.
///
/// That of a density network is cut to the prior's bounds and constraints. A second stage that gives only
/// an estimate has independent Gaussians, as wide as its calibrated 95% intervals.
#[derive(Clone, Debug)]
pub struct Posterior {
    /// In standardised parameters, the heaviest first.
    components: Vec<Gaussian>,
    scales: Vec<Scale>,
    prior: Prior,
    /// Whether the mixture is cut to the prior's bounds and constraints.
    is_confined: bool,
    /// The share of the mixture that they leave, once it is known.
    allowed_share: OnceLock<f64>,
    warnings: Vec<crate::Warning>,
}

/// One peak of a posterior.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// Its share of the posterior.
    pub weight: f64,
    /// Its centre.
    pub location: Vec<f64>,
    /// The covariance about the centre.
    pub covariance: Vec<Vec<f64>>,
}

#[derive(Clone, Debug)]
struct Gaussian {
    weight: f64,
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
}

impl Gaussian {
    /// The squared Mahalanobis distance of a point, and the covariance's determinant.
    fn distance(&self, point: &DVector<f64>) -> Option<(f64, f64)> {
        let (factor, deviation) = (self.covariance.clone().cholesky()?, point - &self.mean);
        Some((deviation.dot(&factor.solve(&deviation)), factor.determinant()))
    }

    /// Becomes the Gaussian with the moments of both.
    fn absorb(&mut self, other: &Self) {
        let share = other.weight / (self.weight + other.weight);
        let gap = &other.mean - &self.mean;
        self.covariance += share * (&other.covariance - &self.covariance);
        self.covariance.ger(share * (1.0 - share), &gap, &gap, 1.0);
        self.mean += share * gap;
        self.weight += other.weight;
    }
}

impl Posterior {
    /// The peaks, the heaviest first. Components within two standard deviations of a heavier one
    /// count as its peak.
    pub fn modes(&self) -> Vec<Mode> {
        let mut peaks: Vec<Gaussian> = Vec::new();
        for component in &self.components {
            let near = |peak: &&mut Gaussian| {
                peak.distance(&component.mean).is_some_and(|(squared, _)| squared < ONE_PEAK * ONE_PEAK)
            };
            match peaks.iter_mut().find(near) {
                Some(peak) => peak.absorb(component),
                None => peaks.push(component.clone()),
            }
        }
        peaks.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let mode = |peak: Gaussian| {
            let location: Vec<f64> =
                self.scales.iter().zip(&peak.mean).map(|(scale, &mean)| scale.restore(mean)).collect();
            let slope = |j: usize| self.scales[j].slope(location[j]);
            let covariance =
                to_rows(&peak.covariance.map_with_location(|i, j, value| value * slope(i) * slope(j)));
            Mode { weight: peak.weight, location, covariance }
        };
        peaks.into_iter().map(mode).collect()
    }

    /// The density at the parameters `theta`; 0 where there can be none.
    pub fn density(&self, theta: &[f64]) -> f64 {
        if theta.len() != self.scales.len() || (self.is_confined && !self.prior.allows(theta)) {
            return 0.0;
        }
        let point = DVector::from_fn(theta.len(), |j, _| self.scales[j].standardise(theta[j]));
        let volume: f64 = self
            .scales
            .iter()
            .zip(theta)
            .map(|(scale, &value)| scale.slope(value) * std::f64::consts::TAU.sqrt())
            .product();
        let weighted = |component: &Gaussian| {
            let (squared, determinant) = component.distance(&point)?;
            Some(component.weight * (-0.5 * squared).exp() / (determinant.sqrt() * volume))
        };
        let density: f64 =
            self.components.iter().filter_map(weighted).filter(|density| density.is_finite()).sum();
        if self.is_confined { density / self.allowed_share() } else { density }
    }

    fn allowed_share(&self) -> f64 {
        *self.allowed_share.get_or_init(|| {
            let (roots, mut rng) = (self.roots(), Stream::new(0, Purpose::Estimation, 0).rng());
            let allowed = (0..SHARE_DRAWS).filter(|_| self.prior.allows(&self.propose(&roots, &mut rng)));
            allowed.count().max(1) as f64 / SHARE_DRAWS as f64
        })
    }

    /// Independent draws, each within the prior's bounds and constraints.
    pub fn draws(&self, count: usize, stream: Stream) -> Result<Draws, Failure> {
        check_draw_count(count)?;
        let (roots, mut rng) = (self.roots(), stream.rng());
        let outside = || Failure::Other("the posterior has next to no mass within the prior".to_owned());
        let draw = |_| {
            let mut proposals = (0..MAX_REJECTIONS).map(|_| self.propose(&roots, &mut rng));
            proposals.find(|theta| self.prior.allows(theta)).ok_or_else(outside)
        };
        (0..count).map(draw).collect()
    }

    /// For each component a V whose V·Vᵀ is its covariance, even if that is singular.
    fn roots(&self) -> Vec<DMatrix<f64>> {
        let root = |component: &Gaussian| {
            let parts = component.covariance.clone().symmetric_eigen();
            parts.eigenvectors * DMatrix::from_diagonal(&parts.eigenvalues.map(|value| value.max(0.0).sqrt()))
        };
        self.components.iter().map(root).collect()
    }

    /// A draw from the whole mixture.
    fn propose(&self, roots: &[DMatrix<f64>], rng: &mut Rng) -> Vec<f64> {
        let mut rest = rng.uniform();
        let is_drawn = |component: &Gaussian| {
            rest -= component.weight;
            rest < 0.0
        };
        let index = self.components.iter().position(is_drawn).unwrap_or(0);
        self.draw_from(&self.components[index], &roots[index], rng)
    }

    fn draw_from(&self, component: &Gaussian, root: &DMatrix<f64>, rng: &mut Rng) -> Vec<f64> {
        let point = &component.mean + root * DVector::from_fn(self.scales.len(), |_, _| rng.normal());
        self.scales.iter().zip(&point).map(|(scale, &value)| scale.restore(value)).collect()
    }

    /// Each component's weight, and `count` of its draws, whether the prior allows them or not.
    pub(super) fn draws_by_component(&self, count: usize, rng: &mut Rng) -> Vec<(f64, Draws)> {
        let draws = |(component, root): (&Gaussian, DMatrix<f64>)| {
            (component.weight, (0..count).map(|_| self.draw_from(component, &root, rng)).collect())
        };
        self.components.iter().zip(self.roots()).map(draws).collect()
    }

    /// The warnings of the record's estimate.
    pub fn warnings(&self) -> &[crate::Warning] {
        &self.warnings
    }
}

impl TsEstimator {
    /// The posterior of the parameters given the record's features.
    pub fn posterior(&self, record: &Record) -> Result<Posterior, Failure> {
        if let Some(band) = self.shorter_band(record) {
            return band.posterior(record);
        }
        self.pass(record, |pass| {
            let mut estimate = Estimate::default();
            self.report(record, pass, &mut estimate)?;
            let (prediction, parameters) = (&pass.prediction, self.0.scales.len());
            let mut components: Vec<Gaussian> = match (&self.0.calibration, self.0.map.mixture()) {
                (Calibrated::Tails(_), _) => {
                    let component = |(weight, mean, root)| {
                        let root = DMatrix::from_row_slice(parameters, parameters, root);
                        Gaussian {
                            weight,
                            mean: DVector::from_column_slice(mean),
                            covariance: &root * root.transpose(),
                        }
                    };
                    prediction.gaussians.components().map(component).collect()
                }
                (_, Some(mixture)) => {
                    let parts = prediction
                        .posterior
                        .shares
                        .iter()
                        .zip(prediction.posterior.means.chunks_exact(parameters));
                    let component = |(&(index, weight), mean)| Gaussian {
                        weight,
                        mean: DVector::from_column_slice(mean),
                        covariance: mixture.covariance(index).clone(),
                    };
                    parts.map(component).collect()
                }
                (Calibrated::Spreads(calibration), None) => {
                    let level = ts_base::internal::USUAL_LEVEL;
                    let features = &pass.summary.features.values;
                    let factors = |j| self.0.anchors.intervals(record.samples(), j);
                    let half_width = |j| calibration.half_widths(j, features, prediction, factors(j))[level];
                    let variances = DVector::from_fn(parameters, |j, _| {
                        (half_width(j) / normal::quantile(0.5 + 0.5 * LEVELS[level])).powi(2)
                    });
                    let mean = DVector::from_column_slice(&prediction.mean);
                    vec![Gaussian { weight: 1.0, mean, covariance: DMatrix::from_diagonal(&variances) }]
                }
            };
            if !components.iter().all(|component| component.covariance.iter().all(|value| value.is_finite()))
            {
                return Err(Failure::NonFinite);
            }
            components.sort_by(|a, b| b.weight.total_cmp(&a.weight));
            Ok(Posterior {
                components,
                scales: self.0.scales.clone(),
                prior: self.0.prior.clone(),
                is_confined: self.0.map.is_density(),
                allowed_share: OnceLock::new(),
                warnings: estimate.warnings().to_vec(),
            })
        })
    }
}
