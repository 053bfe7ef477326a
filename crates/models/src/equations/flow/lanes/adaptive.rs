//! Integration with control of the error, in lanes. Each lane has its own time and its own steps.
//!
//! Only explicit steps on smooth rates are taken here. A lane that meets a limit, a corner, a pulse, stiffness, a
//! state that is mostly rounding error or a value that is not finite is put back at the piece's start, and
//! left to the integrator of a single simulation.

use ts_base::numeric::simd::vectorise;

use crate::equations::flow::adaptive::{REMEASURE_EVERY, next_length};
use crate::equations::flow::field::Field;
use crate::equations::flow::pulses::PulseSearch;
use crate::equations::flow::stepping::Stepping;
use crate::equations::flow::steps::{ERROR_WEIGHTS, STAGES};
use crate::equations::flow::stiffness::FIRST_WAIT;
use crate::equations::flow::tolerance::{
    ATTEMPTS_AT_FIRST_FLOOR, FIRST_BRIEF, FIRST_FLOOR, NOISY, harmless_rounding,
};
use crate::equations::graph::Id;
use crate::equations::lanes::{LANES, LaneMachine, Lanes};
use crate::equations::machine::Number;
use crate::equations::timeline::Span;

/// Some of the lanes. It yields their numbers.
#[derive(Clone, Copy, Default)]
pub(super) struct LaneSet(u64);

impl LaneSet {
    #[inline(always)]
    fn insert(&mut self, lane: usize) {
        self.0 |= 1 << lane;
    }

    #[inline(always)]
    fn remove(&mut self, lane: usize) {
        self.0 &= !(1 << lane);
    }
}

impl FromIterator<usize> for LaneSet {
    #[inline(always)]
    fn from_iter<I: IntoIterator<Item = usize>>(lanes: I) -> Self {
        Self(lanes.into_iter().fold(0, |set, lane| set | 1 << lane))
    }
}

impl Iterator for LaneSet {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = (self.0 != 0).then(|| self.0.trailing_zeros() as usize % LANES)?;
        self.0 &= self.0 - 1;
        Some(lane)
    }
}

/// What is known of one state in every lane.
#[derive(Clone, Default)]
struct LaneState {
    /// At the start of the trial.
    value: Lanes,
    slopes: [Lanes; 7],
    end: Lanes,
    error: Lanes,
    peak: Lanes,
    rounding: Lanes,
}

#[derive(Default)]
pub(super) struct LaneAdaptiveMemory {
    rows: Vec<LaneState>,
    corners: Vec<Lanes>,
    pulses: PulseSearch,
}

/// Moves some `lanes` over `span`, but for those that it returns.
pub(super) fn advance(
    field: &Field,
    machine: &mut LaneMachine,
    LaneAdaptiveMemory { rows, corners, pulses }: &mut LaneAdaptiveMemory,
    stepping: Stepping,
    lanes: LaneSet,
    span: Span,
    states: &mut [Lanes],
) -> LaneSet {
    rows.resize_with(states.len(), LaneState::default);
    corners.resize_with(field.corners.results.len(), Lanes::default);
    let mut integration = LaneIntegration {
        field,
        machine,
        rows,
        corners,
        pulses,
        span,
        time: Lanes::all(span.from),
        length: Lanes::all(span.length()),
        next_measurement: [0; LANES],
        stepping,
        running: lanes,
        left: LaneSet::default(),
    };
    vectorise(
        #[inline(always)]
        || integration.run(states),
    );
    integration.left
}

struct LaneIntegration<'a, 'b> {
    field: &'a Field,
    machine: &'a mut LaneMachine<'b>,
    rows: &'a mut [LaneState],
    corners: &'a mut [Lanes],
    pulses: &'a mut PulseSearch,
    span: Span,
    time: Lanes,
    /// Of the next trial.
    length: Lanes,
    next_measurement: [usize; LANES],
    stepping: Stepping,
    running: LaneSet,
    /// The lanes that are left to a single simulation's integrator.
    left: LaneSet,
}

