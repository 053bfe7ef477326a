//! Moving a state, its covariance or a random path over a sample, piece by piece.
//!
//! A piece ends where a delayed or interpolated input passes one of its own samples.

use nalgebra::DMatrix;
use ts_base::Rng;
use ts_system::Noise;

use super::adaptive::{self, AdaptiveMemory, MAX_ATTEMPTS, Stall};
use super::diffusion::{Diffusion, MAX_STEPS};
use super::exact::{Exact, ExactMemory, carry};
use super::field::Field;
use super::fixed::Fixed;
use super::lyapunov::{Lyapunov, disturb};
use super::motion::pushes;
use super::point::Point;
use super::sde::Sde;
use super::stepping::Stepping;
use crate::equations::fault::trace_back;
use crate::equations::graph::Id;
use crate::equations::machine::Machine;
use crate::equations::tape::{Assembler, Differentiated, Directions, Tape};
use crate::equations::timeline::{Signal, Span, Timeline};
use crate::equations::written::{Equations, Integrator};

#[expect(clippy::large_enum_variant, reason = "a model has one, and a box would cost every step")]
pub(super) enum Method {
    Exact(Exact),
    Adaptive(Field),
    Fixed(Fixed),
}

/// A system that is ready to run.
pub(crate) struct Flow {
    pub(crate) system: Sde,
    /// The noise that it adds to a known state.
    pub(crate) noise: Noise,
    /// Whether it can carry a covariance.
    pub(crate) carries_covariance: bool,
    pub(super) method: Method,
    /// Carries the covariance where the method cannot.
    lyapunov: Option<Lyapunov>,
    /// Makes the draws where they are not Gaussian.
    paths: Option<Diffusion>,
    pub(crate) derivatives: Tape,
    diffusions: Tape,
    pub(super) signals: Vec<Signal>,
    /// The slopes of each signal's amount by the parameters.
    amount_slopes: Tape,
}

/// The memory of a flow.
#[derive(Default)]
pub(crate) struct FlowMemory {
    exact: ExactMemory,
    pub(super) adaptive: AdaptiveMemory,
    /// That of Lyapunov's equation.
    of_covariance: AdaptiveMemory,
    pub(super) stepping: Stepping,
    /// Whether a diffusion has run out of steps.
    diffusion_stalled: bool,
    /// A number for each state.
    per_state: Vec<f64>,
    covariance: Vec<f64>,
    carried: Point,
}

impl FlowMemory {
    /// Forgets what was learnt at other parameters.
    #[inline]
    pub(crate) fn forget_stiffness(&mut self) {
        self.adaptive.history = None;
        self.of_covariance.history = None;
    }
}

/// All that a pass over a record changes.
pub(crate) struct PassMemory {
    pub(crate) machine: Machine,
    pub(crate) timeline: Timeline,
    pub(crate) memory: FlowMemory,
}

/// A part of the interval between two samples.
pub(super) enum Segment {
    Smooth(Span),
    /// An input passes one of its samples. It comes twice: just before with the `sign` 1, and just after with −1.
    Knot {
        signal: usize,
        time: f64,
        sign: f64,
    },
}

impl Flow {
    /// `starts_uncertain` says that a covariance is to be carried, even if nothing diffuses.
    pub(crate) fn new(
        assembler: &mut Assembler,
        system: Sde,
        signals: &[Signal],
        equations: &Equations,
        starts_uncertain: bool,
    ) -> Self {
        let method = if equations.has_fixed_steps() {
            let integrator = equations.integrator.unwrap_or(Integrator::Rk4);
            Method::Fixed(Fixed::new(assembler, &system, integrator, equations.substeps.unwrap_or(1)))
        } else {
            Exact::new(assembler, &system)
                .map_or_else(|| Method::Adaptive(Field::new(assembler, &system)), Method::Exact)
        };
        let is_affine = system.is_affine(&assembler.graph, &system.moving);
        let method_carries_covariance = match method {
            Method::Exact(_) => !assembler.graph.uses(&system.diffusions, &[system.elapsed]),
            Method::Adaptive(_) => false,
            Method::Fixed(_) => true,
        };
        let needs_lyapunov =
            is_affine && !method_carries_covariance && (starts_uncertain || system.diffuses());
        let lyapunov = if needs_lyapunov { Lyapunov::new(assembler, &system) } else { None };
        let carries_covariance = is_affine && (method_carries_covariance || lyapunov.is_some());
        let noise = match (system.diffuses(), carries_covariance) {
            (false, _) => Noise::None,
            (true, true) => Noise::Gaussian,
            (true, false) => Noise::Drawn,
        };
        let amounts: Vec<Id> = signals.iter().map(|signal| signal.amount).collect();
        let amount_slopes = assembler.graph.jacobian(&amounts, &assembler.parameters);
        Self {
            noise,
            carries_covariance,
            method,
            lyapunov,
            paths: (noise == Noise::Drawn).then(|| Diffusion::new(assembler, &system)),
            derivatives: assembler.tape(&system.derivatives),
            diffusions: assembler.tape(&system.diffusions),
            signals: signals.to_vec(),
            amount_slopes: assembler.tape(&amount_slopes),
            system,
        }
    }

