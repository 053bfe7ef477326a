//! ARX with a bank of filters in place of the lags, which gives long memory from few coefficients.

mod cascade;
mod regression;
mod regressors;
mod response;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use ts_base::{Failure, Invalid, Record, Signature};

use super::{Compress, Features, Transform};
use cascade::{Cascade, MAX_FILTERS};
use regression::Regression;
use regressors::{RegressorLayout, Regressors};
use response::Responses;

/// The usual memory is the record's length over this.
const LENGTHS_PER_MEMORY: usize = 12;
const LEAST_MEMORY: usize = 3;
/// The features of each channel as it is.
const LEVELS: [&str; 2] = ["mean", "log_var"];

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

#[derive(Default)]
struct Scratch {
    regressors: Regressors,
    regression: Regression,
    responses: Responses,
}

/// The least-squares prediction of each output from the present inputs, and from the past of every
/// channel as an orthonormal cascade of first-order filters sees it (Takenaka and Malmquist).
///
/// The features are each channel's mean and log variance, the coefficients, the size and shape of the
/// residuals, their correlations, and the frequency responses of the fitted model from the inputs and
/// from the noise. The responses are nearly linear in physical parameters.
///
/// In a gap the filters are given the last value, and the output is not predicted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FilterBank {
    /// Filters for each channel: a delay, then time constants from 1 to `memory`; 7 unless set.
    pub filters: usize,
    /// The longest time constant, in samples; N/12 of the training records unless set. With 0 the
    /// filters are plain lags.
    pub memory: Option<usize>,
    /// Frequencies at which the responses are given; 10 unless set.
    pub frequencies: usize,
    /// What came before the record.
    pub start: Start,
    /// Let the weight of each channel's last value depend on its age, for gaps and uneven times.
    pub uneven: bool,
    /// What is done to the outputs first.
    #[serde(skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

/// What a [`FilterBank`] assumes about the time before a record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Start {
    /// Every channel was at its mean. The prediction has a constant.
    #[default]
    Mean,
    /// Every channel was 0, and the prediction has no constant.
    Rest,
    /// Nothing: the filters' first states are fitted too.
    Fitted,
}

impl Default for FilterBank {
    fn default() -> Self {
        Self::new(7)
    }
}

impl FilterBank {
    /// A bank of this many filters for each channel.
    pub fn new(filters: usize) -> Self {
        let start = Start::default();
        Self { filters, memory: None, frequencies: 10, start, uneven: false, transform: Transform::NONE }
    }

    fn memory_for(&self, samples: usize) -> usize {
        self.memory.unwrap_or((samples / LENGTHS_PER_MEMORY).max(LEAST_MEMORY))
    }

    /// The same bank, with the memory that it has for a series of `samples`.
    pub(super) fn for_length(&self, samples: usize) -> Self {
        Self { memory: Some(self.memory_for(samples)), ..self.clone() }
    }

    fn layout(&self, inputs: usize, outputs: usize) -> RegressorLayout {
        RegressorLayout { inputs, outputs, filters: self.filters, start: self.start, uneven: self.uneven }
    }

    /// A model without filters responds alike at all frequencies.
    fn frequency_count(&self) -> usize {
        if self.filters == 0 { 0 } else { self.frequencies }
    }
}

impl Compress for FilterBank {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("filters", self.filters, 0..=MAX_FILTERS)?;
        Invalid::unless_within("memory", self.memory.unwrap_or(0), 0..=crate::limits::SAMPLES)?;
        Invalid::unless_within("frequencies", self.frequencies, 0..=100)
    }

    fn count(&self, inputs: usize, outputs: usize) -> usize {
        let layout = self.layout(inputs, outputs);
        LEVELS.len() * (inputs + outputs)
            + Regression::feature_count(layout)
            + self.frequency_count() * Responses::features_per_frequency(layout)
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        let layout = self.layout(signature.inputs.len(), signature.outputs.len());
        let channels = signature.outputs.iter().chain(&signature.inputs);
        let mut names: Vec<String> =
            channels.flat_map(|name| LEVELS.map(|kind| format!("{kind}({name})"))).collect();
        names.extend(Regression::names(layout, signature));
        names.extend((1..=self.frequency_count()).flat_map(|number| Responses::names(number, signature)));
        names
    }

    fn least_samples(&self, inputs: usize, outputs: usize) -> usize {
        self.layout(inputs, outputs).regressors() + 1
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        let (inputs, outputs) = record.shape();
        let layout = self.layout(inputs, outputs);
        let cascade = Cascade::new(self.filters, self.memory_for(record.samples()));
        SCRATCH.with_borrow_mut(|Scratch { regressors, regression, responses }| {
            regressors.load(record, layout, &cascade, &mut features.values);
            regression.fit(record, regressors, &mut features.values);
            for frequency in cascade.frequencies(self.frequency_count()) {
                responses.describe(layout, &cascade, regression, frequency, &mut features.values);
            }
        });
        Ok(())
    }
}
