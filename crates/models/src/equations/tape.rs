//! Running a graph: each node is a register, and each operation an instruction.

use ts_baselines::{Equation, Shape, StateSpace};
use ts_core::Signature;

use super::graph::{Dependence, Graph, Id, Node};
use ts_core::expression::Operation;

#[derive(Clone, Copy)]
struct Instruction {
    operation: Operation,
    target: Id,
    a: Id,
    b: Id,
}

#[inline(always)]
fn execute(instructions: &[Instruction], registers: &mut [f64]) {
    for &Instruction { operation, target, a, b } in instructions {
        registers[target as usize] = operation.apply(registers[a as usize], registers[b as usize]);
    }
}

#[inline(always)]
fn load(variables: &[Id], values: &[f64], registers: &mut [f64]) {
    variables.iter().zip(values).for_each(|(&variable, &value)| registers[variable as usize] = value);
}

/// The instructions that lead to some results.
pub(super) struct Tape {
    /// Those that depend on the parameters alone, and run once for each θ.
    setup: Vec<Instruction>,
    body: Vec<Instruction>,
    results: Vec<Id>,
}

impl Tape {
    pub(super) fn new(graph: &Graph, results: Vec<Id>) -> Self {
        let instruction = |target: Id| match graph.nodes[target as usize].0 {
            Node::Apply(operation, a, b) => Some(Instruction { operation, target, a, b }),
            _ => None,
        };
        let instructions = graph.needed(&results).into_iter().filter_map(instruction);
        let (setup, body) =
            instructions.partition(|step| graph.dependence(step.target) == Dependence::Parameters);
        Self { setup, body, results }
    }
}

/// The tapes of one of a model's three equations.
pub(super) struct Tapes {
    /// The values; then with their Jacobian by the states; then by the states and parameters.
    pub(super) values: [Tape; 3],
    pub(super) variances: Tape,
}

/// The variables of a graph.
pub(super) struct Variables {
    pub(super) states: Vec<Id>,
    pub(super) inputs: Vec<Id>,
    pub(super) parameters: Vec<Id>,
    /// The parameters again, as the variances see them.
    pub(super) noise_parameters: Vec<Id>,
}

/// Equations that are ready to run.
pub(super) struct Compiled {
    pub(super) signature: Signature,
    pub(super) variables: Variables,
    /// In the order of [`Equation`].
    pub(super) tapes: [Tapes; 3],
    /// The constants, in their places.
    pub(super) registers: Vec<f64>,
    pub(super) limits: Vec<[f64; 2]>,
    pub(super) linear: bool,
}

pub(super) struct Scratch {
    registers: Vec<f64>,
    /// Which tapes have had their setup run since the parameters were set.
    ready: [[bool; 3]; 3],
}

impl Compiled {
    #[inline(always)]
    fn run<'a>(
        &'a self,
        (equation, depth): (Equation, usize),
        Scratch { registers, ready }: &'a mut Scratch,
        state: &[f64],
        input: &[f64],
    ) -> impl Iterator<Item = f64> {
        let tape = &self.tapes[equation as usize].values[depth];
        if !std::mem::replace(&mut ready[equation as usize][depth], true) {
            execute(&tape.setup, registers);
        }
        load(&self.variables.states, state, registers);
        load(&self.variables.inputs, input, registers);
        execute(&tape.body, registers);
        tape.results.iter().map(|&result| registers[result as usize])
    }
}

impl StateSpace for Compiled {
    type Scratch = Scratch;

    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn shape(&self) -> Shape {
        let Signature { parameters, inputs, outputs, .. } = &self.signature;
        Shape {
            states: self.limits.len(),
            parameters: parameters.len(),
            inputs: inputs.len(),
            outputs: outputs.len(),
        }
    }

    fn is_linear(&self) -> bool {
        self.linear
    }

    fn scratch(&self) -> Scratch {
        Scratch { registers: self.registers.clone(), ready: Default::default() }
    }

    #[inline]
    fn set_parameters(&self, scratch: &mut Scratch, theta: &[f64]) {
        load(&self.variables.parameters, theta, &mut scratch.registers);
        scratch.ready = Default::default();
    }

    #[inline]
    fn evaluate(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
    ) {
        values
            .iter_mut()
            .zip(self.run((equation, 0), scratch, state, input))
            .for_each(|(slot, value)| *slot = value);
    }

    #[inline]
    fn linearise(
        &self,
        equation: Equation,
        scratch: &mut Scratch,
        state: &[f64],
        input: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let depth = if jacobian.len() == values.len() * state.len() { 1 } else { 2 };
        let results = self.run((equation, depth), scratch, state, input);
        values.iter_mut().chain(jacobian).zip(results).for_each(|(slot, value)| *slot = value);
    }

    #[inline]
    fn variances(&self, equation: Equation, scratch: &mut Scratch, theta: &[f64], variances: &mut [f64]) {
        let (tape, registers) = (&self.tapes[equation as usize].variances, &mut scratch.registers);
        load(&self.variables.noise_parameters, theta, registers);
        execute(&tape.setup, registers);
        variances
            .iter_mut()
            .zip(&tape.results)
            .for_each(|(slot, &result)| *slot = registers[result as usize]);
    }

    #[inline]
    fn constrain(&self, state: &mut [f64]) {
        state.iter_mut().zip(&self.limits).for_each(|(value, &[low, high])| *value = value.clamp(low, high));
    }
}
