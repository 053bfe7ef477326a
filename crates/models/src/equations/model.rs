//! Compiled equations as a state-space model.

use std::sync::Arc;

use ts_base::{Record, Rng, Signature};
use ts_system::{Batches, Covariance, Draw, Equation, Form, Noise, Randomness, Sensitivities, Shape, System};

use super::batch;
use super::flow::{PassMemory, Point, Stepping};
use super::lanes::LANES;
use super::laws::Law;
use super::program::{CompiledModel, Scratch};
use super::right_side::Density;
use super::timeline::Timeline;

/// Fewer simulations than this are faster one at a time.
const FEWEST_LANES: usize = 6;

pub(super) struct Compiled {
    program: Arc<CompiledModel>,
    stepping: Stepping,
    suits_lanes: bool,
}

impl Compiled {
    pub(super) fn new(program: CompiledModel, stepping: Stepping) -> Self {
        Self { suits_lanes: batch::suits_lanes(&program), program: Arc::new(program), stepping }
    }

    /// The same model, with each fixed step taken in two halves.
    pub(super) fn with_halved_steps(&self) -> Self {
        Self { program: Arc::clone(&self.program), stepping: self.stepping.halved(), ..*self }
    }
}

impl System for Compiled {
    type Scratch = Scratch;

    fn signature(&self) -> Signature {
        self.program.signature.clone()
    }

    fn shape(&self) -> Shape {
        let Signature { parameters, inputs, outputs, .. } = &self.program.signature;
        Shape {
            states: self.program.states.len(),
            parameters: parameters.len(),
            inputs: inputs.len(),
            outputs: outputs.len(),
        }
    }

    fn form(&self) -> Form {
        let mut form = Form::default();
        form.has_affine_transition = self.program.part(Equation::Transition).is_affine;
        form.has_affine_observation = self.program.part(Equation::Observation).is_affine;
        form.is_linear = self.program.is_linear;
        form.is_time_invariant = self.program.is_time_invariant;
        form
    }

    #[inline(always)]
    fn randomness<'s>(&self, equation: Equation) -> Randomness<'_, &'s mut Scratch> {
        match self.program.part(equation).noise {
            Noise::None => Randomness::None,
            Noise::Additive => Randomness::Additive,
            Noise::Gaussian => Randomness::Gaussian(self),
            Noise::Density => Randomness::Density(self),
            _ => Randomness::Drawn(self),
        }
    }

    fn explain(&self, equation: Equation, scratch: &mut Scratch, row: usize) -> Option<String> {
        self.program.explain(equation, &scratch.run, row)
    }

    fn sensitivities(&self) -> Option<&dyn Sensitivities<Scratch>> {
        let has_moments = !self.program.part(Equation::Observation).right_side.variances.is_empty();
        has_moments.then_some(self)
    }

    fn rough(&self) -> Option<Self> {
        self.program.flow.as_ref().filter(|flow| flow.is_adaptive())?;
        Some(Self { program: Arc::clone(&self.program), stepping: self.stepping.rough(), ..*self })
    }

    fn batches(&self) -> Option<&dyn Batches> {
        self.suits_lanes.then_some(self)
    }

    fn uses_times(&self) -> bool {
        self.program.clock.follows_times
    }

    fn begin(&self, record: &Record) -> Result<Scratch, String> {
        let CompiledModel { clock, context, flow, machine, shared_draws, .. } = &*self.program;
        let times = record.times().filter(|_| clock.follows_times).unwrap_or_default();
        if times.is_empty() && clock.step.is_none() {
            return Err("the model has derivatives and no `sample_time`, and the record has no times: give \
                        `sample_time`, `times` or a time column"
                .to_owned());
        }
        let mut timeline =
            Timeline::new(clock.interpolation, clock.step.unwrap_or(1.0), context.signals.len());
        timeline.start(record.samples(), times, clock.step.unwrap_or(1.0));
        if let Some(start) = clock.start_time.filter(|&start| start > timeline.now()) {
            let remark = if times.is_empty() { ", since the record has no times" } else { "" };
            let first = timeline.now();
            return Err(format!(
                "`start_time` is {start}, but the first sample is earlier, at {first}{remark}"
            ));
        }
        if !context.signals.is_empty() || shared_draws.is_some() {
            timeline.keep_inputs(record);
        }
        let memory = flow.as_ref().map(|flow| flow.memory(self.stepping)).unwrap_or_default();
        Ok(Scratch {
            run: PassMemory { machine: machine.clone(), timeline, memory },
            point: Point::default(),
        })
    }

    #[inline]
    fn set_sample(&self, scratch: &mut Scratch, sample: usize) {
        scratch.run.timeline.sample = sample;
    }

    #[inline]
    fn set_parameters(&self, scratch: &mut Scratch, theta: &[f64]) {
        scratch.run.machine.set_parameters(&self.program.parameters, theta);
        scratch.run.memory.forget_stiffness();
    }

    #[inline(always)]
    fn evaluate(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    ) {
        self.program.enter(equation, &mut scratch.run, state, input);
        self.program.mean(equation, scratch, state, 0, values, &mut []);
    }

    #[inline]
    fn linearise(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let by_states_alone = jacobian.len() == values.len() * state.len();
        let columns = state.len() + if by_states_alone { 0 } else { self.program.parameters.len() };
        self.program.enter(equation, &mut scratch.run, state, input);
        self.program.mean(equation, scratch, state, columns, values, jacobian);
    }

    #[inline]
    fn variances(&self, equation: Equation, scratch: &mut Scratch, theta: &[f64], variances: &mut [f64]) {
        scratch.run.machine.load(&self.program.noise_parameters, theta);
        scratch.run.machine.fill_afresh(&self.program.part(equation).variances, variances);
    }

    #[inline]
    fn constrain(&self, state: &mut [f64]) {
        for (value, &[low, high]) in state.iter_mut().zip(&self.program.limits) {
            *value = value.clamp(low, high);
        }
    }
}

