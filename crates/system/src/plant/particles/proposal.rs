//! Moving one particle to the next sample, and weighing it.
//!
//! Where the states and the outputs have Gaussian noise, the state is proposed given the new
//! measurement. For a linear observation that is the optimal proposal. Any other is linearised about the
//! two points that Newton's method reaches from opposite sides of the forecast, since an output such as x²
//! is met in two places. A share α of the particles is drawn blindly all the same, so that the weight
//!
//! p(y | x) / (α + (1 − α)·mean over the tangents of p̃(y | x)/p̃(y))
//!
//! is bounded, as well as exact. Other models draw all particles blindly.

use ts_base::numeric::kernels::short_dot;
use ts_base::{Failure, Mark, Record, Rng};

use super::tangent::{Forecast, Tangent};
use crate::equation::Equation::{self, Initial, Observation, Transition};
use crate::plant::gaussian::square_root;
use crate::plant::measurement::Measurement;
use crate::plant::pass::{Start, additive_variances, begin, move_to};
use crate::plant::simulation::{disturb, draw};
use crate::randomness::{Noise, Randomness};
use crate::system::System;

/// α
const BLIND_SHARE: f64 = 0.2;
const NEWTON_STEPS: usize = 5;
/// Newton's method stops when ln p̃(y) changes by less than this.
const NEWTON_TOLERANCE: f64 = 0.1;

/// The equation that leads to a sample.
#[inline(always)]
pub(super) fn equation_before(sample: usize) -> Equation {
    if sample == 0 { Initial } else { Transition }
}

/// A model, with the memory to move particles along one record.
pub(super) struct Proposal<'a, M: System> {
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
    /// The variance of each output's Gaussian noise.
    noise: Vec<f64>,
    tangents: [Tangent; 2],
    /// A draw of the states' noise, and a point to linearise about.
    offset: Vec<f64>,
    anchor: Vec<f64>,
    /// The root of the states' covariance.
    root: Vec<f64>,
}

