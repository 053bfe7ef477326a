//! The variance of a weighted sum of coloured noise, from the residuals of a fit.
//!
//! An estimate's error is Σ g·e, with its influence g and the noise e. The variance of that is
//! Σ |G(ω)|²·S(ω), with the noise's spectrum S, so no bandwidth in time has to be chosen. The fit has taken
//! noise out at the very frequencies where G is large. The periodogram is therefore divided by what
//! the fit's leverage has left of each frequency, twice over as in the jackknife (MacKinnon and White's HC3).

use super::fourier::Fourier;

/// The spectrum at a frequency is a mean over the narrowest band in which the fit has left this many
/// degrees of freedom.
const BAND_FREEDOM: f64 = 3.0;

/// An estimated variance.
#[derive(Clone, Copy)]
pub(super) struct VarianceEstimate {
    pub(super) value: f64,
    /// Its degrees of freedom, by Satterthwaite's rule.
    pub(super) freedom: f64,
}

/// The frequencies within `reach` of one, which wrap round.
struct FrequencyBand {
    reach: usize,
    /// What the sum of their periodogram is divided by.
    divisor: f64,
    spectrum: f64,
}

pub(super) struct Spectrum {
    fourier: Fourier,
    /// The degrees of freedom that the fit has left at each frequency.
    freedoms: Vec<f64>,
    bands: Vec<FrequencyBand>,
}

impl Spectrum {
    /// `directions` are orthonormal, and span the changes that the fit could make to the residuals. `None` if
    /// it has left too little of them.
    pub(super) fn new(residuals: &[f64], directions: &[Vec<f64>]) -> Option<Self> {
        let fourier = Fourier::holding(residuals.len());
        let length = fourier.length();
        let whole = residuals.len() as f64 / length as f64;
        let mut freedoms = vec![whole; length];
        for direction in directions {
            for (freedom, leverage) in freedoms.iter_mut().zip(fourier.power(direction)) {
                *freedom = (*freedom - leverage).max(0.0);
            }
        }
        let periodogram = fourier.power(residuals);
        let band = |centre: usize| {
            let mut freedom = 0.0;
            let mut divisor = 0.0;
            let mut power = 0.0;
            for reach in 0..length / 2 {
                let sides = [(centre + reach) % length, (centre + length - reach) % length];
                for &frequency in &sides[..if reach == 0 { 1 } else { 2 }] {
                    freedom += freedoms[frequency];
                    divisor += freedoms[frequency].powi(2) / whole;
                    power += periodogram[frequency];
                }
                if freedom >= BAND_FREEDOM {
                    return Some(FrequencyBand { reach, divisor, spectrum: power / divisor });
                }
            }
            None
        };
        let bands = (0..length).map(band).collect::<Option<_>>()?;
        Some(Self { fourier, freedoms, bands })
    }

    /// The variance of Σ influence·noise.
    pub(super) fn variance(&self, influence: &[f64]) -> VarianceEstimate {
        let length = self.fourier.length();
        let mut value = 0.0;
        // The weight that each frequency of the periodogram has in that value.
        let mut weights = vec![0.0; length];
        for (centre, (gain, band)) in self.fourier.power(influence).iter().zip(&self.bands).enumerate() {
            value += gain * band.spectrum;
            for frequency in centre + length - band.reach..=centre + length + band.reach {
                weights[frequency % length] += gain / band.divisor;
            }
        }
        let mut sum = 0.0;
        let mut squares = 0.0;
        for ((weight, band), freedom) in weights.iter().zip(&self.bands).zip(&self.freedoms) {
            let term = weight * band.spectrum;
            sum += freedom * term;
            squares += freedom * term * term;
        }
        VarianceEstimate { value, freedom: if squares > 0.0 { (sum * sum / squares).max(1.0) } else { 1.0 } }
    }
}
