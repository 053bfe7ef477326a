//! Between records, which hold one simulation each, and lanes, which hold one sample of all.

use std::ops::Range;

use ts_base::Record;

use super::machine::{LANES, Lanes};

/// The samples that are moved at a time.
pub(crate) const BLOCK: usize = 16;

/// Some samples of some channels.
pub(crate) struct Block(Vec<[Lanes; BLOCK]>);

impl Block {
    pub(crate) fn new(channels: usize) -> Self {
        Self(vec![[Lanes::default(); BLOCK]; channels])
    }

    /// Each channel at one of the samples.
    #[inline(always)]
    pub(crate) fn sample(&mut self, row: usize) -> impl Iterator<Item = &mut Lanes> {
        self.0.iter_mut().map(move |rows| &mut rows[row])
    }

    #[inline(never)]
    pub(crate) fn read_inputs(&mut self, records: &[Record], span: Range<usize>) {
        for (input, rows) in self.0.iter_mut().enumerate() {
            for (lane, record) in (0..LANES).zip(records) {
                let values = &record.input(input)[span.clone()];
                match values.as_array::<BLOCK>() {
                    Some(whole) => (0..BLOCK).for_each(|row| rows[row][lane] = whole[row]),
                    None => rows.iter_mut().zip(values).for_each(|(row, &value)| row[lane] = value),
                }
            }
        }
    }

    #[inline(never)]
    pub(crate) fn write_outputs(&self, records: &mut [Record], span: Range<usize>) {
        for (output, rows) in self.0.iter().enumerate() {
            for (lane, record) in (0..LANES).zip(records.iter_mut()) {
                let values = &mut record.output_mut(output)[span.clone()];
                match values.as_mut_array::<BLOCK>() {
                    Some(whole) => (0..BLOCK).for_each(|row| whole[row] = rows[row][lane]),
                    None => values.iter_mut().zip(rows).for_each(|(value, row)| *value = row[lane]),
                }
            }
        }
    }
}
