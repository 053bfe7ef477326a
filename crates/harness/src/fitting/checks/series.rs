//! Operations on series in which NaN is a missing value. What is undefined comes out as NaN.

use ts_base::Record;
use ts_base::numeric::sample::{average, mean, standard_deviation};

/// A correlation of fewer pairs tells nothing.
const LEAST_PAIRS: usize = 6;

/// The series with mean 0 and standard deviation 1.
pub(super) fn standardised(series: &[f64]) -> Vec<f64> {
    let centre = mean(series);
    let scale = standard_deviation(series);
    series.iter().map(|value| (value - centre) / scale).collect()
}

/// Pearson's, over the samples that both have.
pub(super) fn correlation(first: &[f64], second: &[f64]) -> f64 {
    let pairs = || first.iter().zip(second).filter(|(a, b)| !a.is_nan() && !b.is_nan());
    let varies = |(first_a, first_b): (&f64, &f64)| {
        pairs().any(|(a, _)| a != first_a) && pairs().any(|(_, b)| b != first_b)
    };
    if pairs().take(LEAST_PAIRS).count() < LEAST_PAIRS || !pairs().next().is_some_and(varies) {
        return f64::NAN;
    }
    let first_mean = average(pairs().map(|(a, _)| *a));
    let second_mean = average(pairs().map(|(_, b)| *b));
    let mut product = 0.0;
    let mut first_square = 0.0;
    let mut second_square = 0.0;
    for (a, b) in pairs() {
        product += (a - first_mean) * (b - second_mean);
        first_square += (a - first_mean).powi(2);
        second_square += (b - second_mean).powi(2);
    }
    product / (first_square.sqrt() * second_square.sqrt())
}

/// A channel of `record` as it was `lag` samples earlier in the same part.
pub(super) fn delayed(series: &[f64], lag: usize, record: &Record) -> Vec<f64> {
    let mut earlier = vec![f64::NAN; series.len()];
    for span in record.spans().filter(|span| span.len() > lag) {
        earlier[span.start + lag..span.end].copy_from_slice(&series[span.start..span.end - lag]);
    }
    earlier
}

pub(super) fn difference(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| a - b).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_lag_crosses_a_seam() {
        let part = Record::new(&[], &[[1.0, 2.0, 3.0]]).unwrap();
        let joined = Record::join(&[part.clone(), part]).unwrap();
        let earlier = delayed(joined.output(0), 1, &joined);
        assert_eq!(format!("{earlier:?}"), "[NaN, 1.0, 2.0, NaN, 1.0, 2.0]");
    }
}
