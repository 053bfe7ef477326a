//! Whether the error of a step is small enough.
//!
//! Every tolerance is relative, so the units of the states and of time do not matter. What is left to
//! settle is how to judge a state that is at or near 0.

use super::motion::{Rates, pushes};
use super::point::Point;
use super::radau::NewtonTolerance;
use super::stepping::Stepping;
use super::steps::Trial;

/// At the usual tolerance, an error below this share of a state's largest size in the piece is allowed too.
pub(super) const FIRST_FLOOR: f64 = 1e-13;
/// For a stiff system it is this share of the largest size in the whole pass. Its fast states decay by hundreds
/// of decades, and following each of them would take thirty steps.
const STIFF_FLOOR: f64 = 1e-11;
/// A tank that is all but empty is infinitely stiff, and bounces on its bottom in steps as short as the
/// floor is low. So where there are corners, the floor rises with each attempt after the first so many.
pub(super) const ATTEMPTS_AT_FIRST_FLOOR: usize = 1000;
const FLOOR_GROWTH: f64 = 1.01;
const HIGHEST_FLOOR: f64 = 1e-6;
/// The error of a step in each state's slope by its own start. It keeps the Jacobian right where the
/// states themselves rest.
const SLOPE_TOLERANCE: f64 = 1e-6;
/// That in the derivatives by a parameter, at the usual tolerance and at most. They share the states' dynamics, so
/// they too need a control of their own only where the states rest.
const SENSITIVITY_TOLERANCE: f64 = 1e-5;
const LOOSEST_SENSITIVITY_TOLERANCE: f64 = 1e-2;
/// Derivatives are judged as if a state changed by at least this share of its parameter's relative change. Those by a
/// fast rate are far smaller, and no more exact than the state itself.
const LEAST_ELASTICITY: f64 = 0.1;

/// An error is harmless if rounding in the derivative can cause it, …
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// … or, in a brief step, a shift in time by this share of the piece.
const INSTANT: f64 = 1e-13;
/// A state whose rounding errors exceed this share of it disturbs others.
pub(super) const NOISY: f64 = 1e-10;
/// A state forgets a rounding error after this many of its time constants. It is more than one because
/// a stiff step amplifies the error.
const ROUNDING_MEMORY: f64 = 100.0;

/// Over a corner, a step's error is at most about this share of the trapezoid rule's.
const CORNER_SHARE: f64 = 0.1;

/// A state that rises from 0 has no size to judge an error by, so it is excused in steps up to this share
/// of the piece. The share grows while the excuse is needed, as it is by a tank that starts to fill.
pub(super) const FIRST_BRIEF: f64 = 1e-9;
const BRIEF_GROWTH: f64 = 1.05;
const LONGEST_BRIEF: f64 = 1e-4;
/// A state that rises like tⁿ ends a step with n times its mean slope. This many times is an unstable step.
const RUNAWAY: f64 = 1000.0;

/// The harmless error of a derivative, from the `bound` of its rounding in units of the precision.
#[inline(always)]
pub(super) fn harmless_rounding(bound: f64) -> f64 {
    if bound.is_finite() { ROUNDING * bound } else { 0.0 }
}

/// What a state's error is judged by.
#[derive(Clone, Copy)]
struct Scale {
    peak: f64,
    /// The rounding error of its derivative.
    rounding: f64,
    /// The longest time over which that error builds up. A fast state forgets it.
    memory: f64,
    has_been_zero: bool,
}

#[derive(Default)]
pub(super) struct Tolerance {
    stepping: Stepping,
    /// The length of the piece.
    piece: f64,
    floor: f64,
    /// The longest step in which a state is excused.
    pub(super) brief: f64,
    /// Whether one was, in the trial that was judged last.
    has_excused: bool,
    scales: Vec<Scale>,
    corners: Vec<f64>,
}

impl Tolerance {
    pub(super) fn new(stepping: Stepping) -> Self {
        Self { stepping, ..Self::default() }
    }

    /// The largest size of each state so far.
    pub(super) fn peaks(&self) -> impl Iterator<Item = f64> {
        self.scales.iter().map(|scale| scale.peak)
    }

