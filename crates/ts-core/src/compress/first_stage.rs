//! Several statistics as one first stage.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use ts_base::{Failure, Invalid, Irregular, Record, Signature, limits};

use super::{Features, Learned, Statistic, hac, require_finite, require_samples};
use crate::numeric::symmetric::to_rows;

/// One or more statistics, their features end to end.
///
/// Each statistic leaves gaps out, and pools the parts of a joined record without a lag across a seam.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FirstStage(Vec<Statistic>);

impl<S: Into<Statistic>> From<S> for FirstStage {
    fn from(statistic: S) -> Self {
        Self(vec![statistic.into()])
    }
}

impl FromIterator<Statistic> for FirstStage {
    fn from_iter<I: IntoIterator<Item = Statistic>>(statistics: I) -> Self {
        Self(statistics.into_iter().collect())
    }
}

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

    /// Whether it is still to be chosen, by [`TsSettings::plan`](crate::TsSettings::plan).
    pub fn is_auto(&self) -> bool {
        self.0.iter().any(|statistic| matches!(statistic, Statistic::Auto(_)))
    }

    /// Its learned statistic, of which it has at most one.
    pub(crate) fn learned(&self) -> Option<&Learned> {
        self.0.iter().find_map(Statistic::learned)
    }

    /// The same, with the defaults that follow a record's length fixed for series of `samples`.
    pub(crate) fn for_length(&self, samples: usize) -> Self {
        let fixed = |statistic: &Statistic| match statistic {
            Statistic::FilterBank(bank) => bank.for_length(samples).into(),
            other => other.clone(),
        };
        self.0.iter().map(fixed).collect()
    }

    /// Checks what does not depend on a record's length.
    pub(crate) fn check_settings(&self, inputs: usize, outputs: usize) -> Result<(), Invalid> {
        Invalid::unless(!self.0.is_empty(), "first_stage", "empty", "at least one statistic")?;
        let alone = self.0.len() == 1 || !self.is_auto();
        Invalid::unless(
            alone,
            "first_stage",
            "a list with `auto` in it",
            "`auto` alone, or a list without it",
        )?;
        let learned = self.0.iter().filter_map(Statistic::learned).count();
        Invalid::unless_at_most("first_stage", learned, 1, "learned stages")?;
        self.0.iter().try_for_each(|statistic| statistic.check(inputs))?;
        let count = self.0.iter().map(|statistic| statistic.count(0, inputs, outputs)).sum();
        Invalid::unless_at_most("first_stage", count, limits::FEATURES, "features")
    }

    /// Checks the settings for records of this shape, and gives the number of features.
    pub fn check(&self, samples: usize, inputs: usize, outputs: usize) -> Result<usize, Invalid> {
        self.check_settings(inputs, outputs)?;
        let count_of = |statistic: &Statistic| statistic.count(samples, inputs, outputs);
        let count = self.0.iter().map(count_of).fold(0, usize::saturating_add);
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

    pub(crate) fn least_samples(&self, inputs: usize, outputs: usize) -> usize {
        self.0.iter().map(|statistic| statistic.least_samples(inputs, outputs)).max().unwrap_or(0)
    }

    /// The name of each feature.
    pub fn names(&self, signature: &Signature) -> Result<Vec<String>, Invalid> {
        self.check_settings(signature.inputs.len(), signature.outputs.len())?;
        let is_raw = self.0.iter().any(|statistic| matches!(statistic, Statistic::Raw(_)));
        Invalid::unless(!is_raw, "first_stage", "`raw`", "a kind with the same features at any length")?;
        Ok(self.0.iter().flat_map(|statistic| statistic.names(signature)).collect())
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
        self.check_settings(inputs, outputs).map_err(|invalid| Failure::Other(invalid.to_string()))?;
        if record.irregular().contains(Irregular::CENSORING) {
            let reason = "the features of censored values would mislead; TS allows for them in `tsbench fit`";
            return Err(Failure::Other(reason.to_owned()));
        }
        if !record.is_finite_where_present() {
            return Err(Failure::NonFinite);
        }
        self.require_length(record)?;
        features.clear();
        self.0.iter().try_for_each(|statistic| statistic.compress(record, features))?;
        require_finite(features)
    }

    #[inline]
    pub(super) fn require_length(&self, record: &Record) -> Result<(), Failure> {
        let (inputs, outputs) = record.shape();
        require_samples(record, self.least_samples(inputs, outputs))
    }

    /// The covariance of the features, estimated from the record alone.
    ///
    /// It is the HAC sandwich of their influence series with Bartlett weights over `lags` lags;
    /// `None` takes ⌊4 (N/100)^(2/9)⌋, and 0 suits independent samples. Quantiles, ARX, moments
    /// and covariances have one, without a transform and for a record without gaps or parts.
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
        for statistic in &self.0 {
            statistic.influence(record, &mut |series| {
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
