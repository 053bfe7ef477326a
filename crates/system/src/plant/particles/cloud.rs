//! Weighted particles.

use ts_base::Rng;
use ts_base::numeric::kernels::portable_dot;

/// Particles are resampled when their effective number falls below this share.
const RESAMPLE_BELOW: f64 = 0.5;

/// Rows of numbers, with weights that sum to 1.
pub(super) struct Cloud {
    pub(super) rows: Vec<f64>,
    pub(super) weights: Vec<f64>,
    width: usize,
    spare: Vec<f64>,
}

impl Cloud {
    pub(super) fn new(rows: Vec<f64>, width: usize) -> Self {
        let count = rows.len() / width;
        Self { rows, weights: vec![(count as f64).recip(); count], width, spare: Vec::new() }
    }

    /// Multiplies the weights by exp(`logs`), and gives the logarithm of what they then summed to.
    /// NaN counts as −∞. `None` if no particle explains the sample.
    pub(super) fn reweigh(&mut self, logs: &[f64]) -> Option<f64> {
        let living = logs.iter().zip(&self.weights).filter(|(_, weight)| **weight > 0.0);
        let largest = living.fold(f64::NEG_INFINITY, |largest, (&log, _)| largest.max(log));
        for (weight, log) in self.weights.iter_mut().zip(logs) {
            *weight *= if *log <= largest { (log - largest).exp() } else { 0.0 };
        }
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
        total.is_normal().then(|| largest + total.ln())
    }

    pub(super) fn effective_size(&self) -> f64 {
        portable_dot(&self.weights, &self.weights).recip()
    }

    pub(super) fn is_degenerate(&self) -> bool {
        self.effective_size() < RESAMPLE_BELOW * self.weights.len() as f64
    }

    /// Systematic resampling.
    pub(super) fn resample(&mut self, rng: &mut Rng) {
        let count = self.weights.len();
        let offset = rng.uniform();
        let mut source = 0;
        let mut reached = self.weights[0];
        self.spare.clear();
        for index in 0..count {
            while reached < (index as f64 + offset) / count as f64 && source + 1 < count {
                source += 1;
                reached += self.weights[source];
            }
            self.spare.extend(self.rows[source * self.width..][..self.width].iter());
        }
        std::mem::swap(&mut self.rows, &mut self.spare);
        self.weights.fill((count as f64).recip());
    }
}
