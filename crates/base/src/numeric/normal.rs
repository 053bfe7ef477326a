//! The standard normal law.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::{erfc, erfc_inv};

pub fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

pub fn cdf(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

pub fn quantile(probability: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * probability)
}

/// Φ(z) within 10⁻⁷, and φ(z), from one exponential (Abramowitz and Stegun, 26.2.17).
#[inline]
pub fn quick_cdf_and_density(z: f64) -> (f64, f64) {
    const SLOPE: f64 = 0.231_641_9;
    const COEFFICIENTS: [f64; 5] =
        [1.330_274_429, -1.821_255_978, 1.781_477_937, -0.356_563_782, 0.319_381_530];
    let density = density(z);
    let t = (1.0 + SLOPE * z.abs()).recip();
    let tail = density * COEFFICIENTS.iter().fold(0.0, |sum, coefficient| (sum + coefficient) * t);
    (if z < 0.0 { tail } else { 1.0 - tail }, density)
}
