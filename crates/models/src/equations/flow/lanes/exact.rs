//! The exact motion of a linear system, in lanes.
//!
//! Each lane takes its steps alone until all have a propagator for a length. From then on they take steps of
//! that length together.

use ts_base::numeric::simd::vectorise;

use crate::equations::flow::exact::{Exact, ExactMemory};
use crate::equations::flow::point::Point;
use crate::equations::flow::propagator::Propagator;
use crate::equations::lanes::{LaneMachine, Lanes};
use crate::equations::machine::Number;

/// The propagators of all lanes for one length of step.
struct LanePropagator {
    length: f64,
    /// For each state, its row of each Γⱼ and then of Φ.
    entries: Vec<Lanes>,
}

#[derive(Default)]
pub(super) struct LaneExactMemory {
    /// One for each lane in use.
    singles: Vec<ExactMemory>,
    settled: Vec<LanePropagator>,
    point: Point,
    spare: Vec<Lanes>,
}

/// Moves the first `count` lanes on by `length`, from the time that is loaded.
#[inline(always)]
pub(super) fn advance(
    exact: &Exact,
    machine: &mut LaneMachine,
    memory: &mut LaneExactMemory,
    count: usize,
    length: f64,
    states: &mut Vec<Lanes>,
) {
    machine.run(&exact.forcing);
    let Some(step) = memory.settled.iter().find(|step| step.length == length) else {
        memory.singles.resize_with(count, || exact.memory());
        memory.spare.resize_with(states.len(), Lanes::default);
        return step_singly(exact, machine, memory, length, states);
    };
    vectorise(
        #[inline(always)]
        || propagate(exact, &step.entries, machine, states, &mut memory.spare),
    );
    std::mem::swap(states, &mut memory.spare);
}

#[inline(never)]
fn step_singly(
    exact: &Exact,
    machine: &mut LaneMachine,
    LaneExactMemory { singles, settled, point, .. }: &mut LaneExactMemory,
    length: f64,
    states: &mut [Lanes],
) {
    machine.run(&exact.slopes);
    for (lane, single) in singles.iter_mut().enumerate() {
        single.set_slopes(exact.slopes.results.iter().map(|&id| machine[id][lane]));
        for (value, &id) in single.coefficients.forcing.iter_mut().zip(&exact.forcing.results) {
            *value = machine[id][lane];
        }
        point.start_in_lane(states, lane);
        exact.step(single, length, point);
        point.end_in_lane(states, lane);
    }
    if exact.is_steady {
        // A lane may have forgotten another length to make room for this one.
        settled.retain(|step| singles.iter().all(|single| single.propagator(step.length).is_some()));
        let propagators: Option<Vec<_>> = singles.iter().map(|single| single.propagator(length)).collect();
        settled
            .extend(propagators.map(|all| LanePropagator { length, entries: entries(&all, states.len()) }));
    }
}

/// As [`Propagator::apply`].
#[inline(always)]
fn propagate(
    exact: &Exact,
    entries: &[Lanes],
    machine: &LaneMachine,
    states: &[Lanes],
    results: &mut [Lanes],
) {
    let size = states.len();
    let mut entries = entries.iter();
    for result in results {
        *result = Lanes::all(0.0);
        let mut forcing = &exact.forcing.results[..];
        while let Some((order, higher)) = forcing.split_at_checked(size) {
            add_products(result, order.iter().map(|&id| &machine[id]).zip(&mut entries));
            forcing = higher;
        }
        add_products(result, states.iter().zip(&mut entries));
    }
}

#[inline(always)]
fn add_products<'a>(total: &mut Lanes, pairs: impl Iterator<Item = (&'a Lanes, &'a Lanes)>) {
    let mut sum = Lanes::all(-0.0);
    for (value, entry) in pairs {
        sum.update(|lane, sum| sum + entry[lane] * value[lane]);
    }
    total.update(|lane, total| total + sum[lane]);
}

fn entries(propagators: &[&Propagator], size: usize) -> Vec<Lanes> {
    let mut entries = Vec::new();
    for row in 0..size {
        for order in 0..propagators[0].gains.len() {
            let entry = |column| Lanes::gather(propagators, |each| each.gains[order][(row, column)]);
            entries.extend((0..size).map(entry));
        }
        entries.extend(
            (0..size).map(|column| Lanes::gather(propagators, |each| each.transition[(row, column)])),
        );
    }
    entries
}