impl LaneIntegration<'_, '_> {
    #[inline(always)]
    fn run(&mut self, states: &mut [Lanes]) {
        self.begin(states);
        let mut attempts = 0;
        while self.running.0 != 0 {
            self.attempt();
            let mut ratios = self.ratios();
            if self.measure_rounding(attempts, &ratios) {
                ratios = self.ratios();
            }
            self.leave_at_corners();
            if self.field.forcing.may_pulse() {
                self.leave_at_pulses(&ratios);
            }
            attempts += 1;
            let mut wanted = self.length;
            wanted.update(|lane, length| next_length(length, ratios[lane]));
            for lane in self.running {
                self.judge(lane, ratios[lane], wanted[lane], attempts, states);
            }
        }
    }

    #[inline(always)]
    fn leave(&mut self, lane: usize) {
        self.running.remove(lane);
        self.left.insert(lane);
    }

    /// Loads the start of the trial.
    #[inline(always)]
    fn load(&mut self) {
        self.machine[self.field.elapsed] = self.time;
        for (row, &id) in self.rows.iter().zip(&self.field.states) {
            self.machine[id] = row.value;
        }
    }

    #[inline(always)]
    fn read_slopes(&mut self, stage: usize) {
        self.machine.run(&self.field.rates.values);
        for (row, &id) in self.rows.iter_mut().zip(&self.field.rates.values.results) {
            row.slopes[stage] = self.machine[id];
        }
    }

    #[inline(always)]
    fn begin(&mut self, states: &[Lanes]) {
        for (index, state) in states.iter().enumerate() {
            let row = &mut self.rows[index];
            row.value = *state;
            row.peak.update(|lane, _| state[lane].abs());
            row.rounding = Lanes::all(0.0);
            let [low, high] = self.field.limits[index];
            for lane in self.running.filter(|&lane| !(low < state[lane] && state[lane] < high)) {
                self.leave(lane);
            }
        }
        self.load();
        self.read_slopes(0);
    }

    /// One step of Dormand and Prince's method.
    #[inline(always)]
    fn attempt(&mut self) {
        let (time, length) = (self.time, self.length);
        for (index, &(share, weights)) in STAGES.iter().enumerate() {
            for (row, &id) in self.rows.iter().zip(&self.field.states) {
                let mut end = weighted_sum(weights, &row.slopes);
                end.update(|lane, slope| row.value[lane] + length[lane] * slope);
                self.machine[id] = end;
            }
            self.machine[self.field.elapsed].update(|lane, _| time[lane] + share * length[lane]);
            self.read_slopes(index + 1);
        }
        for (row, &id) in self.rows.iter_mut().zip(&self.field.states) {
            row.end = self.machine[id];
            let slope = weighted_sum(&ERROR_WEIGHTS, &row.slopes);
            row.error.update(|lane, _| (length[lane] * slope[lane]).abs());
        }
    }

    /// Each trial's largest error as a multiple of what is allowed, or NaN if it is no ordinary trial.
    #[inline(always)]
    fn ratios(&self) -> Lanes {
        let (tolerance, floor) = (self.stepping.tolerance, FIRST_FLOOR * self.stepping.laxity());
        let mut worst = Lanes::all(0.0);
        for (row, &[low, high]) in self.rows.iter().zip(&self.field.limits) {
            for lane in 0..LANES {
                let (start, end, error) = (row.value[lane].abs(), row.end[lane], row.error[lane]);
                let size = if end.abs() > start { end.abs() } else { start };
                let harmless = self.length[lane] * row.rounding[lane] + f64::MIN_POSITIVE;
                let ratio = error / (tolerance * size + floor * row.peak[lane] + harmless);
                let larger = if ratio > worst[lane] { ratio } else { worst[lane] };
                let is_ordinary = (low < end) & (end < high) & (error < f64::INFINITY);
                worst[lane] = if is_ordinary { larger } else { f64::NAN };
            }
        }
        worst
    }

