//! Whether a series of residuals is correlated.
//!
//! Each statistic is a sum of products of residuals. It is scaled by the larger of two variances: the
//! homoscedastic one, and the robust one, which conditions on the residuals' sizes. Then neither a changing spread, nor heavy
//! tails, nor rare counts pass for correlation.

use statrs::function::gamma::checked_gamma_ur;
use ts_base::numeric::kernels::portable_dot;
use ts_base::numeric::sample::average;

/// The most lags of the portmanteau test, and the samples that it needs for each.
const LAGS: usize = 12;
const SAMPLES_PER_LAG: usize = 4;
/// Slow drifts show in the sums of blocks. Each length of block is this many times the one before,
const BLOCK_GROWTH: usize = 4;
/// as long as there are this many blocks.
const LEAST_BLOCKS: usize = 4;

/// Residuals about their mean.
struct CentredResiduals {
    values: Vec<f64>,
    squares: Vec<f64>,
    variance: f64,
}

/// The probability that a chi-squared variable exceeds `value`.
fn chi_squared_tail(value: f64, freedom: f64) -> f64 {
    if value <= freedom { 1.0 } else { checked_gamma_ur(0.5 * freedom, 0.5 * value).unwrap_or(1.0) }
}

impl CentredResiduals {
    fn new(residuals: &[f64]) -> Self {
        let count = residuals.len() as f64;
        let mean = average(residuals.iter().copied());
        let values: Vec<f64> = residuals.iter().map(|residual| residual - mean).collect();
        let squares = values.iter().map(|value| value * value).collect();
        Self { variance: portable_dot(&values, &values) / count, values, squares }
    }

    /// The autocorrelation at a lag, in its standard errors.
    fn score(&self, lag: usize) -> f64 {
        let pairs = self.values.len() - lag;
        let homoscedastic = pairs as f64 * self.variance * self.variance;
        let robust = portable_dot(&self.squares[..pairs], &self.squares[lag..]);
        portable_dot(&self.values[..pairs], &self.values[lag..]) / homoscedastic.max(robust).sqrt()
    }

    /// The one-sided p-value of the autocorrelation at lag 1.
    fn first_lag(&self) -> f64 {
        0.5 * chi_squared_tail(self.score(1).max(0.0).powi(2), 1.0)
    }

    /// The p-value of a Box–Pierce test. Each autocorrelation is first shrunk by as much as fitting the
    /// parameters and the mean can have caused.
    fn portmanteau(&self, parameters: usize) -> f64 {
        let count = self.values.len();
        let lags = LAGS.min(count / SAMPLES_PER_LAG);
        let from_fit = (parameters + 1) as f64 / (count as f64).sqrt();
        let sum = (1..=lags).map(|lag| (self.score(lag).abs() - from_fit).max(0.0).powi(2)).sum();
        chi_squared_tail(sum, lags as f64)
    }

    /// The p-value of the sum of the squared block sums, which a slow drift makes large.
    fn blocks(&self, length: usize) -> f64 {
        let mut products = 0.0;
        let mut energy_squares = 0.0;
        let mut pairs = 0;
        for block in self.values.chunks(length) {
            let sum: f64 = block.iter().sum();
            let energy: f64 = block.iter().map(|value| value * value).sum();
            products += sum * sum - energy;
            energy_squares += energy * energy;
            pairs += block.len() * (block.len() - 1);
        }
        let homoscedastic = 2.0 * pairs as f64 * self.variance * self.variance;
        let robust = 2.0 * (energy_squares - portable_dot(&self.squares, &self.squares));
        let score = products / homoscedastic.max(robust).sqrt();
        // The score is as skewed as a chi-squared variable with a degree of freedom for each block that counts.
        let freedom = (self.variance * self.values.len() as f64).powi(2) / energy_squares;
        chi_squared_tail(freedom + score * (2.0 * freedom).sqrt(), freedom)
    }
}

/// Tests the residuals of a fit of so many parameters. Independent ones fail with at most about the
/// probability `false_alarms`.
pub(super) fn are_correlated(residuals: &[f64], parameters: usize, false_alarms: f64) -> bool {
    if residuals.len() < 2 * SAMPLES_PER_LAG {
        return false;
    }
    let series = CentredResiduals::new(residuals);
    if !series.variance.is_normal() {
        return false;
    }
    let lengths = std::iter::successors(Some(BLOCK_GROWTH), |length| Some(length * BLOCK_GROWTH));
    let lengths = lengths.take_while(|length| length * LEAST_BLOCKS <= residuals.len());
    let level = false_alarms / (2 + lengths.clone().count()) as f64;
    series.first_lag() < level
        || series.portmanteau(parameters) < level
        || lengths.into_iter().any(|length| series.blocks(length) < level)
}
