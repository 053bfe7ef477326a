//! The part of a prior to which a round of simulations is confined.
//!
//! Each parameter's distribution function maps the prior to the uniform law on the unit cube. So a uniform
//! draw from a region of the cube is an exact draw from the prior, truncated to that region.

use nalgebra::{DMatrix, DVector};
use statrs::function::gamma::ln_gamma;
use ts_base::{Prior, Rng};

use super::tuning::REGION;
use crate::numeric::rows::Rows;

/// The points `centre + root·z` with |z| ≤ 1, in the unit cube.
#[derive(Clone, Debug)]
pub(super) struct Ellipsoid {
    centre: DVector<f64>,
    root: DMatrix<f64>,
    inverse_root: DMatrix<f64>,
    pub(super) log_volume: f64,
}

/// The probability integral transform of a parameter vector.
pub(super) fn to_unit_cube(prior: &Prior, theta: &[f64]) -> Vec<f64> {
    prior.distributions().zip(theta).map(|(law, &value)| law.probability(value)).collect()
}

impl Ellipsoid {
    /// The one that reaches `radius` standard deviations from the mean of some points; `None` if they lie flat.
    pub(super) fn about(points: Rows, radius: f64) -> Option<Self> {
        let (centre, covariance) = points.mean_and_covariance();
        let dimension = centre.len();
        let root = covariance.cholesky()?.unpack() * radius;
        let inverse_root = root.solve_lower_triangular(&DMatrix::identity(dimension, dimension))?;
        let half = 0.5 * dimension as f64;
        let of_ball = half * std::f64::consts::PI.ln() - ln_gamma(half + 1.0);
        let log_volume = of_ball + root.diagonal().map(f64::ln).sum();
        log_volume.is_finite().then_some(Self { centre, root, inverse_root, log_volume })
    }

    /// Grows to this share of the volume of `other`, if it is smaller and its centre lies outside that.
    pub(super) fn grow_towards(&mut self, other: &Self, share: f64) {
        let shortfall = other.log_volume + share.ln() - self.log_volume;
        if shortfall > 0.0 && !other.contains(&self.centre) {
            let factor = (shortfall / self.centre.len() as f64).exp();
            self.root *= factor;
            self.inverse_root /= factor;
            self.log_volume += shortfall;
        }
    }

    fn contains(&self, point: &DVector<f64>) -> bool {
        (&self.inverse_root * (point - &self.centre)).norm_squared() <= 1.0
    }

    fn draw(&self, rng: &mut Rng) -> DVector<f64> {
        let dimension = self.centre.len();
        let direction = DVector::from_fn(dimension, |_, _| rng.normal()).normalize();
        let distance = rng.uniform().powf((dimension as f64).recip());
        &self.centre + &self.root * direction * distance
    }
}

/// A union of ellipsoids, cut to a prior's bounds and constraints.
#[derive(Clone, Debug)]
pub(super) struct Region {
    prior: Prior,
    ellipsoids: Vec<Ellipsoid>,
    /// The sum of their volumes.
    volume: f64,
    probability: f64,
}

impl Region {
    /// `None` if next to nothing of the ellipsoids lies within the prior.
    pub(super) fn new(prior: &Prior, ellipsoids: Vec<Ellipsoid>, rng: &mut Rng) -> Option<Self> {
        let volume: f64 = ellipsoids.iter().map(|ellipsoid| ellipsoid.log_volume.exp()).sum();
        if !volume.is_normal() {
            return None;
        }
        let mut region = Self { prior: prior.clone(), ellipsoids, volume, probability: 0.0 };
        let (tries, least_accepted) = REGION.acceptance;
        let accepted = (0..tries).filter(|_| region.propose(rng).is_some()).count();
        let allowed = if prior.is_constrained() {
            (0..tries).filter(|_| region.allowed(&region.anywhere(rng)).is_some()).count().max(1)
        } else {
            tries
        };
        region.probability = (volume.min(1.0) * accepted as f64 / allowed as f64).min(1.0);
        (accepted >= least_accepted).then_some(region)
    }

    /// The probability that the prior gives it.
    pub(super) fn probability(&self) -> f64 {
        self.probability
    }

