//! Random paths of a stochastic differential equation whose law is not Gaussian.

use ts_base::Rng;
use ts_base::expression::Operation::{Abs, Add, Max, Multiply, Power, Sqrt};

use super::fixed::Fixed;
use super::point::Point;
use super::sde::Sde;
use crate::equations::fault::trace_back;
use crate::equations::graph::{Graph, Id, ZERO};
use crate::equations::machine::Machine;
use crate::equations::tape::{Assembler, Tape};
use crate::equations::timeline::Span;

/// The fewest steps over a sample.
const MIN_STEPS: f64 = 10.0;
/// The most that are taken for the sake of states without noise, or of a steep diffusion.
const MAX_WISHED_STEPS: f64 = 200.0;
/// A path that needs more fails.
pub(super) const MAX_STEPS: usize = 20_000;

/// A step as a share of the fastest time constant. A variance is then off by about a sixth of its square.
const STEP_SHARE: f64 = 0.1;
/// The weight of (∂g/∂x)² among the rates, since its error falls only as fast as the step.
const STEEPNESS_WEIGHT: f64 = 5.0;

pub(super) struct Diffusion {
    states: Vec<Id>,
    limits: Vec<[f64; 2]>,
    elapsed: Id,
    /// The states that have a diffusion.
    noisy: Vec<usize>,
    /// For each of them, g and g·∂g/∂x.
    noise_terms: Tape,
    /// The fastest rate that the steps must follow, and the fastest that they should.
    rates: Tape,
}

impl Diffusion {
    pub(super) fn new(assembler: &mut Assembler, system: &Sde) -> Self {
        let graph = &mut assembler.graph;
        let size = system.states.len();
        let slopes = system.slopes(graph);
        let mut noisy = Vec::new();
        let mut noise_terms = Vec::new();
        let mut needed = ZERO;
        let mut wished = ZERO;
        for (i, (&state, &diffusion)) in system.states.iter().zip(&system.diffusions).enumerate() {
            let rate = drift_rate(graph, &slopes, size, i);
            wished = graph.binary(Max, wished, rate);
            if diffusion == ZERO {
                continue;
            }
            needed = graph.binary(Max, needed, rate);
            let steepness = graph.jacobian(&[diffusion], &[state])[0];
            let curvature = graph.jacobian(&[slopes[i * size + i]], &[state])[0];
            let rate = noise_rate(graph, diffusion, steepness, curvature);
            wished = graph.binary(Max, wished, rate);
            noisy.push(i);
            noise_terms.extend([diffusion, graph.binary(Multiply, diffusion, steepness)]);
        }
        Self {
            states: system.states.clone(),
            limits: system.limits.clone(),
            elapsed: system.elapsed,
            noisy,
            noise_terms: assembler.tape(&noise_terms),
            rates: assembler.tape(&[needed, wished]),
        }
    }

    /// Why the noise that was added last is not finite. `subject` names a state.
    pub(super) fn explain(&self, machine: &Machine, subject: impl Fn(usize) -> String) -> Option<String> {
        self.noisy.iter().zip(self.noise_terms.results.iter().step_by(2)).find_map(|(&state, &diffusion)| {
            Some(format!(
                "the diffusion of {} {}",
                subject(state),
                trace_back(machine, &self.noise_terms, None, diffusion)?
            ))
        })
    }

    fn load(&self, machine: &mut Machine, time: f64, point: &Point) {
        machine.set(self.elapsed, time);
        machine.load(&self.states, point.state());
    }

    /// The number of steps over `duration` that suits the motion at `point`.
    fn steps(&self, machine: &mut Machine, time: f64, duration: f64, point: &Point) -> f64 {
        let mut rates = [0.0; 2];
        self.load(machine, time, point);
        machine.fill(&self.rates, &mut rates);
        let [needed, wished] = rates.map(|rate| rate * duration / STEP_SHARE);
        wished.min(MAX_WISHED_STEPS).max(needed).clamp(MIN_STEPS, 2.0 * MAX_STEPS as f64)
    }

