//! The paper's signal-to-noise example.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc_inv;
use ts_base::{Failure, Irregular, Marginal, Record, Rng, Signature, SimulationError, Simulator};
use ts_system::{Likelihood, Score};

/// The known mean, μ.
const MEAN: f64 = 5.0;

/// Independent samples of N(μ, μ²/θ), so that θ is the signal-to-noise ratio.
pub(crate) struct Snr;

fn deviation(theta: &[f64]) -> f64 {
    MEAN / theta[0].sqrt()
}

/// N, and Σ (y − μ)²/μ².
fn sufficient(record: &Record) -> Result<(f64, f64), Failure> {
    record.require_shape(0, 1)?;
    if record.irregular().contains(Irregular::GAPS) {
        let observed = record.output(0).iter().filter(|y| !y.is_nan());
        return Ok((observed.clone().count() as f64, observed.map(|y| (y / MEAN - 1.0).powi(2)).sum()));
    }
    // Independent sums let the loop use vectors.
    let (chunks, rest) = record.output(0).as_chunks::<8>();
    let mut sums = [0.0; 8];
    for chunk in chunks {
        for k in 0..8 {
            sums[k] += (chunk[k] - MEAN).powi(2);
        }
    }
    let total: f64 = rest.iter().map(|y| (y - MEAN).powi(2)).chain(sums).sum();
    Ok((record.samples() as f64, total / (MEAN * MEAN)))
}

impl Simulator for Snr {
    fn signature(&self) -> Signature {
        Signature::new(&["theta"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        let deviation = deviation(theta);
        record.output_mut(0).fill_with(|| MEAN + deviation * rng.normal());
        Ok(())
    }
}

impl Likelihood for Snr {
    fn names(&self) -> Signature {
        self.signature()
    }

    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        let (samples, squares) = sufficient(record)?;
        let log = -0.5 * (theta[0] * squares + samples * (TAU * MEAN * MEAN / theta[0]).ln());
        if log.is_finite() { Ok(log) } else { Err(Failure::NonFinite) }
    }

    /// The information is N/(2θ²).
    fn score(&self, theta: &[f64], record: &Record, _steps: &[f64]) -> Result<Score, Failure> {
        let ((samples, squares), theta) = (sufficient(record)?, theta[0]);
        Ok(Score::new(vec![0.5 * (samples / theta - squares)], vec![vec![0.5 * samples / (theta * theta)]]))
    }

    fn maximum(&self, record: &Record) -> Option<Result<Vec<f64>, Failure>> {
        Some(sufficient(record).map(|(samples, squares)| vec![samples / squares]))
    }

    fn accepts(&self) -> Irregular {
        Irregular::GAPS
    }
}

impl Marginal for Snr {
    fn quantile(&self, theta: &[f64], probability: f64) -> f64 {
        MEAN - deviation(theta) * SQRT_2 * erfc_inv(2.0 * probability)
    }

    fn density(&self, theta: &[f64], value: f64) -> f64 {
        (-0.5 * ((value - MEAN) / deviation(theta)).powi(2)).exp() / (TAU.sqrt() * deviation(theta))
    }
}
