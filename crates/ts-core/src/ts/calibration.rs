//! Intervals by split conformal prediction, with a width that follows the record.
//!
//! One half of the held-out simulations fits the *spread* s(record), the expected absolute error.
//! The other half gives the quantiles of |error| / s. An interval of that many spreads then covers
//! at its level over the prior however poor s is; a good s makes it cover in each part too.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_base::{Error, LEVELS};

use crate::numeric::rows::Rows;
use crate::regress::hats::Hats;
use crate::regress::{Map, Prediction};

/// Held-out simulations for each coefficient of the spread.
const ROWS_PER_COEFFICIENT: usize = 100;
const MAX_KNOTS: usize = 48;
const MAX_ITERATIONS: usize = 50;

/// The score that a new, exchangeable one stays within with probability at least `level`.
pub(super) fn conformal_quantile(scores: &mut [f64], level: f64) -> f64 {
    let rank = ((scores.len() + 1) as f64 * level).ceil() as usize;
    *scores.select_nth_unstable_by(rank.min(scores.len()) - 1, f64::total_cmp).1
}

/// ln s for one parameter: a piecewise linear function of each estimated parameter, plus a linear
/// one of the features and, from a mixture, of the log posterior variance.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct ErrorScale {
    /// The heights at the knots, then the slopes in the order above.
    coefficients: Vec<f64>,
    /// ln s stays within the range that it had in fitting.
    range: (f64, f64),
    /// Half-widths in spreads, for each of the levels.
    quantiles: [f64; LEVELS.len()],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Calibration {
    /// A basis for each estimated parameter.
    bases: Vec<Hats>,
    /// All features, or none if the held-out simulations are too few for them.
    features: usize,
    spreads: Vec<ErrorScale>,
}

impl Calibration {
    /// Takes the standardised features and parameters of held-out simulations.
    pub(super) fn fit(map: &Map, features: Rows, targets: Rows) -> Result<Self, Error> {
        let (half, parameters) = (features.count() / 2, targets.width());
        let mut prediction = Prediction::default();
        let (mut means, mut variances) = (Vec::new(), Vec::new());
        for row in features.iter() {
            map.predict(row, &mut prediction);
            means.extend_from_slice(&prediction.mean);
            variances.push(prediction.posterior.variance.clone());
        }
        if !means.iter().all(|mean| mean.is_finite()) {
            return Err(Error::Training("the second stage overflows on held-out simulations".to_owned()));
        }
        let means = Rows::new(&means, parameters);
        let affordable = half / ROWS_PER_COEFFICIENT;
        let knots = (affordable / parameters).clamp(2, MAX_KNOTS);
        let bases = (0..parameters).map(|j| Hats::spanning(means.slice(0..half).column(j), knots)).collect();
        let used = if features.width() <= 2 * affordable { features.width() } else { 0 };
        let mut calibration = Self { bases, features: used, spreads: Vec::new() };

        for j in 0..parameters {
            let errors: Vec<f64> = means
                .column(j)
                .zip(targets.column(j))
                .map(|(mean, target)| (mean - target).abs().max(1e-15))
                .collect();
            let mut design = Vec::new();
            for i in 0..half {
                design.extend(
                    calibration.bases.iter().zip(means.row(i)).flat_map(|(hats, &mean)| hats.at(mean)),
                );
                design.extend(
                    features.row(i)[..used]
                        .iter()
                        .copied()
                        .chain(variances[i].get(j).map(|variance| variance.ln())),
                );
            }
            let design = DMatrix::from_row_slice(half, design.len() / half, &design);
            calibration.spreads.push(fit_spread(
                &design,
                &DVector::from_column_slice(&errors[..half]),
                knots,
            )?);
            let score =
                |i: usize| errors[i] / calibration.spread(j, features.row(i), means.row(i), &variances[i]);
            let mut scores: Vec<f64> = (half..errors.len()).map(score).collect();
            calibration.spreads[j].quantiles = LEVELS.map(|level| conformal_quantile(&mut scores, level));
        }
        Ok(calibration)
    }

