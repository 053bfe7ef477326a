//! The registers of many simulations, and the tapes that work on them.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut, Index, IndexMut};

use ts_base::expression::Operation::{self, *};
use ts_base::numeric::simd::vectorise;

use crate::equations::graph::Id;
use crate::equations::tape::{Instruction, Machine, Tape};

/// Enough to hide the cost of decoding an instruction, and few enough for the registers to stay in the cache.
pub(crate) const LANES: usize = 32;

/// A value for each simulation.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Lanes([f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub(crate) fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Sets each lane from its number and its present value.
    #[inline(always)]
    pub(crate) fn update(&mut self, mut value: impl FnMut(usize, f64) -> f64) {
        for lane in 0..LANES {
            self.0[lane] = value(lane, self.0[lane]);
        }
    }

    /// The values of the lanes that are in use. The spare ones repeat the last, and so stay sound.
    #[inline(always)]
    pub(crate) fn gather<T>(items: &[T], value: impl Fn(&T) -> f64) -> Self {
        let mut lanes = Self::all(items.last().map_or(0.0, &value));
        lanes.iter_mut().zip(items).for_each(|(lane, item)| *lane = value(item));
        lanes
    }
}

impl Deref for Lanes {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// A node's register. Only the nodes that a simulation needs have one.
#[derive(Clone, Copy)]
pub(crate) struct Slot(u32);

/// The body of a tape, with slots for its nodes.
pub(crate) struct LaneTape {
    body: Vec<Instruction>,
    pub(crate) results: Vec<Slot>,
}

/// Gives nodes their slots. Operands come before their uses.
#[derive(Default)]
pub(crate) struct Layout {
    slots: HashMap<Id, Slot>,
    /// The node of each slot.
    nodes: Vec<Id>,
    /// The setups of all tapes.
    setup: Vec<Instruction>,
}

impl Layout {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The slot of a variable, of a constant, or of a node that a tape has brought.
    pub(crate) fn slot(&mut self, id: Id) -> Slot {
        *self.slots.entry(id).or_insert_with(|| {
            self.nodes.push(id);
            Slot(self.nodes.len() as u32 - 1)
        })
    }

    /// The slot of a variable, if any tape so far has used it.
    pub(crate) fn find(&self, id: Id) -> Option<Slot> {
        self.slots.get(&id).copied()
    }

    pub(crate) fn slots(&mut self, ids: &[Id]) -> Vec<Slot> {
        ids.iter().map(|&id| self.slot(id)).collect()
    }

    pub(crate) fn tape(&mut self, tape: &Tape) -> LaneTape {
        for instruction in &tape.setup {
            if !self.slots.contains_key(&instruction.target) {
                let instruction = self.instruction(instruction);
                self.setup.push(instruction);
            }
        }
        let body = tape.body.iter().map(|instruction| self.instruction(instruction)).collect();
        LaneTape { body, results: self.slots(&tape.results) }
    }

    fn instruction(&mut self, &Instruction { operation, target, a, b }: &Instruction) -> Instruction {
        let [a, b, target] = [a, b, target].map(|id| self.slot(id).0);
        Instruction { operation, target, a, b }
    }
}

pub(crate) struct LaneMachine<'a> {
    layout: &'a Layout,
    registers: Vec<Lanes>,
}

impl<'a> LaneMachine<'a> {
    /// A machine with the `constants` of another, and with all the work on these `parameters` done.
    pub(crate) fn new(
        layout: &'a Layout,
        constants: &Machine,
        parameters: impl Iterator<Item = (Slot, Lanes)>,
    ) -> Self {
        let registers = layout.nodes.iter().map(|&id| Lanes::all(constants.get(id))).collect();
        let mut machine = Self { layout, registers };
        parameters.for_each(|(slot, values)| machine[slot] = values);
        execute(&layout.setup, &mut machine.registers);
        machine
    }

    #[inline(always)]
    pub(crate) fn load(&mut self, variables: &[Slot], values: &[Lanes]) {
        for (&variable, value) in variables.iter().zip(values) {
            self[variable] = *value;
        }
    }

    /// Gives a variable the same value in all lanes, if it is in use.
    #[inline(always)]
    pub(crate) fn set(&mut self, variable: Option<Slot>, value: f64) {
        if let Some(variable) = variable {
            self[variable] = Lanes::all(value);
        }
    }

    #[inline(always)]
    pub(crate) fn run(&mut self, tape: &LaneTape) {
        if !tape.body.is_empty() {
            execute(&tape.body, &mut self.registers);
        }
    }

    /// Runs a tape, and copies as many of its results as there is room for.
    #[inline(always)]
    pub(crate) fn fill(&mut self, tape: &LaneTape, values: &mut [Lanes]) {
        self.run(tape);
        for (value, &result) in values.iter_mut().zip(&tape.results) {
            *value = self[result];
        }
    }

    /// Makes `single` the machine of one lane.
    pub(crate) fn export(&self, lane: usize, single: &mut Machine) {
        for (&id, register) in self.layout.nodes.iter().zip(&self.registers) {
            single.set(id, register[lane]);
        }
        single.set_parameters(&[], &[]);
    }
}

impl Index<Slot> for LaneMachine<'_> {
    type Output = Lanes;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &Lanes {
        &self.registers[slot.0 as usize]
    }
}

impl IndexMut<Slot> for LaneMachine<'_> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut Lanes {
        &mut self.registers[slot.0 as usize]
    }
}

#[inline(never)]
fn execute(instructions: &[Instruction], registers: &mut [Lanes]) {
    vectorise(
        #[inline(always)]
        || {
            for &Instruction { operation, target, a, b } in instructions {
                let (earlier, later) = registers.split_at_mut(target as usize);
                apply(operation, &earlier[a as usize], &earlier[b as usize], &mut later[0]);
            }
        },
    );
}

#[inline(always)]
fn apply(operation: Operation, a: &Lanes, b: &Lanes, target: &mut Lanes) {
    /// A loop of its own for each of these operations, which the compiler can then vectorise.
    macro_rules! loops {
        ($($known:ident)*) => {
            match operation {
                $($known => for lane in 0..LANES {
                    target[lane] = $known.apply(a[lane], b[lane]);
                },)*
                _ => apply_slowly(operation, a, b, target),
            }
        };
    }
    loops!(
        Add Subtract Multiply Divide DivideOrZero Negate Sqrt Abs Min Max Sign Floor NonNegative
        Less AtMost Greater AtLeast Equal Unequal And Or When Unless
    );
}

/// For the functions that are a call for each lane.
#[inline(never)]
fn apply_slowly(operation: Operation, a: &Lanes, b: &Lanes, target: &mut Lanes) {
    match operation {
        Exp => target.update(|lane, _| a[lane].exp()),
        _ => target.update(|lane, _| operation.apply(a[lane], b[lane])),
    }
}
