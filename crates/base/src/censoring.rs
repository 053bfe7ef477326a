//! Censoring simulated records as a measured one was censored.
//!
//! A value is censored if it exceeds its limit. Where limits are independent of values, their law
//! drops out of the posterior, so any law serves that makes the measured record a usual one. The
//! reverse Kaplan–Meier estimate does, for one fixed limit as for random ones.

use std::ops::Range;

use crate::{Mark, Record, Rng};

/// The law of the limits of one output in one part of a record.
#[derive(Clone, Debug)]
struct CensoringLimits {
    output: usize,
    span: Range<usize>,
    /// Each limit, ascending, with the probability of a higher one or of none.
    steps: Vec<(f64, f64)>,
}

impl CensoringLimits {
    /// Kaplan and Meier's product, with the roles of censored and observed values exchanged.
    fn estimate(record: &Record, output: usize, span: Range<usize>) -> Self {
        let sorted = record.ranked(output, span.clone());
        let mut survival = 1.0;
        let mut steps = Vec::new();
        for (rank, &(value, mark)) in sorted.iter().enumerate() {
            if mark == Mark::Censored {
                let at_risk = (sorted.len() - rank) as f64;
                survival *= 1.0 - at_risk.recip();
                steps.push((value, survival));
            }
        }
        Self { output, span, steps }
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        let level = rng.uniform();
        let step = self.steps.partition_point(|&(_, survival)| survival > level);
        self.steps.get(step).map_or(f64::INFINITY, |&(limit, _)| limit)
    }
}

/// The laws of the limits in a record; none if nothing in it is censored.
#[derive(Clone, Debug, Default)]
pub(crate) struct Censoring(Vec<CensoringLimits>);

impl Censoring {
    /// Of these `outputs` of the record.
    pub(crate) fn estimate(record: &Record, outputs: &[usize]) -> Self {
        let of_output =
            |&output: &usize| record.spans().map(move |span| CensoringLimits::estimate(record, output, span));
        Self(outputs.iter().flat_map(of_output).collect())
    }

    /// Draws a limit for each value, and censors the values that exceed theirs.
    pub(crate) fn apply(&self, record: &mut Record, rng: &mut Rng) {
        for parts in self.0.chunk_by(|first, second| first.output == second.output) {
            let output = parts[0].output;
            let mut flags = vec![false; record.samples()];
            let values = record.output_mut(output);
            for limits in parts {
                for sample in limits.span.clone() {
                    let limit = limits.draw(rng);
                    if values[sample] > limit {
                        values[sample] = limit;
                        flags[sample] = true;
                    }
                }
            }
            record.mark_censored(output, &flags);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(values: &[f64], flags: &[bool]) -> Vec<(f64, f64)> {
        let record = Record::new(&[], &[values]).unwrap().with_censored(0, flags).unwrap();
        CensoringLimits::estimate(&record, 0, 0..values.len()).steps
    }

    #[test]
    fn the_law_of_the_limits_is_the_product_worked_by_hand() {
        // Four are at risk at 2, and two at 4. The last value was seen, so some limits lie beyond.
        let random = steps(&[5.0, 2.0, 1.0, 4.0, 3.0], &[false, true, false, true, false]);
        assert_eq!(random, [(2.0, 0.75), (4.0, 0.375)]);
        // A value that was seen at the limit itself does not make the limit any less certain.
        assert_eq!(steps(&[9.0, 1.0, 9.0, 9.0], &[true, false, false, true]), [(9.0, 0.5), (9.0, 0.0)]);
    }
}