    /// Measures the rounding errors in the lanes where that is due, and tells whether there were any.
    #[inline(always)]
    fn measure_rounding(&mut self, attempts: usize, ratios: &Lanes) -> bool {
        let mut due = LaneSet::default();
        for lane in 0..LANES {
            let is_due = (attempts >= self.next_measurement[lane]) & ((attempts > 0) | (ratios[lane] > 1.0));
            due.0 |= u64::from(is_due) << lane;
        }
        due.0 &= self.running.0;
        if due.0 == 0 {
            return false;
        }
        self.load();
        self.machine.run(&self.field.rounding);
        for lane in due {
            self.next_measurement[lane] = attempts + REMEASURE_EVERY;
            let mut is_noisy = false;
            for (row, &id) in self.rows.iter_mut().zip(&self.field.rounding.results) {
                row.rounding[lane] = harmless_rounding(self.machine[id][lane]);
                is_noisy |= row.rounding[lane] * self.span.length() > NOISY * row.value[lane].abs();
            }
            if is_noisy {
                self.leave(lane);
            }
        }
        true
    }

    #[inline(always)]
    fn leave_at_corners(&mut self) {
        if self.corners.is_empty() {
            return;
        }
        self.load();
        self.machine.fill(&self.field.corners, self.corners);
        self.machine[self.field.elapsed].update(|lane, time| time + self.length[lane]);
        for (row, &id) in self.rows.iter().zip(&self.field.states) {
            self.machine[id] = row.end;
        }
        self.machine.run(&self.field.corners);
        for lane in self.running {
            let side = |values: &Lanes| values[lane].partial_cmp(&0.0);
            let mut corners = self.corners.iter().zip(&self.field.corners.results);
            if corners.any(|(before, &id)| side(before) != side(&self.machine[id])) {
                self.leave(lane);
            }
        }
    }

    #[inline(never)]
    fn leave_at_pulses(&mut self, ratios: &Lanes) {
        self.load();
        self.machine.run(&self.field.constants);
        // Lanes that have the same constants and the same step, as most do, share one search.
        let mut last: Option<(usize, bool)> = None;
        for lane in self.running.filter(|&lane| ratios[lane] <= 1.0) {
            let step = |lane: usize| [self.time[lane], self.time[lane] + self.length[lane]];
            let constants = |lane: usize| self.field.constants.results.iter().map(move |&id| (id, lane));
            let value = |(id, lane): (Id, usize)| self.machine[id][lane];
            let is_like = |other: usize| {
                step(other) == step(lane) && constants(other).map(value).eq(constants(lane).map(value))
            };
            let has_pulse = match last {
                Some((other, has_pulse)) if is_like(other) => has_pulse,
                _ => self
                    .field
                    .forcing
                    .find_pulse(constants(lane).map(value), step(lane), self.pulses)
                    .is_some(),
            };
            last = Some((lane, has_pulse));
            if has_pulse {
                self.leave(lane);
            }
        }
    }

    /// Takes a lane's trial if it is good enough, and makes its next as long as is `wanted`.
    #[inline(always)]
    fn judge(&mut self, lane: usize, ratio: f64, wanted: f64, attempts: usize, states: &mut [Lanes]) {
        let length = self.length[lane];
        if ratio <= 1.0 {
            let time = self.time[lane];
            if length >= self.span.to - time || time + length >= self.span.to {
                states.iter_mut().zip(&*self.rows).for_each(|(state, row)| state[lane] = row.end[lane]);
                return self.running.remove(lane);
            }
            self.time[lane] = time + length;
            for row in self.rows.iter_mut() {
                row.value[lane] = row.end[lane];
                row.slopes[0][lane] = row.slopes[6][lane];
                row.peak[lane] = row.peak[lane].max(row.end[lane].abs());
            }
        }
        let remaining = self.span.to - self.time[lane];
        self.length[lane] = wanted.min(remaining);
        let may_be_stiff = attempts >= FIRST_WAIT && remaining >= wanted * FIRST_WAIT as f64;
        let is_brief = self.length[lane] <= FIRST_BRIEF * self.span.length();
        if ratio.is_nan() || may_be_stiff || is_brief || attempts >= ATTEMPTS_AT_FIRST_FLOOR {
            self.leave(lane);
        }
    }
}

#[inline(always)]
fn weighted_sum(weights: &[f64], slopes: &[Lanes; 7]) -> Lanes {
    let mut sum = Lanes::all(-0.0);
    for (weight, slope) in weights.iter().zip(slopes) {
        sum.update(|lane, sum| sum + weight * slope[lane]);
    }
    sum
}
