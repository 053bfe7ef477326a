//! The steps that a user chose: Euler's, or the classical Runge–Kutta method's.

use ts_base::expression::Operation::{Add, Divide};

use super::point::Point;
use super::sde::Sde;
use crate::equations::graph::{Graph, Id};
use crate::equations::machine::Machine;
use crate::equations::tape::{Assembler, Differentiated, Tape};
use crate::equations::timeline::Span;
use crate::equations::written::Integrator;

/// For each later stage of the Runge–Kutta method: its share of the step, and its slope's weight in sixths.
const STAGES: [(f64, f64); 3] = [(0.5, 2.0), (0.5, 2.0), (1.0, 1.0)];

/// The most operations that the steps of a sample may have to be one tape.
const MAX_UNROLLED: usize = 1000;

pub(super) struct Fixed {
    /// The states after one step.
    pub(super) step: Differentiated,
    /// The same after all the steps of a sample, which is faster where it is small.
    pub(super) all_steps: Option<Differentiated>,
    states: Vec<Id>,
    elapsed: Id,
    pub(super) length: Id,
    substeps: usize,
}

impl Fixed {
    pub(super) fn new(
        assembler: &mut Assembler,
        system: &Sde,
        integrator: Integrator,
        substeps: usize,
    ) -> Self {
        let graph = &mut assembler.graph;
        let length = graph.variable();
        let limited = system.states.iter().zip(&system.limits);
        let start: Vec<Id> = limited.map(|(&state, &limits)| graph.limited(state, limits)).collect();
        let end = match integrator {
            Integrator::Euler => moved(graph, system, &start, length, &system.derivatives),
            Integrator::Rk4 => runge_kutta(graph, system, &start, length),
        };
        let is_small = graph.needed(&end).len() * substeps <= MAX_UNROLLED;
        let all = is_small.then(|| repeated(graph, system, &start, &end, length, substeps));
        Self {
            step: assembler.differentiated(&end, &system.states),
            all_steps: all.map(|all| assembler.differentiated(&all, &system.states)),
            states: system.states.clone(),
            elapsed: system.elapsed,
            length,
            substeps,
        }
    }

    /// The tapes of all the steps over `span`, if there are any. The states must be loaded.
    #[inline(always)]
    pub(super) fn all_steps(&self, machine: &mut Machine, span: Span) -> Option<&Differentiated> {
        machine.set(self.length, span.length() / self.substeps as f64);
        self.all_steps.as_ref()
    }

    /// The tapes that may have taken the last steps.
    pub(super) fn tapes(&self) -> impl Iterator<Item = &Tape> {
        self.all_steps.iter().chain([&self.step]).map(|map| &map.values)
    }

    /// The start and the length of each step over `span`, or of each half of one.
    #[inline(always)]
    pub(super) fn steps(&self, span: Span, halved: bool) -> impl Iterator<Item = (f64, f64)> + use<> {
        let count = if halved { 2 * self.substeps } else { self.substeps };
        let length = span.length() / count as f64;
        (0..count).map(move |index| (span.from + index as f64 * length, length))
    }

    /// Takes one step.
    #[inline(always)]
    pub(super) fn step(&self, machine: &mut Machine, from: f64, length: f64, point: &mut Point) {
        machine.set(self.elapsed, from);
        machine.set(self.length, length);
        point.follow(machine, &self.step, &self.states);
    }
}

/// start + length·slopes, within the limits.
fn moved(graph: &mut Graph, system: &Sde, start: &[Id], length: Id, slopes: &[Id]) -> Vec<Id> {
    let one = |i: usize| {
        let free = graph.add_product(start[i], length, slopes[i]);
        graph.limited(free, system.limits[i])
    };
    (0..start.len()).map(one).collect()
}

/// The states after `count` of the steps that lead from `start` to `end`.
fn repeated(graph: &mut Graph, system: &Sde, start: &[Id], end: &[Id], length: Id, count: usize) -> Vec<Id> {
    let arguments = [start, &[system.elapsed]].concat();
    let mut states = end.to_vec();
    for taken in 1..count {
        let passed = graph.scaled(taken as f64, length);
        states.push(graph.binary(Add, system.elapsed, passed));
        states = graph.substitute(end, &arguments, &states);
    }
    states
}

fn runge_kutta(graph: &mut Graph, system: &Sde, start: &[Id], length: Id) -> Vec<Id> {
    let arguments = [start, &[system.elapsed]].concat();
    let mut slopes = system.derivatives.clone();
    let mut total = slopes.clone();
    for (share, weight) in STAGES {
        let reach = graph.scaled(share, length);
        let mut stage = moved(graph, system, start, reach, &slopes);
        stage.push(graph.binary(Add, system.elapsed, reach));
        slopes = graph.substitute(&system.derivatives, &arguments, &stage);
        let weight = graph.constant(weight);
        for (total, &slope) in total.iter_mut().zip(&slopes) {
            *total = graph.add_product(*total, weight, slope);
        }
    }
    let six = graph.constant(6.0);
    let sixth = graph.binary(Divide, length, six);
    moved(graph, system, start, sixth, &total)
}
