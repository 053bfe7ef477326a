//! Many simulations of a program at once. Each record is the one that a single simulation gives, bit for bit.

use ts_base::numeric::simd::vectorise;
use ts_base::{Record, Rng};
use ts_system::Equation::{self, Initial, Observation, Transition};
use ts_system::Noise;

use super::flow::{Flow, LanePassMemory, PassMemory};
use super::lanes::{AdditiveNoise, BLOCK, Block, Deviations, LaneMachine, LaneRegisters, Lanes, Signals};
use super::lower::UNLIMITED;
use super::program::{CompiledEquation, CompiledModel};
use super::timeline::Timeline;

/// A larger model would take tens of megabytes for its registers, and gain nothing.
const MAX_INSTRUCTIONS: usize = 20_000;

/// Whether a model's simulations can keep in step.
pub(super) fn suits_lanes(program: &CompiledModel) -> bool {
    let CompiledModel { amounts, parameters, parts, flow, .. } = program;
    let delays_vary = !amounts.setup.is_empty() || amounts.results.iter().any(|id| parameters.contains(id));
    let tapes =
        parts.iter().map(|part| &part.right_side.drawn).chain(flow.iter().map(|flow| &flow.derivatives));
    !delays_vary
        && program.shared_draws.is_none()
        && flow.as_ref().is_none_or(Flow::suits_lanes)
        && tapes.map(|tape| tape.setup.len() + tape.body.len()).sum::<usize>() <= MAX_INSTRUCTIONS
}

/// Fills the outputs of records that have the same times. `single` is a pass over the first, and
/// `timelines` are those of all if their signals differ.
pub(super) fn simulate(
    program: &CompiledModel,
    single: PassMemory,
    timelines: Vec<Timeline>,
    thetas: &[&[f64]],
    records: &mut [Record],
    rngs: &mut [Rng],
) {
    let mut machine = program.machine.with_registers(LaneRegisters::new(&program.machine));
    let of_parameter = |index: usize| Lanes::gather(thetas, |theta| theta[index]);
    let theta: Vec<Lanes> = (0..program.parameters.len()).map(of_parameter).collect();
    machine.load(&program.noise_parameters, &theta);
    machine.set_parameters(&program.parameters, &theta);
    let noisy = [Observation, Transition].map(|equation| program.part(equation));
    let [measurement, process] = noisy.map(|equation| deviations(equation, &mut machine));
    let states = vec![Lanes::default(); program.states.len()];
    let mut simulation = Simulation {
        program,
        rngs,
        noise: AdditiveNoise::new(measurement, process, noisy.into_iter().any(is_drawn)),
        run: LanePassMemory::new(
            single,
            machine,
            Signals::new(&program.context.signals, timelines),
            records.len(),
        ),
        state: states.clone(),
        next: states,
    };
    vectorise(
        #[inline(always)]
        || simulation.fill(records),
    );
}

/// Whether an equation's right side makes its noise.
fn is_drawn(equation: &CompiledEquation) -> bool {
    !matches!(equation.noise, Noise::None | Noise::Additive)
}

fn deviations(equation: &CompiledEquation, machine: &mut LaneMachine) -> Deviations {
    machine.run(&equation.variances);
    let variances = equation.variances.results.iter();
    let deviations = variances.map(|&id| Lanes::gather(&machine[id][..], |variance| variance.sqrt()));
    deviations.enumerate().filter(|(_, lanes)| lanes.iter().any(|&deviation| deviation != 0.0)).collect()
}

/// Fills an equation's right side, without its additive noise.
#[inline(always)]
fn right_side(
    equation: &CompiledEquation,
    machine: &mut LaneMachine,
    rngs: &mut [Rng],
    values: &mut [Lanes],
) {
    match is_drawn(equation) {
        true => equation.right_side.draw(machine, rngs, values),
        false => machine.fill(&equation.right_side.mean.values, values),
    }
}

struct Simulation<'a> {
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
        for (&id, input) in self.program.context.inputs.iter().zip(given.sample(sample % BLOCK)) {
            self.run.lanes.machine[id] = *input;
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
        self.run.lanes.machine.load(&self.program.states, &self.state);
        self.set_time(Observation);
        right_side(self.program.part(Observation), &mut self.run.lanes.machine, self.rngs, outputs);
        self.move_on();
    }

    #[inline(always)]
    fn set_time(&mut self, equation: Equation) {
        let LanePassMemory { single, lanes } = &mut self.run;
        self.program.enter(equation, single, &[], &[]);
        for id in [self.program.context.now, self.program.context.elapsed] {
            lanes.machine.set(id, single.machine[id]);
        }
        lanes.signals.follow(&single.timeline, &single.machine, &mut lanes.machine);
    }

    /// The initial equation.
    #[inline(never)]
    fn begin(&mut self) {
        let part = self.program.part(Initial);
        self.set_time(Initial);
        right_side(part, &mut self.run.lanes.machine, self.rngs, &mut self.next);
        if let Some(flow) = &self.program.flow {
            let span = self.program.span(Initial, &self.run.single.timeline);
            self.state.copy_from_slice(&self.next);
            flow.advance_lanes(&mut self.run, span, &mut self.state);
            for &row in &self.program.continuous {
                // A draw adds its noise of 0, which clears the sign of a zero.
                let noise = if is_drawn(part) { 0.0 } else { -0.0 };
                self.next[row].update(|lane, _| self.state[row][lane] + noise);
            }
        }
    }

    /// The transition without its additive noise, from the loaded states and time.
    #[inline(always)]
    fn move_on(&mut self) {
        let part = self.program.part(Transition);
        let Self { run, state, next, .. } = self;
        let Some(flow) = &self.program.flow else {
            return right_side(part, &mut run.lanes.machine, self.rngs, next);
        };
        let is_all_flow = !is_drawn(part) && self.program.continuous.len() == state.len();
        if !is_all_flow {
            right_side(part, &mut run.lanes.machine, self.rngs, next);
        }
        // The flow makes no draws, so nothing would show of it after the last sample.
        if run.single.timeline.is_at_end() || (is_all_flow && flow.take_shortcut_in_lanes(run, next)) {
            return;
        }
        flow.advance_lanes(run, run.single.timeline.interval(), state);
        if is_all_flow {
            return std::mem::swap(state, next);
        }
        for &row in &self.program.continuous {
            if is_drawn(part) {
                next[row].update(|lane, noise| state[row][lane] + noise);
            } else {
                next[row] = state[row];
            }
        }
    }
}
