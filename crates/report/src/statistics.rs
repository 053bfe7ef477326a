//! Sample statistics with their Monte Carlo errors. Wild values do not overflow them.

use rand::Rng as _;
pub(crate) use ts_base::numeric::sample::sorted;
use ts_base::{Purpose, Stream};

/// A Monte Carlo result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measured {
    /// The value.
    pub value: f64,
    /// Its standard error; NaN if one run cannot show it.
    pub error: f64,
}

impl Measured {
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor }
    }

    pub(crate) fn squared(self) -> Self {
        Self { value: self.value * self.value, error: 2.0 * self.value * self.error }
    }
}

/// The largest magnitude, to divide by before squaring.
fn scale(values: &[f64]) -> f64 {
    values.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()))
}

pub(crate) fn mean(values: &[f64]) -> Option<Measured> {
    let (count, scale) = (values.len() as f64, scale(values));
    let mean = values.iter().map(|value| value / scale).sum::<f64>() / count;
    let variance = values.iter().map(|value| (value / scale - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (!values.is_empty()).then(|| Measured { value: mean, error: (variance / count).sqrt() }.times(scale))
}

pub(crate) fn root_mean_square(values: &[f64]) -> Option<Measured> {
    let scale = scale(values);
    let square = mean(&values.iter().map(|value| (value / scale).powi(2)).collect::<Vec<_>>())?;
    let root = square.value.sqrt();
    Some(Measured { value: root, error: 0.5 * square.error / root.max(f64::MIN_POSITIVE) }.times(scale))
}

/// With the divisor n − 1.
pub(crate) fn variance(values: &[f64]) -> Option<Measured> {
    let (centre, count) = (mean(values).filter(|_| values.len() > 1)?.value, values.len() as f64);
    let deviations: Vec<f64> = values.iter().map(|value| value - centre).collect();
    Some(root_mean_square(&deviations)?.squared().times(count / (count - 1.0)))
}

pub(crate) fn share(hits: usize, count: usize) -> Option<Measured> {
    let value = hits as f64 / count as f64;
    (count > 0).then(|| Measured { value, error: (value * (1.0 - value) / count as f64).sqrt() })
}

/// By linear interpolation between order statistics, as numpy does by default.
pub(crate) fn quantile(sorted: &[f64], probability: f64) -> Option<f64> {
    let position = probability.clamp(0.0, 1.0) * sorted.len().checked_sub(1)? as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    Some(below + position.fract() * (above - below))
}

/// The error is a quarter of the distance between the order statistics two binomial standard
/// deviations from the middle.
pub(crate) fn median(sorted: &[f64]) -> Option<Measured> {
    let reach = (sorted.len() as f64).sqrt().recip();
    let spread = quantile(sorted, 0.5 + reach)? - quantile(sorted, 0.5 - reach)?;
    Some(Measured {
        value: quantile(sorted, 0.5)?,
        error: if sorted.len() > 1 { spread / 4.0 } else { f64::NAN },
    })
}

/// Tukey's box: the whiskers reach the farthest values within 1.5 interquartile ranges of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BoxPlot {
    /// The lower whisker, the three quartiles and the upper whisker.
    pub(crate) marks: [f64; 5],
    pub(crate) outliers: Vec<f64>,
}

pub(crate) fn box_plot(sorted: &[f64]) -> Option<BoxPlot> {
    let (lower, middle, upper) = (quantile(sorted, 0.25)?, quantile(sorted, 0.5)?, quantile(sorted, 0.75)?);
    let fences = lower - 1.5 * (upper - lower)..=upper + 1.5 * (upper - lower);
    let (inside, outliers): (Vec<f64>, _) = sorted.iter().partition(|value| fences.contains(value));
    Some(BoxPlot {
        marks: [inside.first()?.min(lower), lower, middle, upper, inside.last()?.max(upper)],
        outliers,
    })
}

pub(crate) const RESAMPLES: usize = 2000;

/// The RMSE of the first errors less that of the second, and its 95% percentile interval from
/// resampling the pairs.
pub(crate) fn paired_difference(pairs: &[[f64; 2]], seed: u64) -> Option<[f64; 3]> {
    let scales = [0, 1].map(|side| scale(&pairs.iter().map(|pair| pair[side]).collect::<Vec<_>>()));
    let squares: Vec<[f64; 2]> =
        pairs.iter().map(|pair| [0, 1].map(|side| (pair[side] / scales[side]).powi(2))).collect();
    let count = u32::try_from(pairs.len()).ok().filter(|&count| count > 1)?;
    let add = |sums: [f64; 2], square: &[f64; 2]| [sums[0] + square[0], sums[1] + square[1]];
    let difference = |sums: [f64; 2]| {
        let [first, second] = [0, 1].map(|side| scales[side] * (sums[side] / f64::from(count)).sqrt());
        first - second
    };
    let mut rng = Stream::new(seed, Purpose::Bootstrap, 0).rng();
    let resample =
        |_| difference((0..count).map(|_| &squares[rng.random_range(0..count) as usize]).fold([0.0; 2], add));
    let resampled = sorted((0..RESAMPLES).map(resample));
    Some([
        difference(squares.iter().fold([0.0; 2], add)),
        quantile(&resampled, 0.025)?,
        quantile(&resampled, 0.975)?,
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whiskers_stop_at_the_last_value_inside_the_fences() {
        // The quartiles are 3.25 and 7.75, so the fences are −3.5 and 14.5.
        let found = box_plot(&[-4.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 14.5, 15.0]).unwrap();
        assert_eq!(found, BoxPlot { marks: [2.0, 3.25, 5.5, 7.75, 14.5], outliers: vec![-4.0, 15.0] });
    }

    #[test]
    fn wild_errors_have_a_finite_rmse() {
        assert!((root_mean_square(&[1e200, 7e200]).unwrap().value / 5e200 - 1.0).abs() < 1e-15);
    }

    #[test]
    fn errors_match_normal_theory() {
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        let values = sorted((0..40_000).map(|_| rng.normal()));
        let near = |found: f64, expected: f64| (found * 200.0 / expected - 1.0).abs() < 0.12;
        assert!(near(median(&values).unwrap().error, 1.2533));
        assert!(near(variance(&values).unwrap().error, 2f64.sqrt()));
        assert!(near(root_mean_square(&values).unwrap().error, 0.5f64.sqrt()));
    }

    #[test]
    fn pairing_resolves_a_difference_far_below_the_error_of_either_side() {
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        let pairs: Vec<_> = (0..800).map(|_| rng.normal()).map(|error| [1.01 * error, error]).collect();
        let [difference, lower, upper] = paired_difference(&pairs, 1).unwrap();
        // The difference is 0.01·RMSE, whose standard error is 0.01/√1600.
        assert!((difference - 0.01).abs() < 0.001 && ((upper - lower) / (3.92 * 0.00025) - 1.0).abs() < 0.15);
    }
}
