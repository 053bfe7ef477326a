//! Recalibrating the weights of a trained network's components.
//!
//! A short training leaves about a per cent of the weight on components far from the posterior, and a long one
//! on few simulations memorises which peak each came from. So the logits get a common factor, as in temperature
//! scaling, and a shift each. Both go into the last layer.

use super::head::{ComponentTerm, MixtureHead, soft_max};
use super::tuning::TRAINING;
use crate::neural::Matrix;

/// Added to the simulations that a component explains, so that its weight stays finite.
const LEAST_EXPLAINED: f64 = 1e-3;

struct LogitScaling {
    factor: f32,
    shifts: Vec<f32>,
}

impl LogitScaling {
    /// Sets a simulation's weights, and each component's responsibility for it. Gives its log likelihood.
    fn weigh(&self, terms: &[ComponentTerm], weights: &mut [f32], responsibilities: &mut [f32]) -> f64 {
        for (k, term) in terms.iter().enumerate() {
            weights[k] = self.factor * term.logit + self.shifts[k];
            responsibilities[k] = weights[k] + term.log_density;
        }
        f64::from(soft_max(responsibilities) - soft_max(weights))
    }

    /// The shifts with which each component has the same mean weight as mean responsibility.
    fn fit(factor: f32, terms: &[ComponentTerm], components: usize) -> Self {
        let mut scaling = Self { factor, shifts: vec![0.0; components] };
        let (mut weights, mut responsibilities) = (vec![0.0; components], vec![0.0; components]);
        for _ in 0..TRAINING.shift_iterations {
            let mut given = vec![LEAST_EXPLAINED; components];
            let mut explained = given.clone();
            for terms in terms.chunks_exact(components) {
                scaling.weigh(terms, &mut weights, &mut responsibilities);
                for k in 0..components {
                    given[k] += f64::from(weights[k]);
                    explained[k] += f64::from(responsibilities[k]);
                }
            }
            for k in 0..components {
                scaling.shifts[k] += (explained[k] / given[k]).ln() as f32;
            }
        }
        scaling
    }

    fn log_likelihood(&self, terms: &[ComponentTerm]) -> f64 {
        let (mut weights, mut responsibilities) = (self.shifts.clone(), self.shifts.clone());
        terms
            .chunks_exact(self.shifts.len())
            .map(|terms| self.weigh(terms, &mut weights, &mut responsibilities))
            .sum()
    }
}

/// `terms` has a term for each component and simulation, and begins with the `validation` simulations.
pub(super) fn reweigh(last: &mut Matrix, head: MixtureHead, terms: &[ComponentTerm], validation: usize) {
    let held_out = &terms[..validation * head.components];
    let mut best = LogitScaling::fit(1.0, terms, head.components);
    let mut to_beat = best.log_likelihood(held_out) + TRAINING.min_likelihood_gain;
    // What has overflowed is left as it is.
    if !to_beat.is_finite() || best.shifts.iter().any(|shift| !shift.is_finite()) {
        return;
    }
    for factor in TRAINING.logit_factors {
        let scaling = LogitScaling::fit(factor, terms, head.components);
        let likelihood = scaling.log_likelihood(held_out);
        if likelihood > to_beat {
            (best, to_beat) = (scaling, likelihood);
        }
    }
    let biases = last.rows() - 1;
    for (k, shift) in best.shifts.iter().enumerate() {
        let logit = k * head.per_component();
        last.iter_mut().for_each(|row| row[logit] *= best.factor);
        last.row_mut(biases)[logit] += shift;
    }
}

#[test]
fn a_component_gets_the_weight_that_it_explains() {
    // The first explains three simulations in four, the second the others, and the third none.
    let term = |simulation: usize, k: usize| {
        let explains = k == usize::from(simulation.is_multiple_of(4));
        ComponentTerm { logit: 0.0, log_density: if explains { 0.0 } else { -100.0 } }
    };
    let terms: Vec<ComponentTerm> = (0..1200).map(|at| term(at / 3, at % 3)).collect();
    let mut weights = LogitScaling::fit(1.0, &terms, 3).shifts;
    soft_max(&mut weights);
    assert!((weights[0] - 0.75).abs() < 1e-3 && weights[2] < 1e-5, "{weights:?}");
}
