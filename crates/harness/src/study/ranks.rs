//! Where the truth lies among a posterior's draws. Over the prior, each rank of a right posterior is uniform.

use nalgebra::{DMatrix, DVector};
use ts_base::Rng;

/// The draws that the truth is ranked among. With it they are 200, which each nominal level divides evenly.
const RANKED: usize = 199;
/// Further draws give the mean and the covariance: this many for each parameter, and at least as many again.
const SHAPING_PER_PARAMETER: usize = 10;
/// The share that is added to each variance, so that draws along a line still have a distance.
const RIDGE: f64 = 1e-12;
/// The branch of the draws' stream that breaks ties.
pub(super) const TIES_BRANCH: u32 = u32::MAX - 3;

pub(super) struct Ranks {
    /// For each parameter and derived quantity, the share of draws below the truth. Ties are broken at random.
    pub(super) of_parameters: Vec<f64>,
    /// The share of draws that are nearer to the mean than the truth, by Mahalanobis distance.
    pub(super) joint: Option<f64>,
}

/// The share of `values` below `truth`, which takes a random place among those that equal it.
fn rank(values: impl Iterator<Item = f64> + Clone, truth: f64, rng: &mut Rng) -> f64 {
    let below = values.clone().filter(|&value| value < truth).count();
    let tied = values.filter(|&value| value == truth).count();
    let place = (rng.uniform() * (tied + 1) as f64) as usize;
    (below + place.min(tied)) as f64 / RANKED as f64
}

/// The squared Mahalanobis distance under the mean and the covariance of `draws`, up to a factor.
fn distance_from(draws: &[Vec<f64>], parameters: usize) -> Option<impl Fn(&[f64]) -> f64> {
    let mut deviations = DMatrix::from_fn(parameters, draws.len(), |j, draw| draws[draw][j]);
    let mean = deviations.column_mean();
    deviations.column_iter_mut().for_each(|mut deviation| deviation -= &mean);
    let mut scatter = &deviations * deviations.transpose();
    scatter.set_diagonal(&(scatter.diagonal() * (1.0 + RIDGE)));
    let factor = scatter.cholesky()?;
    Some(move |theta: &[f64]| {
        let deviation = DVector::from_column_slice(&theta[..parameters]) - &mean;
        deviation.dot(&factor.solve(&deviation))
    })
}

impl Ranks {
    pub(super) fn draws_needed(parameters: usize) -> usize {
        RANKED + RANKED.max(SHAPING_PER_PARAMETER * parameters)
    }

    /// The ranked draws have no part in the distance, and so no advantage over the truth. It is over the
    /// leading `parameters` alone.
    pub(super) fn new(truth: &[f64], parameters: usize, draws: &[Vec<f64>], rng: &mut Rng) -> Self {
        let (ranked, shaping) = draws.split_at(RANKED);
        let of_parameters =
            (0..truth.len()).map(|j| rank(ranked.iter().map(|draw| draw[j]), truth[j], rng)).collect();
        let joint = distance_from(shaping, parameters).map(|distance| {
            let distances: Vec<f64> = ranked.iter().map(|draw| distance(draw)).collect();
            rank(distances.into_iter(), distance(truth), rng)
        });
        Self { of_parameters, joint }
    }
}

#[test]
fn only_the_joint_rank_sees_a_truth_beside_a_ridge() {
    let mut rng = ts_base::Stream::new(1, ts_base::Purpose::Test, 0).rng();
    let on_ridge = |_| {
        let along = rng.normal();
        vec![along, 1e6 * (along + 0.01 * rng.normal())]
    };
    let draws: Vec<Vec<f64>> = (0..Ranks::draws_needed(2)).map(on_ridge).collect();
    let beside = Ranks::new(&[0.1, -0.1e6], 2, &draws, &mut rng);
    assert!(beside.of_parameters.iter().all(|rank| (0.35..0.65).contains(rank)));
    assert_eq!(beside.joint, Some(1.0));
    // One standard deviation along it: Φ(1) = 0.84, and χ² with two degrees of freedom gives 0.39.
    let on = Ranks::new(&[1.0, 1e6], 2, &draws, &mut rng);
    assert!((on.of_parameters[0] - 0.84).abs() < 0.08);
    assert!((on.joint.unwrap() - 0.39).abs() < 0.12);
}

#[test]
fn the_ranks_of_an_indicator_are_uniform() {
    let mut rng = ts_base::Stream::new(1, ts_base::Purpose::Test, 0).rng();
    let mut counts = [0_usize; 4];
    for _ in 0..2000 {
        let draws: Vec<f64> = (0..=RANKED).map(|_| f64::from(rng.uniform() < 0.3)).collect();
        counts[(3.999 * rank(draws[1..].iter().copied(), draws[0], &mut rng)) as usize] += 1;
    }
    // Three standard errors.
    assert!(counts.iter().all(|count| count.abs_diff(500) < 58), "{counts:?}");
}
