//! What an estimate keeps of its posterior. The draws are made only when they are asked for, so they
//! are no part of an estimate's time.

use nalgebra::DVector;
use ts_base::{Estimate, Failure, Prior, Rng};
use ts_system::internal::Cube;

use super::density::admit;

/// Proposals in a row that may fall outside the prior.
const MAX_REJECTIONS: usize = 10_000;

/// Keeps a law over the cube, cut to the prior.
pub(super) fn keep_law(
    estimate: &mut Estimate,
    prior: &Prior,
    propose: impl Fn(&mut Rng) -> DVector<f64> + Send + Sync + 'static,
) {
    let prior = prior.clone();
    estimate.keep_posterior(move |count, rng| {
        let cube = Cube::new(&prior);
        let draw = |_| {
            (0..MAX_REJECTIONS)
                .find_map(|_| admit(&prior, &cube, &propose(rng)))
                .map(|(theta, _)| theta)
                .ok_or_else(|| {
                    Failure::Other("the posterior has next to no mass within the prior".to_owned())
                })
        };
        (0..count).map(draw).collect()
    });
}

/// Keeps weighted points, whose coordinates lie one point after another.
pub(super) fn keep_points(estimate: &mut Estimate, prior: &Prior, coordinates: Vec<f64>, weights: Vec<f64>) {
    let prior = prior.clone();
    estimate.keep_posterior(move |count, rng| {
        let cube = Cube::new(&prior);
        let parameters = |index: usize| {
            let mut theta = coordinates[index * prior.dimension()..][..prior.dimension()].to_vec();
            cube.leave(&mut theta);
            theta
        };
        Ok(resample(&weights, count, rng).into_iter().map(parameters).collect())
    });
}

/// Systematic resampling, in a random order. It thins a chain evenly, and repeats no state of one
/// unless more are asked for than there are.
fn resample(weights: &[f64], count: usize, rng: &mut Rng) -> Vec<usize> {
    let step = weights.iter().sum::<f64>() / count as f64;
    let offset = rng.uniform();
    let mut chosen = Vec::with_capacity(count);
    let mut index = 0;
    let mut reached = weights[0];
    for draw in 0..count {
        while reached < (draw as f64 + offset) * step && index + 1 < weights.len() {
            index += 1;
            reached += weights[index];
        }
        chosen.push(index);
        let other = (rng.uniform() * chosen.len() as f64) as usize;
        chosen.swap(draw, other.min(draw));
    }
    chosen
}

#[test]
fn resampling_follows_the_weights_and_thins_a_chain_without_repeats() {
    let rng = &mut ts_base::Stream::new(1, ts_base::Purpose::Estimation, 0).rng();
    let mut weighted = resample(&[1.0, 3.0, 6.0], 10, rng);
    weighted.sort_unstable();
    assert_eq!(weighted, [0, 1, 1, 1, 2, 2, 2, 2, 2, 2]);

    let mut thinned = resample(&[1.0; 1000], 100, rng);
    assert!(!thinned.is_sorted());
    thinned.sort_unstable();
    assert!(thinned.windows(2).all(|pair| pair[1] - pair[0] == 10));
}
