//! Bell-shaped approximations of a posterior's peaks, from which proposals are drawn.

use nalgebra::{DMatrix, DVector};
use ts_base::Rng;

/// The degrees of freedom of a proposal. Its tails are heavier than a posterior's, which bounds the weights.
const FREEDOM: usize = 6;
/// The share of a mixture's draws that is spread evenly over its peaks, in case their masses are misjudged.
const EVEN_SHARE: f64 = 0.1;

/// A centre, with a covariance C·Cᵀ about it.
#[derive(Clone)]
pub(super) struct Peak {
    pub(super) centre: DVector<f64>,
    /// C and its inverse.
    colour: DMatrix<f64>,
    whiten: DMatrix<f64>,
    log_volume: f64,
}

impl Peak {
    /// C must be triangular.
    fn new(centre: DVector<f64>, colour: DMatrix<f64>, whiten: DMatrix<f64>) -> Option<Self> {
        let log_volume: f64 = colour.diagonal().iter().map(|entry| entry.ln()).sum();
        let is_sound = log_volume.is_finite() && centre.iter().all(|coordinate| coordinate.is_finite());
        is_sound.then_some(Self { centre, colour, whiten, log_volume })
    }

    pub(super) fn from_precision(centre: DVector<f64>, precision: DMatrix<f64>) -> Option<Self> {
        let whiten = precision.cholesky()?.l().transpose();
        let colour = whiten.solve_upper_triangular(&DMatrix::identity(centre.len(), centre.len()))?;
        Self::new(centre, colour, whiten)
    }

    pub(super) fn from_covariance(centre: DVector<f64>, covariance: DMatrix<f64>) -> Option<Self> {
        let colour = covariance.cholesky()?.l();
        let whiten = colour.solve_lower_triangular(&DMatrix::identity(centre.len(), centre.len()))?;
        Self::new(centre, colour, whiten)
    }

    /// The peak of weighted points, in which this one counts as `own_weight` of them. The moments are
    /// taken in this peak's coordinates, where a thin ridge is round.
    pub(super) fn refit<'a>(
        &self,
        points: impl Iterator<Item = (&'a DVector<f64>, f64)>,
        own_weight: f64,
    ) -> Option<Self> {
        let size = self.centre.len();
        let whitened: Vec<_> = points.map(|(point, weight)| (self.standardise(point), weight)).collect();
        let total: f64 = whitened.iter().map(|(_, weight)| weight).sum();
        let mean =
            whitened.iter().fold(DVector::zeros(size), |sum, (point, weight)| sum + point * (weight / total));
        let mut covariance = DMatrix::identity(size, size) * own_weight;
        for (point, weight) in &whitened {
            let deviation = point - &mean;
            covariance.ger(*weight, &deviation, &deviation, 1.0);
        }
        let relative = Self::from_covariance(mean, covariance / (total + own_weight))?;
        Some(Self {
            centre: self.place(&relative.centre),
            colour: &self.colour * relative.colour,
            whiten: relative.whiten * &self.whiten,
            log_volume: self.log_volume + relative.log_volume,
        })
    }

    /// The same peak, `factor` times as wide.
    pub(super) fn widened(mut self, factor: f64) -> Self {
        self.colour *= factor;
        self.whiten /= factor;
        self.log_volume += self.centre.len() as f64 * factor.ln();
        self
    }

    /// A precision that is raised, in each direction where it is less, to `share` of this peak's.
    pub(super) fn at_least(&self, share: f64, precision: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        let relative = self.colour.tr_mul(precision) * &self.colour;
        let mut eigen = relative.try_symmetric_eigen(f64::EPSILON, 10_000)?;
        eigen.eigenvalues.apply(|value| *value = value.max(share));
        Some(self.whiten.tr_mul(&eigen.recompose()) * &self.whiten)
    }

    /// ln det C
    pub(super) fn log_volume(&self) -> f64 {
        self.log_volume
    }

