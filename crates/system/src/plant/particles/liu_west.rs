//! The particle filter of Liu and West (2001), on the state followed by the parameters. The parameters
//! are moved by the shrinkage kernel after each resampling.

use ts_base::numeric::kernels::short_dot;
use ts_base::{Failure, Prior, Record, Rng};

use super::cloud::Cloud;
use super::proposal::{Proposal, equation_before};
use crate::cube::Cube;
use crate::plant::augmented::Filtered;
use crate::plant::gaussian::square_root;
use crate::plant::pass::Start;
use crate::starts::latin_hypercube;
use crate::system::System;

/// Each resampling from n effective particles moves the cloud by about 1/√n of its width, at random. The
/// filter is credible while the variances of those moves sum to less than this.
const CREDIBLE_DRIFT: f64 = 0.2;

/// The settings of a pass.
pub struct LiuWest<'a> {
    pub particles: usize,
    pub discount: f64,
    pub prior: &'a Prior,
}

/// The parameters of each particle, which follow its states.
fn thetas(cloud: &mut Cloud, states: usize, parameters: usize) -> impl Iterator<Item = &mut [f64]> {
    cloud.rows.chunks_exact_mut(states + parameters).map(move |row| &mut row[states..])
}

/// The weighted mean and covariance of the parameters.
fn moments(cloud: &Cloud, states: usize, size: usize) -> (Vec<f64>, Vec<f64>) {
    let weighted = || cloud.rows.chunks_exact(states + size).map(|row| &row[states..]).zip(&cloud.weights);
    let mean: Vec<f64> =
        (0..size).map(|j| weighted().map(|(theta, weight)| weight * theta[j]).sum()).collect();
    let entry = |i: usize, j: usize| {
        weighted().map(|(theta, weight)| weight * (theta[i] - mean[i]) * (theta[j] - mean[j])).sum()
    };
    let covariance = (0..size * size).map(|k| entry(k / size, k % size)).collect();
    (mean, covariance)
}

impl LiuWest<'_> {
    /// z ← a·z + (1 − a)·mean + √(1 − a²)·noise in the prior's unit cube, where the noise has the
    /// cloud's covariance, so that its mean and covariance are kept. The cube's faces reflect, and a
    /// particle that would break a constraint stays where it is.
    fn rejuvenate(&self, cloud: &mut Cloud, states: usize, cube: &Cube, rng: &mut Rng) -> Option<()> {
        let size = self.prior.dimension();
        let shrinkage = (3.0 * self.discount - 1.0) / (2.0 * self.discount);
        let spread = (1.0 - shrinkage * shrinkage).sqrt();
        thetas(cloud, states, size).for_each(|theta| cube.enter(theta));
        let (mean, covariance) = moments(cloud, states, size);
        let mut root = vec![0.0; size * size];
        square_root(&covariance, size, &mut root)?;

        let mut noise = vec![0.0; size];
        let mut moved = vec![0.0; size];
        for point in thetas(cloud, states, size) {
            noise.fill_with(|| rng.normal());
            for j in 0..size {
                let shrunk = mean[j] + shrinkage * (point[j] - mean[j]);
                let jittered = shrunk + spread * short_dot(&root[j * size..][..size], &noise);
                moved[j] = 1.0 - (1.0 - jittered.abs()).abs();
            }
            cube.leave(&mut moved);
            if self.prior.allows(&moved) {
                point.copy_from_slice(&moved);
            } else {
                cube.leave(point);
            }
        }
        Some(())
    }

    pub(in crate::plant) fn run<M: System>(
        &self,
        model: &M,
        record: &Record,
        rng: &mut Rng,
    ) -> Result<Filtered, Failure> {
        let (states, parameters) = (model.shape().states, model.shape().parameters);
        let cube = Cube::new(self.prior);
        let mut proposal = Proposal::new(model, record, Start::Declared)?;
        let starts = latin_hypercube(self.prior, self.particles, rng);
        let rows = starts.into_iter().flat_map(|theta| std::iter::repeat_n(0.0, states).chain(theta));
        let mut cloud = Cloud::new(rows.collect(), states + parameters);
        let mut logs = vec![0.0; self.particles];
        let mut drift = 0.0;
        buffers!(covariance: states * states);

        for sample in 0..record.samples() {
            if cloud.is_degenerate() {
                drift += cloud.effective_size().recip();
                cloud.resample(rng);
                self.rejuvenate(&mut cloud, states, &cube, rng).ok_or(Failure::Diverged { sample })?;
            }
            let equation = equation_before(sample);
            for (row, log) in cloud.rows.chunks_exact_mut(states + parameters).zip(&mut logs) {
                let (state, theta) = row.split_at_mut(states);
                proposal.move_to(sample.saturating_sub(1));
                proposal.set_parameters(equation, theta);
                proposal.predict(equation, state, covariance, rng);
                proposal.move_to(sample);
                *log = proposal.weigh(sample, state, covariance, rng);
            }
            cloud.reweigh(&logs).ok_or_else(|| proposal.explain(sample))?;
        }
        drift += cloud.effective_size().recip();
        let (means, covariance) = moments(&cloud, states, parameters);
        let variances = covariance.iter().copied().step_by(parameters + 1).collect();
        Ok(Filtered { means, variances, covariance, is_credible: drift < CREDIBLE_DRIFT })
    }
}
