//! The values that a record with gaps does have.

use std::ops::Range;

use super::{Irregular, Mark, Record};
use crate::numeric::kernels::sum_and_squares;

impl Record {
    #[inline]
    #[doc(hidden)]
    pub fn has_gaps(&self) -> bool {
        self.irregular().contains(Irregular::GAPS)
    }

    /// Whether the series has gaps, or seams where one joined record meets the next, so that a lag may not exist.
    #[inline]
    #[doc(hidden)]
    pub fn is_broken(&self) -> bool {
        self.has_gaps() || self.ends.is_some()
    }

    /// The values of an output, without its gaps.
    #[doc(hidden)]
    pub fn present(&self, output: usize) -> impl Iterator<Item = f64> {
        let samples = self.output(output).iter().enumerate();
        samples
            .filter(move |&(sample, _)| self.mark(output, sample) != Mark::Missing)
            .map(|(_, &value)| value)
    }

    /// The mean of an output's values, and the mean of their squares.
    #[inline]
    #[doc(hidden)]
    pub fn moments_of_present(&self, output: usize) -> (f64, f64) {
        let (mut sum, mut squares) = (0.0, 0.0);
        let mut count = 0;
        if self.has_gaps() {
            for value in self.present(output) {
                sum += value;
                squares += value * value;
                count += 1;
            }
        } else {
            (sum, squares) = sum_and_squares(self.output(output));
            count = self.samples;
        }
        let per_value = (count.max(1) as f64).recip();
        (sum * per_value, squares * per_value)
    }

    /// The values of an output within a span, ascending, with their marks and without gaps. A censored
    /// value comes after an equal one that was observed, since it is known to be higher.
    #[doc(hidden)]
    pub fn ranked(&self, output: usize, span: Range<usize>) -> Vec<(f64, Mark)> {
        let marked = span.map(|sample| (self.output(output)[sample], self.mark(output, sample)));
        let mut sorted: Vec<_> = marked.filter(|&(_, mark)| mark != Mark::Missing).collect();
        sorted.sort_unstable_by(|(first, first_mark), (second, second_mark)| {
            let by_mark = (*first_mark == Mark::Censored).cmp(&(*second_mark == Mark::Censored));
            first.total_cmp(second).then(by_mark)
        });
        sorted
    }

    /// Whether every value outside the gaps is finite.
    #[inline]
    #[doc(hidden)]
    pub fn is_finite_where_present(&self) -> bool {
        if !self.has_gaps() {
            return self.is_finite();
        }
        let outputs = (0..self.outputs).flat_map(|output| self.present(output));
        self.inputs().flatten().copied().chain(outputs).all(f64::is_finite)
    }

    /// A record with the same times, gaps and parts, and with zeros for a simulation to replace.
    pub(crate) fn blank(&self) -> Self {
        let mut blank = self.clone();
        blank.values.fill(0.0);
        blank.forget_censoring();
        blank
    }

    pub(crate) fn forget_censoring(&mut self) {
        if self.irregular().contains(Irregular::CENSORING) {
            let none = vec![false; self.samples];
            (0..self.outputs).for_each(|output| self.mark_censored(output, &none));
        }
    }
}
