//! The Kalman filter in lanes, for as long as its gains change.

use pulp::{Simd, WithSimd};
use ts_base::Record;
use ts_base::numeric::simd::with_widest;

use super::matrices::{Matrices, SIZES, Table};
use super::settled::ClosedLoop;
use super::sinks::{BLOCK, Block, Sink};
use super::wide::{Lanes, MAX_LANES, Wide};
use crate::plant::settled::SETTLED;

/// The samples from one test of the covariance to the next.
const TEST_PERIOD: usize = 4;

type Vector<S, const SIZE: usize> = [Wide<S>; SIZE];
type Square<S, const SIZE: usize> = [Vector<S, SIZE>; SIZE];

/// Hands a record's innovations to `sink`, and tells which lanes are right.
pub(in crate::plant) fn run(matrices: &Matrices, record: &Record, sink: &mut dyn Sink) -> [bool; MAX_LANES] {
    let pass = InvariantPass { matrices, record, sink };
    match SIZES.iter().position(|&size| size == matrices.size) {
        Some(0) => with_widest(OfSize::<{ SIZES[0] }>(pass)),
        Some(1) => with_widest(OfSize::<{ SIZES[1] }>(pass)),
        Some(2) => with_widest(OfSize::<{ SIZES[2] }>(pass)),
        Some(3) => with_widest(OfSize::<{ SIZES[3] }>(pass)),
        _ => with_widest(OfSize::<{ SIZES[4] }>(pass)),
    }
}

struct InvariantPass<'a> {
    matrices: &'a Matrices,
    record: &'a Record,
    sink: &'a mut dyn Sink,
}

struct OfSize<'a, const SIZE: usize>(InvariantPass<'a>);

impl<const SIZE: usize> WithSimd for OfSize<'_, SIZE> {
    type Output = [bool; MAX_LANES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let InvariantPass { matrices, record, sink } = self.0;
        let mut filter = Filter::<S, SIZE>::new(simd, matrices);
        let mut block = Block::new(matrices.measurement.len());
        let settled_from = filter.run_until_settled(record, &mut block, sink);
        if settled_from < record.samples() {
            for &variance in &filter.variances {
                sink.settle(record.samples() - settled_from, &variance.lanes());
            }
            let closed = filter.close_loop(record.shape().0);
            filter.mean = closed.run(filter.mean, record, settled_from, &mut block, sink);
        }
        filter.sound_lanes()
    }
}

struct Filter<'a, S: Simd, const SIZE: usize> {
    simd: S,
    matrices: &'a Matrices,
    mean: Vector<S, SIZE>,
    covariance: Square<S, SIZE>,
    /// For each output, the last gain on its innovation, and that innovation's variance.
    gains: Vec<Vector<S, SIZE>>,
    variances: Vec<Wide<S>>,
    /// The negative of the least of all such variances.
    negated_least: Wide<S>,
}

impl<'a, S: Simd, const SIZE: usize> Filter<'a, S, SIZE> {
    #[inline(always)]
    fn new(simd: S, matrices: &'a Matrices) -> Self {
        let zero = Wide::all(simd, 0.0);
        let outputs = matrices.measurement.len();
        let mut mean = [zero; SIZE];
        for i in 0..SIZE {
            mean[i] = Wide::load(simd, &matrices.start.row(i)[SIZE]);
        }
        Self {
            simd,
            matrices,
            mean,
            covariance: leading_square(simd, &matrices.start),
            gains: vec![[zero; SIZE]; outputs],
            variances: vec![zero; outputs],
            negated_least: Wide::all(simd, f64::NEG_INFINITY),
        }
    }

    /// Gives the first sample that it has not taken.
    #[inline(always)]
    fn run_until_settled(&mut self, record: &Record, block: &mut Block, sink: &mut dyn Sink) -> usize {
        let (inputs, outputs) = record.shape();
        let transition = leading_square(self.simd, &self.matrices.transition);
        let process = leading_square(self.simd, &self.matrices.process);
        let mut known = vec![1.0; inputs + 1];
        let mut measured = vec![0.0; outputs];
        let mut innovations = self.variances.clone();
        for sample in 0..record.samples() {
            let previous = self.covariance;
            for output in 0..outputs {
                self.update_covariance(output);
                measured[output] = record.output(output)[sample];
            }
            self.predict_covariance(&transition, &process);
            for input in 0..inputs {
                known[input] = record.input(input)[sample];
            }
            self.mean = self.step(self.mean, &known, &measured, &mut innovations);

            let row = sample % BLOCK;
            for output in 0..outputs {
                innovations[output].store(&mut block.values[output][row]);
                self.variances[output].store(&mut block.variances[output][row]);
            }
            let has_settled = sample % TEST_PERIOD == 0 && self.has_settled(&previous);
            if has_settled || row + 1 == BLOCK || sample + 1 == record.samples() {
                sink.take(sample - row..sample + 1, block);
            }
            if has_settled {
                return sample + 1;
            }
        }
        record.samples()
    }

    /// Finds an output's gain and variance, and takes it into the covariance by Joseph's form.
    #[inline(always)]
    fn update_covariance(&mut self, output: usize) {
        let zero = Wide::all(self.simd, 0.0);
        let slope = leading(self.simd, self.matrices.observation.row(output));
        let noise = Wide::load(self.simd, &self.matrices.measurement[output]);
        let mut column = [zero; SIZE];
        for i in 0..SIZE {
            column[i] = zero.plus_dot(&self.covariance[i], &slope);
        }
        let variance = noise.plus_dot(&column, &slope);
        let precision = Wide::all(self.simd, 1.0) / variance;
        let mut gain = column;
        for i in 0..SIZE {
            gain[i] = column[i] * precision;
        }
        for i in 0..SIZE {
            let mut reduced = self.covariance[i];
            let mut correction = noise * gain[i];
            for j in 0..SIZE {
                reduced[j] = reduced[j].minus_product(gain[i], column[j]);
                correction = correction.minus_product(reduced[j], slope[j]);
            }
            for j in 0..SIZE {
                self.covariance[i][j] = reduced[j].plus_product(correction, gain[j]);
            }
        }
        self.mirror_covariance();
        self.gains[output] = gain;
        self.variances[output] = variance;
        self.negated_least = self.negated_least.max(zero - variance);
    }

