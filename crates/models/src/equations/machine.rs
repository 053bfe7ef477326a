//! Running tapes: each node has a register, which holds one number or one for each of many simulations.

use std::ops::{Index, IndexMut};

use super::graph::Id;
use super::tape::{Assembler, Differentiated, Directions, Instruction, Tape};

/// What a register holds: a value for each simulation that runs at once.
pub(super) trait Number: Copy {
    fn all(value: f64) -> Self;
    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];
}

/// Where the registers are kept.
pub(super) trait Registers {
    type Number: Number;

    fn at(&self, id: Id) -> &Self::Number;
    fn at_mut(&mut self, id: Id) -> &mut Self::Number;
    /// Comes before a tape's first instructions.
    fn make_room(&mut self, _tape: &Tape) {}
    fn execute(&mut self, instructions: &[Instruction]);
}

impl Number for f64 {
    #[inline(always)]
    fn all(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
}

impl Registers for Vec<f64> {
    type Number = f64;

    #[inline(always)]
    fn at(&self, id: Id) -> &f64 {
        &self[id as usize]
    }

    #[inline(always)]
    fn at_mut(&mut self, id: Id) -> &mut f64 {
        &mut self[id as usize]
    }

    #[inline(always)]
    fn execute(&mut self, instructions: &[Instruction]) {
        let registers = self.as_mut_slice();
        for &Instruction { operation, target, a, b } in instructions {
            registers[target as usize] = operation.apply(registers[a as usize], registers[b as usize]);
        }
    }
}

/// The registers that tapes work on, and which of their setups have run.
#[derive(Clone)]
pub(super) struct Machine<R = Vec<f64>> {
    pub(super) registers: R,
    /// Counts the times that parameters were set.
    generation: u64,
    /// For each tape, the generation at which its setup ran last.
    prepared: Vec<u64>,
}

impl<R: Registers> Index<Id> for Machine<R> {
    type Output = R::Number;

    #[inline(always)]
    fn index(&self, id: Id) -> &R::Number {
        self.registers.at(id)
    }
}

impl<R: Registers> IndexMut<Id> for Machine<R> {
    #[inline(always)]
    fn index_mut(&mut self, id: Id) -> &mut R::Number {
        self.registers.at_mut(id)
    }
}

impl<R: Registers> Machine<R> {
    /// Gives a variable the same value in all lanes.
    #[inline(always)]
    pub(super) fn set(&mut self, variable: Id, value: f64) {
        self[variable] = Number::all(value);
    }

    #[inline(always)]
    pub(super) fn load(&mut self, variables: &[Id], values: &[R::Number]) {
        for (&variable, value) in variables.iter().zip(values) {
            self[variable] = *value;
        }
    }

    #[inline(always)]
    pub(super) fn set_parameters(&mut self, parameters: &[Id], theta: &[R::Number]) {
        self.load(parameters, theta);
        self.generation += 1;
    }

    #[inline(always)]
    pub(super) fn run(&mut self, tape: &Tape) {
        if self.prepared[tape.index] != self.generation {
            self.prepared[tape.index] = self.generation;
            self.registers.make_room(tape);
            self.registers.execute(&tape.setup);
        }
        self.registers.execute(&tape.body);
    }

    #[inline(always)]
    pub(super) fn read(&self, ids: &[Id], values: &mut [R::Number]) {
        for (value, &id) in values.iter_mut().zip(ids) {
            *value = self[id];
        }
    }

    /// Runs a tape, and copies as many of its results as there is room for.
    #[inline(always)]
    pub(super) fn fill(&mut self, tape: &Tape, values: &mut [R::Number]) {
        self.run(tape);
        self.read(&tape.results, values);
    }
}

impl Machine {
    /// A machine that can run every tape, with the constants in their places.
    pub(super) fn new(Assembler { graph, tapes, .. }: Assembler) -> Self {
        let registers = (0..graph.len() as Id).map(|id| graph.value(id).unwrap_or(0.0)).collect();
        Self { registers, generation: 1, prepared: vec![0; tapes] }
    }

    /// A machine for the same tapes, on other `registers`.
    pub(super) fn with_registers<R>(&self, registers: R) -> Machine<R> {
        Machine { registers, generation: 1, prepared: vec![0; self.prepared.len()] }
    }

    /// A number that changes whenever the parameters are set.
    #[inline(always)]
    pub(super) fn generation(&self) -> u64 {
        self.generation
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
                to[(1 + directions.states + slope.by) * rows + slope.row] = self[slope.id];
            }
        }
        for slope in map.state_slopes.iter().take_while(|slope| slope.row < rows) {
            let factor = self[slope.id];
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
        self.registers.execute(&tape.setup);
        self.read(&tape.results, values);
    }
}
