//! Moving one particle to the next sample, and weighing it.
//!
//! Where the states and the outputs have Gaussian noise, the state is proposed given the new
//! measurement, with the observation linearised. For a linear observation that is the optimal proposal.
//! For any other, a share α of the particles is drawn blindly, and the weight
//!
//! p(y | x) / (α + (1 − α)·p̃(y | x)/p̃(y)),
//!
//! in which p̃ is of the linearised model, is exact and bounded. Other models draw all particles blindly.

use ts_core::{Failure, Mark, Record, Rng};

use crate::plant::gaussian::{Gaussian, dot, shift, square_root};
use crate::plant::measurement::{Measurement, log_normal_density};
use crate::plant::pass::{Start, additive_variances, begin, move_to};
use crate::plant::simulation::{disturb, draw};
use crate::state_space::Equation::{self, Initial, Observation, Transition};
use crate::state_space::{Noise, StateSpace};

/// α
const BLIND_SHARE: f64 = 0.25;
/// An output without noise is met when it is missed by less than this share of its size and its error.
const MET: f64 = 1e-9;

/// The equation that leads to a sample.
#[inline(always)]
pub(super) fn equation_before(sample: usize) -> Equation {
    if sample == 0 { Initial } else { Transition }
}

/// A model, with the memory to move particles along one record.
pub(super) struct Proposal<'a, M: StateSpace> {
    model: &'a M,
    record: &'a Record,
    start: Start,
    scratch: M::Scratch,
    measurement: Measurement<'a, M>,
    input: Vec<f64>,
    /// Of the states' additive noise.
    variances: Vec<f64>,
    deviations: Vec<f64>,
    next: Vec<f64>,
    /// The linearised observation: the outputs' errors at `next`, their slopes and their noise.
    errors: Vec<f64>,
    slopes: Vec<f64>,
    noise: Vec<f64>,
    /// For a Gaussian belief of the states, with the root of its covariance.
    memory: Vec<f64>,
}

impl<'a, M: StateSpace> Proposal<'a, M> {
    pub(super) fn new(model: &'a M, record: &'a Record, start: Start) -> Result<Self, Failure> {
        let shape = model.shape();
        let mut input = vec![0.0; shape.inputs];
        Ok(Self {
            model,
            record,
            start,
            scratch: begin(model, record, &mut input)?,
            measurement: Measurement::new(model),
            input,
            variances: vec![0.0; shape.states],
            deviations: vec![0.0; shape.states],
            next: vec![0.0; shape.states],
            errors: vec![0.0; shape.outputs],
            slopes: vec![0.0; shape.outputs * shape.states],
            noise: vec![0.0; shape.outputs],
            memory: vec![0.0; shape.states * (shape.states + 4)],
        })
    }

    /// Whether the states that `equation` gives are proposed given the measurement.
    #[inline(always)]
    fn is_guided(&self, equation: Equation) -> bool {
        let states_suit = match self.model.noise(equation) {
            Noise::Additive | Noise::Gaussian => true,
            Noise::None => equation == Initial,
            _ => false,
        };
        let outputs_suit = match self.model.noise(Observation) {
            Noise::None | Noise::Additive => true,
            Noise::Gaussian => self.model.is_affine(Observation),
            _ => false,
        };
        states_suit && outputs_suit
    }

    /// Sets θ for the moves that `equation` makes.
    #[inline(always)]
    pub(super) fn set_parameters(&mut self, equation: Equation, theta: &[f64]) {
        let states = self.model.shape().states;
        let variances = &mut self.variances[..states];
        if equation == Initial && self.start == Start::Simulated {
            variances.fill(0.0);
        } else {
            additive_variances(self.model, equation, &mut self.scratch, theta, variances);
        }
        for i in 0..states {
            self.deviations[i] = variances[i].sqrt();
        }
        self.measurement.set_parameters(&mut self.scratch, theta);
        self.model.set_parameters(&mut self.scratch, theta);
    }

    #[inline(always)]
    pub(super) fn move_to(&mut self, sample: usize) {
        let input = &mut self.input[..self.model.shape().inputs];
        move_to(self.model, &mut self.scratch, self.record, sample, input);
    }

