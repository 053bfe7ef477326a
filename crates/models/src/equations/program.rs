//! A compiled model, and the order in which the parts of its equations run: right side, flow and shared draws.

use ts_base::{Rng, Signature};
use ts_system::{Equation, Noise};

use super::fault::trace_back;
use super::flow::{Flow, PassMemory, Point};
use super::graph::Id;
use super::lower::Context;
use super::machine::Machine;
use super::right_side::{Measure, RightSide};
use super::tape::{Differentiated, Directions, Tape};
use super::timeline::{Span, Timeline};
use super::written::Interpolation;

/// What the user said of time.
pub(super) struct Clock {
    pub(super) follows_times: bool,
    /// The time between the samples of a record without times, if the model can run on one.
    pub(super) step: Option<f64>,
    pub(super) start_time: Option<f64>,
    pub(super) interpolation: Interpolation,
}

/// One of the three equations.
pub(super) struct CompiledEquation {
    /// All of it but the flow and the shared draws.
    pub(super) right_side: RightSide,
    pub(super) noise: Noise,
    pub(super) is_affine: bool,
    /// The variances of additive noise, from [`CompiledModel::noise_parameters`].
    pub(super) variances: Tape,
}

/// All that is fixed about a model.
pub(super) struct CompiledModel {
    pub(super) signature: Signature,
    /// Of the states that the user wrote, which come first.
    pub(super) state_names: Vec<String>,
    pub(super) states: Vec<Id>,
    pub(super) limits: Vec<[f64; 2]>,
    /// The positions of the continuous states.
    pub(super) continuous: Vec<usize>,
    pub(super) parameters: Vec<Id>,
    /// The parameters again, as the variances see them.
    pub(super) noise_parameters: Vec<Id>,
    pub(super) context: Context,
    /// Computes the amounts of the context's signals.
    pub(super) amounts: Tape,
    pub(super) clock: Clock,
    /// In the order of [`Equation`].
    pub(super) parts: [CompiledEquation; 3],
    /// The means of Gaussian outputs, and then their variances.
    pub(super) moments: Differentiated,
    pub(super) flow: Option<Flow>,
    /// Draws the hidden states, once the others have reached a sample.
    pub(super) shared_draws: Option<RightSide>,
    pub(super) is_linear: bool,
    pub(super) is_time_invariant: bool,
    /// The machine, with the constants in their places.
    pub(super) machine: Machine,
}

pub(super) struct Scratch {
    pub(super) run: PassMemory,
    pub(super) point: Point,
}

impl CompiledModel {
    #[inline(always)]
    pub(super) fn part(&self, equation: Equation) -> &CompiledEquation {
        &self.parts[equation as usize]
    }

    /// The time over which an equation's flow runs. Its right side holds at the start.
    #[inline(always)]
    pub(super) fn span(&self, equation: Equation, timeline: &Timeline) -> Span {
        match (equation, self.clock.start_time) {
            (Equation::Transition, _) => timeline.interval(),
            (Equation::Initial, Some(start)) => Span { from: (start - timeline.now()).min(0.0), to: 0.0 },
            _ => Span { from: 0.0, to: 0.0 },
        }
    }

    /// Loads the variables of an equation's right side.
    #[inline(always)]
    pub(super) fn enter(&self, equation: Equation, run: &mut PassMemory, state: &[f64], input: &[f64]) {
        run.machine.load(&self.states, state);
        run.machine.load(&self.context.inputs, input);
        let elapsed =
            if equation == Equation::Initial { self.span(equation, &run.timeline).from } else { 0.0 };
        self.set_time(run, elapsed);
    }

    #[inline(always)]
    fn set_time(&self, PassMemory { machine, timeline, .. }: &mut PassMemory, elapsed: f64) {
        machine.set(self.context.now, timeline.now());
        machine.set(self.context.elapsed, elapsed);
        if !self.context.signals.is_empty() {
            machine.run(&self.amounts);
            timeline.seek(&self.context.signals, machine, elapsed);
        }
    }

    /// Loads the time and the inputs of the sample that an equation leads to.
    fn arrive(&self, equation: Equation, run: &mut PassMemory) {
        let sample = run.timeline.sample;
        if equation == Equation::Transition && !run.timeline.is_at_end() {
            run.timeline.sample += 1;
        }
        for (&input, value) in self.context.inputs.iter().zip(run.timeline.inputs()) {
            run.machine.set(input, value);
        }
        self.set_time(run, 0.0);
        run.timeline.sample = sample;
    }

    /// Fills an equation's values without noise, and so many columns of their Jacobian.
    #[inline(always)]
    pub(super) fn mean(
        &self,
        equation: Equation,
        Scratch { run, point }: &mut Scratch,
        state: &[f64],
        columns: usize,
        values: &mut [f64],
        jacobian: &mut [f64],
    ) {
        match &self.flow {
            Some(flow) if equation == Equation::Transition && self.continuous.len() == state.len() => {
                if let Some(shortcut) = flow.shortcut(run) {
                    return run.machine.linearise(shortcut, columns, values, jacobian);
                }
            }
            _ => run.machine.linearise(&self.part(equation).right_side.mean, columns, values, jacobian),
        }
        match (equation, &self.flow) {
            (Equation::Observation, _) => return,
            (_, None) => {}
            (_, Some(flow)) => {
                match equation {
                    Equation::Transition => point.start(state, columns),
                    _ => point.resume(values, jacobian, columns),
                }
                flow.advance(run, self.span(equation, &run.timeline), point);
                self.continuous.iter().for_each(|&row| point.write(row, values, jacobian));
            }
        }
        if let Some(shared_draws) = &self.shared_draws {
            self.arrive(equation, run);
            point.resume(values, jacobian, columns);
            point.follow(&mut run.machine, &shared_draws.mean, &self.states);
            (0..values.len()).for_each(|row| point.write(row, values, jacobian));
        }
    }

