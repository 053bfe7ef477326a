//! The rates at which states change, while some rest against limits or slide along surfaces.

use nalgebra::{DMatrix, DVector};

use super::field::Field;
use super::point::Point;
use crate::equations::machine::Machine;
use crate::equations::tape::Directions;

/// A switch whose two sides both push towards its surface, as friction does on a mass at rest. The motion
/// is Filippov's: the mix of the two sides that stays on the surface. Its mode is that of the lower side.
pub(super) struct Sliding {
    pub(super) switch: usize,
    /// The upper side's share of the mix, at the last evaluation.
    pub(super) share: f64,
}

impl Sliding {
    /// How far one side is from letting go.
    pub(super) fn margin(&self) -> f64 {
        self.share.min(1.0 - self.share)
    }
}

/// What holds over a step, beside the modes.
#[derive(Default)]
pub(super) struct Regime {
    pub(super) sliding: Vec<Sliding>,
    /// The states that began the step at a limit.
    resting: Vec<usize>,
    /// Those of them that pushed against it at the last evaluation.
    pushing: Vec<usize>,
    /// The results of [`Field::rates`] at the last evaluation.
    pub(super) rates: Vec<f64>,
}

pub(super) struct Rates<'a> {
    pub(super) field: &'a Field,
    pub(super) machine: &'a mut Machine,
    pub(super) regime: &'a mut Regime,
}

