//! Fitting a second stage for its worst risk over the prior's range.
//!
//! A minimax estimate is the Bayes estimate under the least favourable prior, which is found by a game. In each
//! round the second stage is fitted to weighted simulations of one half, and an adversary moves the weights
//! towards the parameters at which it errs most on the other half. Each target has an adversary of its own.

use std::ops::Range;

use ts_base::Error;
use ts_base::internal::Meter;

use super::scale::Scale;
use crate::numeric::rows::Rows;
use crate::regress::{Boosted, Data, Effort, Map, SecondStage, Weights};

/// Even, so that both halves count alike.
const ROUNDS: usize = 16;
/// In a round, the logarithm of a weight rises by this times the risk there, as a share of the worst. With
/// more, a flexible stage and its adversary overshoot in turn.
const STEP: f64 = 1.0;
/// At the fixed point, a weight is proportional to exp(risk / (this × the worst risk)). With less, the weights
/// would follow the noise in the risk.
const TEMPERATURE: f64 = 0.06;
/// The share of the weight that stays with the prior, so that no region is given up.
const PRIOR_SHARE: f64 = 0.05;
/// The least effective sample size of the weights, as a share of the simulations. Where the worst risk lies in
/// a corner, a fit to the few simulations there would lose more by its noise than it gains.
const LEAST_EFFECTIVE_SHARE: f64 = 0.15;
/// Weights are raised to this power again and again, until their effective size is large enough.
const FLATTENING: f64 = 0.95;
/// The least simulations over which a risk is averaged, as a multiple of the root of their number.
const LEAF_FACTOR: f64 = 2.0;

/// A second stage and its simulations. Weights, losses and risks have a row for each simulation and a column for
/// each target.
#[derive(Clone, Copy)]
pub(super) struct MinimaxGame<'a> {
    pub(super) stage: &'a SecondStage,
    pub(super) data: Data<'a>,
    /// Of the targets.
    pub(super) scales: &'a [Scale],
    /// The standardised parameters of each simulation, of which the risk is a function.
    pub(super) parameters: Rows<'a>,
    pub(super) effort: Effort<'a>,
}

impl MinimaxGame<'_> {
    /// Starts from the Bayes estimate, and keeps its projection.
    pub(super) fn play(self, bayes: &Map) -> Result<Map, Error> {
        let count = self.data.targets.count();
        let targets = self.scales.len();
        let meter = Meter::start(self.effort.watch, "seeking the least favourable prior", ROUNDS + 1);
        let game = Self { effort: Effort { watch: &|_| {}, ..self.effort }, ..self };
        let mut estimates = bayes.predict_all(self.data.features);
        let mut log_weights = vec![0.0; count * targets];
        let mut fitted = 0..count / 2;
        let mut judged = count / 2..count;
        for _ in 0..ROUNDS {
            let map = game.respond(bayes, fitted.clone(), &log_weights, &estimates)?;
            let latest = map.predict_all(self.data.features.slice(judged.clone()));
            estimates[judged.start * targets..judged.end * targets].copy_from_slice(&latest);
            let risks = game.relative_risks(judged.clone(), &latest)?;
            for (log_weight, risk) in log_weights.iter_mut().zip(risks) {
                *log_weight += STEP * (risk - TEMPERATURE * *log_weight);
            }
            std::mem::swap(&mut fitted, &mut judged);
            meter.add(1);
        }
        game.respond(bayes, 0..count, &log_weights, &estimates).inspect(|_| meter.add(1))
    }

    /// The second stage with the least weighted squared error on some simulations.
    fn respond(
        self,
        bayes: &Map,
        rows: Range<usize>,
        log_weights: &[f64],
        estimates: &[f64],
    ) -> Result<Map, Error> {
        let targets = self.scales.len();
        let entries = rows.start * targets..rows.end * targets;
        let data = self.data.slice(rows);
        let mut weights = weights(Rows::new(&log_weights[entries.clone()], targets));
        let cases = data.targets.iter().flatten().zip(&estimates[entries]).zip(self.scales.iter().cycle());
        for (weight, ((&truth, &estimate), scale)) in weights.iter_mut().zip(cases) {
            *weight *= scale.weight_for_mean(truth, estimate);
        }
        bayes.fit_again(self.stage, data, Weights::Given(Rows::new(&weights, targets)), self.effort)
    }

    /// The squared errors of some simulations, in the parameters' own scale and in units of their ranges. The
    /// estimates are kept within those ranges, as the trained estimator's are.
    fn losses(self, rows: Range<usize>, estimates: &[f64]) -> Vec<f64> {
        let bounds_of = |(target, scale): (usize, &Scale)| {
            let values = self.data.targets.column(target);
            let highest = values.clone().fold(f64::NEG_INFINITY, f64::max);
            (scale.restore(values.fold(f64::INFINITY, f64::min)), scale.restore(highest))
        };
        let bounds: Vec<(f64, f64)> = self.scales.iter().enumerate().map(bounds_of).collect();
        let cases = self.data.targets.slice(rows).iter().flatten().zip(estimates);
        let mut losses = Vec::new();
        for ((&truth, &estimate), (scale, &(low, high))) in cases.zip(self.scales.iter().zip(&bounds).cycle())
        {
            let error = scale.restore(estimate).max(low).min(high) - scale.restore(truth);
            losses.push((error / (high - low).max(f64::MIN_POSITIVE)).powi(2));
        }
        losses
    }

    /// The risk at the parameters of every simulation, as a share of the worst. Small trees smooth the losses
    /// of the `judged` ones.
    fn relative_risks(self, judged: Range<usize>, estimates: &[f64]) -> Result<Vec<f64>, Error> {
        let targets = self.scales.len();
        let losses = self.losses(judged.clone(), estimates);
        let smoother = Boosted {
            trees: 16,
            depth: 3,
            learning_rate: 0.25,
            leaf_size: (LEAF_FACTOR * (judged.len() as f64).sqrt()) as usize,
            validation: 0.0,
        };
        let data = Data { features: self.parameters.slice(judged), targets: Rows::new(&losses, targets) };
        let mut risks = Map::fit(&smoother.into(), None, data, self.effort)?.map.predict_all(self.parameters);
        let worst_of = |target| Rows::new(&risks, targets).column(target).fold(f64::MIN_POSITIVE, f64::max);
        let worst: Vec<f64> = (0..targets).map(worst_of).collect();
        risks.iter_mut().zip(worst.iter().cycle()).for_each(|(risk, worst)| *risk /= worst);
        Ok(risks)
    }
}

/// The weights of one target, with the mean 1. They are flattened until enough simulations count.
fn tempered(log_weights: &[f64]) -> Vec<f64> {
    let count = log_weights.len() as f64;
    let mut power = 1.0;
    loop {
        let raised: Vec<f64> = log_weights.iter().map(|log| (power * log).exp()).collect();
        let mean = raised.iter().sum::<f64>() / count;
        let weights: Vec<f64> =
            raised.iter().map(|weight| PRIOR_SHARE + (1.0 - PRIOR_SHARE) * weight / mean).collect();
        let effective_share = count / weights.iter().map(|weight| weight * weight).sum::<f64>();
        if effective_share >= LEAST_EFFECTIVE_SHARE || effective_share.is_nan() {
            return weights;
        }
        power *= FLATTENING;
    }
}

fn weights(log_weights: Rows) -> Vec<f64> {
    let of_target = |target: usize| tempered(&log_weights.column(target).collect::<Vec<_>>());
    let columns: Vec<Vec<f64>> = (0..log_weights.width()).map(of_target).collect();
    (0..log_weights.count()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
}
