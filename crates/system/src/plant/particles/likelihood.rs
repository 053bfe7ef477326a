//! A particle filter's estimate of the likelihood at known parameters. It has no bias.

use ts_base::{Failure, Record, Rng};

use super::cloud::Cloud;
use super::proposal::{Proposal, equation_before};
use crate::plant::pass::Start;
use crate::system::System;

/// The logarithm of the estimate.
pub(in crate::plant) fn run<M: System>(
    model: &M,
    theta: &[f64],
    record: &Record,
    start: Start,
    count: usize,
    rng: &mut Rng,
) -> Result<f64, Failure> {
    let states = model.shape().states;
    let mut proposal = Proposal::new(model, record, start)?;
    let mut cloud = Cloud::new(vec![0.0; count * states], states);
    let mut covariances = vec![0.0; count * states * states];
    let mut logs = vec![0.0; count];
    let mut total = 0.0;
    for sample in 0..record.samples() {
        let equation = equation_before(sample);
        if sample <= 1 {
            proposal.set_parameters(equation, theta);
        }
        if cloud.is_degenerate() {
            cloud.resample(rng);
        }
        let particles =
            cloud.rows.chunks_exact_mut(states).zip(covariances.chunks_exact_mut(states * states));
        for (state, covariance) in particles {
            proposal.predict(equation, state, covariance, rng);
        }
        proposal.move_to(sample);
        let particles =
            cloud.rows.chunks_exact_mut(states).zip(covariances.chunks_exact_mut(states * states));
        for ((state, covariance), log) in particles.zip(&mut logs) {
            *log = proposal.weigh(sample, state, covariance, rng);
        }
        total += cloud.reweigh(&logs).ok_or_else(|| proposal.explain(sample))?;
    }
    Ok(total)
}
