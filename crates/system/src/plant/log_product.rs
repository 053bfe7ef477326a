//! Sums of many logarithms, at the price of one.

use std::f64::consts::LN_2;

const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_OF_ONE: i64 = 1023;

/// For each lane a product of positive, normal numbers, whose powers of 2 are counted apart.
#[derive(Clone, Copy)]
pub(super) struct LogProduct<const LANES: usize> {
    /// From 1 to 2.
    mantissas: [f64; LANES],
    exponents: [i64; LANES],
}

impl<const LANES: usize> LogProduct<LANES> {
    pub(super) const ONE: Self = Self { mantissas: [1.0; LANES], exponents: [0; LANES] };

    #[inline(always)]
    pub(super) fn multiply(&mut self, factors: [f64; LANES]) {
        for lane in 0..LANES {
            let bits = (self.mantissas[lane] * factors[lane]).to_bits();
            self.exponents[lane] += (bits >> MANTISSA_BITS) as i64 - EXPONENT_OF_ONE;
            self.mantissas[lane] = f64::from_bits(bits & ((1 << MANTISSA_BITS) - 1) | 1f64.to_bits());
        }
    }

    pub(super) fn logarithm(&self, lane: usize) -> f64 {
        self.mantissas[lane].ln() + self.exponents[lane] as f64 * LN_2
    }
}

#[test]
fn a_product_far_beyond_the_range_of_a_number_has_its_logarithm() {
    let mut product = LogProduct::ONE;
    (0..1000).for_each(|_| product.multiply([3e-200, 7e250]));
    assert!((product.logarithm(0) / (1000.0 * 3e-200f64.ln()) - 1.0).abs() < 1e-14);
    assert!((product.logarithm(1) / (1000.0 * 7e250f64.ln()) - 1.0).abs() < 1e-14);
}
