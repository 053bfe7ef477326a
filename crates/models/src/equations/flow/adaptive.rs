//! Integration with control of the error, for any system.
//!
//! Every tolerance is relative, so the units of the states and of time do not matter. Nothing is kept
//! from one piece to the next, so a result depends on its start alone.

use super::events::Events;
use super::field::Field;
use super::motion::{Motion, Regime, pushes};
use super::point::Point;
use super::probes::may_hide_a_switch;
use super::steps::Trial;
use crate::equations::tape::Machine;
use crate::equations::timeline::Span;

/// The error of a step, as a share of each state.
const TOLERANCE: f64 = 1e-8;
/// A state counts as no smaller than this share of its largest size in the piece.
const LEAST_SHARE: f64 = 1e-5;
/// The error of a step in each state's slope by its own start. It keeps the Jacobian right where the
/// states themselves rest.
const SLOPE_TOLERANCE: f64 = 1e-6;
/// An error is harmless if rounding in the derivative can cause it, …
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// … or a shift in time by this share of the piece.
const INSTANT: f64 = 1e-13;
/// A state whose rounding errors exceed this share of it disturbs others.
const NOISY: f64 = 1e-10;
/// A state that starts from 0 has no size to judge an error by, over steps up to this share of the piece.
const BRIEF: f64 = 1e-9;
/// Steps are not cut below this share of the piece for fear of a hidden switch.
const FINEST_PROBE: f64 = 1e-4;
/// The share of the piece to within which a switch's moment is found.
const RESOLUTION: f64 = 1e-14;

/// Steps that may be tried in one piece.
const MAX_ATTEMPTS: usize = 50_000;
/// What a switch counts for among them.
const ATTEMPTS_PER_EVENT: usize = 10;
/// Rounding errors are measured again after this many attempts.
const REMEASURE_EVERY: usize = 8;

const SAFETY: f64 = 0.9;
const MOST_SHRINKAGE: f64 = 0.1;
const MOST_GROWTH: f64 = 5.0;

#[derive(Default)]
pub(super) struct Memory {
    regime: Regime,
    trial: Trial,
    events: Events,
    scales: Vec<Scale>,
}

/// What a state's error is judged by.
#[derive(Clone, Copy)]
struct Scale {
    peak: f64,
    /// The rounding error of its derivative.
    rounding: f64,
    starts_at_zero: bool,
}

/// Moves `point` over `span`, or makes it NaN if that takes too many steps.
pub(super) fn advance(
    field: &Field,
    machine: &mut Machine,
    memory: &mut Memory,
    span: Span,
    point: &mut Point,
) {
    let Memory { regime, trial, events, scales } = memory;
    let motion = Motion { field, machine, regime };
    let mut integration = Integration { motion, trial, events, scales, span, time: span.from };
    if integration.run(point).is_none() {
        point.values.fill(f64::NAN);
    }
}

struct Integration<'a> {
    motion: Motion<'a>,
    trial: &'a mut Trial,
    events: &'a mut Events,
    scales: &'a mut Vec<Scale>,
    span: Span,
    time: f64,
}

