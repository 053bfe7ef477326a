//! The additive noise of the outputs and of the states, in lanes.

use ts_base::Rng;

use super::block::BLOCK;
use super::machine::{LANES, Lanes};

/// The rows of an equation that have noise in some lane, with its standard deviations.
pub(crate) type Deviations = Vec<(usize, Lanes)>;

pub(crate) struct AdditiveNoise {
    measurement: Deviations,
    process: Deviations,
    /// The draws of a block, sample after sample. Empty if each is made when it is needed.
    ahead: Vec<Lanes>,
}

impl AdditiveNoise {
    /// If there are no `other_draws`, and every lane makes each of these, they are made ahead in long runs.
    pub(crate) fn new(measurement: Deviations, process: Deviations, other_draws: bool) -> Self {
        let all = || measurement.iter().chain(&process);
        let is_in_step = !other_draws && all().all(|(_, deviations)| !deviations.contains(&0.0));
        let ahead = vec![Lanes::default(); if is_in_step { BLOCK * all().count() } else { 0 }];
        Self { measurement, process, ahead }
    }

    /// Prepares for a block of so many samples.
    #[inline(never)]
    pub(crate) fn draw_ahead(&mut self, rngs: &mut [Rng], samples: usize) {
        let count = samples * self.ahead.len() / BLOCK;
        for (lane, rng) in (0..LANES).zip(rngs) {
            rng.fill_normals(self.ahead[..count].iter_mut().map(|draws| &mut draws[lane]));
        }
    }

    /// Adds the noise of one of the block's samples.
    #[inline(always)]
    pub(crate) fn add(&self, sample: usize, outputs: &mut [Lanes], states: &mut [Lanes], rngs: &mut [Rng]) {
        let mut ahead = self.ahead[sample * (self.ahead.len() / BLOCK)..].iter();
        for (rows, values) in [(&self.measurement, outputs), (&self.process, states)] {
            for (row, deviations) in rows {
                match ahead.next() {
                    Some(draws) => {
                        let mut sums = values[*row];
                        sums.update(|lane, value| value + deviations[lane] * draws[lane]);
                        values[*row] = sums;
                    }
                    None => disturb(&mut values[*row], deviations, rngs),
                }
            }
        }
    }
}

/// A lane whose deviation is 0 makes no draw.
#[inline(never)]
fn disturb(values: &mut Lanes, deviations: &Lanes, rngs: &mut [Rng]) {
    for ((value, &deviation), rng) in values.iter_mut().zip(deviations.iter()).zip(rngs) {
        if deviation != 0.0 {
            *value += deviation * rng.normal();
        }
    }
}
