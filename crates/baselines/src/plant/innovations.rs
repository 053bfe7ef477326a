//! The likelihood of a plant, from the innovations e and their variances S:
//! ln L = −½ Σ (e²/S + ln 2πS).

use std::f64::consts::TAU;

use ts_core::{Failure, Record, Signature};

use super::Plant;
use super::predictor::Sink;
use crate::{Likelihood, Score};

/// What one output of one sample has that is new.
#[derive(Clone, Copy, Default)]
pub(crate) struct Innovation {
    pub(super) value: f64,
    pub(super) variance: f64,
}

impl Sink for &mut [Innovation] {
    #[inline(always)]
    fn take(&mut self, index: usize, _output: usize, _error: f64, innovation: Innovation) {
        self[index] = innovation;
    }
}

/// Sums the log-likelihood, taking a logarithm only when an output's variance changes.
pub(super) struct LogLikelihood<'a> {
    /// The last variance S of each output, with 1/S and ln 2πS.
    pub(super) variances: &'a mut [f64],
    pub(super) precisions: &'a mut [f64],
    pub(super) logs: &'a mut [f64],
    pub(super) sum: f64,
}

impl LogLikelihood<'_> {
    #[inline(always)]
    pub(super) fn total(&self) -> Result<f64, Failure> {
        if self.sum.is_finite() { Ok(-0.5 * self.sum) } else { Err(Failure::NonFinite) }
    }
}

impl Sink for LogLikelihood<'_> {
    #[inline(always)]
    fn take(
        &mut self,
        _index: usize,
        output: usize,
        _error: f64,
        Innovation { value, variance }: Innovation,
    ) {
        if variance != self.variances[output] {
            self.variances[output] = variance;
            self.precisions[output] = variance.recip();
            self.logs[output] = (TAU * variance).ln();
        }
        self.sum += value * value * self.precisions[output] + self.logs[output];
    }
}

impl Likelihood for Plant {
    fn names(&self) -> Signature {
        self.signature.clone()
    }

    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        self.require(theta, record)?;
        self.passes.log_likelihood(theta, record)
    }

    /// With primes for derivatives, taken by forward differences, the information is
    /// Σ (e′e′ᵀ/S + ½·S′S′ᵀ/S²) and the gradient Σ (−e·e′/S + ½·(e²/S − 1)·S′/S).
    fn score(&self, theta: &[f64], record: &Record, steps: &[f64]) -> Result<Score, Failure> {
        self.require(theta, record)?;
        let (mut base, parameters) = (Vec::new(), theta.len());
        self.passes.innovations(theta, record, &mut base)?;
        let mut moved = vec![Vec::new(); parameters];
        for (j, innovations) in moved.iter_mut().enumerate() {
            let mut shifted = theta.to_vec();
            shifted[j] += steps[j];
            self.passes.innovations(&shifted, record, innovations)?;
        }
        let mut score = Score::zeros(parameters);
        for i in 0..parameters {
            for j in 0..=i {
                let (mut gradient, mut information) = (0.0, 0.0);
                for ((base, row), column) in base.iter().zip(&moved[i]).zip(&moved[j]) {
                    let precision = base.variance.recip();
                    let slopes = |moved: &Innovation| {
                        (moved.value - base.value, (moved.variance - base.variance) * precision)
                    };
                    let (row, column) = (slopes(row), slopes(column));
                    let scaled = base.value * precision;
                    gradient += 0.5 * (base.value * scaled - 1.0) * row.1 - scaled * row.0;
                    information += row.0 * column.0 * precision + 0.5 * row.1 * column.1;
                }
                score.gradient[i] = gradient / steps[i];
                score.information[i][j] = information / (steps[i] * steps[j]);
                score.information[j][i] = score.information[i][j];
            }
        }
        Ok(score)
    }

    fn is_exact(&self) -> bool {
        self.linear
    }
}
