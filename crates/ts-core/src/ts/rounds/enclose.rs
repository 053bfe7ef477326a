//! The region that holds a posterior, with room to spare.

use statrs::distribution::{ChiSquared, ContinuousCDF};
use ts_base::{Prior, Rng, Warning};

use super::region::{Ellipsoid, Region, shares_of};
use crate::numeric::rows::Rows;
use crate::ts::Posterior;

/// The part of the posterior that each of its components may leave outside.
const LEFT_OUT: f64 = 3e-4;
/// The least weight of a component in the bulk.
const HEAVY: f64 = 0.03;
/// The draws from each component, and the least that the prior must allow for each parameter.
const DRAWS: usize = 2000;
const LEAST_ALLOWED: usize = 10;

/// An ellipsoid about each component of the posterior, however light and far from the others, and wider by
/// the factor `margin`. `None` if the posterior has left the prior.
pub(super) fn enclose(posterior: &Posterior, prior: &Prior, margin: f64, rng: &mut Rng) -> Option<Region> {
    enclose_heavier(LEFT_OUT, posterior, prior, margin, rng)
}

/// The same about the heavy components alone.
pub(super) fn enclose_bulk(
    posterior: &Posterior,
    prior: &Prior,
    margin: f64,
    rng: &mut Rng,
) -> Option<Region> {
    enclose_heavier(HEAVY, posterior, prior, margin, rng)
}

fn enclose_heavier(
    least: f64,
    posterior: &Posterior,
    prior: &Prior,
    margin: f64,
    rng: &mut Rng,
) -> Option<Region> {
    let dimension = prior.dimension();
    let mut components = Vec::new();
    for (weight, draws) in posterior.draws_by_component(DRAWS, rng) {
        let allowed: Vec<_> = draws.iter().filter(|theta| prior.allows(theta)).collect();
        if allowed.len() >= LEAST_ALLOWED * dimension {
            let shares: Vec<f64> = allowed.iter().flat_map(|theta| shares_of(prior, theta)).collect();
            components.push((weight * allowed.len() as f64, shares));
        }
    }
    let total: f64 = components.iter().map(|(weight, _)| weight).sum();
    let squared_distance = ChiSquared::new(dimension as f64).ok()?;
    let mut ellipsoids = Vec::new();
    let mut weights = Vec::new();
    for (weight, shares) in &components {
        if *weight > least * total {
            let outside = LEFT_OUT * total / weight;
            let radius = margin * squared_distance.inverse_cdf(1.0 - outside).sqrt();
            ellipsoids.push(Ellipsoid::about(Rows::new(shares, dimension), radius)?);
            weights.push(weight / total);
        }
    }
    // Simulations go by volume. A sharp peak beside a blurred one would get none, and be lost.
    let largest = ellipsoids.iter().max_by(|a, b| a.log_volume().total_cmp(&b.log_volume()))?.clone();
    for (ellipsoid, weight) in ellipsoids.iter_mut().zip(weights) {
        ellipsoid.keep_up_with(&largest, weight.sqrt());
    }
    Region::new(prior, ellipsoids, rng)
}

/// The part of the posterior that lies outside a region; all of it, if it has left the prior.
pub(super) fn overhang(posterior: &Posterior, region: &Region, prior: &Prior, rng: &mut Rng) -> f64 {
    let mut allowed = 0.0;
    let mut inside = 0.0;
    for (weight, draws) in posterior.draws_by_component(DRAWS, rng) {
        for theta in draws.iter().filter(|theta| prior.allows(theta)) {
            allowed += weight;
            inside += weight * f64::from(region.contains(theta));
        }
    }
    if allowed > 0.0 { 1.0 - inside / allowed } else { 1.0 }
}

/// The most peaks that a posterior can have, given those of each parameter.
pub(super) fn most_peaks(posterior: &Posterior, prior: &Prior) -> usize {
    let count = |warning: &Warning| match warning {
        Warning::SeveralModes { parameter, peaks } if *parameter < prior.dimension() => peaks.iter().count(),
        _ => 1,
    };
    posterior.warnings().iter().map(count).fold(1, usize::saturating_mul)
}