    pub(super) fn contains(&self, theta: &[f64]) -> bool {
        self.covers(&DVector::from_vec(to_unit_cube(&self.prior, theta))) > 0
    }

    /// A draw from the prior, given that it lies in the region.
    pub(super) fn sample(&self, rng: &mut Rng) -> Vec<f64> {
        loop {
            if let Some(theta) = self.propose(rng) {
                return theta;
            }
        }
    }

    /// The number of ellipsoids that hold a point.
    fn covers(&self, point: &DVector<f64>) -> usize {
        self.ellipsoids.iter().filter(|ellipsoid| ellipsoid.contains(point)).count()
    }

    fn anywhere(&self, rng: &mut Rng) -> DVector<f64> {
        DVector::from_fn(self.prior.dimension(), |_, _| rng.uniform())
    }

    /// The parameters at a point of the cube, if they meet the constraints.
    fn allowed(&self, point: &DVector<f64>) -> Option<Vec<f64>> {
        let laws = self.prior.distributions();
        let theta: Vec<f64> = laws.zip(point.iter()).map(|(law, &share)| law.quantile(share)).collect();
        self.prior.meets_constraints(&theta).then_some(theta)
    }

    /// One try at a uniform draw, from the ellipsoids or from the cube, whichever is smaller.
    fn propose(&self, rng: &mut Rng) -> Option<Vec<f64>> {
        if self.volume >= 1.0 {
            let point = self.anywhere(rng);
            return if self.covers(&point) > 0 { self.allowed(&point) } else { None };
        }
        let mut rest = rng.uniform() * self.volume;
        let is_drawn = |ellipsoid: &&Ellipsoid| {
            rest -= ellipsoid.log_volume.exp();
            rest < 0.0
        };
        let point = self.ellipsoids.iter().find(is_drawn)?.draw(rng);
        let is_in_cube = point.iter().all(|share| (0.0..=1.0).contains(share));
        // A point that several ellipsoids hold is proposed that many times as often.
        let is_kept = is_in_cube && rng.uniform() * (self.covers(&point) as f64) < 1.0;
        if is_kept { self.allowed(&point) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use ts_base::{Distribution, Purpose, Stream};

    use super::*;

    #[test]
    fn draws_are_those_of_the_prior_that_fall_in_the_region() {
        let laws = [
            ("a", Distribution::Normal { mean: 1.0, variance: 4.0 }),
            ("b", Distribution::gamma(2.0, 1.5).unwrap()),
            ("c", Distribution::LogUniform(0.1, 10.0)),
        ];
        let prior = Prior::new(laws).unwrap().with_constraints(&["a < b"]).unwrap();
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        // Two that overlap and jut out of the cube; at the larger radius they exceed its volume.
        for radius in [2.5, 5.0] {
            let mut about = |centre: [f64; 3]| {
                let points: Vec<f64> = (0..3000).map(|k| centre[k % 3] + 0.11 * rng.normal()).collect();
                Ellipsoid::about(Rows::new(&points, 3), radius).unwrap()
            };
            let ellipsoids = vec![about([0.5, 0.6, 0.1]), about([0.4, 0.8, 0.2])];
            let region = Region::new(&prior, ellipsoids, &mut rng).unwrap();
            let tries = 60_000;
            let rejected: Vec<f64> = (0..tries)
                .map(|_| prior.sample(&mut rng))
                .filter(|theta| region.contains(theta))
                .flatten()
                .collect();
            let drawn: Vec<f64> = (0..10_000).flat_map(|_| region.sample(&mut rng)).collect();
            let (expected, covariance) = Rows::new(&rejected, 3).mean_and_covariance();
            let (found, _) = Rows::new(&drawn, 3).mean_and_covariance();
            for j in 0..3 {
                assert!(
                    (found[j] - expected[j]).abs() < 0.06 * covariance[(j, j)].sqrt(),
                    "{found} {expected}"
                );
            }
            let share = (rejected.len() / 3) as f64 / f64::from(tries);
            assert!((region.probability() / share - 1.0).abs() < 0.05, "{} {share}", region.probability());
        }
    }
}
