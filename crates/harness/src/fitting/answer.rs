//! What one estimator made of measured records.

use ts_base::{Draws, Estimate, Failure, Record, Signature, Warning};
use ts_report::FitWarning;

use crate::timeout::Reason;

/// An estimate or a failure, with all that casts doubt on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The estimator's name.
    pub estimator: String,
    /// The estimate, or a status other than `ok` and its cause in words.
    pub result: Result<Estimate, (&'static str, String)>,
    /// Each output of the record, as the model gives it at the estimate without noise.
    pub estimation_run: Option<Vec<Vec<f64>>>,
    /// That run's error, over the values of the record that were observed.
    pub estimation_rmse: Option<f64>,
    /// If there is such a run, 100·(1 − ‖error‖/‖output − mean‖) for each output that is not constant.
    pub fit_percent: Vec<Option<f64>>,
    /// The log-likelihood at the estimate, if the model has one.
    pub log_likelihood: Option<f64>,
    /// With a log-likelihood, `false` if it is the extended Kalman filter's approximation.
    pub likelihood_is_exact: Option<bool>,
    /// Akaike's criterion, 2k − 2 ln L, for k parameters.
    pub aic: Option<f64>,
    /// Schwarz's criterion, k ln n − 2 ln L, for n values that are not missing.
    pub bic: Option<f64>,
    /// Each output of the validation record, as the model gives it at the estimate without noise.
    pub free_run: Option<Vec<Vec<f64>>>,
    /// The free run's error, over the values of the validation record that were observed.
    pub validation_rmse: Option<f64>,
    /// The free run from the validation record's own starting state, if the model has states to estimate
    /// from its first samples.
    pub free_run_own_start: Option<Vec<Vec<f64>>>,
    /// That run's error, over the same values as `validation_rmse`.
    pub validation_rmse_own_start: Option<f64>,
    /// Draws from the posterior, if they were asked for and the method has one. Each has the parameters, and
    /// then the derived quantities.
    pub draws: Option<Draws>,
    /// The warnings of the checks that follow an estimate, each with its evidence.
    pub(super) findings: Vec<(Warning, String)>,
    /// What other answers contradict.
    pub(super) disagreement: Option<FitWarning>,
    /// Whether its checks found that an input answers to the outputs.
    pub(super) saw_feedback: bool,
    /// The draws that a report shows.
    pub(super) shown_draws: Draws,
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
            estimation_run: None,
            estimation_rmse: None,
            fit_percent: Vec::new(),
            log_likelihood: None,
            likelihood_is_exact: None,
            aic: None,
            bic: None,
            free_run: None,
            validation_rmse: None,
            free_run_own_start: None,
            validation_rmse_own_start: None,
            draws: None,
            findings: Vec::new(),
            disagreement: None,
            saw_feedback: false,
            shown_draws: Draws::new(),
        }
    }

    /// If the estimator overflowed on a record with a huge value, names that value as the cause.
    pub(super) fn name_huge_value(&mut self, record: &Record, signature: &Signature) {
        let overflows = [Failure::NonFinite, Failure::NoFiniteCost, Failure::Diverged { sample: 0 }];
        if let Err((status, message)) = &mut self.result
            && overflows.iter().any(|overflow| overflow.code() == *status)
            && let Some((channel, sample, value)) = record.first_huge_value()
            && let Some(name) = signature.inputs.iter().chain(&signature.outputs).nth(channel)
        {
            *message = format!(
                "{name} is {value:e} at sample {}, which is too large to compute with; correct it, or leave it \
                 empty if it stands for a missing output",
                sample + 1
            );
        }
    }

    /// `ok`, or the name of the failure.
    pub fn status(&self) -> &'static str {
        self.result.as_ref().map_or_else(|(status, _)| *status, |_| "ok")
    }

    /// The code and the message of each warning.
    pub fn warnings(&self, signature: &Signature) -> Vec<(&'static str, String)> {
        self.placed_warnings(signature).into_iter().map(|warning| (warning.code, warning.message)).collect()
    }

    /// The same with the parameters that each concerns. The estimate's own warnings come first.
    pub fn placed_warnings(&self, signature: &Signature) -> Vec<FitWarning> {
        let own =
            self.result.iter().flat_map(Estimate::warnings).map(|&own| FitWarning::of(own, signature, ""));
        let found = self.findings.iter().map(|(found, evidence)| FitWarning::of(*found, signature, evidence));
        own.chain(found).chain(self.disagreement.clone()).collect()
    }

    pub(super) fn has_finding(&self, warning: Warning) -> bool {
        self.findings.iter().any(|(found, _)| *found == warning)
    }
}
