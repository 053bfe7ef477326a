//! The exact motion of x′ = A·x + b, where A is constant over a piece and b is a polynomial in time.

use nalgebra::DMatrix;

use super::point::Point;
use super::propagator::Propagator;
use super::sde::Sde;
use super::series::{self, Coefficients, Dependent};
use crate::equations::graph::{Id, ZERO};
use crate::equations::machine::Machine;
use crate::equations::tape::{Assembler, Tape};
use crate::equations::timeline::Span;

const MAX_DEGREE: u8 = 6;

/// The lengths of step that are cached. Delays cut each sample into the same few.
const CACHED_STEPS: usize = 8;

/// A propagator costs about as much as this many series, and one more for each state.
const PROPAGATOR_COST: usize = 3;

pub(super) struct Exact {
    size: usize,
    /// The number of b's derivatives that are not 0, with b itself.
    orders: usize,
    elapsed: Id,
    /// Whether A depends on the parameters alone.
    pub(super) is_steady: bool,
    dependents: Vec<Dependent>,
    // These fill the `Coefficients` of the same names.
    pub(super) slopes: Tape,
    pub(super) forcing: Tape,
    by_parameters: Tape,
}

/// A length of step that has been taken with the current A.
struct CachedStep {
    length: f64,
    /// The series that were summed for it.
    series: usize,
    propagator: Option<Propagator>,
    /// Its derivative by each parameter that A depends on, if A is steady.
    derivatives: Option<Vec<(usize, Propagator)>>,
    /// Those that the propagator's covariance belongs to.
    diffusions: Vec<f64>,
}

#[derive(Default)]
pub(super) struct ExactMemory {
    pub(super) coefficients: Coefficients,
    /// The machine's generation when A was last read.
    generation: u64,
    steps: Vec<CachedStep>,
    series: Vec<f64>,
}

impl ExactMemory {
    /// Sets A, and forgets the steps of another A.
    #[inline(always)]
    pub(super) fn set_slopes(&mut self, slopes: impl Iterator<Item = f64>) {
        let mut has_changed = false;
        for (slot, slope) in self.coefficients.slopes.iter_mut().zip(slopes) {
            has_changed |= *slot != slope;
            *slot = slope;
        }
        if has_changed {
            for step in &mut self.steps {
                step.series = 0;
                step.propagator = None;
            }
        }
    }

    /// What takes a step of this length from now on, if A stays as it is.
    pub(super) fn propagator(&self, length: f64) -> Option<&Propagator> {
        self.steps.iter().find(|step| step.length == length)?.propagator.as_ref()
    }
}

impl Exact {
    /// `None` unless the system has the form.
    pub(super) fn new(assembler: &mut Assembler, system: &Sde) -> Option<Self> {
        let Assembler { graph, parameters, .. } = assembler;
        if !system.drifts_affinely(graph, &system.states) {
            return None;
        }
        let size = system.states.len();
        let slopes = system.slopes(graph);
        let mut forcing = graph.substitute(&system.derivatives, &system.states, &vec![ZERO; size]);
        let degree = graph.degree(&forcing, &[system.elapsed]);
        if degree > MAX_DEGREE || graph.uses(&slopes, &[system.elapsed]) {
            return None;
        }
        for order in 0..usize::from(degree) {
            let higher = graph.jacobian(&forcing[order * size..], &[system.elapsed]);
            forcing.extend(higher);
        }

        let mut dependents = Vec::new();
        let mut of_slopes = Vec::new();
        let mut of_forcing = Vec::new();
        for (parameter, &variable) in parameters.iter().enumerate() {
            for (entry, slope) in graph.jacobian(&slopes, &[variable]).into_iter().enumerate() {
                if slope != ZERO {
                    dependents.push(Dependent { row: entry / size, column: entry % size, parameter });
                    of_slopes.push(slope);
                }
            }
            of_forcing.extend(graph.jacobian(&forcing, &[variable]));
        }
        Some(Self {
            size,
            orders: usize::from(degree) + 1,
            elapsed: system.elapsed,
            is_steady: graph.are_fixed(&slopes),
            dependents,
            slopes: assembler.tape(&slopes),
            forcing: assembler.tape(&forcing),
            by_parameters: assembler.tape(&[of_slopes, of_forcing].concat()),
        })
    }

    pub(super) fn memory(&self) -> ExactMemory {
        let coefficients = Coefficients {
            slopes: vec![f64::NAN; self.slopes.results.len()],
            forcing: vec![0.0; self.forcing.results.len()],
            by_parameters: vec![0.0; self.by_parameters.results.len()],
        };
        ExactMemory { coefficients, ..ExactMemory::default() }
    }

    #[inline]
    pub(super) fn advance(
        &self,
        machine: &mut Machine,
        memory: &mut ExactMemory,
        span: Span,
        point: &mut Point,
    ) {
        machine.set(self.elapsed, span.from);
        self.read_slopes(machine, memory);
        machine.fill(&self.forcing, &mut memory.coefficients.forcing);
        if point.has_parameters() {
            machine.fill(&self.by_parameters, &mut memory.coefficients.by_parameters);
        }
        self.step(memory, span.length(), point);
    }

    /// Moves `point` on by `length`, with the coefficients that are in `memory`.
    #[inline(always)]
    pub(super) fn step(&self, memory: &mut ExactMemory, length: f64, point: &mut Point) {
        // The loops of small systems are unrolled where their size is a constant.
        match self.size {
            1 => self.step_sized(1, memory, length, point),
            2 => self.step_sized(2, memory, length, point),
            3 => self.step_sized(3, memory, length, point),
            4 => self.step_sized(4, memory, length, point),
            size => self.step_sized(size, memory, length, point),
        }
    }