    /// Whether its steps follow a tolerance.
    pub(crate) fn is_adaptive(&self) -> bool {
        matches!(self.method, Method::Adaptive(_))
    }

    pub(crate) fn memory(&self, stepping: Stepping) -> FlowMemory {
        let exact = if let Method::Exact(exact) = &self.method { exact.memory() } else { Default::default() };
        FlowMemory {
            exact,
            adaptive: AdaptiveMemory::new(stepping),
            of_covariance: AdaptiveMemory::new(stepping),
            stepping,
            per_state: vec![0.0; self.system.states.len()],
            ..FlowMemory::default()
        }
    }

    /// Why the states that were just moved are not finite. `subject` names a state.
    pub(crate) fn explain(&self, run: &PassMemory, subject: impl Fn(usize) -> String) -> Option<String> {
        let first_fault = |tape: &Tape| {
            let mut results = tape.results.iter().enumerate();
            let (row, cause) =
                results.find_map(|(row, &id)| Some((row, trace_back(&run.machine, tape, None, id)?)))?;
            Some(format!("{} {cause}", subject(row % self.system.states.len())))
        };
        if run.memory.diffusion_stalled {
            return Some(format!("the diffusion needs more than {MAX_STEPS} steps to the next sample"));
        }
        let of_diffusion = || self.paths.as_ref()?.explain(&run.machine, &subject);
        match (&run.memory.adaptive.stall, &self.method) {
            (Some(Stall::Undefined { state, cause }), _) => {
                of_diffusion().or_else(|| Some(format!("{} {cause}", subject(*state))))
            }
            (Some(Stall::Singular), _) => Some(
                "the integrator's steps shrank to nothing: a state grows without bound, or reaches a value at which \
                 a derivative is not defined"
                    .to_owned(),
            ),
            (Some(Stall::TooManySteps), _) => Some(format!(
                "the integrator needs more than {MAX_ATTEMPTS} steps to the next sample; the model oscillates very \
                 fast or switches endlessly, which fixed `substeps` get through"
            )),
            (None, Method::Exact(exact)) => of_diffusion().or_else(|| first_fault(&exact.forcing)),
            (None, Method::Fixed(fixed)) => of_diffusion().or_else(|| fixed.tapes().find_map(first_fault)),
            (None, Method::Adaptive(_)) => of_diffusion(),
        }
    }

    /// Visits the segments of `span` in order, with the signals loaded for each.
    #[inline(always)]
    pub(super) fn walk(
        &self,
        run: &mut PassMemory,
        span: Span,
        mut visit: impl FnMut(&mut PassMemory, Segment),
    ) {
        let mut from = span.from;
        if !self.signals.is_empty() {
            run.timeline.seek(&self.signals, &mut run.machine, from);
            while let Some((signal, time)) = run.timeline.next_knot(&self.signals, &run.machine, span.to) {
                let time = time.clamp(from, span.to);
                if time > from {
                    visit(run, Segment::Smooth(Span { from, to: time }));
                }
                visit(run, Segment::Knot { signal, time, sign: 1.0 });
                run.timeline.pass(&self.signals, signal, &mut run.machine);
                visit(run, Segment::Knot { signal, time, sign: -1.0 });
                from = time;
            }
        }
        if span.to > from {
            visit(run, Segment::Smooth(Span { from, to: span.to }));
        }
    }

    /// Tapes that lead from the loaded states straight to the next sample's, if there are any.
    #[inline(always)]
    pub(crate) fn shortcut(&self, run: &mut PassMemory) -> Option<&Differentiated> {
        match &self.method {
            Method::Fixed(fixed) if self.signals.is_empty() && !run.memory.stepping.halves_steps => {
                fixed.all_steps(&mut run.machine, run.timeline.interval())
            }
            _ => None,
        }
    }

    /// Moves `point` over `span` without noise.
    #[inline]
    pub(crate) fn advance(&self, run: &mut PassMemory, span: Span, point: &mut Point) {
        self.walk(run, span, |PassMemory { machine, memory, .. }, segment| match segment {
            Segment::Smooth(piece) => self.drift(machine, memory, piece, point),
            Segment::Knot { signal, time, sign } if point.has_parameters() => {
                self.shift_knot(machine, signal, time, sign, point);
            }
            Segment::Knot { .. } => {}
        });
    }

