//! ARX on a record that gaps or seams break up. No row reaches across a seam.

use ts_base::numeric::sample::hold_over_gaps;
use ts_base::{Failure, Mark, Record, Warning};

use super::super::{Features, require_count};
use super::Arx;
use crate::numeric::least_squares::LeastSquares;

/// With [`Gaps::Held`], rows with a gap are still left out if this share of all rows remains.
const ENOUGH_ROWS: f64 = 0.9;

/// What becomes of a row whose target is there, and which has a gap among its lags.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::compress) enum Gaps {
    /// It is left out, so the coefficients mean what they mean without gaps.
    Skipped,
    /// It is kept, with the last value held over the gap. That biases the coefficients, which a second
    /// stage learns to undo, and saves the many rows that scattered gaps would cost.
    Held,
}

fn remove_means(part: &mut Record) {
    let (inputs, outputs) = part.shape();
    for input in 0..inputs {
        ts_base::numeric::kernels::centre(part.input_mut(input));
    }
    for output in 0..outputs {
        let count = part.present(output).count().max(1);
        let mean = part.present(output).sum::<f64>() / count as f64;
        part.output_mut(output).iter_mut().for_each(|value| *value -= mean);
    }
}

impl Arx {
    /// Appends the features of one fit to the rows of all parts.
    pub(in crate::compress) fn compress_broken(
        &self,
        record: &Record,
        gaps: Gaps,
        features: &mut Features,
    ) -> Result<(), Failure> {
        let (inputs, outputs) = record.shape();
        let mut parts: Vec<Record> =
            record.parts().filter(|part| part.samples() > self.start(inputs)).collect();
        for part in &mut parts {
            // A line to the next value would leak a row's target into its lags.
            (0..outputs).for_each(|output| hold_over_gaps(part.output_mut(output)));
            if self.demean {
                remove_means(part);
            }
        }
        for target in 0..outputs {
            self.fit_target(&parts, record.shape(), target, gaps, &mut features.values)?;
        }
        for (input, series) in record.inputs().enumerate() {
            if self.nb > 0 && series.iter().all(|&value| value == series[0]) {
                features.warnings.push(Warning::InputNotExciting { input });
            }
        }
        Ok(())
    }

    /// The samples of a part at which the target is there, and with `complete` all its lags too.
    fn usable_rows(&self, part: &Record, target: usize, complete: bool) -> Vec<usize> {
        let is_there = |output: usize, t: usize| part.mark(output, t) != Mark::Missing;
        let has_lags =
            |t: usize| (0..part.shape().1).all(|output| (t - self.na..t).all(|at| is_there(output, at)));
        self.rows(part).filter(|&t| is_there(target, t) && (!complete || has_lags(t))).collect()
    }

    fn fit_target(
        &self,
        parts: &[Record],
        (inputs, outputs): (usize, usize),
        target: usize,
        gaps: Gaps,
        features: &mut Vec<f64>,
    ) -> Result<(), Failure> {
        let regressors = self.regressors(inputs, outputs);
        let needed = regressors + usize::from(self.log_variance);
        let rows_with =
            |complete| parts.iter().map(|part| self.usable_rows(part, target, complete)).collect();
        let count = |rows: &Vec<Vec<usize>>| rows.iter().map(Vec::len).sum::<usize>();
        let mut rows = rows_with(true);
        if gaps == Gaps::Held {
            let all = rows_with(false);
            if count(&rows) < needed || (count(&rows) as f64) < ENOUGH_ROWS * count(&all) as f64 {
                rows = all;
            }
        }
        require_count(target, count(&rows), needed)?;

        let mut problem = LeastSquares::new(regressors, 1);
        let mut energy = 0.0;
        for (part, rows) in parts.iter().zip(&rows) {
            let columns = self.columns(part);
            for &t in rows {
                let value = part.output(target)[t];
                let lags = columns[..regressors].iter().map(|column| column[t - self.start(inputs)]);
                problem.push(lags.chain([value]));
                energy += value * value;
            }
        }
        let solution = problem.solve().ok_or(Failure::NonFinite)?;
        features.extend(solution.coefficients.iter());
        if self.log_variance {
            features.push(super::log_residual_variance(solution.residuals[0], energy, count(&rows)));
        }
        Ok(())
    }
}
