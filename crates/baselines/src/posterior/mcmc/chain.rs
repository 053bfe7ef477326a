//! One Metropolis–Hastings chain, with two kinds of move.

use nalgebra::DVector;
use ts_base::Rng;
use ts_base::internal::Meter;

use super::target::Target;
use crate::posterior::peak::{Mixture, Peak};

/// The best step of a random walk is this over √dimension, in the posterior's standard deviations
/// (Roberts, Gelman and Gilks, 1997).
const BEST_STEP: f64 = 2.38;
/// The rate of acceptance that warm-up steers the walk towards. It is low enough for a noisy likelihood.
const ACCEPTANCE: f64 = 0.2;
/// The gain of that steering.
const STEERING: f64 = 0.15;
/// One window narrows a shape by at most this factor, on the stride's word alone.
const SHORTEST_STRIDE: f64 = 0.1;
/// In a new fit, the old shape counts as this many points for each parameter.
const OLD_SHAPE_WEIGHT: f64 = 2.0;
/// Tries to start away from a peak's centre.
const START_TRIES: usize = 20;

pub(super) struct Chain {
    point: DVector<f64>,
    /// The log density that the point was accepted with.
    log: f64,
    /// The shape of the posterior where the chain has been.
    pub(super) shape: Peak,
    /// The length of the walk's steps, as a share of the best for that shape.
    stride: f64,
    pub(super) visited: Vec<DVector<f64>>,
    rng: Rng,
}

impl Chain {
    /// A chain at a draw about `peak`, so that chains start apart.
    pub(super) fn new(target: &dyn Target, peak: &Peak, mut rng: Rng) -> Self {
        let mut point = peak.centre.clone();
        let mut log = f64::NEG_INFINITY;
        for tries in 0..=START_TRIES {
            point = if tries < START_TRIES { peak.draw(&mut rng) } else { peak.centre.clone() };
            log = target.log(&point, &mut rng);
            if log.is_finite() {
                break;
            }
        }
        Self { point, log, shape: peak.clone(), stride: 1.0, visited: Vec::new(), rng }
    }

    /// Evaluates the point again, after the target has changed.
    pub(super) fn refresh(&mut self, target: &dyn Target) {
        self.log = target.log(&self.point, &mut self.rng);
    }

    pub(super) fn is_alive(&self) -> bool {
        self.log.is_finite()
    }

    pub(super) fn log(&self) -> f64 {
        self.log
    }

    /// `log_correction` is ln q(point | proposal) − ln q(proposal | point). Gives whether it moved.
    fn propose(&mut self, target: &dyn Target, proposal: DVector<f64>, log_correction: f64) -> bool {
        let log = target.log(&proposal, &mut self.rng);
        let is_accepted = self.rng.uniform().ln() < log - self.log + log_correction;
        if is_accepted {
            self.point = proposal;
            self.log = log;
        }
        is_accepted
    }

    fn walk(&mut self, target: &dyn Target) -> bool {
        let length = self.stride * BEST_STEP / (self.point.len() as f64).sqrt();
        let proposal = self.shape.draw_offset(&mut self.rng) * length + &self.point;
        self.propose(target, proposal, 0.0)
    }

    /// A draw from `jumps`, wherever the chain is. It crosses between peaks.
    fn jump(&mut self, target: &dyn Target, jumps: &Mixture) {
        let proposal = jumps.draw(&mut self.rng);
        let log_correction = jumps.log_density(&self.point) - jumps.log_density(&proposal);
        self.propose(target, proposal, log_correction);
    }

    /// Walks and jumps in turn, with fixed proposals, and keeps the points.
    pub(super) fn sample(&mut self, target: &dyn Target, jumps: &Mixture, steps: usize, meter: &Meter) {
        for step in 0..steps {
            meter.add(1);
            if step % 3 == 0 {
                self.walk(target);
            } else {
                self.jump(target, jumps);
            }
            self.visited.push(self.point.clone());
        }
    }

    /// Fits the shape to all the draws so far, which have seen more of the tails than warm-up did. The
    /// rounds between such fits grow geometrically, so the proposals settle.
    pub(super) fn learn_from_draws(&mut self) {
        let moves = self.visited.chunk_by(|a, b| a == b).count();
        let weight = moves as f64 / self.visited.len() as f64;
        let own_weight = OLD_SHAPE_WEIGHT * self.point.len() as f64;
        if let Some(shape) = self.shape.refit(self.visited.iter().map(|point| (point, weight)), own_weight) {
            self.shape = shape;
        }
    }

    /// Moves while it steers the stride, and then fits its shape to the later points (Haario, Saksman and
    /// Tamminen, 2001).
    pub(super) fn warm_up(
        &mut self,
        target: &dyn Target,
        jumps: Option<&Mixture>,
        steps: usize,
        meter: &Meter,
    ) {
        let mut visited = Vec::new();
        let mut moves = 0.0;
        for step in 0..steps {
            meter.add(1);
            match jumps {
                Some(jumps) if step % 2 == 0 => self.jump(target, jumps),
                _ => self.stride *= (STEERING * (f64::from(self.walk(target)) - ACCEPTANCE)).exp(),
            }
            if 4 * step >= steps {
                moves += f64::from(visited.last() != Some(&self.point));
                visited.push(self.point.clone());
            }
        }
        // The points count for as many as were new, and the walk's own shape keeps the fit from being flat.
        let weight = moves / visited.len() as f64;
        let walked = self.shape.clone().widened(self.stride.clamp(SHORTEST_STRIDE, 1.0));
        let own_weight = OLD_SHAPE_WEIGHT * self.point.len() as f64;
        if let Some(shape) = walked.refit(visited.iter().map(|point| (point, weight)), own_weight) {
            let growth = (shape.log_volume() - self.shape.log_volume()) / self.point.len() as f64;
            self.stride = (self.stride / growth.exp()).min(1.0);
            self.shape = shape;
        }
    }
}
