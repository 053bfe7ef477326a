//! Where searches and particles start.

use rand::seq::SliceRandom;
use ts_base::{Prior, Rng};

/// Draws from the prior that fall in each of `count` equally likely strata of every parameter. Those
/// that break a constraint are drawn again, freely.
pub fn latin_hypercube(prior: &Prior, count: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::with_capacity(prior.dimension()); count];
    let mut strata: Vec<usize> = (0..count).collect();
    for law in prior.distributions() {
        strata.shuffle(rng);
        for (point, &stratum) in points.iter_mut().zip(&strata) {
            point.push(law.quantile((stratum as f64 + rng.uniform()) / count as f64));
        }
    }
    for point in points.iter_mut().filter(|point| !prior.allows(point)) {
        *point = prior.sample(rng);
    }
    points
}