    pub(super) fn begin(&mut self, piece: f64, state: &[f64]) {
        self.piece = piece;
        self.floor = FIRST_FLOOR * self.stepping.laxity();
        self.brief = FIRST_BRIEF * piece;
        self.has_excused = false;
        self.scales.clear();
        self.scales
            .resize(state.len(), Scale { peak: 0.0, rounding: 0.0, memory: piece, has_been_zero: false });
        self.reach(state);
    }

    /// Notes the state at the end of an accepted step.
    pub(super) fn reach(&mut self, state: &[f64]) {
        for (scale, value) in self.scales.iter_mut().zip(state) {
            scale.peak = scale.peak.max(value.abs());
            scale.has_been_zero |= *value == 0.0;
        }
        if self.has_excused {
            self.brief = (BRIEF_GROWTH * self.brief).min(LONGEST_BRIEF * self.piece);
        }
    }

    /// Sets what the iterations of a stiff step of this length are judged by.
    pub(super) fn for_newton(&self, length: f64, newton: &mut NewtonTolerance) {
        let absolute = |scale: &Scale| {
            self.floor * scale.peak + length.min(scale.memory) * scale.rounding + f64::MIN_POSITIVE
        };
        newton.relative = self.stepping.tolerance;
        newton.absolute.clear();
        newton.absolute.extend(self.scales.iter().map(absolute));
    }

    pub(super) fn allow_for_stiffness(&mut self) {
        self.floor = self.floor.max(STIFF_FLOOR * self.stepping.laxity());
    }

    /// Raises the floor of a system with corners, once it has taken too many attempts.
    pub(super) fn relax_floor(&mut self, motion: &Rates, attempts: usize) {
        if attempts > ATTEMPTS_AT_FIRST_FLOOR && !motion.field.corners.results.is_empty() {
            self.floor = (FLOOR_GROWTH * self.floor).min(HIGHEST_FLOOR.max(self.stepping.tolerance));
        }
    }

    pub(super) fn measure_rounding(&mut self, motion: &mut Rates, time: f64, point: &Point) {
        motion.load(time, point.state());
        motion.machine.run(&motion.field.rounding);
        for (scale, &id) in self.scales.iter_mut().zip(&motion.field.rounding.results) {
            scale.rounding = harmless_rounding(motion.machine[id]);
            scale.memory = self.piece;
        }
        self.propagate_rounding(motion, time, point);
    }

    /// A state that is mostly rounding error, like the speed of a mass at rest, hands that error on to
    /// the derivatives that use it. Each does so once, so that no loop multiplies it.
    fn propagate_rounding(&mut self, motion: &mut Rates, time: f64, point: &Point) {
        let size = point.size;
        let Self { piece, scales, .. } = self;
        let is_noisy =
            |scales: &[Scale], i: usize| scales[i].rounding * *piece > NOISY * point.values[i].abs();
        if !(0..size).any(|i| is_noisy(scales, i)) {
            return;
        }
        motion.evaluate(time, point.state(), size);
        let jacobian = &motion.regime.rates[motion.rows()..];
        let mut waiting: Vec<usize> = (0..size).collect();
        while let Some(position) = waiting.iter().position(|&i| is_noisy(scales, i)) {
            let source = waiting.swap_remove(position);
            let time_constant = jacobian[source * size + source].abs().recip();
            scales[source].memory = piece.min(ROUNDING_MEMORY * time_constant);
            let error = scales[source].rounding * piece.min(time_constant);
            for &i in &waiting {
                let handed = jacobian[i * size + source].abs() * error;
                if handed.is_finite() {
                    scales[i].rounding += handed;
                }
            }
        }
    }

