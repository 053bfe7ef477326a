//! Mean, variance and standardised moments.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use ts_base::numeric::kernels::centre;
use ts_base::{Failure, Invalid, Record, Signature};

use super::{Compress, Features, InfluenceSink, Transform, copy_output, log_of_variance, output_label};

const MAX_ORDER: usize = 8;

thread_local!(static SERIES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });

/// For each output: the mean, the variance μ₂, then μₖ/μ₂^(k/2) for k = 3…`order`, where μₖ is the
/// central moment with the divisor N. A constant output has standardised moments of 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Moments {
    /// The highest moment, up to 8.
    pub order: usize,
    /// Take the moments of the outputs' logarithms.
    #[serde(default)]
    pub log: bool,
    /// Give the variance as its logarithm.
    #[serde(default)]
    pub log_variance: bool,
    /// What is done to the outputs first.
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

impl Moments {
    /// The moments up to `order`.
    pub fn new(order: usize) -> Self {
        Self { order, log: false, log_variance: false, transform: Transform::NONE }
    }

    /// The mean and the central moments by order; leaves the centred output in `series`.
    fn central(
        &self,
        record: &Record,
        output: usize,
        series: &mut Vec<f64>,
    ) -> Result<(f64, [f64; MAX_ORDER + 1]), Failure> {
        copy_output(record, output, self.log, series)?;
        let mean = centre(series);
        let mut sums = [0.0; MAX_ORDER + 1];
        for &deviation in series.iter() {
            let mut power = deviation;
            for sum in &mut sums[2..] {
                power *= deviation;
                *sum += power;
            }
        }
        Ok((mean, sums.map(|sum| sum / series.len() as f64)))
    }
}

/// μ₂^(−k/2), or 0 for a constant series.
fn standardiser(variance: f64, order: usize) -> f64 {
    if variance > 0.0 { variance.sqrt().powi(-(order as i32)) } else { 0.0 }
}

impl Compress for Moments {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("order", self.order, 1..=MAX_ORDER)
    }

    fn count(&self, _inputs: usize, outputs: usize) -> usize {
        self.order * outputs
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        let name = |order, output: &str| match order {
            1 => format!("mean({output})"),
            2 if self.log_variance => format!("log variance({output})"),
            2 => format!("variance({output})"),
            3 => format!("skewness({output})"),
            4 => format!("kurtosis({output})"),
            _ => format!("moment{order}({output})"),
        };
        let outputs = signature.outputs.iter();
        outputs
            .flat_map(|output| {
                (1..=self.order).map(move |order| name(order, &output_label(output, self.log)))
            })
            .collect()
    }

    fn least_samples(&self, _inputs: usize, _outputs: usize) -> usize {
        self.order.min(2)
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        for output in 0..record.shape().1 {
            let (mean, central) = SERIES.with_borrow_mut(|series| self.central(record, output, series))?;
            features.values.extend((1..=self.order).map(|order| match order {
                1 => mean,
                2 if self.log_variance => log_of_variance(central[2]),
                2 => central[2],
                _ => central[order] * standardiser(central[2], order),
            }));
        }
        Ok(())
    }

    fn influence(&self, record: &Record, sink: InfluenceSink) -> Result<(), Failure> {
        let samples = record.samples() as f64;
        let mut series = Vec::new();
        for output in 0..record.shape().1 {
            let (_, central) = self.central(record, output, &mut series)?;
            let variance = central[2];
            let on_central = |k: usize, d: f64| d.powi(k as i32) - central[k] - k as f64 * central[k - 1] * d;
            for order in 1..=self.order {
                let influence = |deviation: f64| match order {
                    1 => deviation,
                    2 if self.log_variance => on_central(2, deviation) / variance,
                    2 => on_central(2, deviation),
                    _ => {
                        let through_variance =
                            0.5 * order as f64 * central[order] * on_central(2, deviation) / variance;
                        (on_central(order, deviation) - through_variance) * standardiser(variance, order)
                    }
                };
                sink(&series.iter().map(|&deviation| influence(deviation) / samples).collect::<Vec<_>>());
            }
        }
        Ok(())
    }
}
