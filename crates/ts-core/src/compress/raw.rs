//! The samples themselves, for short records.

use serde::{Deserialize, Serialize};
use ts_base::{Failure, Record};

use super::{Compress, Features, Transform};

/// Every sample of each output, and then of each input if asked for. A gap gives 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Raw {
    /// Add the inputs, for records that differ in them.
    pub inputs: bool,
    /// What is done to the outputs first.
    #[serde(skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

impl Compress for Raw {
    fn count_per_sample(&self, inputs: usize, outputs: usize) -> usize {
        if self.inputs { outputs + inputs } else { outputs }
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        features
            .values
            .extend(record.outputs().flatten().map(|&value| if value.is_nan() { 0.0 } else { value }));
        if self.inputs {
            features.values.extend(record.inputs().flatten());
        }
        Ok(())
    }
}
