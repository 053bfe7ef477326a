//! The covariance of an affine system whose coefficients change with time, and draws from a covariance.

use ts_base::Rng;
use ts_base::expression::Operation::Multiply;

use super::adaptive::{self, AdaptiveMemory};
use super::field::Field;
use super::point::Point;
use super::sde::Sde;
use crate::equations::graph::ZERO;
use crate::equations::lower::UNLIMITED;
use crate::equations::machine::Machine;
use crate::equations::tape::Assembler;
use crate::equations::timeline::Span;

/// The equation has a state for each pair of states, so it is set up for no more than this many.
const MAX_STATES: usize = 20;

/// A variance that earlier states explain but for this share is explained in full.
const EXPLAINED: f64 = 1e-13;

/// Lyapunov's equation P′ = A·P + P·Aᵀ + G², for the lower triangle of P.
pub(super) struct Lyapunov {
    size: usize,
    field: Field,
}

fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

impl Lyapunov {
    pub(super) fn new(assembler: &mut Assembler, system: &Sde) -> Option<Self> {
        let size = system.states.len();
        if size > MAX_STATES {
            return None;
        }
        let graph = &mut assembler.graph;
        let slopes = system.slopes(graph);
        let entries = graph.variables(triangle(size).count());
        let entry = |i: usize, j: usize| entries[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        let mut derivatives = Vec::new();
        for (i, j) in triangle(size) {
            let diffusion = if i == j { system.diffusions[i] } else { ZERO };
            let mut rate = graph.binary(Multiply, diffusion, diffusion);
            for k in 0..size {
                rate = graph.add_product(rate, slopes[i * size + k], entry(k, j));
                rate = graph.add_product(rate, slopes[j * size + k], entry(i, k));
            }
            derivatives.push(rate);
        }
        let equation = Sde {
            limits: vec![UNLIMITED; entries.len()],
            derivatives,
            diffusions: Vec::new(),
            moving: entries.clone(),
            states: entries,
            elapsed: system.elapsed,
        };
        Some(Self { size, field: Field::new(assembler, &equation) })
    }

    pub(super) fn propagate_covariance(
        &self,
        machine: &mut Machine,
        memory: &mut AdaptiveMemory,
        span: Span,
        point: &mut Point,
        covariance: &mut [f64],
    ) {
        let size = self.size;
        point.start(&triangle(size).map(|(i, j)| covariance[i * size + j]).collect::<Vec<_>>(), 0);
        adaptive::advance(&self.field, machine, memory, span, point);
        for ((i, j), &value) in triangle(size).zip(point.state()) {
            covariance[i * size + j] = value;
            covariance[j * size + i] = value;
        }
    }
}

/// Adds a draw from N(0, `covariance`), which may be singular, and is used up. One normal draw is taken for
/// each state, whatever the covariance.
pub(super) fn disturb(state: &mut [f64], covariance: &mut [f64], rng: &mut Rng) {
    let size = state.len();
    for j in 0..size {
        let draw = rng.normal();
        // Cholesky's factor takes the place of the lower triangle, column by column.
        let unexplained = |covariance: &[f64], i: usize| {
            let explained: f64 = (0..j).map(|k| covariance[i * size + k] * covariance[j * size + k]).sum();
            covariance[i * size + j] - explained
        };
        let variance = unexplained(covariance, j);
        let weight =
            if variance <= EXPLAINED * covariance[j * size + j] { 0.0 } else { variance.sqrt().recip() };
        for i in j..size {
            covariance[i * size + j] = weight * unexplained(covariance, i);
            state[i] += covariance[i * size + j] * draw;
        }
    }
}
