//! Independent Weibull lives.

use std::f64::consts::{EULER_GAMMA, PI};

use rand::Rng as _;
use ts_base::{Failure, Irregular, Marginal, Mark, Record, Rng, Signature, SimulationError, Simulator};
use ts_system::{Likelihood, Score};

/// P(y > t) = exp(−(t/λ)ᵏ), with the shape k and the scale λ.
pub(crate) struct Weibull;

/// A life that ended, or that was still going on when it was last seen.
struct Life {
    log: f64,
    has_ended: bool,
}

/// The lives that are not missing.
fn lives(record: &Record) -> Result<Vec<Life>, Failure> {
    record.require_shape(0, 1)?;
    let mut lives = Vec::with_capacity(record.samples());
    for (sample, &value) in record.output(0).iter().enumerate() {
        match record.mark(0, sample) {
            Mark::Missing => {}
            // Every life is longer than 0.
            Mark::Censored if value == 0.0 => {}
            _ if value <= 0.0 => return Err(Failure::NotPositive { output: 0, sample }),
            mark => lives.push(Life { log: value.ln(), has_ended: mark == Mark::Observed }),
        }
    }
    Ok(lives)
}

/// With z = ln y and weights ∝ exp(kz), the shape solves: weighted mean of z − mean of the ended z = 1/k.
/// The left side less the right rises with k, so Newton's method in ln k is safe with short steps.
fn maximise(lives: &[Life]) -> Result<Vec<f64>, Failure> {
    let ended = || lives.iter().filter(|life| life.has_ended).map(|life| life.log);
    let count = ended().count() as f64;
    let largest = lives.iter().map(|life| life.log).fold(f64::MIN, f64::max);
    if count == 0.0 {
        return Err(Failure::Other("all lives are censored, so the likelihood has no maximum".to_owned()));
    }
    if ended().all(|log| log == largest) {
        return Err(Failure::Other(
            "all lives that ended are equal, so the likelihood has no maximum".to_owned(),
        ));
    }
    let mean = ended().sum::<f64>() / count;
    let variance = lives.iter().map(|life| (life.log - mean).powi(2)).sum::<f64>() / lives.len() as f64;
    let mut shape = PI / (6.0 * variance).sqrt();
    for _ in 0..100 {
        let (mut total, mut first, mut second) = (0.0, 0.0, 0.0);
        for Life { log, .. } in lives {
            let weight = (shape * (log - largest)).exp();
            let deviation = log - mean;
            total += weight;
            first += weight * deviation;
            second += weight * deviation * deviation;
        }
        let excess = first / total - shape.recip();
        let spread = second / total - (first / total).powi(2);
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
        let term = |life: &Life| {
            let log_hazard = shape * (life.log - log_scale);
            let of_ending = if life.has_ended { log_shape - life.log + log_hazard } else { 0.0 };
            of_ending - log_hazard.exp()
        };
        let total: f64 = lives(record)?.iter().map(term).sum();
        if total.is_finite() { Ok(total) } else { Err(Failure::NonFinite) }
    }

    /// The information is the expected one, in closed form; with censoring it is the observed one.
    fn score(&self, theta: &[f64], record: &Record, _steps: &[f64]) -> Result<Score, Failure> {
        let (shape, scale, log_scale) = (theta[0], theta[1], theta[1].ln());
        let lives = lives(record)?;
        // With w = ln(y/λ) and the cumulative hazard H = exp(kw): Σ H, Σ H·w and Σ H·w² over all lives.
        let (mut hazards, mut first, mut second) = (0.0, 0.0, 0.0);
        let (mut ended, mut ended_logs) = (0.0, 0.0);
        for life in &lives {
            let log = life.log - log_scale;
            let hazard = (shape * log).exp();
            hazards += hazard;
            first += hazard * log;
            second += hazard * log * log;
            ended += f64::from(life.has_ended);
            ended_logs += f64::from(life.has_ended) * log;
        }
        let gradient = vec![ended / shape + ended_logs - first, (hazards - ended) * shape / scale];
        if ended == lives.len() as f64 {
            hazards = ended;
            first = ended * (1.0 - EULER_GAMMA) / shape;
            second = ended * ((1.0 - EULER_GAMMA).powi(2) + PI * PI / 6.0 - 1.0) / (shape * shape);
        }
        let of_shape = ended / (shape * shape) + second;
        let mixed = (ended - hazards - shape * first) / scale;
        let of_scale = shape * ((shape + 1.0) * hazards - ended) / (scale * scale);
        Ok(Score::new(gradient, vec![vec![of_shape, mixed], vec![mixed, of_scale]]))
    }

    fn maximum(&self, record: &Record) -> Option<Result<Vec<f64>, Failure>> {
        Some(lives(record).and_then(|lives| maximise(&lives)))
    }

    fn accepts(&self) -> Irregular {
        Irregular::GAPS.and(Irregular::CENSORING)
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
