//! The moments at which switches change their modes.
//!
//! A step ends exactly at such a moment, so a result moves smoothly as the parameters move the moment.

use super::motion::{Rates, Sliding, chain};
use super::point::Point;
use super::steps::Trial;

/// A bracket is halved at least every few rounds, so this many reach any resolution.
const MAX_ROUNDS: usize = 200;

/// The factor by which a search strides farther over a stretch where a margin is exactly 0.
const STRIDE_GROWTH: f64 = 8.0;

/// How far each switch is from changing.
#[derive(Default)]
pub(super) struct Events {
    at_start: Vec<f64>,
    at_end: Vec<f64>,
}

/// Whether a mode has ended. One that began on its edge, or a rounding error beyond, must go farther.
fn has_ended(at_start: f64, margin: f64) -> bool {
    if at_start > 0.0 { margin <= 0.0 } else { margin < at_start }
}

fn read_margins(motion: &mut Rates, time: f64, state: &[f64], margins: &mut Vec<f64>) {
    if !motion.regime.sliding.is_empty() {
        motion.evaluate(time, state, 0);
    }
    motion.load(time, state);
    let Rates { field, machine, regime } = motion;
    machine.run(&field.surfaces.values);
    margins.clear();
    margins.extend(field.switches.iter().map(|of| of.margin(machine[of.mode], machine[of.surface])));
    regime.sliding.iter().for_each(|slide| margins[slide.switch] = slide.margin());
}

fn surfaces(motion: &mut Rates, time: f64, state: &[f64], columns: usize) -> Vec<f64> {
    let tape = motion.field.surfaces.with_columns(columns);
    let mut values = vec![0.0; tape.results.len()];
    motion.load(time, state);
    motion.machine.fill(tape, &mut values);
    values
}

impl Events {
    /// Notes the margins at the start of a step.
    pub(super) fn begin(&mut self, motion: &mut Rates, time: f64, point: &Point) {
        read_margins(motion, time, point.state(), &mut self.at_start);
    }

    /// The first switch to change within a trial, which is then cut to the given length that ends there.
    pub(super) fn first(
        &mut self,
        motion: &mut Rates,
        trial: &mut Trial,
        time: f64,
        mut length: f64,
        resolution: f64,
        point: &Point,
    ) -> Option<(usize, f64)> {
        let Self { at_start, at_end } = self;
        read_margins(motion, time + length, &trial.end, at_end);
        let mut first = None;
        for switch in 0..at_start.len() {
            if has_ended(at_start[switch], at_end[switch]) {
                let ends = [at_start[switch], at_end[switch]];
                length = locate(ends, length, resolution, |length| {
                    trial.attempt(motion, time, length, point);
                    read_margins(motion, time + length, &trial.end, at_end);
                    at_end[switch]
                });
                first = Some((switch, length));
            }
        }
        first
    }

    /// Changes the modes at the moment that `switch` has reached its surface.
    pub(super) fn cross(&self, motion: &mut Rates, switch: usize, time: f64, point: &mut Point) {
        let size = point.size;
        for (value, &[low, high]) in point.values.iter_mut().zip(&motion.field.limits) {
            *value = value.clamp(low, high);
        }
        let was_sliding = motion.regime.sliding.iter().any(|slide| slide.switch == switch);
        let columns = point.directions.columns(size);
        let surfaces_before = surfaces(motion, time, point.state(), columns);
        motion.evaluate(time, point.state(), 0);
        let before = motion.regime.rates.clone();
        self.change_modes(motion, switch, time, point.state(), &surfaces_before);
        if was_sliding {
            return;
        }

        // The saltation: sensitivities jump by (f before − f after) times the derivative of the switching time.
        let gradient = &surfaces_before[motion.field.switches.len() + switch * columns..];
        for column in 0..point.columns() {
            let sensitivities = &point.values[(1 + column) * size..][..size];
            let postponement =
                -chain(gradient, point.directions, column, sensitivities) / before[size + switch];
            if postponement.is_finite() {
                for row in 0..size {
                    *point.sensitivity(row, column) +=
                        postponement * (before[row] - motion.regime.rates[row]);
                }
            }
        }
    }

    /// Leaves the regime's rates at those of the new modes.
    fn change_modes(
        &self,
        motion: &mut Rates,
        index: usize,
        time: f64,
        state: &[f64],
        surfaces_before: &[f64],
    ) {
        let switches = &motion.field.switches;
        let switch = &switches[index];
        let old = motion.machine[switch.mode];
        let sliding: Vec<usize> = motion.regime.sliding.iter().map(|slide| slide.switch).collect();
        motion.read_modes(|other, margin| {
            let is_due = other == index || margin.is_nan() || has_ended(self.at_start[other], margin);
            is_due && !sliding.contains(&other)
        });

        // A surface that has jumped away is no longer slid along.
        let surfaces_after = surfaces(motion, time, state, 0);
        let has_jumped = |other: usize| surfaces_after[other] != surfaces_before[other];
        motion.regime.sliding.retain(|slide| !has_jumped(slide.switch));
        motion.read_modes(|other, _| sliding.contains(&other) && has_jumped(other));

        let new = motion.machine[switch.mode];
        motion.evaluate(time, state, 0);
        if (new - old) * motion.regime.rates[state.len() + index] < 0.0 {
            motion.machine.set(switch.mode, switch.lower_mode(old, new));
            motion.regime.sliding.push(Sliding { switch: index, share: f64::NAN });
            motion.evaluate(time, state, 0);
        }
        let holds = |slide: &Sliding| slide.margin() > 0.0;
        while let Some(position) = motion.regime.sliding.iter().rposition(|slide| !holds(slide)) {
            let slide = motion.regime.sliding.remove(position);
            if slide.share >= 1.0 {
                let released = &switches[slide.switch];
                motion.machine.set(released.mode, motion.machine[released.mode] + released.jump());
            }
            motion.evaluate(time, state, 0);
        }
    }
}

/// The length of step at which a mode has just ended, given its margins at 0 and at `length`, by the
/// Illinois form of false position. `margin` is called last with the result.
fn locate(
    [at_start, at_end]: [f64; 2],
    length: f64,
    resolution: f64,
    mut margin: impl FnMut(f64) -> f64,
) -> f64 {
    let edge = at_start.min(0.0);
    let mut early = 0.0;
    let mut late = length;
    let mut inside = at_start - edge;
    let mut outside = edge - at_end;
    let mut stride = resolution / STRIDE_GROWTH;
    let mut had_ended = None;
    for _ in 0..MAX_ROUNDS {
        if late - early <= resolution {
            break;
        }
        let width = late - early;
        let guess = if inside > 0.0 && outside > 0.0 {
            early + width * inside / (inside + outside)
        } else {
            let reach = stride.min(width / 2.0);
            stride *= STRIDE_GROWTH;
            if inside > 0.0 { late - reach } else { early + reach }
        };
        let guess = guess.min(late - resolution / 2.0).max(early + resolution / 2.0);
        let found = margin(guess);
        let ended = has_ended(at_start, found);
        let damping = if had_ended == Some(ended) { 0.5 } else { 1.0 };
        if ended {
            late = guess;
            outside = edge - found;
            inside *= damping;
        } else {
            early = guess;
            inside = found - edge;
            outside *= damping;
        }
        had_ended = Some(ended);
    }
    margin(late);
    late
}
