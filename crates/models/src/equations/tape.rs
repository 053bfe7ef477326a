//! Running a graph: each node is a register, and each operation an instruction.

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
    index: usize,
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
    states: usize,
    /// The entries of the Jacobian that are not 0 everywhere, by a state and by a parameter.
    state_slopes: Vec<Slope>,
    parameter_slopes: Vec<Slope>,
}

/// An entry of a Jacobian.
struct Slope {
    row: usize,
    /// The position among the states, or among the parameters.
    by: usize,
    id: Id,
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
    tapes: usize,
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

    /// A machine that can run every tape.
    pub(super) fn finish(self) -> Machine {
        let registers = (0..self.graph.len() as Id).map(|id| self.graph.value(id).unwrap_or(0.0)).collect();
        Machine { registers, generation: 1, prepared: vec![0; self.tapes] }
    }
}

/// The registers that tapes work on.
#[derive(Clone)]
pub(super) struct Machine {
    registers: Vec<f64>,
    /// Counts the times that parameters were set.
    generation: u64,
    /// For each tape, the generation at which its setup ran last.
    prepared: Vec<u64>,
}

impl Machine {
    #[inline(always)]
    pub(super) fn get(&self, id: Id) -> f64 {
        self.registers[id as usize]
    }

    #[inline(always)]
    pub(super) fn set(&mut self, variable: Id, value: f64) {
        self.registers[variable as usize] = value;
    }

    #[inline(always)]
    pub(super) fn load(&mut self, variables: &[Id], values: &[f64]) {
        variables.iter().zip(values).for_each(|(&variable, &value)| self.set(variable, value));
    }

    #[inline(always)]
    pub(super) fn set_parameters(&mut self, parameters: &[Id], theta: &[f64]) {
        self.load(parameters, theta);
        self.generation += 1;
    }

    /// A number that changes whenever the parameters are set.
    #[inline(always)]
    pub(super) fn generation(&self) -> u64 {
        self.generation
    }

    #[inline(always)]
    pub(super) fn run(&mut self, tape: &Tape) {
        if self.prepared[tape.index] != self.generation {
            self.prepared[tape.index] = self.generation;
            execute(&tape.setup, &mut self.registers);
        }
        execute(&tape.body, &mut self.registers);
    }

    #[inline(always)]
    pub(super) fn read(&self, ids: &[Id], values: &mut [f64]) {
        values.iter_mut().zip(ids).for_each(|(slot, &id)| *slot = self.get(id));
    }

    /// Runs a tape, and copies as many of its results as there is room for.
    #[inline(always)]
    pub(super) fn fill(&mut self, tape: &Tape, values: &mut [f64]) {
        self.run(tape);
        self.read(&tape.results, values);
    }

    /// Fills some values, and so many columns of their Jacobian.
    #[inline(always)]
    pub(super) fn linearise(
        &mut self,
        map: &Differentiated,
        columns: usize,
        values: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let tape = map.with_columns(columns);
        self.fill(tape, values);
        if columns > 0 {
            self.read(&tape.results[values.len()..], jacobian);
        }
    }

    /// Fills the first `rows` values of `map` at the loaded states, and their derivatives by the chain rule. `from`
    /// holds the states with theirs.
    #[inline(always)]
    pub(super) fn differentiate(
        &mut self,
        map: &Differentiated,
        directions: Directions,
        from: &[f64],
        rows: usize,
        to: &mut [f64],
    ) {
        self.fill(map.with_columns(directions.columns(map.states)), &mut to[..rows]);
        if directions.count() == 0 {
            return;
        }
        to[rows..].fill(0.0);
        if directions.parameters > 0 {
            for slope in map.parameter_slopes.iter().take_while(|slope| slope.row < rows) {
                to[(1 + directions.states + slope.by) * rows + slope.row] = self.get(slope.id);
            }
        }
        for slope in map.state_slopes.iter().take_while(|slope| slope.row < rows) {
            let factor = self.get(slope.id);
            if factor != 0.0 {
                for direction in 1..=directions.count() {
                    to[direction * rows + slope.row] += factor * from[direction * map.states + slope.by];
                }
            }
        }
    }

    /// As [`fill`](Self::fill), for a tape of parameters that were loaded without being set.
    #[inline(always)]
    pub(super) fn fill_afresh(&mut self, tape: &Tape, values: &mut [f64]) {
        execute(&tape.setup, &mut self.registers);
        self.read(&tape.results, values);
    }
}

#[inline(always)]
fn execute(instructions: &[Instruction], registers: &mut [f64]) {
    for &Instruction { operation, target, a, b } in instructions {
        registers[target as usize] = operation.apply(registers[a as usize], registers[b as usize]);
    }
}
