//! A record's times, and its inputs between and before its samples.

use ts_base::Record;

use super::graph::Id;
use super::machine::Machine;
use super::spline;
use super::written::Interpolation;

/// Times that differ by less than this share of the mean step are the same, but for rounding.
const SAME_TIME: f64 = 1e-9;

/// An input, some time earlier. Between two of the input's samples, its *knots*, the graph has it as a
/// polynomial in elapsed − amount − origin, and so knows its slopes by time and by the parameters.
#[derive(Clone)]
pub(super) struct Signal {
    pub(super) input: usize,
    /// The delay.
    pub(super) amount: Id,
    /// The time of the knot before, counted from the current sample.
    pub(super) origin: Id,
    pub(super) coefficients: Vec<Id>,
    /// The polynomial.
    pub(super) value: Id,
}

/// Two times, counted from the current sample.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) from: f64,
    pub(super) to: f64,
}

impl Span {
    #[inline(always)]
    pub(super) fn length(self) -> f64 {
        self.to - self.from
    }
}

/// Where in a record a pass is.
pub(super) struct Timeline {
    interpolation: Interpolation,
    /// The mean time between samples.
    step: f64,
    /// Empty if the samples are evenly spaced from 0.
    times: Vec<f64>,
    samples: usize,
    inputs: Vec<Vec<f64>>,
    /// The slopes of cubic inputs.
    slopes: Vec<Vec<f64>>,
    /// For each signal, the knots that lie behind it.
    pub(super) passed: Vec<usize>,
    pub(super) sample: usize,
}

impl Timeline {
    pub(super) fn new(interpolation: Interpolation, step: f64, signals: usize) -> Self {
        Self {
            interpolation,
            step,
            times: Vec::new(),
            samples: 0,
            inputs: Vec::new(),
            slopes: Vec::new(),
            passed: vec![0; signals],
            sample: 0,
        }
    }

    /// Starts on a record, which has these `times` or else this `step`.
    pub(super) fn start(&mut self, samples: usize, times: &[f64], step: f64) {
        self.samples = samples;
        self.sample = 0;
        self.times = times.to_vec();
        self.step = match times {
            [first, .., last] => (last - first) / (samples - 1) as f64,
            _ => step,
        };
    }

    pub(super) fn keep_inputs(&mut self, record: &Record) {
        self.inputs = record.inputs().map(<[f64]>::to_vec).collect();
        if self.interpolation == Interpolation::Cubic {
            let gaps: Vec<f64> = (1..self.samples).map(|knot| self.between(knot - 1, knot)).collect();
            self.slopes = record.inputs().map(|input| spline::slopes(&gaps, input)).collect();
        }
    }

    /// The kept inputs at the current sample.
    pub(super) fn inputs(&self) -> impl Iterator<Item = f64> {
        self.inputs.iter().map(|input| input[self.sample])
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.sample + 1 >= self.samples
    }

    /// The current sample's time.
    #[inline(always)]
    pub(super) fn now(&self) -> f64 {
        self.times.get(self.sample).copied().unwrap_or(self.sample as f64 * self.step)
    }

    /// The time to the next sample. None is left after the last of a record's own times.
    #[inline(always)]
    pub(super) fn interval(&self) -> Span {
        let to = match self.times.get(self.sample..) {
            _ if self.times.is_empty() => self.step,
            Some([now, next, ..]) => next - now,
            _ => 0.0,
        };
        Span { from: 0.0, to }
    }

    fn between(&self, earlier: usize, later: usize) -> f64 {
        if self.times.is_empty() {
            return (later as f64 - earlier as f64) * self.step;
        }
        self.times[later] - self.times[earlier]
    }

    /// Loads the signals as they are `elapsed` after the current sample. Their amounts must be computed.
    pub(super) fn seek(&mut self, signals: &[Signal], machine: &mut Machine, elapsed: f64) {
        for (index, signal) in signals.iter().enumerate() {
            let reached = elapsed - machine[signal.amount] + SAME_TIME * self.step;
            self.passed[index] = if self.times.is_empty() {
                let passed = (reached / self.step).floor() + (self.sample + 1) as f64;
                (passed as usize).min(self.samples)
            } else {
                let now = self.now();
                self.times.partition_point(|time| time - now <= reached)
            };
            self.load(signal, self.passed[index], machine);
        }
    }

    /// The signal that reaches a knot first and the time of that, unless it is after `until`.
    pub(super) fn next_knot(
        &self,
        signals: &[Signal],
        machine: &Machine,
        until: f64,
    ) -> Option<(usize, f64)> {
        let mut first = None;
        let mut earliest = until + SAME_TIME * self.step;
        for (index, (signal, &knot)) in signals.iter().zip(&self.passed).enumerate() {
            if knot < self.samples {
                let time = self.between(self.sample, knot) + machine[signal.amount];
                if time < earliest {
                    earliest = time;
                    first = Some((index, time));
                }
            }
        }
        first
    }

    /// Moves a signal past its next knot.
    pub(super) fn pass(&mut self, signals: &[Signal], index: usize, machine: &mut Machine) {
        self.passed[index] += 1;
        self.load(&signals[index], self.passed[index], machine);
    }

    fn load(&self, signal: &Signal, passed: usize, machine: &mut Machine) {
        let is_lost = machine[signal.amount].is_nan();
        let coefficients = if is_lost { [f64::NAN; 4] } else { self.coefficients(signal.input, passed) };
        machine.set(signal.origin, self.between(self.sample, passed.saturating_sub(1)));
        machine.load(&signal.coefficients, &coefficients);
    }

    /// An input's polynomial once so many knots are `passed`. It is constant outside the record.
    #[inline]
    pub(super) fn coefficients(&self, input: usize, passed: usize) -> [f64; 4] {
        let knot = passed.saturating_sub(1);
        match self.inputs.get(input) {
            Some(_) if (1..self.samples).contains(&passed) => self.polynomial(input, knot),
            Some(values) => [values[knot], 0.0, 0.0, 0.0],
            None => [f64::NAN; 4],
        }
    }

    /// An input from a knot to the next, in rising powers of the time since that knot.
    fn polynomial(&self, input: usize, knot: usize) -> [f64; 4] {
        let value = self.inputs[input][knot];
        let gap = self.between(knot, knot + 1);
        let chord = || (self.inputs[input][knot + 1] - value) / gap;
        match self.interpolation {
            Interpolation::Hold => [value, 0.0, 0.0, 0.0],
            Interpolation::Linear => [value, chord(), 0.0, 0.0],
            Interpolation::Cubic => {
                let slope = self.slopes[input][knot];
                let twist = (slope + self.slopes[input][knot + 1] - 2.0 * chord()) / gap;
                [value, slope, (chord() - slope) / gap - twist, twist / gap]
            }
        }
    }
}
