//! A graph as instructions, which a [machine](super::machine) runs.

use ts_base::expression::Operation;

use super::graph::{Graph, Id, Node, ZERO};

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub(super) operation: Operation,
    pub(super) target: Id,
    pub(super) a: Id,
    pub(super) b: Id,
}

/// The instructions that lead to some results.
pub(super) struct Tape {
    /// Its place among a model's tapes.
    pub(super) index: usize,
    /// The instructions that depend on the parameters alone, and run once for each θ.
    pub(super) setup: Vec<Instruction>,
    pub(super) body: Vec<Instruction>,
    pub(super) results: Vec<Id>,
}

/// Tapes of some values, alone or followed by the rows of a Jacobian.
pub(super) struct Differentiated {
    pub(super) values: Tape,
    by_states: Tape,
    by_states_and_parameters: Tape,
    pub(super) states: usize,
    /// The entries of the Jacobian that are not 0 everywhere, by a state and by a parameter.
    pub(super) state_slopes: Vec<Slope>,
    pub(super) parameter_slopes: Vec<Slope>,
}

/// An entry of a Jacobian.
pub(super) struct Slope {
    pub(super) row: usize,
    /// The position among the states, or among the parameters.
    pub(super) by: usize,
    pub(super) id: Id,
}

/// What some values are differentiated by. Their derivatives follow them, one direction after another.
#[derive(Clone, Copy, Default)]
pub(super) struct Directions {
    /// The states at the start of a step: all of them, or none.
    pub(super) states: usize,
    /// The parameters: all of them, or none.
    pub(super) parameters: usize,
}

impl Directions {
    #[inline(always)]
    pub(super) fn count(self) -> usize {
        self.states + self.parameters
    }

    /// The columns of the Jacobian that the chain rule needs, for a system with so many states.
    #[inline(always)]
    pub(super) fn columns(self, size: usize) -> usize {
        if self.count() == 0 { 0 } else { size + self.parameters }
    }
}

impl Differentiated {
    /// The tape whose Jacobian has this many columns.
    #[inline]
    pub(super) fn with_columns(&self, columns: usize) -> &Tape {
        match columns {
            0 => &self.values,
            _ if columns == self.states => &self.by_states,
            _ => &self.by_states_and_parameters,
        }
    }
}

/// A graph, and the tapes that have been cut from it.
pub(super) struct Assembler {
    pub(super) graph: Graph,
    pub(super) parameters: Vec<Id>,
    pub(super) tapes: usize,
}

impl Assembler {
    pub(super) fn new(graph: Graph, parameters: Vec<Id>) -> Self {
        Self { graph, parameters, tapes: 0 }
    }

    pub(super) fn tape(&mut self, results: &[Id]) -> Tape {
        let instruction = |target: Id| match self.graph.node(target) {
            Node::Apply(operation, a, b) => Some(Instruction { operation, target, a, b }),
            _ => None,
        };
        let instructions = self.graph.needed(results).into_iter().filter_map(instruction);
        let (setup, body) = instructions.partition(|step| self.graph.are_fixed(&[step.target]));
        let index = self.tapes;
        self.tapes += 1;
        Tape { index, setup, body, results: results.to_vec() }
    }

    pub(super) fn differentiated(&mut self, values: &[Id], states: &[Id]) -> Differentiated {
        let columns = [states, &self.parameters].concat();
        let jacobian = self.graph.jacobian(values, &columns);
        let by_states = jacobian.chunks(columns.len()).flat_map(|row| &row[..states.len()]);
        let slopes = |first: usize, count: usize| {
            let rows = jacobian.chunks(columns.len()).enumerate();
            let all =
                rows.flat_map(|(row, ids)| (0..count).map(move |by| Slope { row, by, id: ids[first + by] }));
            all.filter(|slope| slope.id != ZERO).collect()
        };
        Differentiated {
            state_slopes: slopes(0, states.len()),
            parameter_slopes: slopes(states.len(), self.parameters.len()),
            values: self.tape(values),
            by_states: self.tape(&values.iter().chain(by_states).copied().collect::<Vec<_>>()),
            by_states_and_parameters: self.tape(&[values, &jacobian].concat()),
            states: states.len(),
        }
    }
}
