//! A system's derivatives, compiled so that they are smooth over a step.
//!
//! Each `sign`, `floor` and comparison that can change between samples is a *switch*: its outcome is
//! read from a variable, its *mode*, which changes only where its argument, its *surface*, says so.

use ts_base::expression::Operation::{self, Abs, And, Floor, Max, Min, Negate, Or, Sign, Subtract};

use super::pulses::Forcing;
use super::sde::Sde;
use crate::equations::graph::{Graph, Id, Node, ONE, ZERO};
use crate::equations::lower::UNLIMITED;
use crate::equations::tape::{Assembler, Differentiated, Tape};

pub(super) struct Switch {
    /// `Sign` or `Floor`.
    pub(super) operation: Operation,
    pub(super) surface: Id,
    pub(super) mode: Id,
    /// Whether the surface is not affine in the states and the time, and so may turn back within a step.
    pub(super) is_bent: bool,
}

impl Switch {
    /// The mode at this value of the surface.
    pub(super) fn mode_at(&self, surface: f64) -> f64 {
        self.operation.apply(surface, surface)
    }

    /// How far the surface is from ending the mode.
    pub(super) fn margin(&self, mode: f64, surface: f64) -> f64 {
        match self.operation {
            Floor => (surface - mode).min(mode + 1.0 - surface),
            _ if mode == 0.0 => -surface.abs(),
            _ => mode * surface,
        }
    }

    /// The lower of the modes on the two sides of the edge between these modes.
    pub(super) fn lower_mode(&self, one: f64, other: f64) -> f64 {
        if self.operation == Floor { one.min(other) } else { -1.0 }
    }

    /// From the lower mode at an edge to the upper one.
    pub(super) fn jump(&self) -> f64 {
        if self.operation == Floor { 1.0 } else { 2.0 }
    }
}

pub(super) struct Field {
    pub(super) states: Vec<Id>,
    pub(super) parameters: Vec<Id>,
    pub(super) elapsed: Id,
    pub(super) limits: Vec<[f64; 2]>,
    pub(super) is_limited: bool,
    /// The rates of change of the states, and then those of the surfaces.
    pub(super) rates: Differentiated,
    /// The rounding errors of the states' rates, in units of the machine's precision.
    pub(super) rounding: Tape,
    /// Each may use the modes of those before it.
    pub(super) switches: Vec<Switch>,
    pub(super) surfaces: Differentiated,
    /// Values whose signs change where the rates have a corner: at a limit, `min`, `max` or `abs`.
    pub(super) corners: Tape,
    pub(super) forcing: Forcing,
    /// Gives the forcing's constants.
    pub(super) constants: Tape,
}

impl Field {
    pub(super) fn new(assembler: &mut Assembler, system: &Sde) -> Self {
        let graph = &mut assembler.graph;
        let mut finder =
            SwitchFinder { varying: [&system.moving[..], &[system.elapsed]].concat(), switches: Vec::new() };
        let derivatives =
            graph.rewrite(&system.derivatives, |graph, _, node| finder.replace_by_mode(graph, node));
        let surfaces: Vec<Id> = finder.switches.iter().map(|switch| switch.surface).collect();
        let variables = [&system.states[..], &[system.elapsed]].concat();
        let speeds = [&derivatives[..], &[ONE]].concat();
        let surface_rates = graph.rates(&surfaces, &variables, &speeds);
        let corners = corners(graph, system, &derivatives, &finder.varying);
        let rounding = graph.rounding(&derivatives);
        let forcing = Forcing::new(graph, &[&derivatives[..], &surfaces].concat(), &corners, system.elapsed);
        Self {
            states: system.states.clone(),
            parameters: assembler.parameters.clone(),
            elapsed: system.elapsed,
            limits: system.limits.clone(),
            is_limited: system.limits.iter().any(|&limits| limits != UNLIMITED),
            rates: assembler.differentiated(&[derivatives, surface_rates].concat(), &system.states),
            rounding: assembler.tape(&rounding),
            corners: assembler.tape(&corners),
            constants: assembler.tape(&forcing.constants),
            forcing,
            switches: finder.switches,
            surfaces: assembler.differentiated(&surfaces, &system.states),
        }
    }
}

fn corners(graph: &mut Graph, system: &Sde, derivatives: &[Id], varying: &[Id]) -> Vec<Id> {
    let limited =
        system.states.iter().zip(&system.limits).map(|(&state, &limits)| graph.limited(state, limits));
    let roots: Vec<Id> = limited.chain(derivatives.iter().copied()).collect();
    let mut corners = Vec::new();
    for id in graph.needed(&roots) {
        match graph.node(id) {
            Node::Apply(Abs, a, _) if graph.uses(&[id], varying) => corners.push(a),
            Node::Apply(Min | Max, a, b) if graph.uses(&[id], varying) => {
                corners.push(graph.binary(Subtract, a, b))
            }
            _ => {}
        }
    }
    corners
}

/// The switches that have been found.
struct SwitchFinder {
    /// The variables that change between samples.
    varying: Vec<Id>,
    switches: Vec<Switch>,
}

impl SwitchFinder {
    /// A node's value from a mode, if it can jump between samples.
    fn replace_by_mode(&mut self, graph: &mut Graph, node: Node) -> Option<Id> {
        let Node::Apply(operation, a, b) = node else { return None };
        let compares = operation.is_condition() && !matches!(operation, And | Or);
        if !(compares || matches!(operation, Sign | Floor)) || !graph.uses(&[a, b], &self.varying) {
            return None;
        }
        if operation == Floor {
            return Some(self.mode(graph, Floor, a));
        }
        let (left, right) = match graph.node(a) {
            _ if compares => (a, b),
            Node::Apply(Subtract, left, right) => (left, right),
            Node::Apply(Negate, right, _) => (ZERO, right),
            _ => (a, ZERO),
        };
        // In one order for both, so that `v > 0`, `0 > v` and `sign(-v)` are one switch.
        let surface = graph.binary(Subtract, left.max(right), left.min(right));
        let mode = self.mode(graph, Sign, surface);
        let side = if left >= right { mode } else { graph.unary(Negate, mode) };
        Some(if compares { graph.binary(operation, side, ZERO) } else { side })
    }

    fn mode(&mut self, graph: &mut Graph, operation: Operation, surface: Id) -> Id {
        let is_same = |switch: &&Switch| switch.operation == operation && switch.surface == surface;
        if let Some(switch) = self.switches.iter().find(is_same) {
            return switch.mode;
        }
        let mode = graph.variable();
        let is_bent = graph.degree(&[surface], &self.varying) > 1;
        self.switches.push(Switch { operation, surface, mode, is_bent });
        mode
    }
}
