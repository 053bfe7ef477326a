//! The registers of many simulations.

use std::ops::{Deref, DerefMut};

use ts_base::expression::Operation::{self, *};
use ts_base::numeric::simd::vectorise;

use crate::equations::graph::Id;
use crate::equations::machine::{Machine, Number, Registers};
use crate::equations::tape::{Instruction, Tape};

/// Enough to hide the cost of decoding an instruction, and few enough for the registers to stay in the cache.
pub(crate) const LANES: usize = 32;

/// A value for each simulation.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Lanes([f64; LANES]);

impl Number for Lanes {
    #[inline(always)]
    fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl Lanes {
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

const NO_SLOT: u32 = u32::MAX;

pub(crate) type LaneMachine<'a> = Machine<LaneRegisters<'a>>;

/// A node gets a slot when it is first used, and so after its operands. Most nodes are derivatives, and get none.
pub(crate) struct LaneRegisters<'a> {
    constants: &'a Machine,
    slots: Vec<u32>,
    /// The node and the values of each slot.
    nodes: Vec<Id>,
    values: Vec<Lanes>,
}

impl<'a> LaneRegisters<'a> {
    pub(crate) fn new(constants: &'a Machine) -> Self {
        Self {
            constants,
            slots: vec![NO_SLOT; constants.registers.len()],
            nodes: Vec::new(),
            values: Vec::new(),
        }
    }

    #[cold]
    fn add_slot(&mut self, id: Id) {
        self.slots[id as usize] = self.values.len() as u32;
        self.nodes.push(id);
        self.values.push(Lanes::all(self.constants[id]));
    }

    /// Makes `single` the machine of one lane.
    pub(crate) fn export(&self, lane: usize, single: &mut Machine) {
        self.nodes.iter().zip(&self.values).for_each(|(&id, values)| single[id] = values[lane]);
        single.set_parameters(&[], &[]);
    }
}

impl Registers for LaneRegisters<'_> {
    type Number = Lanes;

    #[inline(always)]
    fn at(&self, id: Id) -> &Lanes {
        &self.values[self.slots[id as usize] as usize]
    }

    #[inline(always)]
    fn at_mut(&mut self, id: Id) -> &mut Lanes {
        if self.slots[id as usize] == NO_SLOT {
            self.add_slot(id);
        }
        &mut self.values[self.slots[id as usize] as usize]
    }

    #[inline(never)]
    fn make_room(&mut self, tape: &Tape) {
        let used = tape.setup.iter().chain(&tape.body).flat_map(|step| [step.a, step.b, step.target]);
        used.chain(tape.results.iter().copied()).for_each(|id| _ = self.at_mut(id));
    }

    #[inline(always)]
    fn execute(&mut self, instructions: &[Instruction]) {
        if !instructions.is_empty() {
            execute(instructions, &self.slots, &mut self.values);
        }
    }
}

#[inline(never)]
fn execute(instructions: &[Instruction], slots: &[u32], values: &mut [Lanes]) {
    vectorise(
        #[inline(always)]
        || {
            let slot = |id: Id| slots[id as usize] as usize;
            for &Instruction { operation, target, a, b } in instructions {
                let (earlier, later) = values.split_at_mut(slot(target));
                apply(operation, &earlier[slot(a)], &earlier[slot(b)], &mut later[0]);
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