    #[inline(always)]
    pub(super) fn drift(
        &self,
        machine: &mut Machine,
        memory: &mut FlowMemory,
        piece: Span,
        point: &mut Point,
    ) {
        match &self.method {
            Method::Exact(exact) => exact.advance(machine, &mut memory.exact, piece, point),
            Method::Adaptive(field) => adaptive::advance(field, machine, &mut memory.adaptive, piece, point),
            Method::Fixed(fixed) => {
                for (from, length) in fixed.steps(piece, memory.stepping.halves_steps) {
                    fixed.step(machine, from, length, point);
                }
            }
        }
    }

    /// The jump of the sensitivities at a knot of a delayed input: (f before − f after)·∂delay/∂θ, one term a call.
    fn shift_knot(&self, machine: &mut Machine, signal: usize, time: f64, sign: f64, point: &mut Point) {
        let Sde { states, limits, elapsed, .. } = &self.system;
        machine.set(*elapsed, time);
        machine.load(states, point.state());
        machine.run(&self.derivatives);
        machine.run(&self.amount_slopes);
        let Directions { states: first, parameters } = point.directions;
        let slopes = &self.amount_slopes.results[signal * parameters..][..parameters];
        for (row, &derivative) in self.derivatives.results.iter().enumerate() {
            let rate = machine[derivative];
            if !pushes(limits[row], point.values[row], rate) {
                for (parameter, &slope) in slopes.iter().enumerate() {
                    *point.sensitivity(row, first + parameter) += sign * rate * machine[slope];
                }
            }
        }
    }

    /// Carries the `covariance` of `state` over `span`, and adds that of the diffusion.
    pub(crate) fn propagate_covariance(
        &self,
        run: &mut PassMemory,
        span: Span,
        state: &[f64],
        covariance: &mut [f64],
    ) {
        run.machine.load(&self.system.states, state);
        self.walk(run, span, |PassMemory { machine, memory, .. }, segment| {
            let Segment::Smooth(piece) = segment else { return };
            match (&self.lyapunov, &self.method) {
                (Some(lyapunov), _) => {
                    lyapunov.propagate_covariance(
                        machine,
                        &mut memory.of_covariance,
                        piece,
                        &mut memory.carried,
                        covariance,
                    );
                }
                (None, Method::Exact(exact)) => {
                    machine.fill(&self.diffusions, &mut memory.per_state);
                    exact.propagate_covariance(
                        machine,
                        &mut memory.exact,
                        piece,
                        &memory.per_state,
                        covariance,
                    );
                }
                (None, Method::Fixed(fixed)) => {
                    self.covariance_in_steps(fixed, machine, memory, piece, state, covariance)
                }
                (None, Method::Adaptive(_)) => covariance.fill(f64::NAN),
            }
        });
    }

    /// The covariance of Euler and Maruyama's steps.
    fn covariance_in_steps(
        &self,
        fixed: &Fixed,
        machine: &mut Machine,
        memory: &mut FlowMemory,
        piece: Span,
        state: &[f64],
        covariance: &mut [f64],
    ) {
        let size = state.len();
        for (from, length) in fixed.steps(piece, memory.stepping.halves_steps) {
            memory.carried.start(state, size);
            fixed.step(machine, from, length, &mut memory.carried);
            carry(&DMatrix::from_column_slice(size, size, &memory.carried.values[size..]), covariance);
            machine.fill(&self.diffusions, &mut memory.per_state);
            for (variance, diffusion) in covariance.iter_mut().step_by(size + 1).zip(&memory.per_state) {
                *variance += diffusion * diffusion * length;
            }
        }
    }

    /// Moves `point` over `span` along a random path.
    pub(crate) fn draw(&self, run: &mut PassMemory, span: Span, rng: &mut Rng, point: &mut Point) {
        if let Some(paths) = &self.paths {
            return self.walk(run, span, |PassMemory { machine, memory, .. }, segment| {
                match (segment, &self.method) {
                    (Segment::Smooth(piece), Method::Fixed(fixed)) => {
                        paths.euler_maruyama(machine, fixed, memory.stepping.halves_steps, piece, rng, point);
                    }
                    (Segment::Smooth(piece), _) => {
                        let drift =
                            |machine: &mut _, span, point: &mut _| self.drift(machine, memory, span, point);
                        let has_arrived = paths.split_steps(machine, piece, rng, point, drift);
                        memory.diffusion_stalled |= !has_arrived;
                    }
                    (Segment::Knot { .. }, _) => {}
                }
            });
        }
        if self.noise == Noise::None {
            return self.advance(run, span, point);
        }
        let mut covariance = std::mem::take(&mut run.memory.covariance);
        covariance.clear();
        covariance.resize(point.size * point.size, 0.0);
        self.propagate_covariance(run, span, point.state(), &mut covariance);
        self.advance(run, span, point);
        disturb(&mut point.values, &mut covariance, rng);
        run.memory.covariance = covariance;
    }
}
