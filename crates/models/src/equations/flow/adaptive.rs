//! Integration with control of the error, for any system.
//!
//! Unless the system has proved stiff, nothing is kept from one piece to the next, so a result depends on its
//! start alone.

use super::events::Events;
use super::field::Field;
use super::motion::{Rates, Regime};
use super::point::Point;
use super::probes::may_hide_a_switch;
use super::pulses::PulseSearch;
use super::stepping::Stepping;
use super::steps::Trial;
use super::stiffness::{FIRST_WAIT, StiffHistory, StiffnessSwitch, is_stiff_over};
use super::tolerance::{FIRST_BRIEF, Tolerance};
use crate::equations::fault::trace_back;
use crate::equations::machine::Machine;
use crate::equations::timeline::Span;

/// Steps are not cut below this share of the piece for fear of a hidden switch.
const FINEST_PROBE: f64 = 1e-4;
/// The share of the piece to within which a switch's moment is found.
const RESOLUTION: f64 = 1e-14;

/// Steps that may be tried in one piece.
pub(super) const MAX_ATTEMPTS: usize = 50_000;
/// What a switch counts for among them.
const ATTEMPTS_PER_EVENT: usize = 10;
/// Rounding errors are measured again after this many attempts.
pub(super) const REMEASURE_EVERY: usize = 8;

/// The steps that close in on a corner are erratic in the parameters. After so many corners of a piece, the
/// next step does not follow from them, which keeps results smooth.
const FRESH_STARTS: usize = 16;
/// A step that is cut at a switch may have this many times the allowed error.
const CUT_STEP_RATIO: f64 = 10.0;

const SAFETY: f64 = 0.9;
const MOST_SHRINKAGE: f64 = 0.1;
const MOST_GROWTH: f64 = 5.0;

#[derive(Default)]
pub(super) struct AdaptiveMemory {
    regime: Regime,
    trial: Trial,
    events: Events,
    tolerance: Tolerance,
    pulses: PulseSearch,
    pub(super) history: Option<StiffHistory>,
    /// Why the first piece that failed did so.
    pub(super) stall: Option<Stall>,
}

impl AdaptiveMemory {
    pub(super) fn new(stepping: Stepping) -> Self {
        Self { tolerance: Tolerance::new(stepping), ..Self::default() }
    }
}

/// Why an integration could not reach the end of its piece.
pub(super) enum Stall {
    /// A state's derivative had no value at the start, for this reason.
    Undefined {
        state: usize,
        cause: String,
    },
    /// The steps shrank to nothing.
    Singular,
    TooManySteps,
}

/// Moves `point` over `span`, or makes it NaN if that takes too many steps.
pub(super) fn advance(
    field: &Field,
    machine: &mut Machine,
    memory: &mut AdaptiveMemory,
    span: Span,
    point: &mut Point,
) {
    let AdaptiveMemory { regime, trial, events, tolerance, pulses, history, stall } = memory;
    let motion = Rates { field, machine, regime };
    let mut integration =
        Integration { motion, trial, events, tolerance, pulses, history, span, time: span.from };
    if let Err(cause) = integration.run(point) {
        stall.get_or_insert(cause);
        point.values.fill(f64::NAN);
    }
}

/// The step that should follow one whose error was `ratio` times the allowed.
///
/// The textbook divides by the ratio to the power 1/5. The power 3/16 serves as well, and needs only square
/// roots, which lanes take at once.
#[inline(always)]
pub(super) fn next_length(length: f64, ratio: f64) -> f64 {
    let eighth_root = (ratio as f32).sqrt().sqrt().sqrt();
    let power = f64::from(eighth_root * eighth_root.sqrt());
    length * (SAFETY / power).clamp(MOST_SHRINKAGE, MOST_GROWTH)
}

struct Integration<'a> {
    motion: Rates<'a>,
    trial: &'a mut Trial,
    events: &'a mut Events,
    tolerance: &'a mut Tolerance,
    pulses: &'a mut PulseSearch,
    history: &'a mut Option<StiffHistory>,
    span: Span,
    time: f64,
}