impl Batches for Compiled {
    fn batch_size(&self) -> usize {
        LANES
    }

    fn simulate_batch(&self, thetas: &[&[f64]], records: &mut [Record], rngs: &mut [Rng]) -> bool {
        let Some(first) = records.first() else { return false };
        let is_alike =
            |record: &Record| record.samples() == first.samples() && record.times() == first.times();
        let are_matched = thetas.len() == records.len() && rngs.len() == records.len();
        if !are_matched || !(FEWEST_LANES..=LANES).contains(&records.len()) || !records.iter().all(is_alike) {
            return false;
        }
        let Ok(Scratch { run, .. }) = self.begin(first) else { return false };
        let bits = |record| Record::inputs(record).flatten().map(|value| value.to_bits());
        let share_signals = self.program.context.signals.is_empty()
            || records.iter().all(|record| bits(record).eq(bits(first)));
        let own = if share_signals { &[] } else { &*records };
        let timelines = own.iter().filter_map(|record| Some(self.begin(record).ok()?.run.timeline)).collect();
        batch::simulate(&self.program, run, timelines, thetas, records, rngs);
        true
    }
}

impl Draw<&mut Scratch> for Compiled {
    fn draw(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        rng: &mut Rng,
        values: &mut [f64],
    ) {
        self.program.draw(equation, scratch, state, input, rng, values);
    }
}

impl Covariance<&mut Scratch> for Compiled {
    fn covariance(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        covariance: &mut [f64],
    ) {
        self.program.covariance(equation, scratch, state, input, covariance);
    }
}

impl ts_system::Density<&mut Scratch> for Compiled {
    fn log_density(
        &self,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        output: usize,
        value: f64,
    ) -> f64 {
        self.program.enter(Equation::Observation, &mut scratch.run, state, input);
        self.program.measure(&mut scratch.run, output, Law::log_density, value)
    }

    fn log_survival(
        &self,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        output: usize,
        value: f64,
    ) -> f64 {
        self.program.enter(Equation::Observation, &mut scratch.run, state, input);
        self.program.measure(&mut scratch.run, output, Law::log_survival, value)
    }

    fn has_corner(&self) -> bool {
        self.program.part(Equation::Observation).right_side.densities.iter().any(Density::has_corner)
    }
}

impl Sensitivities<Scratch> for Compiled {
    fn differentiate(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    ) {
        self.program.enter(equation, &mut scratch.run, state, input);
        self.program.differentiate(equation, scratch, state, values);
    }
}
