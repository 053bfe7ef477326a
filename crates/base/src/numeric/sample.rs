//! Statistics of a sample in which NaN is a missing value. What is undefined comes out as NaN.

pub fn present(series: &[f64]) -> impl Iterator<Item = f64> + Clone {
    series.iter().copied().filter(|value| !value.is_nan())
}

/// The mean of all the values, summed in their order. Here alone a NaN is not passed over.
pub fn average(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0_usize), |(sum, count), value| (sum + value, count + 1));
    sum / count as f64
}

pub fn mean(series: &[f64]) -> f64 {
    average(present(series))
}

/// With the divisor n.
pub fn standard_deviation(series: &[f64]) -> f64 {
    let centre = mean(series);
    average(present(series).map(|value| (value - centre).powi(2))).sqrt()
}

/// The least and the greatest value.
pub fn extremes(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values.into_iter().fold((f64::NAN, f64::NAN), |(low, high), value| (low.min(value), high.max(value)))
}

/// The values in ascending order.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// Whether the values never fall, or never rise.
pub fn is_monotone(series: &[f64]) -> bool {
    present(series).is_sorted() || present(series).is_sorted_by(|a, b| a >= b)
}

/// Fills each gap with the last value before it. Gaps at the start take the first value, or 0 if there is none.
pub fn hold_over_gaps(series: &mut [f64]) {
    let mut last = present(series).next().unwrap_or(0.0);
    for value in series {
        last = if value.is_nan() { last } else { *value };
        *value = last;
    }
}

#[test]
fn gaps_are_passed_over() {
    let mut series = [f64::NAN, 1.0, f64::NAN, 5.0];
    assert_eq!((mean(&series), standard_deviation(&series), extremes(series)), (3.0, 2.0, (1.0, 5.0)));
    assert!(is_monotone(&series) && !is_monotone(&[1.0, 2.0, 1.0]));
    hold_over_gaps(&mut series);
    assert_eq!(series, [1.0, 1.0, 1.0, 5.0]);
}