    fn standardise(&self, point: &DVector<f64>) -> DVector<f64> {
        &self.whiten * (point - &self.centre)
    }

    /// The point that a standard one stands for.
    pub(super) fn place(&self, standard: &DVector<f64>) -> DVector<f64> {
        &self.colour * standard + &self.centre
    }

    pub(super) fn squared_distance(&self, point: &DVector<f64>) -> f64 {
        let (point, centre) = (point.as_slice(), self.centre.as_slice());
        let entry = |row: usize| -> f64 {
            (0..point.len()).map(|column| self.whiten[(row, column)] * (point[column] - centre[column])).sum()
        };
        (0..point.len()).map(|row| entry(row).powi(2)).sum()
    }

    /// A normal draw with this covariance, about zero.
    pub(super) fn draw_offset(&self, rng: &mut Rng) -> DVector<f64> {
        &self.colour * DVector::from_fn(self.centre.len(), |_, _| rng.normal())
    }

    /// A draw from Student's law about the centre.
    pub(super) fn draw(&self, rng: &mut Rng) -> DVector<f64> {
        let chi_squared: f64 = (0..FREEDOM).map(|_| rng.normal().powi(2)).sum();
        self.draw_offset(rng) * (FREEDOM as f64 / chi_squared).sqrt() + &self.centre
    }

    /// The logarithm of that law's density, up to a constant of the dimension.
    fn log_density(&self, point: &DVector<f64>) -> f64 {
        let power = 0.5 * (FREEDOM + self.centre.len()) as f64;
        -power * (self.squared_distance(point) / FREEDOM as f64).ln_1p() - self.log_volume
    }

    /// The same for the normal law.
    pub(super) fn log_normal_density(&self, point: &DVector<f64>) -> f64 {
        -0.5 * self.squared_distance(point) - self.log_volume
    }
}

/// ln Σ exp(log)
pub(super) fn log_sum(logs: impl Iterator<Item = f64>) -> f64 {
    let mut largest = f64::NEG_INFINITY;
    // In units of exp(largest).
    let mut sum = 0.0;
    for log in logs.filter(|&log| log != f64::NEG_INFINITY) {
        if log > largest {
            sum = if sum == 0.0 { 1.0 } else { sum * (largest - log).exp() + 1.0 };
            largest = log;
        } else {
            sum += (log - largest).exp();
        }
    }
    if sum == 1.0 { largest } else { largest + f64::ln(sum) }
}

/// Student laws about several peaks.
#[derive(Clone)]
pub(super) struct Mixture {
    pub(super) peaks: Vec<Peak>,
    /// Each peak's share of the mass.
    pub(super) masses: Vec<f64>,
}

impl Mixture {
    /// `None` if no peak has any mass.
    pub(super) fn new(peaks: Vec<Peak>, log_masses: &[f64]) -> Option<Self> {
        let total = log_sum(log_masses.iter().copied());
        let masses = log_masses.iter().map(|log| (log - total).exp()).collect();
        total.is_finite().then_some(Self { peaks, masses })
    }

    /// A peak's share of the draws.
    fn share(&self, peak: usize) -> f64 {
        (1.0 - EVEN_SHARE) * self.masses[peak] + EVEN_SHARE / self.peaks.len() as f64
    }

    pub(super) fn draw(&self, rng: &mut Rng) -> DVector<f64> {
        let mut left = rng.uniform();
        let mut peak = 0;
        while peak + 1 < self.peaks.len() && left > self.share(peak) {
            left -= self.share(peak);
            peak += 1;
        }
        self.peaks[peak].draw(rng)
    }

    /// The logarithm of one peak's part of the density.
    pub(super) fn log_part(&self, peak: usize, point: &DVector<f64>) -> f64 {
        self.share(peak).ln() + self.peaks[peak].log_density(point)
    }

    pub(super) fn log_density(&self, point: &DVector<f64>) -> f64 {
        log_sum((0..self.peaks.len()).map(|peak| self.log_part(peak, point)))
    }
}
