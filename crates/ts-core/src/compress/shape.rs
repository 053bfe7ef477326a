//! The distribution of an output, with its location and scale apart from its shape.

use std::cell::RefCell;
use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use ts_base::numeric::kernels::{centre, dot, mean};
use ts_base::{Failure, Invalid, Record, Signature, limits};

use super::{Compress, Features, Transform, log_of_variance, require_count};

/// The features before the bands.
const LEADING: [&str; 8] = ["mean", "log_var", "centre", "log_spread", "min", "max", "low_end", "high_end"];

thread_local!(static SORTED: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });

/// For each output: its mean and log variance, a centre and a log spread that outliers do not move,
/// its extremes, and its shape.
///
/// The centre and the spread are the mean of the sorted values from 40% to 60%, and that from 60% to
/// 90% less that from 10% to 40%. The shape is asinh((x − centre)/spread) for both extremes, and for
/// the means of `bands` bands of the sorted values. Band k starts at the share (1 − cos(πk/bands))/2,
/// so the bands are narrow in the tails.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Shape {
    /// The number of bands; 14 unless set.
    pub bands: usize,
    /// What is done to the outputs first.
    #[serde(skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

impl Default for Shape {
    fn default() -> Self {
        Self::new(14)
    }
}

impl Shape {
    /// The shape in this many bands.
    pub fn new(bands: usize) -> Self {
        Self { bands, transform: Transform::NONE }
    }

    /// Appends the features of sorted values, which it changes.
    fn describe(&self, sorted: &mut [f64], features: &mut Vec<f64>) {
        let (least, greatest) = (sorted[0], sorted[sorted.len() - 1]);
        let mean = centre(sorted);
        let variance = dot(sorted, sorted) / sorted.len() as f64;
        let middle = band_mean(sorted, 0.4, 0.6);
        let inner_spread = band_mean(sorted, 0.6, 0.9) - band_mean(sorted, 0.1, 0.4);
        // Where most values are tied, the others set the scale.
        let spread = inner_spread.max(1e-6 * variance.sqrt()).max(f64::MIN_POSITIVE);
        let are_tied = inner_spread < spread && variance > 0.0;
        let spread = if are_tied { variance.sqrt() } else { spread };
        let shape = |value: f64| ((value - middle) / spread).asinh();

        features.extend([mean, log_of_variance(variance), mean + middle, spread.ln(), least, greatest]);
        features.extend([shape(sorted[0]), shape(sorted[sorted.len() - 1])]);
        let start = |band: usize| 0.5 * (1.0 - (PI * band as f64 / self.bands as f64).cos());
        features.extend((0..self.bands).map(|band| shape(band_mean(sorted, start(band), start(band + 1)))));
    }
}

/// The mean of the sorted values between two shares of them, and of one value at least.
fn band_mean(sorted: &[f64], from: f64, to: f64) -> f64 {
    let rank = |share: f64| (share * sorted.len() as f64).round() as usize;
    let first = rank(from).min(sorted.len() - 1);
    mean(&sorted[first..rank(to).max(first + 1)])
}

impl Compress for Shape {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("bands", self.bands, 0..=limits::FEATURES)
    }

    fn count(&self, _inputs: usize, outputs: usize) -> usize {
        (LEADING.len() + self.bands) * outputs
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        let kinds =
            || LEADING.map(String::from).into_iter().chain((1..=self.bands).map(|k| format!("band{k}")));
        signature.outputs.iter().flat_map(|name| kinds().map(move |kind| format!("{kind}({name})"))).collect()
    }

    fn least_samples(&self, _inputs: usize, _outputs: usize) -> usize {
        2
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        SORTED.with_borrow_mut(|sorted| {
            for output in 0..record.shape().1 {
                sorted.clear();
                sorted.extend(record.present(output));
                require_count(output, sorted.len(), 1)?;
                sorted.sort_unstable_by(f64::total_cmp);
                self.describe(sorted, &mut features.values);
            }
            Ok(())
        })
    }
}
