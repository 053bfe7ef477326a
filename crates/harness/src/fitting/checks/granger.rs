//! How much the outputs tell of an input beyond the inputs' own past (Granger, 1969).

use ts_base::Record;
use ts_base::numeric::kernels::short_dot;

const MOST_LAGS: usize = 8;
const LEAST_LAGS: usize = 2;
const ROWS_PER_REGRESSOR: usize = 8;
/// Of a longer record, evenly spaced rows are taken.
const MOST_ROWS: usize = 5000;
/// An input that changes less often is a few steps, whose times prove nothing.
const LEAST_CHANGES: usize = 20;
/// A regressor counts as collinear if the earlier ones leave less than this share of its sum of squares.
const DEPENDENT: f64 = 1e-14;
/// An input is deterministic if its own past leaves less than this share of its variance.
const DETERMINISTIC: f64 = 1e-4;
/// The least share of what is left of an input that the outputs must explain.
const LEAST_SHARE: f64 = 0.02;
/// Without feedback the statistic passes its threshold with a probability below exp(−this).
const TAIL_EXPONENT: f64 = 7.0;

/// The test of whether some further regressors improve a least-squares fit.
#[derive(Clone, Copy, Debug)]
pub(super) struct GrangerTest {
    /// The share that they explain of what was left.
    pub(super) share: f64,
    /// The likelihood-ratio statistic, which is χ² if they are of no use.
    pub(super) statistic: f64,
    regressors: usize,
}

impl GrangerTest {
    /// By Laurent and Massart's (2000) bound on the tail of χ².
    pub(super) fn is_significant(self) -> bool {
        let freedom = self.regressors as f64;
        let threshold = freedom + 2.0 * (freedom * TAIL_EXPONENT).sqrt() + 2.0 * TAIL_EXPONENT;
        self.share > LEAST_SHARE && self.statistic > threshold
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct GrangerTests {
    /// Of the earlier outputs.
    pub(super) past: GrangerTest,
    /// Of the outputs at the same sample, beyond that.
    pub(super) present: GrangerTest,
}

fn remove_direction(column: &mut [f64], unit: &[f64]) {
    let along = short_dot(column, unit);
    column.iter_mut().zip(unit).for_each(|(value, unit)| *value -= along * unit);
}

/// Least squares that takes regressors in turn, by modified Gram–Schmidt.
struct GramSchmidt {
    basis: Vec<Vec<f64>>,
    residuals: Vec<f64>,
}

impl GramSchmidt {
    fn square(&self) -> f64 {
        short_dot(&self.residuals, &self.residuals)
    }

    fn add(&mut self, columns: impl Iterator<Item = Vec<f64>>) -> GrangerTest {
        let square_before = self.square();
        let count_before = self.basis.len();
        for mut column in columns {
            let whole = short_dot(&column, &column);
            self.basis.iter().for_each(|unit| remove_direction(&mut column, unit));
            let left = short_dot(&column, &column);
            if left > DEPENDENT * whole {
                column.iter_mut().for_each(|value| *value /= left.sqrt());
                remove_direction(&mut self.residuals, &column);
                self.basis.push(column);
            }
        }
        let ratio = self.square() / square_before;
        let freedom = (self.residuals.len() - self.basis.len()) as f64;
        GrangerTest {
            share: 1.0 - ratio,
            statistic: -freedom * ratio.ln(),
            regressors: self.basis.len() - count_before,
        }
    }
}

/// An output with its last value held over each gap.
fn held(record: &Record, output: usize) -> Vec<f64> {
    let mut series = record.output(output).to_vec();
    for sample in record.spans().flat_map(|span| span.skip(1)) {
        if series[sample].is_nan() {
            series[sample] = series[sample - 1];
        }
    }
    series
}

/// `None` if the record is too short to tell, or the input is steps or deterministic.
pub(super) fn granger_tests(record: &Record, input: usize) -> Option<GrangerTests> {
    let (input_count, output_count) = record.shape();
    let rows_per_lag = ROWS_PER_REGRESSOR * (input_count + output_count);
    let lags = (record.samples().min(MOST_ROWS) / rows_per_lag).clamp(LEAST_LAGS, MOST_LAGS);
    let outputs: Vec<_> = (0..output_count).map(|output| held(record, output)).collect();
    let is_complete = |row: &usize| outputs.iter().all(|series| !series[row - lags].is_nan());
    let rows: Vec<usize> = record.spans().flat_map(|span| span.skip(lags)).filter(is_complete).collect();
    let stride = rows.len().div_ceil(MOST_ROWS).max(1);
    let rows: Vec<usize> = rows.into_iter().step_by(stride).collect();
    let target = record.input(input);
    let changes = rows.iter().filter(|&&row| target[row] != target[row - 1]).count();
    if 2 * rows.len() < lags * rows_per_lag || changes < LEAST_CHANGES {
        return None;
    }

    let column = |series: &[f64], lag: usize| rows.iter().map(|row| series[row - lag]).collect::<Vec<_>>();
    let past = |series: &[f64]| (1..=lags).map(|lag| column(series, lag)).collect::<Vec<_>>();
    let mut regression = GramSchmidt { basis: Vec::new(), residuals: column(target, 0) };
    regression.add(std::iter::once(vec![1.0; rows.len()]));
    let own = regression.add(record.inputs().flat_map(&past));
    if 1.0 - own.share < DETERMINISTIC {
        return None;
    }
    let past = regression.add(outputs.iter().flat_map(|series| past(series)));
    let present = regression.add(outputs.iter().map(|series| column(series, 0)));
    Some(GrangerTests { past, present })
}
