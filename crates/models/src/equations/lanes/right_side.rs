//! The right side of one equation, in lanes. Each lane draws from its own generator.

use ts_base::Rng;

use super::machine::{LaneMachine, LaneTape, Lanes, Layout, Slot};
use crate::equations::graph::ZERO;
use crate::equations::laws::{Arguments, Law};
use crate::equations::right_side::RightSide;

pub(crate) struct LaneRightSide {
    /// The variable, the law and the arguments of each draw.
    draws: Vec<(Slot, Law, LaneTape)>,
    values: LaneTape,
    /// The values that have noise added, with its standard deviation.
    deviations: Vec<(usize, Slot)>,
}

impl LaneRightSide {
    /// The right side without its noise.
    pub(crate) fn mean(layout: &mut Layout, right_side: &RightSide) -> Self {
        Self { draws: Vec::new(), values: layout.tape(&right_side.mean.values), deviations: Vec::new() }
    }

    /// The right side as [`RightSide::draw`] has it.
    pub(crate) fn drawn(layout: &mut Layout, right_side: &RightSide) -> Self {
        let draws = right_side.sampler.0.iter();
        let draws =
            draws.map(|(draw, tape)| (layout.slot(draw.variable), draw.law, layout.tape(tape))).collect();
        let values = layout.tape(&right_side.drawn);
        let deviations = right_side.drawn.results[right_side.mean.values.results.len()..].iter().enumerate();
        let deviations = deviations.filter(|&(_, &id)| id != ZERO).map(|(row, &id)| (row, layout.slot(id)));
        Self { draws, values, deviations: deviations.collect() }
    }

    #[inline(always)]
    pub(crate) fn fill(&self, machine: &mut LaneMachine, rngs: &mut [Rng], values: &mut [Lanes]) {
        for (variable, law, arguments) in &self.draws {
            if *law == Law::Normal {
                draw_normals(rngs, &mut machine[*variable]);
            } else {
                draw(machine, *variable, *law, arguments, rngs);
            }
        }
        machine.fill(&self.values, values);
        for &(row, deviation) in &self.deviations {
            add_noise(&mut values[row], &machine[deviation], rngs);
        }
    }
}

fn draw(machine: &mut LaneMachine, variable: Slot, law: Law, tape: &LaneTape, rngs: &mut [Rng]) {
    machine.run(tape);
    for (lane, rng) in rngs.iter_mut().enumerate() {
        let mut arguments = Arguments::default();
        arguments.iter_mut().zip(&tape.results).for_each(|(value, &slot)| *value = machine[slot][lane]);
        machine[variable][lane] = law.sample(arguments, rng);
    }
}

#[inline(never)]
fn draw_normals(rngs: &mut [Rng], values: &mut Lanes) {
    values.iter_mut().zip(rngs).for_each(|(value, rng)| *value = rng.normal());
}

#[inline(never)]
fn add_noise(values: &mut Lanes, deviations: &Lanes, rngs: &mut [Rng]) {
    for ((value, deviation), rng) in values.iter_mut().zip(deviations.iter()).zip(rngs) {
        *value += deviation * rng.normal();
    }
}
