//! The matrices of a linear, time-invariant model, read off its own equations.

use ts_base::numeric::kernels::portable_dot;
use ts_base::{Irregular, Record};

use super::wide::{Lanes, MAX_LANES};
use crate::equation::Equation::{self, Initial, Observation, Transition};
use crate::plant::gaussian::is_variance;
use crate::plant::pass::{Prediction, Start, additive_variances, begin};
use crate::randomness::Randomness;
use crate::system::System;

/// The filter is compiled for these numbers of states. A model is padded to the next with states that stay 0.
pub(super) const SIZES: [usize; 5] = [2, 3, 4, 6, 8];

/// A matrix for each lane.
pub(super) struct Table {
    columns: usize,
    entries: Vec<Lanes>,
}

impl Table {
    fn zeros(rows: usize, columns: usize) -> Self {
        Self { columns, entries: vec![Lanes::default(); rows * columns] }
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Lanes] {
        &self.entries[row * self.columns..][..self.columns]
    }

    #[inline(always)]
    fn entry(&mut self, row: usize, column: usize, lane: usize) -> &mut f64 {
        &mut self.entries[row * self.columns + column].0[lane]
    }
}

/// x⁺ = A·x + B·u + b + N(0, Q) and y = C·x + D·u + d + N(0, R), from x = N(m, P). R is diagonal.
pub struct Matrices {
    /// The number of states, with the padding.
    pub(super) size: usize,
    /// \[A B b\]
    pub(super) transition: Table,
    /// \[C D d\]
    pub(super) observation: Table,
    /// Q
    pub(super) process: Table,
    /// The diagonal of R, which is positive in a sound lane.
    pub(super) measurement: Vec<Lanes>,
    /// \[P m\]
    pub(super) start: Table,
    /// The lanes that the filter can take.
    pub(super) are_sound: [bool; MAX_LANES],
}

/// Fills one lane after another.
struct MatrixReader<'a, M: System> {
    model: &'a M,
    scratch: M::Scratch,
    lane: usize,
    /// The state 0.
    origin: &'a [f64],
    /// The inputs at the first sample.
    first_input: &'a [f64],
    /// The size of each input, at which its effect is read. At a much smaller one that would lose its digits.
    input_sizes: &'a [f64],
    /// All 0 between the readings.
    input: &'a mut [f64],
    values: &'a mut [f64],
    matrix: &'a mut [f64],
}

impl Matrices {
    /// `None` unless the model and the record suit the filter.
    pub(in crate::plant) fn read<M: System>(
        model: &M,
        by: Prediction,
        thetas: &[&[f64]],
        record: &Record,
    ) -> Option<Self> {
        if !model.form().is_time_invariant || record.irregular() != Irregular::NONE {
            return None;
        }
        let shape = model.shape();
        let size = SIZES.into_iter().find(|&size| size >= shape.states)?;
        let rows = shape.states.max(shape.outputs);
        buffers!(origin: shape.states, values: rows, matrix: rows * shape.states);
        buffers!(first_input: shape.inputs, input_sizes: shape.inputs, input: shape.inputs);
        for (size, series) in input_sizes.iter_mut().zip(record.inputs()) {
            let power = portable_dot(series, series) / series.len() as f64;
            *size = if power > 0.0 { power.sqrt() } else { 1.0 };
        }
        let scratch = begin(model, record, first_input).ok()?;
        let mut reader =
            MatrixReader { model, scratch, lane: 0, origin, first_input, input_sizes, input, values, matrix };
        let mut matrices = Self {
            size,
            transition: Table::zeros(size, size + shape.inputs + 1),
            observation: Table::zeros(shape.outputs, size + shape.inputs + 1),
            process: Table::zeros(size, size),
            measurement: vec![Lanes::default(); shape.outputs],
            start: Table::zeros(size, size + 1),
            are_sound: [false; MAX_LANES],
        };
        for (lane, theta) in thetas.iter().enumerate() {
            reader.lane = lane;
            matrices.are_sound[lane] = reader.fill(by, theta, &mut matrices).is_some();
        }
        matrices.are_sound.contains(&true).then_some(matrices)
    }
}

