//! The Kalman filter in lanes, once its gains have settled.

use pulp::Simd;
use ts_base::Record;

use super::sinks::{BLOCK, Block, Sink};
use super::wide::Wide;

/// One matrix from the state, the inputs, 1 and the outputs, in that order, to the next state and the
/// innovations. Little in it waits for the state before.
pub(super) struct ClosedLoop<S: Simd, const SIZE: usize> {
    simd: S,
    inputs: usize,
    outputs: usize,
    /// The next state's rows, column by column.
    to_state: Vec<[Wide<S>; SIZE]>,
    /// The innovations' rows, row by row.
    to_innovations: Vec<Wide<S>>,
}

impl<S: Simd, const SIZE: usize> ClosedLoop<S, SIZE> {
    #[inline(always)]
    pub(super) fn new(simd: S, inputs: usize, outputs: usize) -> Self {
        let zero = Wide::all(simd, 0.0);
        let columns = SIZE + inputs + 1 + outputs;
        let to_state = vec![[zero; SIZE]; columns];
        Self { simd, inputs, outputs, to_state, to_innovations: vec![zero; outputs * columns] }
    }

    #[inline(always)]
    pub(super) fn set_column(&mut self, column: usize, next: [Wide<S>; SIZE], innovations: &[Wide<S>]) {
        self.to_state[column] = next;
        for (output, &innovation) in innovations.iter().enumerate() {
            self.to_innovations[output * self.to_state.len() + column] = innovation;
        }
    }

    /// Goes from the `state` at the sample `first` to the end of the record, and gives the state there.
    #[inline(always)]
    pub(super) fn run(
        &self,
        state: [Wide<S>; SIZE],
        record: &Record,
        first: usize,
        block: &mut Block,
        sink: &mut dyn Sink,
    ) -> [Wide<S>; SIZE] {
        // The loops over channels vanish where their numbers are constants.
        match (self.inputs, self.outputs) {
            (0, 1) => self.run_shaped((0, 1), state, record, first, block, sink),
            (1, 1) => self.run_shaped((1, 1), state, record, first, block, sink),
            shape => self.run_shaped(shape, state, record, first, block, sink),
        }
    }

    #[inline(always)]
    fn run_shaped(
        &self,
        (inputs, outputs): (usize, usize),
        mut state: [Wide<S>; SIZE],
        record: &Record,
        first: usize,
        block: &mut Block,
        sink: &mut dyn Sink,
    ) -> [Wide<S>; SIZE] {
        let constant = SIZE + inputs;
        let columns = constant + 1 + outputs;
        let to_state = &self.to_state[..columns];
        let to_innovations = &self.to_innovations[..outputs * columns];
        let channels: Vec<&[f64]> = record.inputs().chain(record.outputs()).collect();
        let channels = &channels[..inputs + outputs];
        for start in (first..record.samples()).step_by(BLOCK) {
            let count = BLOCK.min(record.samples() - start);
            let values = &mut block.values[..outputs];
            for row in 0..count {
                let mut next = to_state[constant];
                for output in 0..outputs {
                    let weights = &to_innovations[output * columns..][..columns];
                    let mut innovation = weights[constant];
                    for (channel, series) in channels.iter().enumerate() {
                        let column = SIZE + channel + usize::from(channel >= inputs);
                        let value = Wide::all(self.simd, series[start + row]);
                        innovation = innovation.plus_product(weights[column], value);
                        if output == 0 {
                            add_multiple(&mut next, &to_state[column], value);
                        }
                    }
                    for i in 0..SIZE {
                        innovation = innovation.plus_product(weights[i], state[i]);
                    }
                    innovation.store(&mut values[output][row]);
                }
                for i in 0..SIZE {
                    add_multiple(&mut next, &to_state[i], state[i]);
                }
                state = next;
            }
            sink.take_settled(start..start + count, block);
        }
        state
    }
}

#[inline(always)]
fn add_multiple<S: Simd, const SIZE: usize>(
    total: &mut [Wide<S>; SIZE],
    column: &[Wide<S>; SIZE],
    factor: Wide<S>,
) {
    for i in 0..SIZE {
        total[i] = total[i].plus_product(column[i], factor);
    }
}
