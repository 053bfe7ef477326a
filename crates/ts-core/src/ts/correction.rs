//! From the mean of a parameter's logarithm to the mean of the parameter.
//!
//! A second stage that learns ln θ gives exp E\[ln θ\], which is below the E\[θ\] that has the least squared
//! error. That is retransformation bias, and the logarithm of their ratio is called the *lift* here.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::calibration::Calibration;
use super::scale::Scale;
use crate::numeric::rows::Rows;
use crate::regress::{Data, Map, Prediction, mixture};

/// Lifts leave a ridge if correlations make their squared length this many times as great, as a
/// correlation of −0.75 does to two equal lifts,
const RIDGE_RATIO: f64 = 4.0;
/// and if that squared length, in standard deviations of the posterior, is not below this.
const HARMLESS_LENGTH: f64 = 0.1;
/// The held-out simulations that are tried.
const RIDGE_RECORDS: usize = 1000;
/// Geometric means are kept if lifts leave a ridge for more than this share of them. It is less where
/// logarithms were asked for against the prior's own scale, since a ridge is the usual reason to ask.
const RIDGE_SHARE: f64 = 0.5;
const RIDGE_SHARE_IF_ASKED: f64 = 0.1;
const SMEARING_ITERATIONS: usize = 20;

/// How the lift of one parameter is found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Correction {
    /// The parameter is learned as it is.
    None,
    /// Exactly, since each component of the posterior is log-normal.
    Mixture,
    /// This many times the square of the record's expected absolute error in ln θ.
    Smearing(f64),
}

/// The fitted stages that lifts follow from.
#[derive(Clone, Copy)]
pub(super) struct Retransformation<'a> {
    pub(super) scales: &'a [Scale],
    pub(super) map: &'a Map,
    pub(super) calibration: &'a Calibration,
}

/// ln Σₖ wₖ·exp(mₖ − m + vₖ/2), for components of ln θ with the weights wₖ, means mₖ and variances vₖ.
fn mixture_lift(
    mixture: &mixture::FittedMixture,
    prediction: &Prediction,
    parameter: usize,
    unit: f64,
) -> f64 {
    let posterior = &prediction.posterior;
    let means = posterior.means.chunks_exact(prediction.mean.len());
    let mut ratio = 0.0;
    for (&(component, weight), means) in posterior.shares.iter().zip(means) {
        let offset = unit * (means[parameter] - prediction.mean[parameter]);
        let variance = unit * unit * mixture.covariance(component)[(parameter, parameter)];
        ratio += weight * (offset + 0.5 * variance).exp();
    }
    ratio.ln()
}

/// Duan's (1983) smearing, for errors e in ln θ whose spreads s differ: the c ≥ 0 at which
/// exp(e − c·s²) has the mean 1 + ē. The mean error ē, which is mostly noise, is thus left alone.
fn smearing_coefficient(errors: &[f64], spreads: &[f64]) -> f64 {
    let wanted: f64 = errors.iter().map(|error| 1.0 + error).sum();
    let mut coefficient = 0.0;
    for _ in 0..SMEARING_ITERATIONS {
        let mut excess = -wanted;
        let mut slope = 0.0;
        for (error, spread) in errors.iter().zip(spreads) {
            let ratio = (error - coefficient * spread * spread).exp();
            excess += ratio;
            slope += ratio * spread * spread;
        }
        coefficient += excess / slope;
    }
    if coefficient.is_finite() { coefficient.max(0.0) } else { 0.0 }
}

