//! First stages: from a record of any length to a few features.

mod arx;
mod block_means;
mod covariances;
mod filter_bank;
mod first_stage;
mod hac;
mod moments;
mod projections;
mod quantiles;
mod raw;
mod shape;
mod statistic;
mod summary;
mod trained;
mod transform;
mod vanishing;

use std::borrow::Cow;

use ts_base::{Failure, Invalid, Mark, Record, Signature, Warning};

pub use arx::Arx;
pub use block_means::BlockMeans;
pub use covariances::Covariances;
pub use filter_bank::{FilterBank, Start};
pub use first_stage::FirstStage;
pub use moments::Moments;
pub(crate) use projections::Basis;
#[doc(hidden)]
pub use projections::Projections;
pub use quantiles::Quantiles;
pub use raw::Raw;
pub use shape::Shape;
pub use statistic::Statistic;
pub(crate) use summary::Summary;
pub use trained::{Auto, Learned};
pub use transform::{Step, Transform};
#[doc(no_inline)]
pub use ts_base::Marginal;

/// What a first stage makes of a record.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// The features, in the order of [`FirstStage::names`].
    pub values: Vec<f64>,
    /// What the stage noticed about the record.
    pub warnings: Vec<Warning>,
}

impl Features {
    #[inline]
    fn clear(&mut self) {
        self.values.clear();
        self.warnings.clear();
    }
}

/// Takes the influence series of each feature in turn: ψ with feature − limit ≈ Σₜ ψ\[t\].
type InfluenceSink<'a> = &'a mut dyn FnMut(&[f64]);

/// What each kind of statistic provides. The other methods are called only on settings that `check` has passed.
trait Compress {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Ok(())
    }
    /// The number of features that a record of any length has; none unless given.
    fn count(&self, _inputs: usize, _outputs: usize) -> usize {
        0
    }
    /// The further features for each sample of a record.
    fn count_per_sample(&self, _inputs: usize, _outputs: usize) -> usize {
        0
    }
    /// The name of each feature that [`count`](Self::count) counts.
    fn names(&self, _signature: &Signature) -> Vec<String> {
        Vec::new()
    }
    fn least_samples(&self, _inputs: usize, _outputs: usize) -> usize {
        1
    }
    /// Appends the features of a record that is long enough and finite. It may have gaps and parts.
    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure>;
    fn influence(&self, _record: &Record, _sink: InfluenceSink) -> Result<(), Failure> {
        Err(no_asymptotic_law())
    }
}

fn no_asymptotic_law() -> Failure {
    Failure::Other(
        "only quantiles, ARX, moments and covariances without a transform have a covariance".to_owned(),
    )
}

#[inline]
fn require_finite(features: &Features) -> Result<(), Failure> {
    if features.values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(Failure::NonFinite) }
}

#[inline]
fn require_samples(record: &Record, needed: usize) -> Result<(), Failure> {
    let samples = record.samples();
    if samples < needed { Err(Failure::TooShort { samples, needed }) } else { Ok(()) }
}

/// Fails if gaps or seams leave too little of an output.
fn require_count(output: usize, usable: usize, needed: usize) -> Result<(), Failure> {
    if usable < needed { Err(Failure::TooSparse { output, usable, needed }) } else { Ok(()) }
}

/// An output without its gaps, of which at least `needed` values must remain.
#[inline]
fn without_gaps(record: &Record, output: usize, needed: usize) -> Result<Cow<'_, [f64]>, Failure> {
    if !record.has_gaps() {
        return Ok(Cow::Borrowed(record.output(output)));
    }
    let series: Vec<f64> = record.present(output).collect();
    require_count(output, series.len(), needed)?;
    Ok(Cow::Owned(series))
}

/// Copies an output without its gaps into `series`, as its logarithm if `log`.
fn copy_output(record: &Record, output: usize, log: bool, series: &mut Vec<f64>) -> Result<(), Failure> {
    series.clear();
    series.extend_from_slice(&without_gaps(record, output, 1)?);
    if log {
        require_positive(record, output)?;
        series.iter_mut().for_each(|value| *value = value.ln());
    }
    Ok(())
}

fn require_positive(record: &Record, output: usize) -> Result<(), Failure> {
    let is_wrong =
        |(sample, &value): (usize, &f64)| value <= 0.0 && record.mark(output, sample) != Mark::Missing;
    match record.output(output).iter().enumerate().position(is_wrong) {
        Some(sample) => Err(Failure::NotPositive { output, sample }),
        None => Ok(()),
    }
}

/// An output's name inside a feature's name.
fn output_label(name: &str, log: bool) -> String {
    if log { format!("log {name}") } else { name.to_owned() }
}

/// The logarithm of a variance, finite even for a constant series.
fn log_of_variance(variance: f64) -> f64 {
    (variance + f64::MIN_POSITIVE).ln()
}
