//! The first stages that have no features until TS is trained.

use serde::{Deserialize, Serialize};
use ts_base::{Failure, Invalid, Record};

use super::{Compress, Features, Transform};

/// One small network over every window of the record, averaged over the windows. It is trained
/// together with a density network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Learned {
    /// Samples in a window; 4 unless set.
    pub window: usize,
    /// Units in each layer, and so the number of features; 32 unless set.
    pub units: usize,
    /// Layers; 3 unless set.
    pub layers: usize,
    /// What is done to the outputs first.
    #[serde(skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

impl Default for Learned {
    fn default() -> Self {
        Self { window: 4, units: 32, layers: 3, transform: Transform::NONE }
    }
}

impl Learned {
    /// The usual stage, with a window that is no longer than the record.
    pub(crate) fn for_samples(samples: usize) -> Self {
        let usual = Self::default();
        Self { window: usual.window.min(samples), ..usual }
    }
}

/// The statistics that small trial networks do best with.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {
    /// What is done to the outputs first, before any transform that is chosen.
    #[serde(skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

fn untrained(kind: &str) -> Failure {
    Failure::Other(format!("the first stage `{kind}` has features only in a trained TS"))
}

impl Compress for Learned {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("window", self.window, 1..=64)?;
        Invalid::unless_within("units", self.units, 1..=256)?;
        Invalid::unless_within("layers", self.layers, 1..=8)
    }

    fn compress(&self, _record: &Record, _features: &mut Features) -> Result<(), Failure> {
        Err(untrained("learned"))
    }
}

impl Compress for Auto {
    fn compress(&self, _record: &Record, _features: &mut Features) -> Result<(), Failure> {
        Err(untrained("auto"))
    }
}
