//! The density that chains sample, or an estimate of it without bias.

use nalgebra::{DMatrix, DVector};
use ts_base::{Failure, Prior, Record, Rng};
use ts_system::Plant;
use ts_system::internal::{Cube, latin_hypercube};

use crate::posterior::density::{Density, admit};
use crate::posterior::peak::{Mixture, Peak};

/// Searches for the peaks of an exact posterior, beside two for each parameter.
const STARTS: usize = 20;
/// Without searches, each chain starts at the best of this many draws from the prior, for each parameter,
const SCREENED: usize = 15;
/// with steps of this length in the cube.
const FIRST_WIDTH: f64 = 0.05;
/// The variance that the estimate of the log-likelihood is tuned to. Independent jumps want less than a
/// walk does, and too few particles cost far more than too many, since a lucky estimate holds a chain fast.
const BEST_VARIANCE: f64 = 0.85;
/// Runs of the filter that measure that variance.
const REPLICATIONS: usize = 50;
const LEAST_PARTICLES: usize = 50;
const MOST_PARTICLES: usize = 2000;

pub(super) trait Target {
    /// The logarithm of the density, up to a constant; −∞ where there is none.
    fn log(&self, point: &DVector<f64>, rng: &mut Rng) -> f64;

    /// A first idea of the posterior, about which this many chains start.
    fn survey(&self, chains: usize, rng: &mut Rng) -> Result<Mixture, Failure>;

    /// Suits the estimate to a typical point. Gives whether that has changed it.
    fn tune(&mut self, _point: &DVector<f64>, _rng: &mut Rng) -> bool {
        false
    }
}

impl Target for Density<'_> {
    fn log(&self, point: &DVector<f64>, _rng: &mut Rng) -> f64 {
        Density::log(*self, point)
    }

    fn survey(&self, _chains: usize, rng: &mut Rng) -> Result<Mixture, Failure> {
        self.peaks(STARTS + 2 * self.prior.dimension(), rng)
    }
}

/// The posterior with a particle filter's likelihood (Andrieu, Doucet and Holenstein, 2010).
pub(super) struct Estimated<'a> {
    plant: &'a Plant,
    prior: &'a Prior,
    cube: &'a Cube,
    record: &'a Record,
    particles: usize,
    may_tune: bool,
}

impl<'a> Estimated<'a> {
    /// Without a number of `particles`, it finds one.
    pub(super) fn new(
        plant: &'a Plant,
        prior: &'a Prior,
        cube: &'a Cube,
        record: &'a Record,
        particles: Option<usize>,
    ) -> Self {
        Self {
            plant,
            prior,
            cube,
            record,
            particles: particles.unwrap_or(2 * LEAST_PARTICLES),
            may_tune: particles.is_none(),
        }
    }

    fn try_log(&self, point: &DVector<f64>, rng: &mut Rng) -> Result<f64, Failure> {
        let Some((theta, log_prior)) = admit(self.prior, self.cube, point) else {
            return Ok(f64::NEG_INFINITY);
        };
        Ok(log_prior + self.plant.particle_log_likelihood(&theta, self.record, self.particles, rng)?)
    }
}

impl Target for Estimated<'_> {
    fn log(&self, point: &DVector<f64>, rng: &mut Rng) -> f64 {
        self.try_log(point, rng).unwrap_or(f64::NEG_INFINITY)
    }

    fn survey(&self, chains: usize, rng: &mut Rng) -> Result<Mixture, Failure> {
        let size = self.prior.dimension();
        let mut cause = Failure::NoFiniteCost;
        let mut peaks = Vec::new();
        for _ in 0..chains {
            let mut best = (f64::NEG_INFINITY, None);
            for theta in latin_hypercube(self.prior, SCREENED * size, rng) {
                let point = self.cube.point(&theta);
                match self.try_log(&point, rng) {
                    Ok(log) if log > best.0 => best = (log, Some(point)),
                    Ok(_) => {}
                    Err(failure) => cause = failure,
                }
            }
            let covariance = DMatrix::identity(size, size) * FIRST_WIDTH.powi(2);
            peaks.extend(best.1.and_then(|point| Peak::from_covariance(point, covariance)));
        }
        let log_masses = vec![0.0; peaks.len()];
        Mixture::new(peaks, &log_masses).ok_or(cause)
    }

    fn tune(&mut self, point: &DVector<f64>, rng: &mut Rng) -> bool {
        if !self.may_tune {
            return false;
        }
        let variance = DVector::from_fn(REPLICATIONS, |_, _| self.log(point, rng)).variance();
        // A run that lost all its particles makes the variance NaN.
        let factor = if variance.is_finite() { variance / BEST_VARIANCE } else { 4.0 };
        self.particles = ((factor * self.particles as f64) as usize).clamp(LEAST_PARTICLES, MOST_PARTICLES);
        true
    }
}
