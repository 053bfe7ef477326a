//! Where the innovations of all lanes go.

use std::f64::consts::TAU;
use std::ops::Range;

use ts_base::Record;
use ts_base::numeric::simd::vectorise;

use super::wide::{Lanes, MAX_LANES};
use crate::plant::innovations::Innovations;
use crate::plant::log_product::LogProduct;

/// The samples that are handed on at a time.
pub(super) const BLOCK: usize = 32;

/// For each output, the innovations of some samples and their variances.
pub(in crate::plant) struct Block {
    pub(super) values: Vec<[Lanes; BLOCK]>,
    pub(super) variances: Vec<[Lanes; BLOCK]>,
}

impl Block {
    pub(super) fn new(outputs: usize) -> Self {
        let zeros = || vec![[Lanes::default(); BLOCK]; outputs];
        Self { values: zeros(), variances: zeros() }
    }
}

pub(in crate::plant) trait Sink {
    /// Takes the leading rows of a block, which are those of `samples`.
    fn take(&mut self, samples: Range<usize>, block: &Block);

    /// Hears, for one output after another, that its last `variance` holds for the `remaining` samples.
    fn settle(&mut self, _remaining: usize, _variance: &Lanes) {}

    /// As [`take`](Self::take), for a block without variances.
    fn take_settled(&mut self, samples: Range<usize>, block: &Block);
}

/// Keeps each lane's innovations.
pub(in crate::plant) struct InnovationSink<'a>(&'a mut [Innovations]);

impl<'a> InnovationSink<'a> {
    pub(in crate::plant) fn new(all: &'a mut [Innovations], record: &Record) -> Self {
        all.iter_mut().for_each(|innovations| innovations.reset(record.samples(), record.shape().1));
        Self(all)
    }
}

impl Sink for InnovationSink<'_> {
    fn take(&mut self, samples: Range<usize>, block: &Block) {
        for (lane, innovations) in (0..MAX_LANES).zip(self.0.iter_mut()) {
            for (kept, rows) in innovations.variances_mut().zip(&block.variances) {
                kept.extend(rows[..samples.len()].iter().map(|row| row.0[lane]));
            }
        }
        self.take_settled(samples, block);
    }

    fn take_settled(&mut self, samples: Range<usize>, block: &Block) {
        for (lane, innovations) in (0..MAX_LANES).zip(self.0.iter_mut()) {
            for (output, rows) in block.values.iter().enumerate() {
                let kept = &mut innovations.values_mut(output)[samples.clone()];
                kept.iter_mut().zip(rows).for_each(|(value, row)| *value = row.0[lane]);
            }
        }
    }
}

/// Sums each lane's log-likelihood.
pub(in crate::plant) struct LogLikelihoods {
    /// The lanes in use.
    lanes: usize,
    /// The number of innovations.
    count: usize,
    /// Σ e²/S, and Σ ln S over the settled samples.
    sums: Lanes,
    /// Of the other samples' S.
    products: LogProduct<MAX_LANES>,
    /// 1/S of each output, once it has settled.
    precisions: Vec<Lanes>,
}

impl LogLikelihoods {
    pub(in crate::plant) fn new(lanes: usize) -> Self {
        Self { lanes, count: 0, sums: Lanes::default(), products: LogProduct::ONE, precisions: Vec::new() }
    }

    pub(in crate::plant) fn total(&self, lane: usize) -> f64 {
        -0.5 * (self.sums.0[lane] + self.products.logarithm(lane) + self.count as f64 * TAU.ln())
    }
}

impl Sink for LogLikelihoods {
    fn take(&mut self, samples: Range<usize>, block: &Block) {
        self.count += samples.len() * block.values.len();
        vectorise(
            #[inline(always)]
            || {
                let (mut sums, mut products) = (self.sums, self.products);
                for (values, variances) in block.values.iter().zip(&block.variances) {
                    for (values, variances) in values[..samples.len()].iter().zip(variances) {
                        products.multiply(variances.0);
                        for lane in 0..MAX_LANES {
                            sums.0[lane] += values.0[lane] * values.0[lane] / variances.0[lane];
                        }
                    }
                }
                self.sums = sums;
                self.products = products;
            },
        );
    }

    fn settle(&mut self, remaining: usize, variance: &Lanes) {
        self.count += remaining;
        self.precisions.push(Lanes(variance.0.map(f64::recip)));
        for lane in 0..self.lanes {
            self.sums.0[lane] += remaining as f64 * variance.0[lane].ln();
        }
    }

    fn take_settled(&mut self, samples: Range<usize>, block: &Block) {
        vectorise(
            #[inline(always)]
            || {
                for (values, precisions) in block.values.iter().zip(&self.precisions) {
                    let mut squares = [0.0; MAX_LANES];
                    for values in &values[..samples.len()] {
                        for lane in 0..MAX_LANES {
                            squares[lane] += values.0[lane] * values.0[lane];
                        }
                    }
                    for lane in 0..MAX_LANES {
                        self.sums.0[lane] += squares[lane] * precisions.0[lane];
                    }
                }
            },
        );
    }
}
