//! A state with its sensitivities.

use crate::equations::graph::Id;
use crate::equations::lanes::Lanes;
use crate::equations::machine::Machine;
use crate::equations::tape::{Differentiated, Directions};

/// A state, followed by its derivatives in each direction.
#[derive(Default)]
pub(crate) struct Point {
    pub(crate) size: usize,
    pub(super) directions: Directions,
    pub(crate) values: Vec<f64>,
    /// Room for the values that follow from these.
    pub(crate) spare: Vec<f64>,
}

impl Point {
    /// Starts at `state`, with so many columns of the Jacobian by itself and then by the parameters.
    #[inline(always)]
    pub(crate) fn start(&mut self, state: &[f64], columns: usize) {
        self.size = state.len();
        self.directions =
            Directions { states: columns.min(self.size), parameters: columns.saturating_sub(self.size) };
        self.values.resize(self.size * (1 + columns), 0.0);
        self.spare.resize(self.values.len(), 0.0);
        self.values.iter_mut().zip(state).for_each(|(slot, &value)| *slot = value);
        if columns > 0 {
            self.values[self.size..].fill(0.0);
            (0..self.size).for_each(|row| *self.sensitivity(row, row) = 1.0);
        }
    }

    /// Starts at `state`, with this Jacobian in rows.
    pub(crate) fn resume(&mut self, state: &[f64], jacobian: &[f64], columns: usize) {
        self.start(state, columns);
        for row in 0..self.size {
            for column in 0..columns {
                *self.sensitivity(row, column) = jacobian[row * columns + column];
            }
        }
    }

    /// Starts at `size` states, which their derivatives by the parameters follow in `values`.
    #[inline(always)]
    pub(crate) fn resume_path(&mut self, size: usize, parameters: usize, values: &[f64]) {
        self.size = size;
        self.directions = Directions { states: 0, parameters };
        self.values.clear();
        self.values.extend_from_slice(values);
        self.spare.resize(values.len(), 0.0);
    }

    /// The number of its directions.
    #[inline(always)]
    pub(crate) fn columns(&self) -> usize {
        self.directions.count()
    }

    /// Starts at the states of one lane, without a Jacobian.
    #[inline(always)]
    pub(super) fn start_in_lane(&mut self, states: &[Lanes], lane: usize) {
        self.size = states.len();
        self.directions = Directions::default();
        self.values.clear();
        self.values.extend(states.iter().map(|state| state[lane]));
        self.spare.resize(self.size, 0.0);
    }

    /// Copies the states back into their lane.
    #[inline(always)]
    pub(super) fn end_in_lane(&self, states: &mut [Lanes], lane: usize) {
        states.iter_mut().zip(&self.values).for_each(|(state, &value)| state[lane] = value);
    }

    /// Copies one state, and its row of the Jacobian.
    #[inline(always)]
    pub(crate) fn write(&mut self, row: usize, state: &mut [f64], jacobian: &mut [f64]) {
        state[row] = self.values[row];
        for column in 0..self.columns() {
            jacobian[row * self.columns() + column] = *self.sensitivity(row, column);
        }
    }

    #[inline(always)]
    pub(crate) fn state(&self) -> &[f64] {
        &self.values[..self.size]
    }

    #[inline(always)]
    pub(crate) fn sensitivity(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.values[(1 + column) * self.size + row]
    }

    pub(crate) fn has_parameters(&self) -> bool {
        self.directions.parameters > 0
    }

    /// Makes a state independent of all that came before, as a limit does.
    pub(crate) fn forget(&mut self, row: usize) {
        (0..self.columns()).for_each(|column| *self.sensitivity(row, column) = 0.0);
    }

    /// Makes the spare values the current ones.
    #[inline(always)]
    pub(crate) fn swap(&mut self) {
        std::mem::swap(&mut self.values, &mut self.spare);
    }

    /// Moves to the value of a `map` of the `states`.
    #[inline(always)]
    pub(crate) fn follow(&mut self, machine: &mut Machine, map: &Differentiated, states: &[Id]) {
        machine.load(states, &self.values);
        machine.differentiate(map, self.directions, &self.values, self.size, &mut self.spare);
        self.swap();
    }
}
