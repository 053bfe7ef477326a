//! Independent Weibull lives.

use std::f64::consts::{EULER_GAMMA, PI};

use rand::Rng as _;
use ts_baselines::{Likelihood, Score};
use ts_core::compress::Marginal;
use ts_core::{Failure, Record, Rng, Signature, SimulationError, Simulator};

/// P(y > t) = exp(−(t/λ)ᵏ), with the shape k and the scale λ.
pub(crate) struct Weibull;

fn logs(record: &Record) -> Result<Vec<f64>, Failure> {
    record.require_shape(0, 1)?;
    match record.output(0).iter().position(|&life| life <= 0.0) {
        Some(sample) => Err(Failure::NotPositive { output: 0, sample }),
        None => Ok(record.output(0).iter().map(|life| life.ln()).collect()),
    }
}

/// With z = ln y and weights ∝ exp(kz), the shape solves: weighted mean of z − mean of z = 1/k.
/// The left side less the right rises with k, so Newton's method in ln k is safe with short steps.
fn maximise(logs: &[f64]) -> Result<Vec<f64>, Failure> {
    let count = logs.len() as f64;
    let (mean, largest) = (logs.iter().sum::<f64>() / count, logs.iter().copied().fold(f64::MIN, f64::max));
    if logs.iter().all(|&log| log == largest) {
        return Err(Failure::Other("all lives are equal, so the likelihood has no maximum".to_owned()));
    }
    let variance = logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / count;
    let mut shape = PI / (6.0 * variance).sqrt();
    for _ in 0..100 {
        let (mut total, mut first, mut second) = (0.0, 0.0, 0.0);
        for log in logs {
            let (weight, deviation) = ((shape * (log - largest)).exp(), log - mean);
            total += weight;
            first += weight * deviation;
            second += weight * deviation * deviation;
        }
        let (excess, spread) = (first / total - shape.recip(), second / total - (first / total).powi(2));
        let step = -excess / (shape * spread + shape.recip());
        if step.abs() < 1e-10 {
            return Ok(vec![shape, (largest + (total / count).ln() / shape).exp()]);
        }
        shape *= step.clamp(-1.0, 1.0).exp();
    }
    Err(Failure::NonFinite)
}

impl Simulator for Weibull {
    fn signature(&self) -> Signature {
        Signature::new(&["shape", "scale"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        let law = rand_distr::Weibull::new(theta[1], theta[0])
            .map_err(|_| SimulationError::Failed("the shape and the scale must be positive".to_owned()))?;
        record.output_mut(0).fill_with(|| rng.sample(law));
        Ok(())
    }
}

impl Likelihood for Weibull {
    fn names(&self) -> Signature {
        self.signature()
    }

    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        let (shape, log_shape, log_scale) = (theta[0], theta[0].ln(), theta[1].ln());
        let term =
            |log: &f64| log_shape - log + shape * (log - log_scale) - (shape * (log - log_scale)).exp();
        let total: f64 = logs(record)?.iter().map(term).sum();
        if total.is_finite() { Ok(total) } else { Err(Failure::NonFinite) }
    }

    /// The information is the expected one, in closed form.
    fn score(&self, theta: &[f64], record: &Record, _steps: &[f64]) -> Result<Score, Failure> {
        let (shape, scale, count) = (theta[0], theta[1], record.samples() as f64);
        let (mut gradient, log_scale) = (vec![count / shape, 0.0], scale.ln());
        for log in logs(record)? {
            let excess = (shape * (log - log_scale)).exp() - 1.0;
            gradient[0] -= (log - log_scale) * excess;
            gradient[1] += excess * shape / scale;
        }
        let of_shape = count * ((1.0 - EULER_GAMMA).powi(2) + PI * PI / 6.0) / (shape * shape);
        let mixed = -count * (1.0 - EULER_GAMMA) / scale;
        Ok(Score::new(gradient, vec![vec![of_shape, mixed], vec![mixed, count * (shape / scale).powi(2)]]))
    }

    fn maximum(&self, record: &Record) -> Option<Result<Vec<f64>, Failure>> {
        Some(logs(record).and_then(|logs| maximise(&logs)))
    }
}

impl Marginal for Weibull {
    fn quantile(&self, theta: &[f64], probability: f64) -> f64 {
        theta[1] * (-(-probability).ln_1p()).powf(theta[0].recip())
    }

    fn density(&self, theta: &[f64], value: f64) -> f64 {
        let hazard = (value / theta[1]).powf(theta[0]);
        theta[0] * hazard * (-hazard).exp() / value
    }
}