impl Retransformation<'_> {
    /// The parameter's mean, from the prediction of its standardised form. A posterior has no mean above the
    /// prior's upper bound `high`, so the correction stops there.
    #[inline]
    pub(super) fn mean(
        self,
        correction: Correction,
        parameter: usize,
        features: &[f64],
        prediction: &Prediction,
        high: f64,
    ) -> f64 {
        let uncorrected = self.scales[parameter].restore(prediction.mean[parameter]);
        let mean = uncorrected * self.lift(correction, parameter, features, prediction).exp();
        mean.clamp(f64::NEG_INFINITY, high.max(uncorrected))
    }

    #[inline]
    fn lift(
        self,
        correction: Correction,
        parameter: usize,
        features: &[f64],
        prediction: &Prediction,
    ) -> f64 {
        let unit = self.scales[parameter].unit();
        match (correction, self.map.mixture()) {
            (Correction::Mixture, Some(mixture)) => mixture_lift(mixture, prediction, parameter, unit),
            (Correction::Smearing(coefficient), _) => {
                coefficient * self.log_spread(parameter, features, prediction).powi(2)
            }
            _ => 0.0,
        }
    }

    /// The expected absolute error in ln θ.
    #[inline]
    fn log_spread(self, parameter: usize, features: &[f64], prediction: &Prediction) -> f64 {
        let spread =
            self.calibration.spread(parameter, features, &prediction.mean, &prediction.posterior.variance);
        self.scales[parameter].unit() * spread
    }

    /// A number for each parameter of each held-out simulation, from the parameter's position, the
    /// features, the prediction and the prediction's error.
    fn tabulate(self, held_out: Data, entry: impl Fn(usize, &[f64], &Prediction, f64) -> f64) -> Vec<f64> {
        let mut prediction = Prediction::default();
        let mut table = Vec::new();
        for (features, targets) in held_out.features.iter().zip(held_out.targets.iter()) {
            self.map.predict(features, &mut prediction);
            for (j, scale) in self.scales.iter().enumerate() {
                table.push(entry(j, features, &prediction, scale.unit() * (targets[j] - prediction.mean[j])));
            }
        }
        table
    }

    /// A correction for each parameter; none at all if no parameter is learned as a logarithm, or
    /// if the means would leave a ridge.
    pub(super) fn fit_corrections(self, is_asked: bool, held_out: Data) -> Vec<Correction> {
        if !self.scales.iter().any(|scale| scale.is_log()) {
            return Vec::new();
        }
        let parameters = self.scales.len();
        let errors = self.tabulate(held_out, |_, _, _, error| error);
        let errors = Rows::new(&errors, parameters);
        let spreads =
            self.tabulate(held_out, |j, features, prediction, _| self.log_spread(j, features, prediction));
        let correction = |j: usize| match (self.scales[j].is_log(), self.map.mixture()) {
            (false, _) => Correction::None,
            (true, Some(_)) => Correction::Mixture,
            (true, None) => {
                let spreads: Vec<f64> = Rows::new(&spreads, parameters).column(j).collect();
                Correction::Smearing(smearing_coefficient(&errors.column(j).collect::<Vec<_>>(), &spreads))
            }
        };
        let corrections: Vec<Correction> = (0..parameters).map(correction).collect();
        let tolerated = if is_asked { RIDGE_SHARE_IF_ASKED } else { RIDGE_SHARE };
        if self.share_off_ridge(&corrections, held_out, errors) > tolerated {
            Vec::new()
        } else {
            corrections
        }
    }

    /// The covariance of the logarithms given a record: a mixture's own, or else that of all errors.
    fn covariance(self, prediction: &Prediction, of_errors: &DMatrix<f64>) -> DMatrix<f64> {
        let Some(mixture) = self.map.mixture() else { return of_errors.clone() };
        let posterior = &prediction.posterior;
        let parameters = self.scales.len();
        let mut covariance = DMatrix::zeros(parameters, parameters);
        for (&(component, weight), mean) in
            posterior.shares.iter().zip(posterior.means.chunks_exact(parameters))
        {
            let offset = DVector::from_fn(parameters, |j, _| mean[j] - prediction.mean[j]);
            covariance += weight * (mixture.covariance(component) + &offset * offset.transpose());
        }
        covariance.map_with_location(|i, j, entry| entry * self.scales[i].unit() * self.scales[j].unit())
    }

    /// Where records fix only products of parameters, the posterior is a ridge that is straight in
    /// the logarithms. Their mean lies on it, and the mean of the parameters beside it, where the
    /// model fits the record less well. The lifts are then much longer by Mahalanobis' measure than
    /// they would be without correlations.
    fn share_off_ridge(self, corrections: &[Correction], held_out: Data, errors: Rows) -> f64 {
        let of_errors = errors.mean_and_covariance().1;
        let mut prediction = Prediction::default();
        let is_off_ridge = |features: &&[f64]| {
            self.map.predict(features, &mut prediction);
            let lift = DVector::from_fn(corrections.len(), |j, _| {
                self.lift(corrections[j], j, features, &prediction)
            });
            let covariance = self.covariance(&prediction, &of_errors);
            let uncorrelated = lift.dot(&lift.component_div(&covariance.diagonal()));
            let correlated =
                covariance.cholesky().map_or(f64::INFINITY, |factor| lift.dot(&factor.solve(&lift)));
            correlated > RIDGE_RATIO * uncorrelated && correlated > HARMLESS_LENGTH
        };
        let records = held_out.features.count().min(RIDGE_RECORDS);
        held_out.features.iter().take(records).filter(is_off_ridge).count() as f64 / records as f64
    }
}