    /// Adds the noise of a step of this `length`, with Milstein's term for each state's own diffusion.
    fn add_noise(&self, machine: &mut Machine, time: f64, length: f64, rng: &mut Rng, point: &mut Point) {
        self.load(machine, time, point);
        machine.run(&self.noise_terms);
        for (&i, ids) in self.noisy.iter().zip(self.noise_terms.results.chunks_exact(2)) {
            let increment = length.sqrt() * rng.normal();
            let correction = 0.5 * machine[ids[1]] * (increment * increment - length);
            self.shift(point, i, machine[ids[0]] * increment + correction);
        }
    }

    /// Strang's splitting: the noise of each step comes in the middle of its `drift`. A step's length is
    /// chosen before its noise is drawn, so the choice brings no bias. Gives `false` if it runs out of steps.
    pub(super) fn split_steps(
        &self,
        machine: &mut Machine,
        piece: Span,
        rng: &mut Rng,
        point: &mut Point,
        mut drift: impl FnMut(&mut Machine, Span, &mut Point),
    ) -> bool {
        let mut drifted = piece.from;
        let mut disturbed = piece.from;
        for _ in 0..MAX_STEPS {
            let remaining = piece.to - disturbed;
            let wanted = piece.length() / self.steps(machine, drifted, piece.length(), point);
            let steps_left = (remaining / wanted).round().max(1.0);
            let length = remaining / steps_left;
            let middle = disturbed + length / 2.0;
            drift(machine, Span { from: drifted, to: middle }, point);
            self.add_noise(machine, middle, length, rng, point);
            drifted = middle;
            disturbed += length;
            if !point.values.iter().all(|value| value.is_finite()) {
                point.values.fill(f64::NAN);
                return true;
            }
            if steps_left == 1.0 {
                drift(machine, Span { from: drifted, to: piece.to }, point);
                return true;
            }
        }
        point.values.fill(f64::NAN);
        false
    }

    /// Euler and Maruyama's method, with the user's steps for the drift. A whole step takes the draws of
    /// its two halves, so that `halved` steps follow the same path.
    pub(super) fn euler_maruyama(
        &self,
        machine: &mut Machine,
        fixed: &Fixed,
        halved: bool,
        piece: Span,
        rng: &mut Rng,
        point: &mut Point,
    ) {
        let halves = if halved { 1 } else { 2 };
        let mut noise = vec![0.0; self.noisy.len()];
        for (from, length) in fixed.steps(piece, halved) {
            self.load(machine, from, point);
            machine.run(&self.noise_terms);
            noise.fill(0.0);
            let deviation = (length / f64::from(halves)).sqrt();
            for _ in 0..halves {
                for (noise, ids) in noise.iter_mut().zip(self.noise_terms.results.chunks_exact(2)) {
                    *noise += machine[ids[0]] * deviation * rng.normal();
                }
            }
            fixed.step(machine, from, length, point);
            self.noisy.iter().zip(&noise).for_each(|(&state, &noise)| self.shift(point, state, noise));
        }
    }

    /// Moves a state, within its limits.
    fn shift(&self, point: &mut Point, state: usize, amount: f64) {
        let [low, high] = self.limits[state];
        point.values[state] = (point.values[state] + amount).clamp(low, high);
    }
}

/// Σⱼ √|Aᵢⱼ·Aⱼᵢ|: how fast state i decays or swings, whatever the states' units.
fn drift_rate(graph: &mut Graph, slopes: &[Id], size: usize, i: usize) -> Id {
    let mut rate = ZERO;
    for j in 0..size {
        let round_trip = graph.binary(Multiply, slopes[i * size + j], slopes[j * size + i]);
        let magnitude = graph.unary(Abs, round_trip);
        let root = graph.unary(Sqrt, magnitude);
        rate = graph.binary(Add, rate, root);
    }
    rate
}

/// How fast noise carries a state to where its diffusion or the slope of its drift is another.
fn noise_rate(graph: &mut Graph, diffusion: Id, steepness: Id, curvature: Id) -> Id {
    let product = graph.binary(Multiply, diffusion, curvature);
    let magnitude = graph.unary(Abs, product);
    let exponent = graph.constant(2.0 / 3.0);
    let of_drift = graph.binary(Power, magnitude, exponent);
    let weighted = graph.scaled(STEEPNESS_WEIGHT, steepness);
    graph.add_product(of_drift, weighted, steepness)
}
