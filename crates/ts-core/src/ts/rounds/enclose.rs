//! The region that holds a posterior, with room to spare.

use statrs::distribution::{ChiSquared, ContinuousCDF};
use ts_base::{Prior, Rng, Warning};

use super::region::{Ellipsoid, Region, to_unit_cube};
use super::tuning::REGION;
use crate::numeric::rows::Rows;
use crate::ts::Posterior;

/// An ellipsoid about each component of the posterior that has over the `least` weight, however far from the
/// others, and wider by the factor `margin`. `None` if the posterior has left the prior.
pub(super) fn enclose(
    posterior: &Posterior,
    prior: &Prior,
    least: f64,
    margin: f64,
    rng: &mut Rng,
) -> Option<Region> {
    let dimension = prior.dimension();
    let mut components = Vec::new();
    for (weight, draws) in posterior.draws_by_component(REGION.draws, rng) {
        let allowed: Vec<_> = draws.iter().filter(|theta| prior.allows(theta)).collect();
        if allowed.len() >= REGION.min_allowed_draws * dimension {
            let points: Vec<f64> = allowed.iter().flat_map(|theta| to_unit_cube(prior, theta)).collect();
            components.push((weight * allowed.len() as f64, points));
        }
    }
    let total: f64 = components.iter().map(|(weight, _)| weight).sum();
    let squared_distance = ChiSquared::new(dimension as f64).ok()?;
    let mut ellipsoids = Vec::new();
    let mut weights = Vec::new();
    for (weight, points) in &components {
        if *weight > least * total {
            let outside = REGION.truncated_mass * total / weight;
            let radius = margin * squared_distance.inverse_cdf(1.0 - outside).sqrt();
            ellipsoids.push(Ellipsoid::about(Rows::new(points, dimension), radius)?);
            weights.push(weight / total);
        }
    }
    // An ellipsoid gets simulations in proportion to its volume, so a sharp peak beside a blurred one would be lost.
    let largest = ellipsoids.iter().max_by(|a, b| a.log_volume.total_cmp(&b.log_volume))?.clone();
    for (ellipsoid, weight) in ellipsoids.iter_mut().zip(weights) {
        ellipsoid.grow_towards(&largest, weight.sqrt().min(REGION.ample_volume).max(weight));
    }
    Region::new(prior, ellipsoids, rng)
}

/// The part of the posterior that lies outside a region; all of it, if it has left the prior.
pub(super) fn mass_outside(posterior: &Posterior, region: &Region, prior: &Prior, rng: &mut Rng) -> f64 {
    let mut allowed = 0.0;
    let mut inside = 0.0;
    for (weight, draws) in posterior.draws_by_component(REGION.draws, rng) {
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