    #[inline(always)]
    fn step_sized(&self, size: usize, memory: &mut ExactMemory, length: f64, point: &mut Point) {
        let ExactMemory { coefficients, steps, series, .. } = memory;
        let step = cached_step(steps, length);
        // A filter of the parameters changes them at every sample, so their derivatives would never be used again.
        let is_fleeting = point.has_parameters() && (point.directions.states > 0 || !self.is_steady);
        if is_fleeting || (step.propagator.is_none() && step.series < PROPAGATOR_COST + size) {
            step.series += 1 + point.directions.states;
            if series::advance(size, coefficients, &self.dependents, length, series, point) {
                return;
            }
        }
        let build = || Propagator::new(&self.matrix(coefficients), length, self.orders, None);
        let propagator = step.propagator.get_or_insert_with(build);
        propagator.apply(&point.values[..size], &coefficients.forcing, &mut point.spare);
        let of_forcing = &coefficients.by_parameters[self.dependents.len()..];
        for column in 0..point.columns() {
            let count = coefficients.forcing.len();
            let parameter = column.checked_sub(point.directions.states);
            let forcing = parameter.map_or(&[][..], |parameter| &of_forcing[parameter * count..][..count]);
            let at = (1 + column) * size;
            propagator.apply(&point.values[at..][..size], forcing, &mut point.spare[at..]);
        }
        if point.has_parameters() {
            if is_fleeting {
                step.derivatives = None;
            }
            series.resize(size, 0.0);
            for (parameter, derivative) in
                step.derivatives.get_or_insert_with(|| self.derivatives(coefficients, length))
            {
                derivative.apply(&point.values[..size], &coefficients.forcing, series);
                let column = &mut point.spare[(1 + point.directions.states + *parameter) * size..][..size];
                column.iter_mut().zip(&*series).for_each(|(total, effect)| *total += effect);
            }
        }
        point.swap();
    }

    #[inline(always)]
    fn read_slopes(&self, machine: &mut Machine, memory: &mut ExactMemory) {
        if self.is_steady && memory.generation == machine.generation() {
            return;
        }
        memory.generation = machine.generation();
        memory.steps.iter_mut().for_each(|step| step.derivatives = None);
        machine.run(&self.slopes);
        memory.set_slopes(self.slopes.results.iter().map(|&id| machine[id]));
    }

    fn matrix(&self, coefficients: &Coefficients) -> DMatrix<f64> {
        DMatrix::from_row_slice(self.size, self.size, &coefficients.slopes)
    }

    /// The derivative of a step's propagator by each parameter that A depends on.
    #[cold]
    fn derivatives(&self, coefficients: &Coefficients, length: f64) -> Vec<(usize, Propagator)> {
        let entries: Vec<_> = self.dependents.iter().zip(&coefficients.by_parameters).collect();
        let of_parameter = |entries: &[(&Dependent, &f64)]| {
            let mut change = DMatrix::zeros(self.size, self.size);
            entries.iter().for_each(|(entry, slope)| change[(entry.row, entry.column)] = **slope);
            (
                entries[0].0.parameter,
                Propagator::derivative(&self.matrix(coefficients), &change, length, self.orders),
            )
        };
        entries.chunk_by(|(one, _), (other, _)| one.parameter == other.parameter).map(of_parameter).collect()
    }

    /// P ← Φ·P·Φᵀ + Q, for `diffusions` that are constant over the span.
    pub(super) fn propagate_covariance(
        &self,
        machine: &mut Machine,
        memory: &mut ExactMemory,
        span: Span,
        diffusions: &[f64],
        covariance: &mut [f64],
    ) {
        self.read_slopes(machine, memory);
        let step = cached_step(&mut memory.steps, span.length());
        let is_known = step.propagator.as_ref().is_some_and(|known| known.covariance.is_some());
        if !is_known || step.diffusions != diffusions {
            let slopes = self.matrix(&memory.coefficients);
            step.propagator = Some(Propagator::new(&slopes, span.length(), self.orders, Some(diffusions)));
            step.diffusions = diffusions.to_vec();
        }
        if let Some(Propagator { transition, covariance: Some(added), .. }) = &step.propagator {
            carry(transition, covariance);
            covariance.iter_mut().zip(added.as_slice()).for_each(|(total, added)| *total += added);
        }
    }
}

/// P ← Φ·P·Φᵀ
pub(super) fn carry(transition: &DMatrix<f64>, covariance: &mut [f64]) {
    if covariance.iter().any(|&entry| entry != 0.0) {
        let before = DMatrix::from_row_slice(transition.nrows(), transition.nrows(), covariance);
        covariance.copy_from_slice((transition * before * transition.transpose()).as_slice());
    }
}

/// The step of this length. A new one takes the place of the least used.
#[inline(always)]
fn cached_step(steps: &mut Vec<CachedStep>, length: f64) -> &mut CachedStep {
    if let Some(index) = steps.iter().position(|step| step.length == length) {
        return &mut steps[index];
    }
    if steps.len() == CACHED_STEPS {
        let least_used = (0..CACHED_STEPS).min_by_key(|&index| steps[index].series);
        steps.swap_remove(least_used.unwrap_or(0));
    }
    steps.push(CachedStep { length, series: 0, propagator: None, derivatives: None, diffusions: Vec::new() });
    let last = steps.len() - 1;
    &mut steps[last]
}
