//! Parameters that vary as an estimate's intervals say, for a method without a posterior.

use ts_base::{Draws, Estimate, Prior, Rng, Warning};

/// The half-width of the 95% interval of N(0, 1).
const HALF_WIDTH: f64 = 1.96;
/// Tries at a draw that the prior allows, before the estimate stands in.
const TRIES: usize = 50;

/// Each side of an interval is half a normal law. A parameter without one stays at its estimate, unless
/// it is not identified, and so has its prior.
fn draw(estimate: &Estimate, prior: &Prior, rng: &mut Rng) -> Vec<f64> {
    let mut theta = prior.sample(rng);
    for (parameter, &value) in estimate.values().iter().enumerate() {
        if let Some(interval) = estimate.interval(parameter) {
            let centre = value.clamp(interval.lower, interval.upper);
            let deviate = rng.normal();
            let reach = if deviate < 0.0 { centre - interval.lower } else { interval.upper - centre };
            theta[parameter] = centre + deviate * reach / HALF_WIDTH;
        } else if !estimate.warnings().contains(&Warning::NotIdentified { parameter }) {
            theta[parameter] = value;
        }
    }
    theta
}

pub(super) fn draws_from_intervals(estimate: &Estimate, prior: &Prior, count: usize, rng: &mut Rng) -> Draws {
    let allowed = |_| {
        let found = (0..TRIES).map(|_| draw(estimate, prior, rng)).find(|theta| prior.allows(theta));
        found.unwrap_or_else(|| estimate.values().to_vec())
    };
    (0..count).map(allowed).collect()
}
