//! First stages: from a record of any length to a few features.

mod arx;
mod block_means;
mod covariances;
mod hac;
mod moments;
mod quantiles;
mod summary;

pub use arx::Arx;
pub use block_means::BlockMeans;
pub use covariances::Covariances;
pub use moments::Moments;
pub use quantiles::{Marginal, Quantiles};
pub(crate) use summary::Summary;

use std::borrow::Cow;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::numeric::symmetric::to_rows;
use crate::{Failure, Invalid, Irregular, Mark, Record, Signature, Warning, limits};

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

/// What each kind of statistic provides. Only `check` may assume nothing of the settings.
trait Compress {
    fn check(&self, inputs: usize) -> Result<(), Invalid>;
    fn count(&self, inputs: usize, outputs: usize) -> usize;
    fn names(&self, signature: &Signature) -> Vec<String>;
    fn least_samples(&self, inputs: usize, outputs: usize) -> usize;
    /// Appends the features of a record that is long enough and finite. It may have gaps and parts.
    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure>;
    fn influence(&self, record: &Record, sink: InfluenceSink) -> Result<(), Failure>;
}

macro_rules! statistics {
    ($($(#[$doc:meta])* $kind:ident,)*) => {
        /// One kind of feature.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Statistic {
            $($(#[$doc])* $kind($kind),)*
        }

        impl Statistic {
            fn inner(&self) -> &dyn Compress {
                match self {
                    $(Self::$kind(inner) => inner,)*
                }
            }
        }

        $(impl From<$kind> for FirstStage {
            fn from(statistic: $kind) -> Self {
                Self(vec![Statistic::$kind(statistic)])
            }
        })*
    };
}

statistics! {
    /// Order statistics of each output.
    Quantiles,
    /// Least-squares coefficients of an ARX model.
    Arx,
    /// Mean, variance, skewness and so on.
    Moments,
    /// Auto- and cross-covariances.
    Covariances,
    /// Means of each output over consecutive blocks.
    BlockMeans,
}

/// One or more statistics, their features end to end.
///
/// Each statistic leaves gaps out, and pools the parts of a joined record without a lag across a seam.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FirstStage(Vec<Statistic>);

impl FirstStage {
    /// This stage's features followed by those of `next`.
    pub fn and(mut self, next: impl Into<Self>) -> Self {
        self.0.extend(next.into().0);
        self
    }

    /// The statistics, in order.
    pub fn statistics(&self) -> &[Statistic] {
        &self.0
    }

    fn parts(&self) -> impl Iterator<Item = &dyn Compress> {
        self.0.iter().map(Statistic::inner)
    }

    /// Checks the settings for records of this shape, and gives the number of features.
    pub fn check(&self, samples: usize, inputs: usize, outputs: usize) -> Result<usize, Invalid> {
        Invalid::unless(!self.0.is_empty(), "first_stage", "empty", "at least one statistic")?;
        self.parts().try_for_each(|part| part.check(inputs))?;
        let count = self.parts().map(|part| part.count(inputs, outputs)).sum();
        Invalid::unless_at_most("first_stage", count, limits::FEATURES, "features")?;
        let needed = self.least_samples(inputs, outputs);
        let found = format_args!("such that it needs {needed} samples");
        Invalid::unless(
            needed <= samples,
            "first_stage",
            found,
            format_args!("small enough for the record's {samples}"),
        )?;
        Ok(count)
    }

    fn least_samples(&self, inputs: usize, outputs: usize) -> usize {
        self.parts().map(|part| part.least_samples(inputs, outputs)).max().unwrap_or(0)
    }

    /// The name of each feature.
    pub fn names(&self, signature: &Signature) -> Result<Vec<String>, Invalid> {
        self.check(usize::MAX, signature.inputs.len(), signature.outputs.len())?;
        Ok(self.parts().flat_map(|part| part.names(signature)).collect())
    }

    /// The features of a record, which must have no censored values.
    pub fn features(&self, record: &Record) -> Result<Features, Failure> {
        let mut features = Features::default();
        self.features_into(record, &mut features)?;
        Ok(features)
    }

    /// Overwrites `features`, reusing its memory.
    pub fn features_into(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        let (inputs, outputs) = record.shape();
        self.check(usize::MAX, inputs, outputs).map_err(|invalid| Failure::Other(invalid.to_string()))?;
        if record.irregular().contains(Irregular::CENSORING) {
            let reason = "the features of censored values would mislead; TS allows for them in `tsbench fit`";
            return Err(Failure::Other(reason.to_owned()));
        }
        if !record.is_finite_where_present() {
            return Err(Failure::NonFinite);
        }
        self.require_length(record)?;
        features.clear();
        self.parts().try_for_each(|part| part.compress(record, features))?;
        require_finite(features)
    }

    #[inline]
    fn require_length(&self, record: &Record) -> Result<(), Failure> {
        let (inputs, outputs) = record.shape();
        require_samples(record, self.least_samples(inputs, outputs))
    }

    /// The covariance of the features, estimated from the record alone.
    ///
    /// It is the HAC sandwich of their influence series with Bartlett weights over `lags` lags;
    /// `None` takes ⌊4 (N/100)^(2/9)⌋, and 0 suits independent samples. Block means have none,
    /// nor has a record with gaps or parts.
    pub fn covariance(&self, record: &Record, lags: Option<usize>) -> Result<Vec<Vec<f64>>, Failure> {
        let count = self.features(record)?.values.len();
        Ok(to_rows(&self.covariance_through(&DMatrix::identity(count, count), record, lags)?))
    }

    /// J·Σ·Jᵀ for the features' covariance Σ, without forming Σ.
    pub(crate) fn covariance_through(
        &self,
        jacobian: &DMatrix<f64>,
        record: &Record,
        lags: Option<usize>,
    ) -> Result<DMatrix<f64>, Failure> {
        record.require_within(Irregular::TIMES)?;
        let mut influence = DMatrix::zeros(record.samples(), jacobian.nrows());
        let mut feature = 0;
        for part in self.parts() {
            part.influence(record, &mut |series| {
                let series = nalgebra::DVectorView::from_slice(series, series.len());
                influence.ger(1.0, &series, &jacobian.column(feature), 1.0);
                feature += 1;
            })?;
        }
        let covariance = hac::bartlett(&influence, lags.unwrap_or_else(|| hac::usual_lags(record.samples())));
        if covariance.iter().all(|value| value.is_finite()) {
            Ok(covariance)
        } else {
            Err(Failure::NonFinite)
        }
    }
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