    /// Whether the calibration suits a map of this shape.
    pub(super) fn fits(&self, features: usize, parameters: usize, mixture: bool) -> bool {
        let sizes =
            self.bases.len() == parameters && self.spreads.len() == parameters && self.features <= features;
        sizes && self.bases.iter().all(|hats| (2..=MAX_KNOTS).contains(&hats.knots)) && {
            let coefficients = self.bases.iter().map(|hats| hats.knots).sum::<usize>()
                + self.features
                + usize::from(mixture);
            self.spreads.iter().all(|spread| spread.coefficients.len() == coefficients)
        }
    }

    /// The expected absolute error of a standardised parameter.
    #[inline]
    pub(super) fn spread(&self, parameter: usize, features: &[f64], mean: &[f64], variance: &[f64]) -> f64 {
        let ErrorScale { coefficients, range, .. } = &self.spreads[parameter];
        let (mut log, mut rest) = (0.0, coefficients.as_slice());
        for (hats, &mean) in self.bases.iter().zip(mean) {
            log += hats.interpolate(rest, mean);
            rest = &rest[hats.knots..];
        }
        log +=
            rest[..self.features].iter().zip(features).map(|(slope, feature)| slope * feature).sum::<f64>();
        if let Some(variance) = variance.get(parameter) {
            log += rest[self.features] * variance.ln();
        }
        log.max(range.0).min(range.1).exp()
    }

    /// The standardised half-width at each level, times any `factors` for the record's length.
    #[inline]
    pub(super) fn half_widths(
        &self,
        parameter: usize,
        features: &[f64],
        prediction: &Prediction,
        factors: Option<[f64; LEVELS.len()]>,
    ) -> [f64; LEVELS.len()] {
        let spread = self.spread(parameter, features, &prediction.mean, &prediction.posterior.variance);
        let (quantiles, factors) =
            (self.spreads[parameter].quantiles, factors.unwrap_or([1.0; LEVELS.len()]));
        std::array::from_fn(|level| factors[level] * (quantiles[level] * spread))
    }
}

/// Minimises Σ (|error|/s + ln s), the Laplace likelihood, by Fisher scoring with step halving.
/// The first `knots` columns of `design` sum to 1; a unit ridge draws s towards a constant.
fn fit_spread(design: &DMatrix<f64>, errors: &DVector<f64>, knots: usize) -> Result<ErrorScale, Error> {
    let width = design.ncols();
    let information = (design.tr_mul(design) + DMatrix::identity(width, width))
        .cholesky()
        .ok_or_else(|| Error::Training("the intervals' widths could not be fitted".to_owned()))?;
    let typical = errors.mean();
    let ratios = |coefficients: &DVector<f64>| {
        (design * coefficients).zip_map(errors, |log, error| error / typical * (-log).exp())
    };
    let cost = |coefficients: &DVector<f64>| {
        ratios(coefficients).sum() + (design * coefficients).sum() + 0.5 * coefficients.norm_squared()
    };
    let mut coefficients = DVector::zeros(width);
    for _ in 0..MAX_ITERATIONS {
        let step =
            information.solve(&(design.tr_mul(&ratios(&coefficients).add_scalar(-1.0)) - &coefficients));
        let current = cost(&coefficients);
        let mut trials = (0..20).map(|halvings| &coefficients + &step * 0.5f64.powi(halvings));
        match trials.find(|trial| cost(trial) < current - 1e-3) {
            Some(better) => coefficients = better,
            None => break,
        }
    }
    coefficients.rows_mut(0, knots).add_scalar_mut(typical.ln());
    let logs = design * &coefficients;
    Ok(ErrorScale {
        coefficients: coefficients.as_slice().to_vec(),
        range: (logs.min(), logs.max()),
        quantiles: [0.0; LEVELS.len()],
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_conformal_rank_counts_the_new_score() {
        let mut scores: Vec<f64> = (1..=100).rev().map(f64::from).collect();
        assert_eq!(super::conformal_quantile(&mut scores, 0.95), 96.0);
        assert_eq!(super::conformal_quantile(&mut scores, 0.5), 51.0);
    }
}
