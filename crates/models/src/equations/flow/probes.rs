//! Whether a switch may have changed and changed back within a step, which its ends would not show.

use super::motion::Rates;

/// The shares of a step at which a surface is probed. They are golden sections, so that no periodic
/// surface has the same value at all of them.
const PROBES: [f64; 4] = [0.236, 0.382, 0.618, 0.854];

/// How far a surface may stray from its chord, as a share of its margin.
const STRAY: f64 = 0.1;

/// A margin below this share of its change over the step is on its edge.
const ON_EDGE: f64 = 1e-6;

/// A switch at one moment.
#[derive(Clone, Copy)]
struct SwitchReading {
    /// Its surface, or its share if it slides.
    level: f64,
    /// The surface's rate of change, which is 0 if it slides.
    rate: f64,
    margin: f64,
}

fn read(motion: &mut Rates, time: f64, state: &[f64]) -> Vec<SwitchReading> {
    motion.evaluate(time, state, 0);
    let Rates { field, machine, regime } = motion;
    machine.run(&field.surfaces.values);
    let mut readings = Vec::new();
    for (switch, &rate) in field.switches.iter().zip(&regime.rates[state.len()..]) {
        let level = machine[switch.surface];
        readings.push(SwitchReading { level, rate, margin: switch.margin(machine[switch.mode], level) });
    }
    for slide in &regime.sliding {
        readings[slide.switch] = SwitchReading { level: slide.share, rate: 0.0, margin: slide.margin() };
    }
    readings
}

pub(super) fn may_hide_a_switch(
    motion: &mut Rates,
    time: f64,
    length: f64,
    start: &[f64],
    end: &[f64],
) -> bool {
    let switches = &motion.field.switches;
    let first = read(motion, time, start);
    let last = read(motion, time + length, end);

    // A surface turns, and its tangents at both ends reach past the edge.
    let turns_back = |index: usize| {
        let [first, last] = [first[index], last[index]];
        let mode = motion.machine[switches[index].mode];
        let is_past = |level: f64| switches[index].margin(mode, level) < 0.0;
        first.rate * last.rate < 0.0
            && last.margin > 0.0
            && is_past(first.level + length * first.rate)
            && is_past(last.level - length * last.rate)
    };
    if (0..switches.len()).any(turns_back) {
        return true;
    }

    let slides = |index: usize| motion.regime.sliding.iter().any(|slide| slide.switch == index);
    let bent: Vec<usize> =
        (0..switches.len()).filter(|&index| switches[index].is_bent || slides(index)).collect();
    let strays_at = |share: &f64| {
        let state: Vec<f64> =
            start.iter().zip(end).map(|(start, end)| start + share * (end - start)).collect();
        let probed = read(motion, time + share * length, &state);
        bent.iter().any(|&index| strays(first[index], last[index], *share, probed[index].level))
    };
    !bent.is_empty() && PROBES.iter().any(strays_at)
}

fn strays(first: SwitchReading, last: SwitchReading, share: f64, level: f64) -> bool {
    let change = last.level - first.level;
    let margin = first.margin.min(last.margin);
    let room = if margin > ON_EDGE * change.abs() { margin } else { change.abs() };
    (level - first.level - share * change).abs() > STRAY * room
}
