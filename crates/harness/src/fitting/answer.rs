//! What one estimator made of measured records.

use ts_core::{Draws, Estimate, Signature, Warning};

use crate::watch::Reason;

/// An estimate or a failure, with all that casts doubt on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The estimator's name.
    pub estimator: String,
    /// The estimate, or a status other than `ok` and its cause in words.
    pub result: Result<Estimate, (&'static str, String)>,
    /// Each output of the validation record, as the model gives it at the estimate without noise.
    pub free_run: Option<Vec<Vec<f64>>>,
    /// The free run's error, over the values of the validation record that were observed.
    pub validation_rmse: Option<f64>,
    /// Draws from the posterior, if they were asked for and the method has one.
    pub draws: Option<Draws>,
    /// Warnings that an estimate cannot carry.
    pub(super) remarks: Vec<Reason>,
}

impl Answer {
    /// An estimate takes on the warnings of its `data`.
    pub(super) fn new(estimator: &str, mut result: Result<Estimate, Reason>, data: &[Warning]) -> Self {
        if let Ok(estimate) = &mut result {
            data.iter().for_each(|&warning| estimate.warn(warning));
        }
        Self {
            estimator: estimator.to_owned(),
            result,
            free_run: None,
            validation_rmse: None,
            draws: None,
            remarks: Vec::new(),
        }
    }

    /// `ok`, or the name of the failure.
    pub fn status(&self) -> &'static str {
        self.result.as_ref().map_or_else(|(status, _)| *status, |_| "ok")
    }

    /// The code and the message of each warning.
    pub fn warnings(&self, signature: &Signature) -> Vec<(&'static str, String)> {
        let own = self.result.iter().flat_map(Estimate::warnings);
        own.map(|warning| (warning.code(), warning.message(signature))).chain(self.remarks.clone()).collect()
    }
}
