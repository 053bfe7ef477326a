//! Many simulations of a program at once. Each record is the one that a single simulation gives, bit for bit.

use ts_base::numeric::simd::vectorise;
use ts_base::{Record, Rng};
use ts_system::Equation::{self, Initial, Observation, Transition};
use ts_system::Noise;

use super::flow::{LaneFlow, LanePassMemory, PassMemory};
use super::lanes::{
    AdditiveNoise, BLOCK, Block, Deviations, LaneMachine, LaneRightSide, LaneSignal, LaneTape, Lanes, Layout,
    Signals, Slot,
};
use super::lower::UNLIMITED;
use super::program::CompiledModel;
use super::timeline::Timeline;

/// A larger model would take tens of megabytes for its registers, and gain nothing.
const MAX_SLOTS: usize = 50_000;

/// One of the three equations.
struct LaneEquation {
    right_side: LaneRightSide,
    /// Whether the right side makes the noise.
    is_drawn: bool,
    /// The variances of additive noise.
    variances: Option<LaneTape>,
}

/// A program, laid out for lanes.
pub(super) struct Batch {
    layout: Layout,
    /// The parameters as the equations see them, and as the variances do.
    parameters: [Vec<Slot>; 2],
    states: Vec<Slot>,
    inputs: Vec<Slot>,
    now: Option<Slot>,
    elapsed: Option<Slot>,
    signals: Vec<LaneSignal>,
    /// In the order of [`Equation`].
    parts: [LaneEquation; 3],
    flow: Option<LaneFlow>,
}

impl Batch {
    /// `None` for a program whose simulations cannot keep in step.
    pub(super) fn new(program: &CompiledModel) -> Option<Self> {
        let CompiledModel { amounts, context, parameters, .. } = program;
        let delays_vary =
            !amounts.setup.is_empty() || amounts.results.iter().any(|id| parameters.contains(id));
        if delays_vary || program.shared_draws.is_some() {
            return None;
        }
        let mut layout = Layout::default();
        let flow = match &program.flow {
            Some(flow) => Some(LaneFlow::new(&mut layout, flow)?),
            None => None,
        };
        let parts = program.parts.each_ref().map(|part| {
            let is_drawn = !matches!(part.noise, Noise::None | Noise::Additive);
            let right_side = if is_drawn { LaneRightSide::drawn } else { LaneRightSide::mean };
            let variances = (part.noise == Noise::Additive).then(|| layout.tape(&part.variances));
            LaneEquation { right_side: right_side(&mut layout, &part.right_side), is_drawn, variances }
        });
        let batch = Self {
            parameters: [layout.slots(parameters), layout.slots(&program.noise_parameters)],
            states: layout.slots(&program.states),
            inputs: layout.slots(&context.inputs),
            now: layout.find(context.now),
            elapsed: layout.find(context.elapsed),
            signals: context.signals.iter().map(|signal| LaneSignal::new(&mut layout, signal)).collect(),
            parts,
            flow,
            layout,
        };
        (batch.layout.len() <= MAX_SLOTS).then_some(batch)
    }

    /// Fills the outputs of records that have the same times. `single` is a pass over the first, and
    /// `timelines` are those of all if their signals differ.
    pub(super) fn simulate(
        &self,
        program: &CompiledModel,
        single: PassMemory,
        timelines: Vec<Timeline>,
        thetas: &[&[f64]],
        records: &mut [Record],
        rngs: &mut [Rng],
    ) {
        let parameters = self.parameters.iter().flat_map(|slots| slots.iter().enumerate());
        let parameters = parameters.map(|(index, &slot)| (slot, Lanes::gather(thetas, |theta| theta[index])));
        let machine = LaneMachine::new(&self.layout, &program.machine, parameters);
        let run = LanePassMemory::new(single, machine, Signals::new(&self.signals, timelines), records.len());
        let states = vec![Lanes::default(); self.states.len()];
        let other_draws =
            [Observation, Transition].iter().any(|&equation| self.parts[equation as usize].is_drawn);
        let [measurement, process] =
            [Observation, Transition].map(|equation| self.deviations(equation, &run.machine));
        let mut simulation = Simulation {
            batch: self,
            program,
            rngs,
            noise: AdditiveNoise::new(measurement, process, other_draws),
            run,
            state: states.clone(),
            next: states,
        };
        vectorise(
            #[inline(always)]
            || simulation.fill(records),
        );
    }

    fn deviations(&self, equation: Equation, machine: &LaneMachine) -> Deviations {
        let variances = self.parts[equation as usize].variances.iter().flat_map(|tape| &tape.results);
        let deviations = variances.map(|&slot| Lanes::gather(&machine[slot][..], |variance| variance.sqrt()));
        deviations.enumerate().filter(|(_, lanes)| lanes.iter().any(|&deviation| deviation != 0.0)).collect()
    }
}