impl<M: System> MatrixReader<'_, M> {
    /// `None` for a variance that is impossible, or an output without noise.
    fn fill(&mut self, by: Prediction, theta: &[f64], matrices: &mut Matrices) -> Option<()> {
        self.model.set_parameters(&mut self.scratch, theta);
        self.read_measurement(theta, &mut matrices.measurement)?;
        if let Prediction::Filter(start) = by {
            self.add_variances(Transition, theta, &mut matrices.process)?;
            self.add_covariance(Transition, &mut matrices.process);
            if start == Start::Declared {
                self.add_variances(Initial, theta, &mut matrices.start)?;
            }
            self.add_covariance(Initial, &mut matrices.start);
        }
        let mean = &mut self.values[..self.origin.len()];
        self.model.evaluate(Initial, &mut self.scratch, self.origin, self.first_input, mean);
        for (row, &value) in mean.iter().enumerate() {
            *matrices.start.entry(row, matrices.size, self.lane) = value;
        }
        self.read_map(Transition, self.model.shape().states, &mut matrices.transition);
        self.read_map(Observation, self.model.shape().outputs, &mut matrices.observation);
        Some(())
    }

    fn read_measurement(&mut self, theta: &[f64], measurement: &mut [Lanes]) -> Option<()> {
        let variances = &mut self.values[..measurement.len()];
        if let Randomness::Gaussian(law) = self.model.randomness(Observation) {
            law.covariance(Observation, &mut self.scratch, self.origin, self.first_input, variances);
        } else {
            additive_variances(self.model, Observation, &mut self.scratch, theta, variances);
        }
        for (lanes, &variance) in measurement.iter_mut().zip(&*variances) {
            lanes.0[self.lane] = Some(variance).filter(|variance| variance.is_normal() && *variance > 0.0)?;
        }
        Some(())
    }

    fn add_variances(&mut self, equation: Equation, theta: &[f64], table: &mut Table) -> Option<()> {
        let variances = &mut self.values[..self.origin.len()];
        additive_variances(self.model, equation, &mut self.scratch, theta, variances);
        for (row, &variance) in variances.iter().enumerate() {
            *table.entry(row, row, self.lane) += is_variance(variance).then_some(variance)?;
        }
        Some(())
    }

    fn add_covariance(&mut self, equation: Equation, table: &mut Table) {
        let Randomness::Gaussian(law) = self.model.randomness(equation) else { return };
        let states = self.origin.len();
        let covariance = &mut self.matrix[..states * states];
        law.covariance(equation, &mut self.scratch, self.origin, self.first_input, covariance);
        for i in 0..states {
            for j in 0..states {
                *table.entry(i, j, self.lane) += covariance[i.max(j) * states + i.min(j)];
            }
        }
    }

    /// Reads an equation's slopes by the states, its slopes by the inputs, and its constant.
    fn read_map(&mut self, equation: Equation, rows: usize, table: &mut Table) {
        let states = self.origin.len();
        let constant = table.columns - 1;
        let first_input = constant - self.input.len();
        let values = &mut self.values[..rows];
        let slopes = &mut self.matrix[..rows * states];
        self.model.linearise(equation, &mut self.scratch, self.origin, self.input, values, slopes);
        for row in 0..rows {
            *table.entry(row, constant, self.lane) = values[row];
            for column in 0..states {
                *table.entry(row, column, self.lane) = slopes[row * states + column];
            }
        }
        for (input, &size) in self.input_sizes.iter().enumerate() {
            self.input[input] = size;
            self.model.evaluate(equation, &mut self.scratch, self.origin, self.input, values);
            self.input[input] = 0.0;
            for row in 0..rows {
                let effect = values[row] - *table.entry(row, constant, self.lane);
                *table.entry(row, first_input + input, self.lane) = effect / size;
            }
        }
    }
}
