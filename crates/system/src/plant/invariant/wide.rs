//! A number for each set of parameters, in one vector register.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

pub(in crate::plant) const MAX_LANES: usize = 8;

/// The same in memory. A narrower register takes the leading lanes.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(in crate::plant) struct Lanes(pub(super) [f64; MAX_LANES]);

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Wide<S: Simd> {
    simd: S,
    values: S::f64s,
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub(super) fn all(simd: S, value: f64) -> Self {
        Self { simd, values: simd.splat_f64s(value) }
    }

    #[inline(always)]
    pub(super) fn load(simd: S, lanes: &Lanes) -> Self {
        Self { simd, values: S::as_simd_f64s(&lanes.0).0[0] }
    }

    #[inline(always)]
    pub(super) fn store(self, lanes: &mut Lanes) {
        S::as_mut_simd_f64s(&mut lanes.0).0[0] = self.values;
    }

    #[inline(always)]
    pub(super) fn lanes(self) -> Lanes {
        let mut lanes = Lanes::default();
        self.store(&mut lanes);
        lanes
    }

    /// self + a·b
    #[inline(always)]
    pub(super) fn plus_product(self, a: Self, b: Self) -> Self {
        Self { values: self.simd.mul_add_e_f64s(a.values, b.values, self.values), ..self }
    }

    /// self − a·b
    #[inline(always)]
    pub(super) fn minus_product(self, a: Self, b: Self) -> Self {
        Self { values: self.simd.negate_mul_add_e_f64s(a.values, b.values, self.values), ..self }
    }

    /// self + Σ left·right
    #[inline(always)]
    pub(super) fn plus_dot<const SIZE: usize>(mut self, left: &[Self; SIZE], right: &[Self; SIZE]) -> Self {
        for i in 0..SIZE {
            self = self.plus_product(left[i], right[i]);
        }
        self
    }

    #[inline(always)]
    pub(super) fn max(self, other: Self) -> Self {
        Self { values: self.simd.max_f64s(self.values, other.values), ..self }
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $operator for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { values: self.simd.$instruction(self.values, other.values), ..self }
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
