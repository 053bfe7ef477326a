//! The asymptotic covariance of an estimate by the delta method: J·Σ·Jᵀ, where Σ is the covariance
//! of the features and J the Jacobian of all that follows them.

use nalgebra::DMatrix;
use ts_base::{Failure, Irregular, Record};

use super::TsEstimator;
use crate::compress::{Marginal, Statistic};
use crate::numeric::symmetric::to_rows;
use crate::regress::Prediction;

impl TsEstimator {
    /// The covariance of the estimate, with Σ estimated from the record as in
    /// [`FirstStage::covariance`](crate::compress::FirstStage::covariance).
    pub fn covariance(&self, record: &Record) -> Result<Vec<Vec<f64>>, Failure> {
        record.require_shape(self.signature().inputs.len(), self.signature().outputs.len())?;
        self.0.pattern.require_match(record)?;
        self.require_plain_features()?;
        let settings = self.settings();
        let jacobian = self.jacobian(&settings.first_stage.features(record)?.values);
        Ok(to_rows(&settings.first_stage.covariance_through(&jacobian, record, settings.hac_lags)?))
    }

    /// The covariance of the estimate at the training length, with the full quantile covariance of
    /// a known law at `theta`. `None` unless the first stage is the quantiles of one output.
    pub fn covariance_under(&self, marginal: &dyn Marginal, theta: &[f64]) -> Option<Vec<Vec<f64>>> {
        let ([Statistic::Quantiles(quantiles)], [_]) =
            (self.settings().first_stage.statistics(), self.signature().outputs.as_slice())
        else {
            return None;
        };
        self.require_plain_features().ok()?;
        let (limits, covariance) = quantiles.law(marginal, theta, self.samples());
        let jacobian = self.jacobian(&limits);
        let covariance = &jacobian * covariance * jacobian.transpose();
        covariance.iter().all(|value| value.is_finite()).then(|| to_rows(&covariance))
    }

    /// The features' asymptotic laws are those of one complete series.
    fn require_plain_features(&self) -> Result<(), Failure> {
        let has_law = self.settings().first_stage.statistics().iter().all(Statistic::is_classical);
        if self.0.map.is_density() || self.0.map.is_boosted() || !has_law || self.0.pattern.lengths.is_some()
        {
            return Err(Failure::Other("the delta method does not hold for these stages".to_owned()));
        }
        match self.irregular().without(Irregular::TIMES) {
            Irregular::NONE => Ok(()),
            ways => Err(Failure::Other(format!("the delta method does not hold for records with {ways}"))),
        }
    }

    /// By central differences, which serve every second stage alike and hold about eight digits.
    fn jacobian(&self, features: &[f64]) -> DMatrix<f64> {
        let parts = &self.0;
        let mut prediction = Prediction::default();
        let mut estimate_with = |feature: usize, shift: f64| {
            let mut shifted = features.to_vec();
            shifted[feature] += shift;
            parts.standardiser.apply(&mut shifted);
            parts.map.predict(&shifted, &mut prediction);
            nalgebra::DVector::from_fn(parts.scales.len(), |j, _| parts.scales[j].restore(prediction.mean[j]))
        };
        let mut jacobian = DMatrix::zeros(parts.scales.len(), features.len());
        for feature in 0..features.len() {
            let step = parts.standardiser.small_step(feature);
            if step > 0.0 {
                jacobian.set_column(
                    feature,
                    &((estimate_with(feature, step) - estimate_with(feature, -step)) / (2.0 * step)),
                );
            }
        }
        jacobian
    }
}