impl Rates<'_> {
    #[inline(always)]
    pub(super) fn size(&self) -> usize {
        self.field.states.len()
    }

    /// The number of states and surfaces, after whose rates the Jacobian starts.
    #[inline(always)]
    pub(super) fn rows(&self) -> usize {
        self.size() + self.field.switches.len()
    }

    #[inline(always)]
    pub(super) fn load(&mut self, time: f64, state: &[f64]) {
        self.machine.set(self.field.elapsed, time);
        self.machine.load(&self.field.states, state);
    }

    /// Fills the rate of change of each of a point's `values`.
    #[inline]
    pub(super) fn slopes(&mut self, time: f64, values: &[f64], directions: Directions, slopes: &mut [f64]) {
        let size = self.size();
        if self.regime.sliding.is_empty() && self.regime.resting.is_empty() {
            self.load(time, values);
            self.machine.differentiate(&self.field.rates, directions, values, size, slopes);
            if self.field.switches.is_empty() || !slopes[..size].iter().any(|slope| slope.is_nan()) {
                return;
            }
        }
        self.constrained_slopes(time, values, directions, slopes);
    }

    /// The same where limits and surfaces change the Jacobian, or a branch has no value.
    fn constrained_slopes(&mut self, time: f64, values: &[f64], directions: Directions, slopes: &mut [f64]) {
        let size = self.size();
        let columns = directions.columns(size);
        self.evaluate(time, values, columns);
        slopes[..size].copy_from_slice(&self.regime.rates[..size]);
        let jacobian = &self.regime.rates[self.rows()..];
        for direction in 0..directions.count() {
            let sensitivities = &values[(1 + direction) * size..][..size];
            for row in 0..size {
                let row_of_jacobian = &jacobian[row * columns..][..columns];
                slopes[(1 + direction) * size + row] =
                    chain(row_of_jacobian, directions, direction, sensitivities);
            }
        }
    }

    /// Fills the regime's rates, with so many columns of their Jacobian.
    pub(super) fn evaluate(&mut self, time: f64, state: &[f64], columns: usize) {
        let field = self.field;
        let tape = field.rates.with_columns(columns);
        self.load(time, state);
        self.regime.rates.resize(tape.results.len(), 0.0);
        if self.regime.sliding.is_empty() {
            self.machine.fill(tape, &mut self.regime.rates);
            if !field.switches.is_empty() && self.regime.rates[..self.size()].iter().any(|rate| rate.is_nan())
            {
                self.evaluate_in_own_modes(columns);
            }
        } else {
            self.evaluate_sliding(columns);
        }

        let rows = self.rows();
        let Regime { resting, pushing, rates, .. } = &mut *self.regime;
        pushing.clear();
        pushing.extend(resting.iter().filter(|&&i| pushes(field.limits[i], state[i], rates[i])));
        for &i in pushing.iter() {
            rates[i] = 0.0;
            rates[rows + i * columns..][..columns].fill(0.0);
        }
    }

    /// A branch may have no value beyond its surface, like the root in `if(x > 0, sqrt(x), 0)`.
    #[cold]
    fn evaluate_in_own_modes(&mut self, columns: usize) {
        let modes: Vec<f64> = self.field.switches.iter().map(|switch| self.machine[switch.mode]).collect();
        self.read_modes(|_, _| true);
        self.machine.fill(self.field.rates.with_columns(columns), &mut self.regime.rates);
        self.field.switches.iter().zip(modes).for_each(|(switch, mode)| self.machine.set(switch.mode, mode));
    }

    fn evaluate_sliding(&mut self, columns: usize) {
        let size = self.size();
        let rows = self.rows();
        let Self { field, machine, regime: Regime { sliding, rates, .. } } = self;
        // A surface may lie on a limit, beyond which it would have no slope.
        for (&state, &[low, high]) in field.states.iter().zip(&field.limits) {
            machine.set(state, machine[state].clamp(low, high));
        }
        let tape = field.rates.with_columns(columns);
        machine.fill(tape, rates);
        let mut jumps = vec![vec![0.0; rates.len()]; sliding.len()];
        for (jump, slide) in jumps.iter_mut().zip(sliding.iter()) {
            let switch = &field.switches[slide.switch];
            let lower = machine[switch.mode];
            machine.set(switch.mode, lower + switch.jump());
            machine.fill(tape, jump);
            machine.set(switch.mode, lower);
            jump.iter_mut().zip(rates.iter()).for_each(|(upper, lower)| *upper -= lower);
        }

        // The shares of the jumps that cancel the surfaces' rates, and then their slopes.
        let count = sliding.len();
        let surfaces: Vec<usize> = sliding.iter().map(|slide| size + slide.switch).collect();
        let effects = DMatrix::from_fn(count, count, |surface, jump| jumps[jump][surfaces[surface]]).lu();
        let cancel = |rate: &dyn Fn(usize) -> f64| {
            let wanted = DVector::from_iterator(count, surfaces.iter().map(|&row| -rate(row)));
            effects.solve(&wanted).unwrap_or_else(|| DVector::repeat(count, f64::NAN))
        };
        let shares = cancel(&|row| rates[row]);
        for ((slide, jump), &share) in sliding.iter_mut().zip(&jumps).zip(&shares) {
            slide.share = share;
            rates.iter_mut().zip(jump).for_each(|(rate, jump)| *rate += share * jump);
        }
        let jacobian = &mut rates[rows..];
        for column in 0..columns {
            let slopes = cancel(&|row| jacobian[row * columns + column]);
            for (jump, slope) in jumps.iter().zip(&slopes) {
                (0..size).for_each(|row| jacobian[row * columns + column] += slope * jump[row]);
            }
        }
    }

    /// Sets the modes of the loaded state for those switches that are `due`, given their index and margin.
    pub(super) fn read_modes(&mut self, due: impl Fn(usize, f64) -> bool) {
        // A surface may depend on modes, so each round settles at least one more.
        for _ in &self.field.switches {
            self.machine.run(&self.field.surfaces.values);
            let mut has_changed = false;
            for (index, switch) in self.field.switches.iter().enumerate() {
                let old = self.machine[switch.mode];
                let surface = self.machine[switch.surface];
                if due(index, switch.margin(old, surface)) {
                    has_changed |= switch.mode_at(surface).to_bits() != old.to_bits();
                    self.machine.set(switch.mode, switch.mode_at(surface));
                }
            }
            if !has_changed {
                return;
            }
        }
    }

    /// Moves a point into its limits, and notes which states rest there. Tells whether any does or did.
    pub(super) fn rest_on_limits(&mut self, time: f64, point: &mut Point) -> bool {
        let had_resting = !self.regime.resting.is_empty();
        self.regime.resting.clear();
        if !self.field.is_limited {
            return had_resting;
        }
        for (i, &[low, high]) in self.field.limits.iter().enumerate() {
            let value = point.values[i];
            if value <= low || value >= high {
                self.regime.resting.push(i);
            }
            if value < low || value > high {
                point.values[i] = value.clamp(low, high);
                point.forget(i);
            }
        }
        if point.columns() > 0 && !self.regime.resting.is_empty() {
            self.evaluate(time, point.state(), 0);
            self.regime.pushing.iter().for_each(|&i| point.forget(i));
        }
        had_resting || !self.regime.resting.is_empty()
    }
}

/// Whether a state is at or beyond a limit, and its rate points outwards.
pub(super) fn pushes([low, high]: [f64; 2], value: f64, rate: f64) -> bool {
    (value <= low && rate < 0.0) || (value >= high && rate > 0.0)
}

/// The derivative of a function in one `direction`, from its `gradient` by the states and the parameters.
pub(super) fn chain(
    gradient: &[f64],
    directions: Directions,
    direction: usize,
    sensitivities: &[f64],
) -> f64 {
    let direct = direction
        .checked_sub(directions.states)
        .map_or(0.0, |parameter| gradient[sensitivities.len() + parameter]);
    let carried = gradient.iter().zip(sensitivities).filter(|(slope, _)| **slope != 0.0);
    carried.fold(direct, |total, (slope, sensitivity)| total + slope * sensitivity)
}
