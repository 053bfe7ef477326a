//! The shape of a response, for records that share one input.

use serde::{Deserialize, Serialize};
use ts_base::numeric::kernels::mean;
use ts_base::{Failure, Invalid, Record, Signature, limits};

use super::{Compress, Features, InfluenceSink, Transform, without_gaps};

/// Means of each output over `count` blocks; block k starts at sample ⌊k·N/count⌋.
///
/// With gaps, the blocks divide the values that are there. If those are too few, blocks repeat them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BlockMeans {
    /// The number of blocks.
    pub count: usize,
    /// What is done to the outputs first.
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

impl BlockMeans {
    /// Means over `count` blocks.
    pub fn new(count: usize) -> Self {
        Self { count, transform: Transform::NONE }
    }
}

impl Compress for BlockMeans {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("count", self.count, 1..=limits::FEATURES)
    }

    fn count(&self, _inputs: usize, outputs: usize) -> usize {
        self.count * outputs
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        signature
            .outputs
            .iter()
            .flat_map(|name| (1..=self.count).map(move |k| format!("block{k}({name})")))
            .collect()
    }

    fn least_samples(&self, _inputs: usize, _outputs: usize) -> usize {
        self.count
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        for output in 0..record.shape().1 {
            let series = without_gaps(record, output, 1)?;
            let start = |block: usize| block * series.len() / self.count;
            let end = |block: usize| start(block + 1).max(start(block) + 1);
            features.values.extend((0..self.count).map(|block| mean(&series[start(block)..end(block)])));
        }
        Ok(())
    }

    fn influence(&self, _record: &Record, _sink: InfluenceSink) -> Result<(), Failure> {
        Err(Failure::Other("one record cannot tell the noise in a block mean from the response".to_owned()))
    }
}
