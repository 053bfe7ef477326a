//! The kinds of feature, each behind its transform.

use serde::{Deserialize, Serialize};
use ts_base::{Failure, Invalid, Record, Signature};

use super::{
    Arx, Auto, BlockMeans, Compress, Covariances, Features, FilterBank, InfluenceSink, Learned, Moments,
    Projections, Quantiles, Raw, Shape, Transform, no_asymptotic_law,
};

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
            #[inline]
            fn inner(&self) -> &dyn Compress {
                match self {
                    $(Self::$kind(inner) => inner,)*
                }
            }

            /// What is done to the outputs first.
            #[inline]
            pub fn transform(&self) -> &Transform {
                match self {
                    $(Self::$kind(inner) => &inner.transform,)*
                }
            }

            /// The same statistic of outputs that are transformed in this way.
            pub fn with_transform(mut self, transform: impl Into<Transform>) -> Self {
                match &mut self {
                    $(Self::$kind(inner) => inner.transform = transform.into(),)*
                }
                self
            }
        }

        $(impl From<$kind> for Statistic {
            fn from(statistic: $kind) -> Self {
                Self::$kind(statistic)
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
    /// The samples themselves.
    Raw,
    /// The location, spread and shape of each output's distribution.
    Shape,
    /// A linear predictor with long memory, and its frequency responses.
    FilterBank,
    /// A small network over every window of the record.
    Learned,
    /// Whichever statistics serve best on simulations.
    Auto,
    #[doc(hidden)]
    #[serde(skip_deserializing)]
    Projections,
}

impl Statistic {
    #[inline]
    pub(super) fn learned(&self) -> Option<&Learned> {
        if let Self::Learned(learned) = self { Some(learned) } else { None }
    }

    /// Whether the delta method knows the covariance of its features.
    pub(crate) fn has_asymptotic_law(&self) -> bool {
        self.is_classical() && !matches!(self, Self::BlockMeans(_))
    }

    /// Whether version 1 of the estimator file can hold it.
    pub(crate) fn is_classical(&self) -> bool {
        let kind = matches!(
            self,
            Self::Quantiles(_) | Self::Arx(_) | Self::Moments(_) | Self::Covariances(_) | Self::BlockMeans(_)
        );
        kind && self.transform().is_none()
    }

    pub(super) fn check(&self, inputs: usize) -> Result<(), Invalid> {
        self.transform().check()?;
        self.inner().check(inputs)
    }

    pub(super) fn count(&self, samples: usize, inputs: usize, outputs: usize) -> usize {
        let samples = samples.saturating_sub(self.transform().lost_samples());
        let growing = self.inner().count_per_sample(inputs, outputs).saturating_mul(samples);
        self.inner().count(inputs, outputs).saturating_add(growing)
    }

    pub(super) fn names(&self, signature: &Signature) -> Vec<String> {
        let mut transformed = signature.clone();
        transformed.outputs.iter_mut().for_each(|name| *name = self.transform().label(name));
        self.inner().names(&transformed)
    }

    #[inline]
    pub(super) fn least_samples(&self, inputs: usize, outputs: usize) -> usize {
        self.inner().least_samples(inputs, outputs) + self.transform().lost_samples()
    }

    #[inline]
    pub(super) fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        self.transform().with(record, |record| self.inner().compress(record, features))
    }

    pub(super) fn influence(&self, record: &Record, sink: InfluenceSink) -> Result<(), Failure> {
        if !self.transform().is_none() {
            return Err(no_asymptotic_law());
        }
        self.inner().influence(record, sink)
    }
}
