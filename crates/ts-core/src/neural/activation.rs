//! A smooth rectifier that needs no exponential: f(z) = z·(1 + z/√(z² + 4))/2.
//!
//! Near 0 it is SiLU. A square root is exact on every machine, and fits in a vector instruction.

/// f(z).
#[inline(always)]
pub(super) fn value(z: f64) -> f64 {
    0.5 * z * (1.0 + z / (z * z + 4.0).sqrt())
}

/// f(z) and f′(z).
#[inline(always)]
pub(super) fn value_and_slope(z: f32) -> (f32, f32) {
    let sign = z / (z * z + 4.0).sqrt();
    let gate = 0.5 + 0.5 * sign;
    (z * gate, gate + 0.5 * sign * (1.0 - sign * sign))
}