struct Simulation<'a> {
    batch: &'a Batch,
    program: &'a CompiledModel,
    rngs: &'a mut [Rng],
    run: LanePassMemory<'a>,
    noise: AdditiveNoise,
    state: Vec<Lanes>,
    next: Vec<Lanes>,
}

impl Simulation<'_> {
    #[inline(always)]
    fn fill(&mut self, records: &mut [Record]) {
        let samples = records[0].samples();
        let (inputs, outputs) = records[0].shape();
        let mut given = Block::new(inputs);
        let mut made = Block::new(outputs);
        let mut values = vec![Lanes::default(); outputs];
        for start in (0..samples).step_by(BLOCK) {
            let span = start..samples.min(start + BLOCK);
            given.read_inputs(records, span.clone());
            if start == 0 {
                self.move_to(0, &mut given);
                self.begin();
            }
            self.noise.draw_ahead(self.rngs, span.len());
            for (row, sample) in span.clone().enumerate() {
                self.move_to(sample, &mut given);
                self.step(&mut values);
                self.noise.add(row, &mut values, &mut self.next, self.rngs);
                for (kept, value) in made.sample(row).zip(&values) {
                    *kept = *value;
                }
            }
            made.write_outputs(records, span);
        }
    }

    /// Loads the inputs of a sample, from the block that has it.
    #[inline(always)]
    fn move_to(&mut self, sample: usize, given: &mut Block) {
        self.run.single.timeline.sample = sample;
        for (&slot, input) in self.batch.inputs.iter().zip(given.sample(sample % BLOCK)) {
            self.run.machine[slot] = *input;
        }
    }

    /// Fills the outputs of the current sample and finds the next states, both without additive noise.
    #[inline(always)]
    fn step(&mut self, outputs: &mut [Lanes]) {
        std::mem::swap(&mut self.state, &mut self.next);
        for (state, &[low, high]) in self.state.iter_mut().zip(&self.program.limits) {
            if [low, high] != UNLIMITED {
                state.update(|_, value| value.clamp(low, high));
            }
        }
        self.run.machine.load(&self.batch.states, &self.state);
        self.set_time(Observation);
        self.batch.parts[Observation as usize].right_side.fill(&mut self.run.machine, self.rngs, outputs);
        self.move_on();
    }

    #[inline(always)]
    fn set_time(&mut self, equation: Equation) {
        let LanePassMemory { single, machine, signals, .. } = &mut self.run;
        self.program.enter(equation, single, &[], &[]);
        machine.set(self.batch.now, single.machine.get(self.program.context.now));
        machine.set(self.batch.elapsed, single.machine.get(self.program.context.elapsed));
        signals.follow(&single.timeline, &single.machine, machine);
    }

    /// The initial equation.
    #[inline(never)]
    fn begin(&mut self) {
        let part = &self.batch.parts[Initial as usize];
        self.set_time(Initial);
        part.right_side.fill(&mut self.run.machine, self.rngs, &mut self.next);
        if let Some((flow, lanes)) = self.program.flow.as_ref().zip(self.batch.flow.as_ref()) {
            let span = self.program.span(Initial, &self.run.single.timeline);
            self.state.copy_from_slice(&self.next);
            lanes.advance(flow, &mut self.run, span, &mut self.state);
            for &row in &self.program.continuous {
                // A draw adds its noise of 0, which clears the sign of a zero.
                let noise = if part.is_drawn { 0.0 } else { -0.0 };
                self.next[row].update(|lane, _| self.state[row][lane] + noise);
            }
        }
    }

    /// The transition without its additive noise, from the loaded states and time.
    #[inline(always)]
    fn move_on(&mut self) {
        let part = &self.batch.parts[Transition as usize];
        let Self { run, state, next, .. } = self;
        let Some((flow, lanes)) = self.program.flow.as_ref().zip(self.batch.flow.as_ref()) else {
            return part.right_side.fill(&mut run.machine, self.rngs, next);
        };
        let is_all_flow = !part.is_drawn && self.program.continuous.len() == state.len();
        if !is_all_flow {
            part.right_side.fill(&mut run.machine, self.rngs, next);
        }
        // The flow makes no draws, so nothing would show of it after the last sample.
        if run.single.timeline.is_at_end() || (is_all_flow && lanes.take_shortcut(flow, run, next)) {
            return;
        }
        lanes.advance(flow, run, run.single.timeline.interval(), state);
        if is_all_flow {
            return std::mem::swap(state, next);
        }
        for &row in &self.program.continuous {
            if part.is_drawn {
                next[row].update(|lane, noise| state[row][lane] + noise);
            } else {
                next[row] = state[row];
            }
        }
    }
}