    /// A method's own estimate of its error assumes smooth rates, and may by chance be 0 over a corner.
    /// There, this raises it by the trapezoid rule's, which cannot. Tells whether the trial has one.
    pub(super) fn allow_for_corners(
        &mut self,
        motion: &mut Rates,
        trial: &mut Trial,
        time: f64,
        length: f64,
        point: &Point,
    ) -> bool {
        let tape = &motion.field.corners;
        if tape.results.is_empty() || self.stepping.is_rough {
            return false;
        }
        self.corners.resize(tape.results.len(), 0.0);
        motion.load(time, point.state());
        motion.machine.fill(tape, &mut self.corners);
        motion.load(time + length, &trial.end);
        motion.machine.run(tape);
        let keeps_side =
            |(before, &id): (&f64, _)| before.partial_cmp(&0.0) == motion.machine[id].partial_cmp(&0.0);
        if self.corners.iter().zip(&tape.results).all(keeps_side) {
            return false;
        }
        for (i, start) in point.state().iter().enumerate() {
            let trapezoid = start + length * (trial.first[i] + trial.last[i]) / 2.0;
            trial.error[i] = trial.error[i].abs() + CORNER_SHARE * (trial.end[i] - trapezoid).abs();
        }
        true
    }

    /// The largest error of a trial, as a multiple of what is allowed.
    pub(super) fn ratio(&mut self, motion: &Rates, trial: &Trial, length: f64, point: &Point) -> f64 {
        let Trial { first, last, end, error, .. } = trial;
        let has_corners = !motion.field.corners.results.is_empty();
        let shift = if length <= FIRST_BRIEF * self.piece { INSTANT * self.piece } else { 0.0 };
        let mut worst: f64 = 0.0;
        self.has_excused = false;
        for (i, scale) in self.scales.iter().enumerate() {
            if !(end[i].is_finite() && error[i].is_finite()) {
                return f64::INFINITY;
            }
            let mut error_of_state = error[i].abs();
            let limits @ [low, high] = motion.field.limits[i];
            if pushes(limits, end[i], -last[i]) {
                // It met its limit and turned back within the step.
                error_of_state += (end[i] - end[i].clamp(low, high)).abs();
            }
            let size = point.values[i].abs().max(end[i].abs());
            let harmless =
                length.min(scale.memory) * scale.rounding + shift * first[i].abs() + f64::MIN_POSITIVE;
            let ratio =
                error_of_state / (self.stepping.tolerance * size + self.floor * scale.peak + harmless);

            let runs_away = !has_corners && end[i] != 0.0 && length * last[i].abs() > RUNAWAY * size;
            if ratio > 1.0 && scale.has_been_zero && length <= self.brief && !runs_away {
                self.has_excused = true;
                continue;
            }
            worst = worst.max(ratio);
            if point.directions.states > 0 && length > INSTANT * self.piece {
                let own = (1 + i) * point.size + i;
                worst = worst.max(error[own].abs() / (SLOPE_TOLERANCE * end[own].abs().max(1.0)));
            }
        }
        if point.directions.states == 0 && length > LONGEST_BRIEF * self.piece {
            for (index, &id) in motion.field.parameters[..point.directions.parameters].iter().enumerate() {
                worst = worst.max(self.sensitivity_ratio(trial, 1 + index, motion.machine[id], point));
            }
        }
        worst
    }

    /// The same for the derivatives by one parameter. Each is taken as a share of its state's size.
    fn sensitivity_ratio(&self, trial: &Trial, column: usize, parameter: f64, point: &Point) -> f64 {
        let (mut error, mut size) = (0.0_f64, 0.0_f64);
        let is_at_rest =
            self.peaks().chain(trial.end[..point.size].iter().copied()).all(|value| value == 0.0);
        for (i, peak) in self.peaks().enumerate() {
            let scale = if is_at_rest { 1.0 } else { peak.max(trial.end[i].abs()) };
            if scale > 0.0 {
                let at = column * point.size + i;
                error = error.max(trial.error[at].abs() / scale);
                size = size.max(point.values[at].abs().max(trial.end[at].abs()) / scale);
            }
        }
        let tolerance = (SENSITIVITY_TOLERANCE * self.stepping.laxity()).min(LOOSEST_SENSITIVITY_TOLERANCE);
        let least = if is_at_rest || parameter == 0.0 { 0.0 } else { LEAST_ELASTICITY / parameter.abs() };
        error / (tolerance * (size + least) + f64::MIN_POSITIVE)
    }
}
