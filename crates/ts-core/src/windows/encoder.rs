//! A trained learned stage.

use serde::{Deserialize, Serialize};
use ts_base::internal::Pattern;
use ts_base::{Failure, Record};

use super::coder::{Coded, WindowCoder};
use crate::compress::Transform;
use crate::neural::Layers;

/// The features are the means of the units over the windows: one set for the record, or one for each
/// part if the parts have parameters of their own.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Encoder {
    pub(super) transform: Transform,
    pub(super) coder: WindowCoder,
    pub(super) pools: usize,
    pub(super) layers: Layers,
}

/// The features of one record, with the memory that they need on the way.
#[derive(Default)]
pub(crate) struct Encoding {
    pub(crate) features: Vec<f64>,
    coded: Coded,
    window: Vec<f64>,
    buffers: [Vec<f64>; 2],
}

impl Encoder {
    /// The number of features, if it suits records like these.
    pub(crate) fn feature_count(
        &self,
        pattern: &Pattern,
        samples: usize,
        shape: (usize, usize),
    ) -> Option<usize> {
        let lengths = if pattern.parts.is_empty() { &[samples][..] } else { &pattern.parts };
        let shorten =
            |length: &usize| length.checked_sub(self.transform.lost_samples()).filter(|&left| left > 0);
        let lengths: Vec<usize> = lengths.iter().map(shorten).collect::<Option<_>>()?;
        let (inputs, units) = self.layers.shape()?;
        let fits = self.coder.fits(shape, &lengths) && self.coder.width() == inputs;
        (fits && self.pools == pattern.pools()).then_some(self.pools * units)
    }

    pub(crate) fn encode(&self, record: &Record, encoding: &mut Encoding) -> Result<(), Failure> {
        let Encoding { features, coded, window, buffers } = encoding;
        let samples = self.transform.with(record, |record| {
            self.coder.extract(record, coded);
            Ok(record.samples().min(self.coder.samples()))
        })?;
        features.clear();
        self.coder.for_each_window(coded, |part, codes, context| {
            window.clear();
            window.extend_from_slice(codes);
            window.extend_from_slice(context);
            let units = self.layers.apply(window, buffers);
            features.resize(self.pools * units.len(), 0.0);
            let sums = &mut features[part.min(self.pools - 1) * units.len()..];
            sums.iter_mut().zip(units).for_each(|(sum, unit)| *sum += unit);
        });
        let units = features.len() / self.pools;
        for (sums, span) in features.chunks_exact_mut(units).zip(self.coder.spans(samples)) {
            let count = if self.pools == 1 { samples } else { span.len() };
            sums.iter_mut().for_each(|sum| *sum /= count as f64);
        }
        Ok(())
    }
}