impl Integration<'_> {
    fn run(&mut self, point: &mut Point) -> Option<()> {
        self.begin(point)?;
        let mut choice = Choice::new();
        let mut wanted = self.span.length();
        let mut attempts = 0;
        let mut next_measurement = 0;
        while attempts < MAX_ATTEMPTS && wanted > f64::EPSILON * self.span.length() {
            let length = wanted.min(self.span.to - self.time);
            self.trial.attempt(&mut self.motion, self.time, length, point);
            let mut ratio = self.error_ratio(length, point);
            if attempts >= next_measurement && (attempts > 0 || ratio > 1.0) {
                self.measure_rounding(point);
                next_measurement = attempts + REMEASURE_EVERY;
                ratio = self.error_ratio(length, point);
            }
            attempts += 1;
            if ratio <= 1.0 {
                if self.may_skip_a_switch(length, point) {
                    wanted = length / 2.0;
                    continue;
                }
                let has_switched = self.accept(length, point);
                if self.time >= self.span.to {
                    return Some(());
                }
                attempts += usize::from(has_switched) * ATTEMPTS_PER_EVENT;
            }
            wanted = length * (SAFETY * ratio.powf(-0.2)).clamp(MOST_SHRINKAGE, MOST_GROWTH);
            wanted = choice.revise(&mut self.trial.is_stiff, wanted, self.span.to - self.time);
        }
        None
    }

    fn begin(&mut self, point: &mut Point) -> Option<()> {
        self.trial.resize(point.values.len());
        self.trial.is_stiff = false;
        self.motion.regime.sliding.clear();
        self.motion.load(self.time, point.state());
        self.motion.read_modes(|_, _| true);
        self.motion.rest_on_limits(self.time, point);
        self.motion.slopes(self.time, &point.values, point.columns, &mut self.trial.first);
        let scale = |value: &f64| Scale { peak: value.abs(), rounding: 0.0, starts_at_zero: *value == 0.0 };
        self.scales.clear();
        self.scales.extend(point.state().iter().map(scale));
        point
            .state()
            .iter()
            .chain(&self.trial.first[..point.size])
            .all(|value| value.is_finite())
            .then_some(())
    }

    fn measure_rounding(&mut self, point: &Point) {
        self.motion.load(self.time, point.state());
        let Motion { field, machine, .. } = &mut self.motion;
        machine.run(&field.rounding);
        for (scale, &bound) in self.scales.iter_mut().zip(&field.rounding.results) {
            scale.rounding = if machine.get(bound).is_finite() { ROUNDING * machine.get(bound) } else { 0.0 };
        }
        self.hand_on_rounding(point);
    }

    /// A state that is mostly rounding error, like the speed of a mass at rest, hands that error on to
    /// the derivatives that use it. Each does so once, so that no loop multiplies it.
    fn hand_on_rounding(&mut self, point: &Point) {
        let size = point.size;
        let piece = self.span.length();
        let is_noisy =
            |scales: &[Scale], i: usize| scales[i].rounding * piece > NOISY * point.values[i].abs();
        if !(0..size).any(|i| is_noisy(self.scales, i)) {
            return;
        }
        self.motion.evaluate(self.time, point.state(), size);
        let jacobian = &self.motion.regime.rates[self.motion.rows()..];
        let mut waiting: Vec<usize> = (0..size).collect();
        while let Some(position) = waiting.iter().position(|&i| is_noisy(self.scales, i)) {
            let source = waiting.swap_remove(position);
            let memory = piece.min(jacobian[source * size + source].abs().recip());
            let error = self.scales[source].rounding * memory;
            for &i in &waiting {
                let handed = jacobian[i * size + source].abs() * error;
                if handed.is_finite() {
                    self.scales[i].rounding += handed;
                }
            }
        }
    }

    /// The largest error of the trial, as a multiple of what is allowed.
    fn error_ratio(&self, length: f64, point: &Point) -> f64 {
        let Trial { first, last, end, error, .. } = &*self.trial;
        let piece = self.span.length();
        let mut worst: f64 = 0.0;
        for (i, scale) in self.scales.iter().enumerate() {
            if !(end[i].is_finite() && error[i].is_finite()) {
                return f64::INFINITY;
            }
            let mut error_of_state = error[i].abs();
            let limits @ [low, high] = self.motion.field.limits[i];
            if pushes(limits, end[i], -last[i]) {
                // It met its limit and turned back within the step.
                error_of_state += (end[i] - end[i].clamp(low, high)).abs();
            }
            if !(scale.starts_at_zero && length <= BRIEF * piece) {
                let size = point.values[i].abs().max(end[i].abs()).max(LEAST_SHARE * scale.peak);
                let harmless = length * scale.rounding + INSTANT * piece * first[i].abs() + f64::MIN_POSITIVE;
                worst = worst.max(error_of_state / (TOLERANCE * size + harmless));
            }
            if point.columns > 0 && length > INSTANT * piece {
                let own = (1 + i) * point.size + i;
                worst = worst.max(error[own].abs() / (SLOPE_TOLERANCE * end[own].abs().max(1.0)));
            }
        }
        worst
    }

    fn may_skip_a_switch(&mut self, length: f64, point: &Point) -> bool {
        let end = &self.trial.end[..point.size];
        !self.motion.field.switches.is_empty()
            && length > FINEST_PROBE * self.span.length()
            && may_hide_a_switch(&mut self.motion, self.time, length, point.state(), end)
    }

    /// Takes the trial, up to its first switch. Tells whether there was one.
    fn accept(&mut self, length: f64, point: &mut Point) -> bool {
        let mut event = None;
        if !self.motion.field.switches.is_empty() {
            let resolution = RESOLUTION * self.span.length();
            self.events.begin(&mut self.motion, self.time, point);
            event = self.events.first(&mut self.motion, self.trial, self.time, length, resolution, point);
        }
        let taken = event.map_or(length, |(_, taken)| taken);
        self.time = if taken >= self.span.to - self.time { self.span.to } else { self.time + taken };
        std::mem::swap(&mut point.values, &mut self.trial.end);
        if let Some((switch, _)) = event {
            self.events.cross(&mut self.motion, switch, self.time, point);
        }
        let meets_limits = self.motion.rest_on_limits(self.time, point);
        if event.is_some() || meets_limits {
            self.motion.slopes(self.time, &point.values, point.columns, &mut self.trial.first);
        } else {
            std::mem::swap(&mut self.trial.first, &mut self.trial.last);
        }
        for (scale, value) in self.scales.iter_mut().zip(&point.values) {
            scale.peak = scale.peak.max(value.abs());
        }
        event.is_some()
    }
}

/// The choice between the explicit method and the stiff one. The stiff one is tried when many steps are
/// left, and is kept while its longer steps pay for it.
struct Choice {
    /// The explicit steps to take before the next try.
    wait: usize,
    patience: usize,
    explicit_step: f64,
}

impl Choice {
    const FIRST_PATIENCE: usize = 16;
    const MOST_PATIENCE: usize = 256;
    /// A stiff step costs about as much as this many explicit ones.
    const COST: f64 = 6.0;

    fn new() -> Self {
        Self { wait: Self::FIRST_PATIENCE, patience: Self::FIRST_PATIENCE, explicit_step: 0.0 }
    }

    /// Chooses the method of the next step, and gives its length.
    fn revise(&mut self, is_stiff: &mut bool, wanted: f64, remaining: f64) -> f64 {
        if *is_stiff {
            if wanted >= Self::COST * self.explicit_step {
                return wanted;
            }
            *is_stiff = false;
            self.patience = (2 * self.patience).min(Self::MOST_PATIENCE);
            self.wait = self.patience;
            return wanted.min(self.explicit_step);
        }
        self.wait = self.wait.saturating_sub(1);
        if self.wait > 0 || remaining < wanted * Self::FIRST_PATIENCE as f64 {
            return wanted;
        }
        *is_stiff = true;
        self.explicit_step = wanted;
        2.0 * Self::COST * wanted
    }
}
