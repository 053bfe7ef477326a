//! The shape of a response, for records that share one input.

use serde::{Deserialize, Serialize};

use super::{Compress, Features, InfluenceSink};
use crate::numeric::kernels::mean;
use crate::{Failure, Invalid, Record, Signature, limits};

/// Means of each output over `count` blocks; block k starts at sample ⌊k·N/count⌋.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BlockMeans {
    /// The number of blocks.
    pub count: usize,
}

impl BlockMeans {
    /// Means over `count` blocks.
    pub fn new(count: usize) -> Self {
        Self { count }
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
        let start = |block: usize| block * record.samples() / self.count;
        for output in record.outputs() {
            features
                .values
                .extend((0..self.count).map(|block| mean(&output[start(block)..start(block + 1)])));
        }
        Ok(())
    }

    fn influence(&self, _record: &Record, _sink: InfluenceSink) -> Result<(), Failure> {
        Err(Failure::Other("one record cannot tell the noise in a block mean from the response".to_owned()))
    }
}
