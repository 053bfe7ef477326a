//! All that varies between the records of a scenario, in a form that single precision can hold.

use ts_base::numeric::sample::{mean, standard_deviation};
use ts_base::{Mark, Record};

use super::code::ChannelScale;

/// Replaces `series` by each output and each input less its centre, and then by the flags of each
/// output that may be censored. A gap is NaN.
pub(super) fn extract(record: &Record, codes: &[ChannelScale], censored: &[usize], series: &mut Vec<f64>) {
    series.clear();
    for (channel, code) in record.outputs().chain(record.inputs()).zip(codes) {
        series.extend(channel.iter().map(|value| value - code.centre));
    }
    for &output in censored {
        series.extend(
            (0..record.samples()).map(|sample| f64::from(record.mark(output, sample) == Mark::Censored)),
        );
    }
}

/// The mean of the values that are there, and the reciprocal of their standard deviation or 0.
pub(super) fn mean_and_scale(values: &[f64]) -> (f64, f64) {
    let (mean, deviation) = (mean(values), standard_deviation(values));
    // A constant must not turn its rounding errors into a signal.
    (mean, if deviation > 1e-6 * mean.abs() + f64::MIN_POSITIVE { deviation.recip() } else { 0.0 })
}