    /// P ← A·P·Aᵀ + Q
    #[inline(always)]
    fn predict_covariance(&mut self, transition: &Square<S, SIZE>, process: &Square<S, SIZE>) {
        let zero = Wide::all(self.simd, 0.0);
        let before = self.covariance;
        for i in 0..SIZE {
            let mut row = [zero; SIZE];
            for j in 0..SIZE {
                row[j] = zero.plus_dot(&transition[i], &before[j]);
            }
            for j in 0..i + 1 {
                self.covariance[i][j] = process[i][j].plus_dot(&row, &transition[j]);
            }
        }
        self.mirror_covariance();
    }

    #[inline(always)]
    fn mirror_covariance(&mut self) {
        for i in 0..SIZE {
            for j in 0..i {
                self.covariance[j][i] = self.covariance[i][j];
            }
        }
    }

    /// Whether no lane's covariance moves any more. One that is NaN does not.
    #[inline(always)]
    fn has_settled(&self, previous: &Square<S, SIZE>) -> bool {
        let tolerance = Wide::all(self.simd, SETTLED * SETTLED);
        let mut excess = Wide::all(self.simd, 0.0);
        for i in 0..SIZE {
            for j in 0..i + 1 {
                let change = self.covariance[i][j] - previous[i][j];
                let allowed = tolerance * self.covariance[i][i] * self.covariance[j][j];
                excess = excess.max(change * change - allowed);
            }
        }
        let mut is_moving = false;
        for (excess, is_sound) in excess.lanes().0.into_iter().zip(self.matrices.are_sound) {
            is_moving |= is_sound & (excess > 0.0);
        }
        !is_moving
    }

    /// The mean at the next sample, with the present gains. `known` holds the inputs and then 1.
    #[inline(always)]
    fn step(
        &self,
        mut mean: Vector<S, SIZE>,
        known: &[f64],
        measured: &[f64],
        innovations: &mut [Wide<S>],
    ) -> Vector<S, SIZE> {
        for (output, &value) in measured.iter().enumerate() {
            let predicted = self.apply(self.matrices.observation.row(output), &mean, known);
            let innovation = Wide::all(self.simd, value) - predicted;
            for i in 0..SIZE {
                mean[i] = mean[i].plus_product(self.gains[output][i], innovation);
            }
            innovations[output] = innovation;
        }
        let mut next = mean;
        for i in 0..SIZE {
            next[i] = self.apply(self.matrices.transition.row(i), &mean, known);
        }
        next
    }

    #[inline(always)]
    fn apply(&self, row: &[Lanes], state: &Vector<S, SIZE>, known: &[f64]) -> Wide<S> {
        let mut sum = Wide::all(self.simd, 0.0);
        for (entry, &value) in row[SIZE..].iter().zip(known) {
            sum = sum.plus_product(Wide::load(self.simd, entry), Wide::all(self.simd, value));
        }
        sum.plus_dot(&leading(self.simd, row), state)
    }

    /// With fixed gains a [step](Self::step) is linear, so its matrix is what it makes of unit vectors.
    #[inline(always)]
    fn close_loop(&self, inputs: usize) -> ClosedLoop<S, SIZE> {
        let outputs = self.gains.len();
        let mut closed = ClosedLoop::new(self.simd, inputs, outputs);
        let mut innovations = self.variances.clone();
        let mut unit = vec![0.0; SIZE + inputs + 1 + outputs];
        for column in 0..unit.len() {
            unit[column] = 1.0;
            let mut state = self.mean;
            for i in 0..SIZE {
                state[i] = Wide::all(self.simd, unit[i]);
            }
            let (known, measured) = unit[SIZE..].split_at(inputs + 1);
            let next = self.step(state, known, measured, &mut innovations);
            closed.set_column(column, next, &innovations);
            unit[column] = 0.0;
        }
        closed
    }

    /// What is not finite stays so, and one look at the end finds it.
    #[inline(always)]
    fn sound_lanes(&self) -> [bool; MAX_LANES] {
        let mut are_sound = self.matrices.are_sound;
        let negated_least = self.negated_least.lanes();
        for value in self.mean.iter().chain(&self.variances) {
            let values = value.lanes();
            for lane in 0..MAX_LANES {
                are_sound[lane] &= values.0[lane].is_finite() && negated_least.0[lane] < 0.0;
            }
        }
        are_sound
    }
}

#[inline(always)]
fn leading<S: Simd, const SIZE: usize>(simd: S, row: &[Lanes]) -> Vector<S, SIZE> {
    let row = &row[..SIZE];
    let mut vector = [Wide::all(simd, 0.0); SIZE];
    for i in 0..SIZE {
        vector[i] = Wide::load(simd, &row[i]);
    }
    vector
}

#[inline(always)]
fn leading_square<S: Simd, const SIZE: usize>(simd: S, table: &Table) -> Square<S, SIZE> {
    let mut square = [[Wide::all(simd, 0.0); SIZE]; SIZE];
    for i in 0..SIZE {
        square[i] = leading(simd, table.row(i));
    }
    square
}