    /// At the sample before, makes `state` a blind draw of the next state, or else its mean, with
    /// `covariance` as its covariance.
    #[inline(always)]
    pub(super) fn predict(
        &mut self,
        equation: Equation,
        state: &mut [f64],
        covariance: &mut [f64],
        rng: &mut Rng,
    ) {
        let shape = self.model.shape();
        let is_guided = self.is_guided(equation);
        let input = &self.input[..shape.inputs];
        let next = &mut self.next[..shape.states];
        if is_guided {
            self.model.evaluate(equation, &mut self.scratch, state, input, next);
            covariance.fill(0.0);
            if self.model.noise(equation) == Noise::Gaussian {
                self.model.covariance(equation, &mut self.scratch, state, input, covariance);
            }
            for i in 0..shape.states {
                covariance[i * (shape.states + 1)] += self.variances[i];
            }
        } else {
            draw(self.model, equation, &mut self.scratch, state, input, rng, next);
            disturb(next, &self.deviations[..shape.states], rng);
        }
        state.copy_from_slice(next);
    }

    /// At the new sample, finishes what [`predict`](Self::predict) began, and gives the logarithm of the
    /// particle's weight.
    #[inline(always)]
    pub(super) fn weigh(
        &mut self,
        sample: usize,
        state: &mut [f64],
        covariance: &mut [f64],
        rng: &mut Rng,
    ) -> f64 {
        if !self.is_guided(equation_before(sample)) {
            self.model.constrain(state);
            return self.log_density(sample, state, |_, _| true);
        }
        if self.draw_about(equation_before(sample), state, covariance, rng).is_none() {
            return f64::NAN;
        }
        self.linearise(sample);
        let is_linear = self.model.is_affine(Observation);
        let has_exact_output = self.noise[..self.model.shape().outputs].contains(&0.0);
        let blind_share = if is_linear || has_exact_output { 0.0 } else { BLIND_SHARE };
        let stays_blind = blind_share > 0.0 && rng.uniform() < blind_share;
        let log_predicted = self.guide(sample, state, covariance, stays_blind, rng);
        if is_linear {
            self.model.constrain(state);
            let is_censored = |output| self.record.mark(output, sample) == Mark::Censored;
            if !(0..self.model.shape().outputs).any(is_censored) {
                return log_predicted;
            }
            return log_predicted + self.log_density(sample, state, |mark, _| mark == Mark::Censored);
        }

        let log_gain = self.log_linearised_density(sample, state) - log_predicted;
        self.model.constrain(state);
        let log_true = self.log_density(sample, state, |mark, is_exact| mark == Mark::Censored || !is_exact);
        if !has_exact_output {
            return log_true - log_mixture(blind_share, log_gain);
        }
        if self.meets_exact_outputs(sample) { log_true - log_gain } else { f64::NEG_INFINITY }
    }

    /// Keeps the mean `state` in `next`, and makes `state` a draw about it.
    #[inline(always)]
    fn draw_about(
        &mut self,
        equation: Equation,
        state: &mut [f64],
        covariance: &[f64],
        rng: &mut Rng,
    ) -> Option<()> {
        let states = self.model.shape().states;
        self.next[..states].copy_from_slice(state);
        if self.model.noise(equation) != Noise::Gaussian {
            disturb(state, &self.deviations[..states], rng);
            return Some(());
        }
        let (root, rest) = self.memory.split_at_mut(states * states);
        let normals = &mut rest[..states];
        square_root(covariance, states, root)?;
        normals.fill_with(|| rng.normal());
        for i in 0..states {
            state[i] += dot(&root[i * states..][..states], normals);
        }
        Some(())
    }

    #[inline(always)]
    fn linearise(&mut self, sample: usize) {
        let shape = self.model.shape();
        let (next, input) = (&self.next[..shape.states], &self.input[..shape.inputs]);
        let errors = &mut self.errors[..shape.outputs];
        let noise = &mut self.noise[..shape.outputs];
        let slopes = &mut self.slopes[..shape.outputs * shape.states];
        self.model.linearise(Observation, &mut self.scratch, next, input, errors, slopes);
        for j in 0..shape.outputs {
            errors[j] = self.record.output(j)[sample] - errors[j];
        }
        if self.model.noise(Observation) == Noise::Gaussian {
            self.model.covariance(Observation, &mut self.scratch, next, input, noise);
        } else {
            noise.copy_from_slice(&self.measurement.variances[..shape.outputs]);
        }
    }