impl Integration<'_> {
    fn run(&mut self, point: &mut Point) -> Result<(), Stall> {
        self.begin(point)?;
        let mut stiffness = StiffnessSwitch::new();
        let stiff_step = self.history.as_ref().and_then(|history| history.step);
        self.trial.is_stiff = stiff_step.is_some();
        self.trial.radau.follows_refusal = false;
        let mut wanted = stiff_step.unwrap_or(self.span.length());
        let mut attempts = 0;
        let mut next_measurement = 0;
        let mut fresh_starts = FRESH_STARTS;
        while attempts < MAX_ATTEMPTS && wanted > f64::EPSILON * self.span.length() {
            let length = wanted.min(self.span.to - self.time);
            if self.trial.is_stiff {
                self.tolerance.for_newton(length, &mut self.trial.radau.tolerance);
            }
            self.trial.attempt(&mut self.motion, self.time, length, point);
            let has_corner =
                self.tolerance.allow_for_corners(&mut self.motion, self.trial, self.time, length, point);
            let mut ratio = self.tolerance.ratio(&self.motion, self.trial, length, point);
            if attempts >= next_measurement && (attempts > 0 || ratio > 1.0) {
                self.tolerance.measure_rounding(&mut self.motion, self.time, point);
                next_measurement = attempts + REMEASURE_EVERY;
                ratio = self.tolerance.ratio(&self.motion, self.trial, length, point);
            }
            if self.trial.is_stiff
                && is_stiff_over(self.span.length() / FIRST_WAIT as f64, self.trial.radau.fastest_rate)
            {
                self.history.get_or_insert_default();
                self.tolerance.allow_for_stiffness();
            }
            attempts += 1;
            self.tolerance.relax_floor(&self.motion, attempts);
            if ratio <= 1.0 {
                if let Some(pulse) = self.find_pulse(length, point) {
                    // The last stage of a step that ends there sees it.
                    wanted = pulse - self.time;
                    continue;
                }
                let Some(has_switched) = self.accept(length, point) else {
                    wanted = length / 2.0;
                    continue;
                };
                if self.time >= self.span.to {
                    self.remember(wanted.max(next_length(length, ratio)));
                    return Ok(());
                }
                attempts += usize::from(has_switched) * ATTEMPTS_PER_EVENT;
                if has_corner && fresh_starts > 0 {
                    fresh_starts -= 1;
                    wanted = self.span.length();
                    continue;
                }
            }
            self.trial.radau.follows_refusal = ratio > 1.0;
            wanted = next_length(length, ratio);
            if length > self.tolerance.brief {
                wanted = wanted.max(self.tolerance.brief);
            }
            wanted = stiffness.revise(
                &mut self.trial.is_stiff,
                wanted,
                self.span.to - self.time,
                self.trial.radau.fastest_rate,
            );
        }
        Err(if attempts < MAX_ATTEMPTS { Stall::Singular } else { Stall::TooManySteps })
    }

    fn begin(&mut self, point: &mut Point) -> Result<(), Stall> {
        self.trial.resize(point.values.len());
        self.motion.regime.sliding.clear();
        self.motion.load(self.time, point.state());
        self.motion.read_modes(|_, _| true);
        self.motion.rest_on_limits(self.time, point);
        self.motion.slopes(self.time, &point.values, point.directions, &mut self.trial.first);
        self.tolerance.begin(self.span.length(), point.state());
        if let Some(history) = self.history {
            self.tolerance.reach(&history.peaks);
            self.tolerance.allow_for_stiffness();
        }
        let is_faulty = |&row: &usize| !(point.values[row].is_finite() && self.trial.first[row].is_finite());
        let Some(state) = (0..point.size).find(is_faulty) else { return Ok(()) };
        let rates = &self.motion.field.rates.values;
        let cause = trace_back(self.motion.machine, rates, None, rates.results[state]);
        Err(Stall::Undefined { state, cause: cause.unwrap_or_else(|| "overflowed".to_owned()) })
    }

    /// Ends a piece, after which a step of the length `next` would follow.
    fn remember(&mut self, next: f64) {
        let is_stiff =
            self.trial.is_stiff && is_stiff_over(next.min(self.span.length()), self.trial.radau.fastest_rate);
        if let Some(history) = self.history {
            history.step = is_stiff.then_some(next);
            history.peaks.clear();
            history.peaks.extend(self.tolerance.peaks());
        }
    }

    fn find_pulse(&mut self, length: f64, point: &Point) -> Option<f64> {
        let Rates { field, machine, .. } = &mut self.motion;
        if !field.forcing.may_pulse() || length <= FIRST_BRIEF * self.span.length() {
            return None;
        }
        machine.load(&field.states, point.state());
        machine.run(&field.constants);
        let constants = field.constants.results.iter().map(|&id| machine[id]);
        field.forcing.find_pulse(constants, [self.time, self.time + length], self.pulses)
    }

    fn may_skip_a_switch(&mut self, length: f64, point: &Point) -> bool {
        let end = &self.trial.end[..point.size];
        !self.motion.field.switches.is_empty()
            && length > FINEST_PROBE * self.span.length()
            && may_hide_a_switch(&mut self.motion, self.time, length, point.state(), end)
    }

    /// Takes the trial up to its first switch, and tells whether there was one. `None` if it is too long to
    /// be sure of the switches.
    fn accept(&mut self, length: f64, point: &mut Point) -> Option<bool> {
        if self.may_skip_a_switch(length, point) {
            return None;
        }
        let mut event = None;
        if !self.motion.field.switches.is_empty() {
            let resolution = RESOLUTION * self.span.length();
            self.events.begin(&mut self.motion, self.time, point);
            event = self.events.first(&mut self.motion, self.trial, self.time, length, resolution, point);
        }
        let taken = event.map_or(length, |(_, taken)| taken);
        // A surface also changes its sign at a length where the stiff method's matrix is singular.
        if event.is_some() && self.tolerance.ratio(&self.motion, self.trial, taken, point) > CUT_STEP_RATIO {
            return None;
        }
        self.time = if taken >= self.span.to - self.time { self.span.to } else { self.time + taken };
        std::mem::swap(&mut point.values, &mut self.trial.end);
        if let Some((switch, _)) = event {
            self.events.cross(&mut self.motion, switch, self.time, point);
        }
        let meets_limits = self.motion.rest_on_limits(self.time, point);
        if event.is_some() || meets_limits {
            self.motion.slopes(self.time, &point.values, point.directions, &mut self.trial.first);
        } else {
            std::mem::swap(&mut self.trial.first, &mut self.trial.last);
        }
        self.tolerance.reach(point.state());
        Some(event.is_some())
    }
}