impl<'a, M: System> Proposal<'a, M> {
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
            noise: vec![0.0; shape.outputs],
            tangents: std::array::from_fn(|_| Tangent::new(shape.states, shape.outputs)),
            offset: vec![0.0; shape.states],
            anchor: vec![0.0; shape.states],
            root: vec![0.0; shape.states * shape.states],
        })
    }

    /// Whether the states that `equation` gives are proposed given the measurement.
    #[inline(always)]
    fn is_guided(&self, equation: Equation) -> bool {
        let states_suit = match self.model.randomness(equation).kind() {
            Noise::Additive | Noise::Gaussian => true,
            Noise::None => equation == Initial,
            _ => false,
        };
        let outputs_suit = match self.model.randomness(Observation).kind() {
            Noise::None | Noise::Additive => true,
            Noise::Gaussian => self.model.form().has_affine_observation,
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
            if let Randomness::Gaussian(law) = self.model.randomness(equation) {
                law.covariance(equation, &mut self.scratch, state, input, covariance);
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
        covariance: &[f64],
        rng: &mut Rng,
    ) -> f64 {
        let shape = self.model.shape();
        let equation = equation_before(sample);
        if !self.is_guided(equation) {
            self.model.constrain(state);
            return self.log_density(sample, state, |_| true);
        }
        let root = &mut self.root[..shape.states * shape.states];
        if self.model.randomness(equation).kind() == Noise::Gaussian
            && square_root(covariance, shape.states, root).is_none()
        {
            return f64::NAN;
        }
        self.next[..shape.states].copy_from_slice(state);
        self.draw_offset(equation, rng);
        state.iter_mut().zip(&self.offset).for_each(|(value, offset)| *value += offset);

        let (mean, input) = (&self.next[..shape.states], &self.input[..shape.inputs]);
        let noise = &mut self.noise[..shape.outputs];
        if let Randomness::Gaussian(law) = self.model.randomness(Observation) {
            law.covariance(Observation, &mut self.scratch, mean, input, noise);
        } else {
            noise.copy_from_slice(&self.measurement.variances[..shape.outputs]);
        }
        let forecast = Forecast { mean, covariance, noise, record: self.record, sample };
        let tangent = &mut self.tangents[0];
        tangent.condition(self.model, &mut self.scratch, input, mean, forecast);
        let is_linear = self.model.form().has_affine_observation;
        if !is_linear && !forecast.noise.contains(&0.0) {
            return self.weigh_in_mixture(sample, state, covariance, rng);
        }

        // Without noise, only the optimal proposal meets an output, and so it must prove linear.
        tangent.guide(state, forecast, rng);
        self.model.constrain(state);
        if !is_linear {
            self.measurement.set_state(&mut self.scratch, state, input);
            if !tangent.meets(state, &self.measurement.means, forecast) {
                return f64::NEG_INFINITY;
            }
        }
        let log_predicted = tangent.log_predicted;
        if (0..shape.outputs).any(|output| self.record.mark(output, sample) == Mark::Censored) {
            return log_predicted + self.log_density(sample, state, |mark| mark == Mark::Censored);
        }
        log_predicted
    }

    /// Fills `offset` with a draw of the states' noise.
    #[inline(always)]
    fn draw_offset(&mut self, equation: Equation, rng: &mut Rng) {
        let states = self.model.shape().states;
        let offset = &mut self.offset[..states];
        if self.model.randomness(equation).kind() != Noise::Gaussian {
            offset.fill(0.0);
            return disturb(offset, &self.deviations[..states], rng);
        }
        let normals = &mut self.anchor[..states];
        normals.fill_with(|| rng.normal());
        for i in 0..states {
            offset[i] = short_dot(&self.root[i * states..][..states], normals);
        }
    }

    /// Guides the blind draw `state` by a tangent, or leaves it, and weighs it. The first tangent is the
    /// one at the forecast's mean.
    fn weigh_in_mixture(
        &mut self,
        sample: usize,
        state: &mut [f64],
        covariance: &[f64],
        rng: &mut Rng,
    ) -> f64 {
        let shape = self.model.shape();
        // The tangents come from a draw of their own, so that they do not depend on the particle's.
        self.draw_offset(equation_before(sample), rng);
        let (mean, input) = (&self.next[..shape.states], &self.input[..shape.inputs]);
        let forecast =
            Forecast { mean, covariance, noise: &self.noise[..shape.outputs], record: self.record, sample };
        let anchor = &mut self.anchor[..shape.states];
        let place = |side: f64, anchor: &mut [f64]| {
            (0..shape.states).for_each(|i| anchor[i] = mean[i] + side * self.offset[i]);
        };
        place(1.0, anchor);
        self.measurement.set_state(&mut self.scratch, anchor, input);
        let seems_linear = self.tangents[0].meets(anchor, &self.measurement.means, forecast);
        for (tangent, side) in self.tangents.iter_mut().zip([1.0, -1.0]).filter(|_| !seems_linear) {
            place(side, anchor);
            let mut last = f64::NAN;
            for _ in 0..NEWTON_STEPS {
                tangent.condition(self.model, &mut self.scratch, input, anchor, forecast);
                anchor.copy_from_slice(&tangent.conditional_mean[..shape.states]);
                if (tangent.log_predicted - last).abs() < NEWTON_TOLERANCE {
                    break;
                }
                last = tangent.log_predicted;
            }
        }

        // A tangent that could not be found proposes blindly.
        let tangents = &self.tangents[..if seems_linear { 1 } else { 2 }];
        let is_sound = |tangent: &&Tangent| tangent.log_predicted.is_finite();
        let share = (1.0 - BLIND_SHARE) / tangents.len() as f64;
        if let Some(tangent) = tangents.get((rng.uniform() / share) as usize).filter(is_sound) {
            tangent.guide(state, forecast, rng);
        }
        let log_gain = |index: usize| {
            tangents.get(index).filter(is_sound).map_or(0.0, |tangent| tangent.log_gain(state, forecast))
        };
        let log_gains = [log_gain(0), log_gain(1)];
        let largest = log_gains[0].max(log_gains[1]).max(0.0);
        let gains: f64 = log_gains[..tangents.len()].iter().map(|log| (log - largest).exp()).sum();
        let log_proposal = largest + (BLIND_SHARE * (-largest).exp() + share * gains).ln();
        self.model.constrain(state);
        self.log_density(sample, state, |_| true) - log_proposal
    }

    /// ln p(y | x), over the outputs that are `wanted` by their mark.
    #[inline(always)]
    fn log_density(&mut self, sample: usize, state: &[f64], wanted: impl Fn(Mark) -> bool) -> f64 {
        let input = &self.input[..self.model.shape().inputs];
        self.measurement.set_state(&mut self.scratch, state, input);
        let mut log = 0.0;
        for j in (0..self.model.shape().outputs).filter(|&j| wanted(self.record.mark(j, sample))) {
            log += self.measurement.log_density(&mut self.scratch, state, input, self.record, j, sample);
        }
        log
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