    /// As [`mean`](Self::mean), where the values `from` and `to` are followed by their derivatives by the parameters.
    /// The observation gives the [moments](Self::moments).
    #[inline(always)]
    pub(super) fn differentiate(
        &self,
        equation: Equation,
        Scratch { run, point }: &mut Scratch,
        from: &[f64],
        to: &mut [f64],
    ) {
        let (size, parameters) = (self.states.len(), self.parameters.len());
        let directions = Directions { states: 0, parameters };
        match &self.flow {
            _ if equation == Equation::Observation => {
                return run.machine.differentiate(
                    &self.moments,
                    directions,
                    from,
                    2 * self.signature.outputs.len(),
                    to,
                );
            }
            Some(flow) if equation == Equation::Transition && self.continuous.len() == size => {
                if let Some(shortcut) = flow.shortcut(run) {
                    return run.machine.differentiate(shortcut, directions, from, size, to);
                }
            }
            _ => run.machine.differentiate(&self.part(equation).right_side.mean, directions, from, size, to),
        }
        if let Some(flow) = &self.flow {
            point.resume_path(size, parameters, if equation == Equation::Initial { to } else { from });
            flow.advance(run, self.span(equation, &run.timeline), point);
            for column in 0..=parameters {
                self.continuous
                    .iter()
                    .for_each(|&row| to[column * size + row] = point.values[column * size + row]);
            }
        }
        if let Some(draws) = &self.shared_draws {
            self.arrive(equation, run);
            point.resume_path(size, parameters, to);
            point.follow(&mut run.machine, &draws.mean, &self.states);
            to.copy_from_slice(&point.values);
        }
    }

    /// Fills the covariance of an equation's Gaussian noise.
    pub(super) fn covariance(
        &self,
        equation: Equation,
        Scratch { run, point }: &mut Scratch,
        state: &[f64],
        input: &[f64],
        covariance: &mut [f64],
    ) {
        let right_side = &self.part(equation).right_side;
        let span = self.span(equation, &run.timeline);
        self.enter(equation, run, state, input);
        match (equation, &self.flow) {
            (Equation::Transition, Some(flow)) if flow.noise != Noise::None => {
                run.machine.run(&right_side.covariance);
                point.spare.resize(covariance.len(), 0.0);
                run.machine.read(&right_side.covariance.results, &mut point.spare);
                covariance.fill(0.0);
                flow.propagate_covariance(run, span, state, covariance);
                covariance.iter_mut().zip(&point.spare).for_each(|(total, added)| *total += added);
            }
            (Equation::Initial, Some(flow)) => {
                run.machine.fill(&right_side.covariance, covariance);
                point.start(state, 0);
                run.machine.fill(&right_side.mean.values, &mut point.values);
                flow.propagate_covariance(run, span, point.state(), covariance);
            }
            _ => run.machine.fill(&right_side.covariance, covariance),
        }
    }

    /// Fills an equation's values, with all of its noise.
    pub(super) fn draw(
        &self,
        equation: Equation,
        Scratch { run, point }: &mut Scratch,
        state: &[f64],
        input: &[f64],
        rng: &mut Rng,
        values: &mut [f64],
    ) {
        self.enter(equation, run, state, input);
        self.part(equation).right_side.draw(&mut run.machine, std::slice::from_mut(rng), values);
        if equation == Equation::Observation {
            return;
        }
        if let Some(flow) = &self.flow {
            let is_initial = equation == Equation::Initial;
            point.start(if is_initial { values } else { state }, 0);
            flow.draw(run, self.span(equation, &run.timeline), rng, point);
            for &row in &self.continuous {
                // The right side of a transition gives a continuous state its noise alone.
                values[row] = point.values[row] + if is_initial { 0.0 } else { values[row] };
            }
        }
        if let Some(shared_draws) = &self.shared_draws {
            self.arrive(equation, run);
            run.machine.load(&self.states, values);
            shared_draws.draw(&mut run.machine, std::slice::from_mut(rng), values);
        }
    }

    /// Why the equation that was just drawn, or evaluated, has a value in this `row` that is not finite.
    pub(super) fn explain(&self, equation: Equation, run: &PassMemory, row: usize) -> Option<String> {
        let subject = |row: usize| match (equation, self.state_names.get(row)) {
            (Equation::Observation, _) => format!("the output {}", self.signature.outputs[row]),
            (Equation::Initial, Some(name)) => format!("the initial value of {name}"),
            (_, Some(name)) => format!("the state {name}"),
            (_, None) => "a `define`".to_owned(),
        };
        let CompiledEquation { right_side, noise, variances, .. } = self.part(equation);
        let cause = match noise {
            Noise::None | Noise::Additive => {
                let trace = |tape: &Tape| trace_back(&run.machine, tape, None, tape.results[row]);
                trace(variances).or_else(|| trace(&right_side.mean.values))
            }
            _ => right_side.explain(&run.machine, row),
        };
        let of_flow =
            || self.flow.as_ref().filter(|_| equation != Equation::Observation)?.explain(run, subject);
        let of_shared_draws = self.shared_draws.as_ref().and_then(|draws| draws.explain(&run.machine, row));
        let cause = cause.or(of_shared_draws).map(|cause| format!("{} {cause}", subject(row)));
        cause.or_else(of_flow)
    }

    pub(super) fn measure(&self, run: &mut PassMemory, output: usize, measure: Measure, value: f64) -> f64 {
        let density = self.part(Equation::Observation).right_side.densities.get(output);
        density.map_or(f64::NAN, |density| density.measure(&mut run.machine, measure, value))
    }
}