    /// Gives ln p̃(y). A blind draw, corrected towards a measurement with fresh noise, is a draw from the
    /// state given the measurement. First samples without variance are taken as given, as by the predictor.
    #[inline(always)]
    fn guide(
        &mut self,
        sample: usize,
        state: &mut [f64],
        covariance: &mut [f64],
        stays_blind: bool,
        rng: &mut Rng,
    ) -> f64 {
        let states = self.model.shape().states;
        let next = &self.next[..states];
        let (mean, rest) = self.memory.split_at_mut(states);
        let (gain, rest) = rest.split_at_mut(states);
        let (column, rest) = rest.split_at_mut(states);
        mean.copy_from_slice(next);
        let mut belief = Gaussian { mean, covariance, gain, column, product: &mut rest[..states] };
        let mut log = 0.0;
        for j in 0..self.model.shape().outputs {
            if self.record.mark(j, sample) != Mark::Observed {
                continue;
            }
            let slope = &self.slopes[j * states..][..states];
            let innovation = self.errors[j] - shift(slope, belief.mean, next);
            let variance = belief.update(slope, innovation, self.noise[j]);
            if variance == 0.0 && sample < states {
                belief.conform(slope, innovation);
            } else {
                log += log_normal_density(innovation, variance);
            }
            if !stays_blind {
                let miss = self.errors[j] - shift(slope, state, next) + self.noise[j].sqrt() * rng.normal();
                for i in 0..states {
                    state[i] += belief.gain[i] * miss;
                }
            }
        }
        log
    }

    /// ln p̃(y | x), over the observed outputs that have noise.
    #[inline(always)]
    fn log_linearised_density(&self, sample: usize, state: &[f64]) -> f64 {
        let states = self.model.shape().states;
        let mut log = 0.0;
        for j in 0..self.model.shape().outputs {
            if self.record.mark(j, sample) == Mark::Observed && self.noise[j] != 0.0 {
                let moved = shift(&self.slopes[j * states..][..states], state, &self.next[..states]);
                log += log_normal_density(self.errors[j] - moved, self.noise[j]);
            }
        }
        log
    }

    /// ln p(y | x), over the outputs that are `wanted` by their mark and by whether they are free of noise.
    #[inline(always)]
    fn log_density(&mut self, sample: usize, state: &[f64], wanted: impl Fn(Mark, bool) -> bool) -> f64 {
        let input = &self.input[..self.model.shape().inputs];
        self.measurement.set_state(&mut self.scratch, state, input);
        let mut log = 0.0;
        for j in 0..self.model.shape().outputs {
            if wanted(self.record.mark(j, sample), self.measurement.is_noise_free(j)) {
                log += self.measurement.log_density(&mut self.scratch, state, input, self.record, j, sample);
            }
        }
        log
    }

    /// Whether the state that was weighed last gives the outputs that have no noise, as it does if they
    /// are linear.
    fn meets_exact_outputs(&self, sample: usize) -> bool {
        (0..self.model.shape().outputs).all(|j| {
            let value = self.record.output(j)[sample];
            let is_exact = self.noise[j] == 0.0 && self.record.mark(j, sample) == Mark::Observed;
            let scale = value.abs() + self.errors[j].abs();
            !is_exact || (value - self.measurement.means[j]).abs() <= MET * scale
        })
    }

    /// Why no particle explains a sample.
    pub(super) fn explain(&self, sample: usize) -> Failure {
        match (0..self.model.shape().outputs).find(|&output| self.measurement.is_noise_free(output)) {
            Some(output) => Failure::Other(format!(
                "no particle meets output {} at sample {}: without noise of its own, an output must be linear in \
                 states that have Gaussian noise; give it a `noise_variance`, or use `ts`",
                output + 1,
                sample + 1
            )),
            None => Failure::Other(format!(
                "no particle can give the outputs of sample {}: they are impossible, or the states overflowed",
                sample + 1
            )),
        }
    }
}

/// ln (share + (1 − share)·exp(`log`)), without overflow.
#[inline(always)]
fn log_mixture(share: f64, log: f64) -> f64 {
    if log > 0.0 {
        log + (share * (-log).exp() + 1.0 - share).ln()
    } else {
        (share + (1.0 - share) * log.exp()).ln()
    }
}
