//! Sample quantiles and their asymptotic law.

mod select;

use std::cell::RefCell;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use ts_base::numeric::normal;
use ts_base::{Failure, Invalid, Marginal, Record, Signature, limits};

use super::{
    Compress, Features, InfluenceSink, Transform, copy_output, output_label, require_positive, without_gaps,
};

thread_local!(static SELECTOR: RefCell<select::Selector> = RefCell::default());

/// Exact order statistics of each output: feature k of n has the 1-based rank ⌊k·N/(n+1)⌋.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Quantiles {
    /// The number of quantiles, n.
    pub count: usize,
    /// Give their logarithms.
    #[serde(default)]
    pub log: bool,
    /// What is done to the outputs first.
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

impl Quantiles {
    /// `count` evenly spaced quantiles.
    pub fn new(count: usize) -> Self {
        Self { count, log: false, transform: Transform::NONE }
    }

    /// The 0-based ranks, in ascending order.
    fn ranks(&self, samples: usize) -> impl Iterator<Item = usize> {
        (1..=self.count).map(move |k| k * samples / (self.count + 1) - 1)
    }

    /// The features' limits q and their covariance at length N under a known law:
    /// Σᵢⱼ = (min(γᵢ, γⱼ) − γᵢγⱼ) / (N·f(qᵢ)·f(qⱼ)), with γₖ = k/(n+1).
    pub(crate) fn law(
        &self,
        marginal: &dyn Marginal,
        theta: &[f64],
        samples: usize,
    ) -> (Vec<f64>, DMatrix<f64>) {
        let level = |k: usize| (k + 1) as f64 / (self.count + 1) as f64;
        let limit_and_density = |k| {
            let quantile = marginal.quantile(theta, level(k));
            let density = marginal.density(theta, quantile);
            if self.log { (quantile.ln(), density * quantile) } else { (quantile, density) }
        };
        let (limits, densities): (Vec<f64>, Vec<f64>) = (0..self.count).map(limit_and_density).unzip();
        let covariance = DMatrix::from_fn(self.count, self.count, |i, j| {
            (level(i.min(j)) - level(i) * level(j)) / (samples as f64 * densities[i] * densities[j])
        });
        (limits, covariance)
    }
}

/// 1/f at a rank of a sorted sample: the slope of the quantile function over the bandwidth of
/// Hall and Sheather (1988) for a 95% interval.
fn sparsity(sorted: &[f64], rank: usize) -> f64 {
    let samples = sorted.len() as f64;
    let z = normal::quantile((rank + 1) as f64 / (samples + 1.0));
    let bandwidth =
        (normal::quantile(0.975).powi(2) * 1.5 * normal::density(z).powi(2) / (2.0 * z * z + 1.0) / samples)
            .cbrt();
    let reach = (bandwidth * samples).ceil() as usize;
    let (low, high) = (rank.saturating_sub(reach), (rank + reach).min(sorted.len() - 1));
    (sorted[high] - sorted[low]) * (samples + 1.0) / (high - low) as f64
}

impl Compress for Quantiles {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("count", self.count, 1..=limits::FEATURES)
    }

    fn count(&self, _inputs: usize, outputs: usize) -> usize {
        self.count * outputs
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        let name = |k, output| format!("q{k}/{}({})", self.count + 1, output_label(output, self.log));
        signature.outputs.iter().flat_map(|output| (1..=self.count).map(move |k| name(k, output))).collect()
    }

    fn least_samples(&self, _inputs: usize, _outputs: usize) -> usize {
        self.count + 1
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        for output in 0..record.shape().1 {
            let series = without_gaps(record, output, self.count + 1)?;
            let first = features.values.len();
            SELECTOR.with_borrow_mut(|selector| {
                selector.select(&series, self.ranks(series.len()), &mut features.values)
            });
            if self.log {
                require_positive(record, output)?;
                features.values[first..].iter_mut().for_each(|value| *value = value.ln());
            }
        }
        Ok(())
    }

    /// Bahadur's representation: ψ\[t\] = (γ − 1{y\[t\] ≤ q}) / (N·f(q)).
    fn influence(&self, record: &Record, sink: InfluenceSink) -> Result<(), Failure> {
        let samples = record.samples() as f64;
        let mut series = Vec::new();
        for output in 0..record.shape().1 {
            copy_output(record, output, self.log, &mut series)?;
            let mut sorted = series.clone();
            sorted.sort_unstable_by(f64::total_cmp);
            for rank in self.ranks(sorted.len()) {
                let (quantile, scale) = (sorted[rank], sparsity(&sorted, rank) / samples);
                let level = sorted.partition_point(|&value| value <= quantile) as f64 / samples;
                sink(
                    &series
                        .iter()
                        .map(|&value| scale * (level - f64::from(value <= quantile)))
                        .collect::<Vec<_>>(),
                );
            }
        }
        Ok(())
    }
}
